"""What the doctor found, and how it is printed."""

import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import StrEnum

_WIDTH = 100
_INDENT = " " * 23


class Grade(StrEnum):
    OK = "ok"
    LIMITED = "limited"  # the agent does less
    BLOCKED = "blocked"  # the agent cannot steer
    OFF = "off"  # by the owner's choice


@dataclass(frozen=True, slots=True)
class Finding:
    topic: str
    grade: Grade
    text: str
    effect: str = ""  # what the agent does without it
    fix: str = ""
    paste: Sequence[str] = ()  # the lines that carry the fix out


@dataclass(frozen=True, slots=True)
class Section:
    title: str
    findings: tuple[Finding, ...]


def render(sections: Sequence[Section], mask: Callable[[str], str]) -> str:
    lines = []
    for section in sections:
        lines.append(mask(section.title))
        for finding in section.findings:
            lines += _wrap(f"  {finding.grade:<8} {finding.topic:<12}", mask(finding.text))
            for label, text in (("Effect", finding.effect), ("Fix", finding.fix)):
                lines += _wrap(_INDENT, f"{label}: {mask(text)}") if text else ()
            lines += (f"{_INDENT}  {mask(line)}" for line in finding.paste)
        lines.append("")
    grades = {finding.grade for section in sections for finding in section.findings}
    if Grade.BLOCKED in grades:
        lines.append("The agent cannot do its job until what is marked 'blocked' is fixed.")
    elif Grade.LIMITED in grades:
        lines.append("The agent can steer, and does less where it says 'limited'.")
    else:
        lines.append("The agent can steer.")
    lines.append("Nothing was changed. Addresses and names are masked, so this suits a bug report.")
    return "\n".join(lines)


def _wrap(lead: str, text: str) -> list[str]:
    return textwrap.wrap(
        text,
        _WIDTH,
        initial_indent=lead,
        subsequent_indent=_INDENT,
        break_long_words=False,
        break_on_hyphens=False,
    )
