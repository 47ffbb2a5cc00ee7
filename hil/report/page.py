"""One self-contained HTML page. All text is escaped, and the page may run and fetch nothing."""

import base64
import html
import io
import warnings
from collections.abc import Iterable, Sequence
from importlib import resources
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from apagent.textfile import printable
from hil.report.files import check_writable, write_text

__all__ = ["Page", "check_writable"]

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
# Text is left to the browser, which has more fonts. The salt makes the same run the same bytes.
_SVG: dict[Any, str] = {"svg.fonttype": "none", "svg.hashsalt": "apagent"}


class Page:
    def __init__(self, title: str) -> None:
        self._title = title
        self._parts = [_tag("h1", title)]

    def heading(self, text: str) -> None:
        self._parts.append(_tag("h2", text))

    def text(self, text: str) -> None:
        self._parts.append(_tag("p", text))

    def code(self, lines: Iterable[str]) -> None:
        self._parts.append("<pre>" + "\n".join(map(_escaped, lines)) + "</pre>")

    def table(self, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        head = "".join(_tag("th", heading) for heading in headings)
        body = "\n".join(f"<tr>{''.join(_tag('td', cell) for cell in row)}</tr>" for row in rows)
        self._parts.append(
            f'<div class="table"><table><thead><tr>{head}</tr></thead>\n'
            f"<tbody>{body}</tbody></table></div>"
        )

    def figure(self, figure: Figure, caption: str) -> None:
        svg = io.BytesIO()
        with matplotlib.rc_context(_SVG), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
            unsigned = {"Date": None, "Creator": None}
            figure.savefig(svg, format="svg", dpi=150, bbox_inches="tight", metadata=unsigned)
        source = "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()
        self._parts.append(
            f'<figure><img alt="{_escaped(caption)}" src="{source}">'
            f"{_tag('figcaption', caption)}</figure>"
        )

    def html(self) -> str:
        style = resources.files("hil.report").joinpath("page.css").read_text("utf-8")
        return "\n".join(
            [
                '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
                f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
                '<meta name="viewport" content="width=device-width, initial-scale=1">',
                _tag("title", self._title),
                f"<style>\n{style}</style>\n</head>\n<body>",
                *self._parts,
                "</body>\n</html>\n",
            ]
        )

    def write(self, path: Path) -> None:
        write_text(path, self.html())


def _tag(name: str, content: object) -> str:
    return f"<{name}>{_escaped(content)}</{name}>"


def _escaped(content: object) -> str:
    return html.escape(printable(str(content)))
