"""Tables and lines for a terminal. Nothing in them is taken as markup or as an escape."""

import sys
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from apagent.textfile import printable

_PIPED_WIDTH = 1000  # output that goes to a file is never wrapped


def say(text: str = "") -> None:
    print(_showable(text))


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]], title: str = "") -> None:
    """The first column is set to the left and the others, which hold figures, to the right."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for at, heading in enumerate(headings):
        table.add_column(Text(heading), justify="right" if at else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text(_showable(str(cell))) for cell in row))
    if title:
        say(title)
    Console(width=None if sys.stdout.isatty() else _PIPED_WIDTH).print(table)


def _showable(text: str) -> str:
    encoding = sys.stdout.encoding or "utf-8"
    if not encoding.lower().startswith("utf"):
        text = text.replace("±", "+-")
    return printable(text).encode(encoding, "backslashreplace").decode(encoding)
