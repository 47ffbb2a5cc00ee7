"""A study, on the terminal and in a report."""

from pathlib import Path

from hil.air.study import Study
from hil.report.terminal import print_table, say


def print_study(study: Study, before_and_after: bool) -> None:
    say(study.description())
    for note in study.scenario.site.notes:
        say(note)
    say()
    if before_and_after:
        print_table(*study.before_and_after())
        say()
    for title, rows in study.tables():
        print_table(*rows, title=title)
        say()
    say(study.legend())
    say(study.verdict())


def write_report(study: Study, path: Path | None, quiet: bool) -> None:
    if path is None:
        return
    from hil.report.simulation import study_page  # matplotlib is slow to load

    study_page(study).write(path)
    if not quiet:
        say(f"Report: {path}")
