"""`apagent doctor`: what works on each radio, what the agent does without the rest, and the fix.

It only reads. It makes no monitor, starts no scan, sets no power and asks no time server, so for
those it reports what the kernel offers and what is known of the driver.
"""

from apagent.config import Config
from apagent.doctor.examination import examine
from apagent.doctor.findings import Grade, render


def run(config: Config) -> int:
    """Print the report. Returns 0 if every radio can be steered, else 1."""
    sections, mask = examine(config)
    print(render(sections, mask))
    return int(any(f.grade is Grade.BLOCKED for section in sections for f in section.findings))
