"""Which file a config came from, in words and as data."""

from dataclasses import dataclass, field
from typing import Any

from apagent.config.yamlnode import Node
from apagent.textfile import printable


@dataclass(frozen=True, slots=True)
class Source:
    path: str | None = None  # None with no file
    is_uci: bool = False
    ignored: str | None = None  # the UCI file, while a YAML one is in its way
    main_section: str | None = None  # as `uci` addresses it
    root: Node | None = field(default=None, repr=False)  # where each key stands

    @property
    def text(self) -> str:
        if self.path is None:
            return "There is no config file, so the defaults are in use."
        text = f"The config is {printable(self.path)} ({'UCI' if self.is_uci else 'YAML'})."
        if self.ignored:
            text += f" While that has settings, {self.ignored} is ignored."
        return text

    def document(self) -> dict[str, Any]:
        return {
            "path": self.path,
            "format": "uci" if self.is_uci else "yaml",
            "ignored": self.ignored,
            "text": self.text,
        }
