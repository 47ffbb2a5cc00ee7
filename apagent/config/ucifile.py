"""Reads the syntax of OpenWrt's UCI files, into sections of options that know their lines.

It takes what `uci` takes and refuses what `uci` refuses, odd corners included, so that apagent
never runs on other values than `uci show` and LuCI give. No error quotes the file, since
/etc/config/wireless holds passphrases.
"""

import codecs
import re
from dataclasses import dataclass, field, replace

from apagent.config.yamlnode import Node
from apagent.errors import UserError
from apagent.textfile import decode, encoding_of

_SPACE = " \t\n\r\v\f"
_COMMANDS = {
    spelling: command
    for command in ("package", "config", "option", "list")
    for spelling in (command, command[0])
}
_COMMAND = re.compile(r"[ \t]*([^ \t]*)[ \t]?")
_NAME = re.compile(r"\w+", re.ASCII)
_NOT_TYPED = re.compile("[\u00a0\u2009\u200b\u202f\u3000\ufeff\u2018\u2019\u201c-\u201e]")


@dataclass(frozen=True, slots=True)
class UciNode(Node):
    """Its name is the option's, however deep the schema nests it."""

    def entries(self) -> dict[str, Node]:
        return self.value if isinstance(self.value, dict) else Node.entries(self)

    def spelled(self, yaml: str, uci: str) -> str:
        return uci


@dataclass(slots=True)
class Section:
    type: str
    name: str  # empty if anonymous
    source: str
    line: int
    options: dict[str, Node] = field(default_factory=dict)

    @property
    def node(self) -> Node:
        return UciNode(self.options, self.source, self.line)

    def text(self, option: str) -> str:
        """Empty unless the option has one value."""
        node = self.options.get(option)
        return node.value if node and isinstance(node.value, str) else ""


def looks_like_uci(text: str) -> bool:
    """By the first line that is clearly one or the other."""
    clear = re.search(
        r"^[^\S\n]*(?:((?:package|config|option|list|c|p)[^\S\n]+[^\s:])|[\w-]+ *:|---|\{)",
        text,
        re.IGNORECASE | re.MULTILINE,
    )
    return bool(clear and clear[1])


def parse_uci(data: bytes, source: str) -> list[Section]:
    """The sections of a file, in order. `source` names it in errors."""
    reader = _Reader(_decode(data, source), source)
    sections: list[Section] = []
    named: dict[str, Section] = {}
    section = None
    while command := reader.command():
        here = UciNode(None, source, reader.line)
        if command == "package":  # in a file of /etc/config it has no effect
            reader.check_name(reader.word().replace("-", "_"), "package")
            reader.end()
        elif command == "config":
            fresh = _open_section(reader, here)
            section = named.setdefault(fresh.name, fresh) if fresh.name else fresh
            if section is fresh:
                sections.append(fresh)
            elif section.type != fresh.type:
                raise here.error(f"the section at line {section.line} has this name. Rename one.")
        elif section is None:
            raise here.error(f"this {command} is in no section. Put a 'config' line above it.")
        else:
            name = reader.check_name(reader.word(), command)
            value = reader.word()
            reader.end()
            _store(section, command, replace(here, name=name, value=value))
    return sections


def _decode(data: bytes, source: str) -> str:
    if encoding_of(data) != "utf-8" or data.startswith(codecs.BOM_UTF8):
        raise UserError(
            f"{source}, line 1: uci reads neither a byte-order mark nor UTF-16. "
            "Save the file as UTF-8 without a BOM."
        )
    decode(data, source, lenient=True)  # refuses what is not text
    if b"\n" not in data and b"\r" in data.rstrip():
        raise UserError(f"{source}, line 1: uci takes no CR for a line's end. Save it with LF.")
    return data.decode(errors="replace")


def _open_section(reader: "_Reader", here: Node) -> Section:
    kind = reader.word()
    if not re.fullmatch("[!-~]+", kind):
        raise reader.error("'config' needs a type, as in config apagent 'main'.")
    if name := reader.word():
        reader.check_name(name, "section")
    reader.end()
    return Section(kind, name, here.source, here.line)


def _store(section: Section, command: str, node: Node) -> None:
    """An option replaces what came before, unless it is empty. A list adds to it."""
    before = section.options.get(node.name)
    if command == "list" and before is not None:
        earlier = before.value if isinstance(before.value, tuple) else (before,)
        section.options[node.name] = replace(before, value=(*earlier, node))
    elif command == "list" or node.value:
        section.options[node.name] = node


class _Reader:
    """Cuts the text into commands and words."""

    def __init__(self, text: str, source: str) -> None:
        self._lines = iter(re.findall(r"[^\n]*\n|[^\n]+", text))
        self._source = source
        self._text = ""  # the line at hand
        self._at = 0
        self._lines_read = 0
        self.line = 0  # where the command starts

    def command(self) -> str | None:
        """The next one, or None at the end of the file."""
        while True:
            match = _COMMAND.match(self._text, self._at)
            assert match
            if match[1] and not match[1].startswith("#"):
                break
            if not self._next_line():
                return None
            self._skip_space()
        follows_semicolon = self._text[: self._at].rstrip().endswith(";")
        self._at, self.line = match.end(), self._lines_read
        if match[1] in _COMMANDS:
            return _COMMANDS[match[1]]
        if follows_semicolon:
            raise self.error("remove the ';', or put the whole value in quotes.")
        if match[1].strip() in _COMMANDS:
            raise self.error(f"the name is missing after '{match[1].strip()}'.")
        raise self.error("a line starts with config, option, list or #, in lower case.")

    def word(self) -> str:
        """The command's next word, without its quotes. Empty if there is none."""
        self._skip_space()
        if self._peek() == ";":
            self._at += 1
            return ""
        chars: list[str] = []
        bare = True
        while (char := self._peek()) and char not in _SPACE + "#;":
            self._at += 1
            bare = bare and char not in "'\"\\"
            if char in "'\"":
                chars += self._quoted(char)
            else:
                chars += self._escaped() if char == "\\" else char
        if char == "#" or (char == ";" and bare):  # uci drops the rest after both
            self._at = len(self._text)
        elif char and char != ";":
            self._at += 1
        return "".join(chars)

    def end(self) -> None:
        if not self.word():
            return
        if self._lines_read > self.line:
            raise self.error("too many words. Close each quote, and indent no line after a '\\'.")
        raise self.error("too many words. Write no '=', and put a value with spaces in quotes.")

    def check_name(self, name: str, owner: str) -> str:
        if not _NAME.fullmatch(name):
            raise self.error(f"the {owner} needs a name of only letters, digits and _.")
        return name

    def error(self, problem: str) -> UserError:
        if odd := _NOT_TYPED.search(self._text.partition("#")[0]):
            problem = f"U+{ord(odd[0]):04X} is not a plain space or quote. Type the line again."
        return UserError(f"{self._source}, line {self.line}: not valid UCI: {problem}")

    def _quoted(self, quote: str) -> list[str]:
        chars: list[str] = []
        while True:
            if not self._peek() and not self._next_line():
                raise self.error(f"a {quote} is never closed.")
            char = self._peek()
            self._at += 1
            if char == quote:
                return chars
            chars += self._escaped() if char == "\\" and quote == '"' else char

    def _escaped(self) -> str:
        """What a backslash stands before. At the end of a line it joins the next one on."""
        if self._text[self._at : self._at + 2] in ("", "\n", "\r\n"):
            self._next_line()
            return ""
        self._at += 1
        return self._text[self._at - 1]

    def _peek(self) -> str:
        return self._text[self._at : self._at + 1]

    def _skip_space(self) -> None:
        while self._peek() and self._peek() in _SPACE:
            self._at += 1

    def _next_line(self) -> bool:
        self._text, self._at = next(self._lines, ""), 0
        self._lines_read += 1
        return bool(self._text)
