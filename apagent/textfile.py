"""Text that comes from outside: files that users saved, and names that strangers chose.

Editors save in several encodings and with several line ends. All of that ends here: callers
get a `str` whose lines end in a line feed, or a UserError that names the file.
"""

import codecs
import os
import re

from apagent.errors import UserError

UNDECODABLE = "\ufffd"

# UTF-32 comes first, since its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
# With no mark: which of every four bytes are zero when the text is mostly ASCII.
_ZERO_PATTERNS = {
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
}


def read_text(path: str | os.PathLike[str], max_bytes: int, *, lenient: bool = False) -> str:
    """Read a whole text file of at most `max_bytes`. See `decode` for `lenient`."""
    return decode(read_bytes(path, max_bytes), printable(os.fspath(path)), lenient=lenient)


def read_bytes(path: str | os.PathLike[str], max_bytes: int) -> bytes:
    name = printable(os.fspath(path))
    try:
        with open(path, "rb") as file:
            data = file.read(max_bytes + 1)
    except (OSError, ValueError) as error:
        raise UserError(f"{name}: cannot read it: {cause(error)}") from error
    if len(data) > max_bytes:
        raise UserError(f"{name}: larger than the limit of {_size(max_bytes)} for such a file")
    return data


def decode(data: bytes, name: str, *, lenient: bool = False) -> str:
    """Decode UTF-8, UTF-16 or UTF-32.

    A legacy code page cannot be told from its bytes. It is refused, unless `lenient` is set
    because it may only touch comments and labels: then each such byte becomes UNDECODABLE.
    """
    encoding = encoding_of(data)
    try:
        text = data.decode(encoding, "replace" if lenient else "strict")
    except UnicodeDecodeError as error:
        line = _unix_lines(data[: error.start].decode(encoding, "replace")).count("\n") + 1
        raise UserError(
            f"{name}, line {line}: not valid {encoding.upper()} text. Save the file as UTF-8."
        ) from error
    # DOS tools end a file with Ctrl-Z, and joining files leaves marks in the middle.
    text = text.rstrip("\x1a").replace("\ufeff", "")
    text = _unix_lines(text)
    if "\0" in text:
        before = text.partition("\0")[0]
        # Binary formats show themselves within their first line, or by other control bytes.
        if "\n" not in before or re.search("[\x01-\x08]", text):
            raise UserError(f"{name}: not a text file. Save it as plain text in UTF-8.")
        line = before.count("\n") + 1
        raise UserError(f"{name}, line {line}: remove the NUL character.")
    return text


def encoding_of(head: bytes) -> str:
    """The encoding that a file's first bytes point to. Decoding with it keeps any mark."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    lanes = [head[lane:256:4] for lane in range(4)]
    zeros = [lane.count(0) * 2 > len(lane) for lane in lanes]
    return _ZERO_PATTERNS.get((zeros[0], zeros[1], zeros[2], zeros[3]), "utf-8")


def printable(text: str, max_length: int | None = None) -> str:
    """Spell out what a terminal would act on: escapes, line ends, direction overrides."""
    if max_length is not None and len(text) > max_length:
        text = text[:max_length] + "..."
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def sentence(text: str) -> str:
    """With a capital and a full stop. Names, such as hostapd and wlan0, keep their case."""
    first = text.partition(" ")[0]
    named = first in ("hostapd", "apagent", "iw") or not first.isalpha()
    return (text if named else text[:1].upper() + text[1:]).removesuffix(".") + "."


def cause(error: Exception) -> str:
    """An error in words, without the number and the path that OSError adds."""
    return (error.strerror if isinstance(error, OSError) else None) or str(error)


def _unix_lines(text: str) -> str:
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _size(size_bytes: int) -> str:
    return f"{size_bytes / 2**20:g} MiB" if size_bytes >= 2**20 else f"{size_bytes / 2**10:g} KiB"
