"""Reads a YAML file into Nodes that know their lines.

The tree is built from the parser's events, so the limits apply before anything large exists.
An alias shares its anchor's nodes but counts in full, which is what stops an alias bomb.
"""

import os
import re
from collections.abc import Iterator
from dataclasses import replace

import yaml

from apagent.config.yamlnode import COMMA_REMEDY, MAX_BYTES, Node, repeated_key
from apagent.errors import UserError
from apagent.textfile import printable, read_text

__all__ = ["MAX_BYTES", "MAX_DEPTH", "MAX_VALUES", "Node", "parse_yaml", "read_yaml"]

MAX_DEPTH = 16
MAX_VALUES = 20_000  # with aliases written out

_EMPTY = ("", "~", "null", "Null", "NULL")
# Text pasted from a web page brings spaces that are not the space bar's.
_SPACES = str.maketrans("\t\u00a0\u2009\u202f\u3000", "     ", "\u200b")
_NO_SPACE_AFTER_COLON = re.compile(r"[- ]*[A-Za-z_]+:\S")


def read_yaml(path: str | os.PathLike[str]) -> Node:
    """The one document in a file. An empty file gives a node whose value is None."""
    return parse_yaml(read_text(path, MAX_BYTES, lenient=True), printable(os.fspath(path)))


def parse_yaml(text: str, source: str) -> Node:
    """The one document in a text. `source` names it in errors."""
    _refuse_tabs(text, source)
    text = text.translate(_SPACES)
    try:
        return _Builder(yaml.parse(text, Loader=yaml.SafeLoader), source).document()
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text, source) from error
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        char = printable(text[error.position])
        raise UserError(f"{source}, line {line}: remove the control character {char}") from error
    except (ValueError, OverflowError) as error:  # PyYAML lets these out, as for "\UFFFFFFFF"
        raise UserError(f"{source}: an escape or directive is not valid YAML: {error}") from error


def _refuse_tabs(text: str, source: str) -> None:
    for number, line in enumerate(text.split("\n"), 1):
        content = line.lstrip()
        if content[:1] not in ("", "#") and "\t" in line[: -len(content)]:
            raise UserError(f"{source}, line {number}: indented with a tab. Use spaces.")


def _syntax_error(error: yaml.MarkedYAMLError, text: str, source: str) -> UserError:
    mark = error.problem_mark
    # An unclosed quote or bracket, or a missing colon, shows only further down.
    if error.context_mark and re.search("flow (seq|map)|quoted|simple key", error.context or ""):
        mark = error.context_mark
    lines = text.split("\n")
    index = min(mark.line if mark else 0, len(lines) - 1)
    if lines[index].startswith("```"):
        return UserError(f"{source}, line {index + 1}: remove the ``` lines that came with a paste")
    for suspect in (index, max(index - 1, 0)):
        if _NO_SPACE_AFTER_COLON.match(lines[suspect]):
            return UserError(f"{source}, line {suspect + 1}: put a space after the colon")
    return UserError(
        f"{source}, line {index + 1}: not valid YAML: {printable(error.problem or '', 120)}. "
        "Check the indentation, colons, brackets and quotes here and on the line above."
    )


class _Builder:
    def __init__(self, events: Iterator[yaml.Event], source: str) -> None:
        self._events = events
        self._source = source
        self._values = 0
        self._anchors: dict[str, tuple[Node, int]] = {}  # each with its count of values

    def document(self) -> Node:
        root = Node(None, self._source, 1)
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                node = self._node(event, 0)
                if node.value is not None and root.value is not None:
                    raise node.error("a second document starts here. Remove the '---' above it.")
                root = root if node.value is None else node
        return root

    def _node(self, event: yaml.Event, depth: int) -> Node:
        assert isinstance(event, yaml.NodeEvent)
        mark = event.start_mark
        line, column = (mark.line + 1, mark.column) if mark else (1, 0)
        here = Node(None, self._source, line, column=column)
        if depth > MAX_DEPTH:
            raise here.error(f"nested deeper than the limit of {MAX_DEPTH} levels")
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event.anchor or "", here)
        before = self._values
        self._count(1, here)
        node = self._content(event, here, depth)
        if event.anchor:
            self._anchors[event.anchor] = (node, self._values - before)
        return node

    def _content(self, event: yaml.NodeEvent, here: Node, depth: int) -> Node:
        tag = getattr(event, "tag", None)
        if tag and not re.fullmatch("tag:yaml.org,2002:(str|int|float|bool|seq|map)", tag):
            raise here.error(f"the tag '{printable(tag, 60)}' has no meaning here. Remove it.")
        if isinstance(event, yaml.ScalarEvent):
            empty = event.value == "" or (not event.style and event.value in _EMPTY)
            return here if empty else replace(here, value=event.value)
        children = self._children(depth + 1)
        if isinstance(event, yaml.SequenceStartEvent):
            return replace(here, value=tuple(children))
        return replace(here, value=_mapping(children))

    def _children(self, depth: int) -> Iterator[Node]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield self._node(event, depth)

    def _alias(self, anchor: str, here: Node) -> Node:
        if anchor not in self._anchors:
            raise here.error(f"the alias *{anchor[:40]} has no finished &{anchor[:40]} above it")
        node, values = self._anchors[anchor]
        self._count(values, here)
        return node

    def _count(self, values: int, here: Node) -> None:
        self._values += values
        if self._values > MAX_VALUES:
            raise here.error(f"more than the limit of {MAX_VALUES} values, counting each alias")


def _mapping(children: Iterator[Node]) -> dict[str, Node]:
    own: dict[str, Node] = {}
    for key in children:
        if not isinstance(key.value, str):
            raise key.expected("a key")
        if key.value in own:
            if key.value.isdigit() and own[key.value].value is None:  # as in {a: 0,1, b: 0,1}
                raise key.error(COMMA_REMEDY)
            raise key.error(repeated_key(key.value, own[key.value].line))
        own[key.value] = replace(next(children), line=key.line, column=key.column)
    merged = own.pop("<<", None)
    for defaults in merged.items(split=False) if merged else ():
        for name, node in defaults.entries().items():
            own.setdefault(name, node)
    return own
