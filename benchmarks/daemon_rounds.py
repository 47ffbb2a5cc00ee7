"""`apagent run` on recorded answers. Prints the CPU seconds used by the start of each round.

Arguments: the answers' file, the back end, the number of rounds, and the config.
"""

import json
import os
import resource
import signal
import sys
import threading
from pathlib import Path

from apagent.core.decisions import Plan
from apagent.core.readings import Observation
from apagent.daemon.service import Flags, Machine, Service
from apagent.daemon.signals import Wakeups
from apagent.radio import links
from apagent.radio.discovery import FoundRadio
from apagent.radio.protocol import Radio
from benchmarks.daemon_answers import PlayedIw, PlayedNl80211, with_survey


def cpu_s() -> list[float]:
    """Of all threads, and of all finished children, in user and in kernel mode."""
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return [usage.ru_utime + usage.ru_stime for usage in usages]


def main(answers_file: str, backend: str, rounds: str, config: str) -> int:
    answers, marks = json.loads(Path(answers_file).read_text()), []
    links.index_of = lambda interface: 1

    def open_radio(found: FoundRadio, *, stop: threading.Event, **_: object) -> Radio:
        radio = with_survey(found, (PlayedIw if backend == "iw" else PlayedNl80211)(answers), stop)
        measure = radio.measure

        def marked(plan: Plan, window_s: float) -> Observation:
            marks.append(cpu_s())
            if len(marks) > int(rounds):
                os.kill(os.getpid(), signal.SIGTERM)
            return measure(plan, window_s)

        radio.measure = marked  # type: ignore[method-assign]
        return radio

    wakeups = Wakeups()
    wakeups.catch_signals()
    status = Service(Flags(config), wakeups, Machine(open_radio=open_radio)).run()
    print(json.dumps(marks))
    return status


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
