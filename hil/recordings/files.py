"""Any recording, told by its content and never by its name."""

import os
from collections.abc import Callable, Collection

from apagent.errors import UserError
from apagent.trace.contents import samples_of
from apagent.trace.entries import Sample
from apagent.trace.reader import TraceReader, starts_a_trace
from apagent.trace.source import Source
from hil.air.table import decode_any
from hil.recordings import series
from hil.recordings.captures import read_capture
from hil.recordings.digest import Digest
from hil.recordings.findings import Findings
from hil.recordings.listing import Listing, add_listings
from hil.recordings.packets import starts_a_capture
from hil.recordings.pasted import read_headless, read_pasted
from hil.recordings.sniffer_csv import read_sniffed, without_hidden_names

MAX_TEXT_BYTES = 16 << 20
MAX_TEXT_LINES = 500_000
MAX_LINE_CHARACTERS = 1 << 20

_LINE_ENDS = "\n\v\f\x1c\x1d\x1e\x85\u2028\u2029"
_CONVERT = "Convert it with `editcap -F pcapng`."
_UNPACK = "Unpack it first; only gzip is read as it is."
_OTHER_FORMATS = {
    b"PK\x03\x04": f"a zip archive or a spreadsheet. {_UNPACK} Save a sheet as CSV.",
    b"\xfd7zXZ": f"an xz archive. {_UNPACK}",
    b"BZh": f"a bzip2 archive. {_UNPACK}",
    b"\x28\xb5\x2f\xfd": f"a zstd archive. {_UNPACK}",
    b"\x04\x22\x4d\x18": f"an lz4 archive. {_UNPACK}",
    b"\x1f\x8b": "gzipped twice. Unzip it once.",
    b"snoop\0": f"a snoop capture. {_CONVERT}",
    b"GMBU": f"a Network Monitor capture. {_CONVERT}",
    b"\x7fver": f"an OmniPeek capture. {_CONVERT}",
    b"SQLite format": "a database. Convert a Kismet log with `kismetdb_to_pcap`.",
}
_KNOWN = (
    "It should be a pcap or pcapng capture, a trace, the output of `iw dev X survey dump`, "
    "`station dump` or `scan`, of `iwinfo X scan`, `ubus call iwinfo scan` or `survey`, or of "
    f"`nmcli dev wifi`, the CSV of airodump-ng or Kismet, or CSV with {series.EXPECTED}."
)


def read_file(
    path: str | os.PathLike[str],
    emit: Callable[[Sample], None] = lambda _: None,
    own: Collection[str] = (),
) -> Findings:
    """Read a file once; `-` is standard input. Readings that have times go to `emit`, in order."""
    source = Source("/dev/stdin" if path == "-" else path)
    if starts_a_capture(source.head):
        return read_capture(source, emit, own)
    if starts_a_trace(source.head):
        return _read_trace(source, emit)
    for magic, problem in _OTHER_FORMATS.items():
        if source.head.startswith(magic):
            raise source.error(problem)
    data = b"".join(source.chunks(MAX_TEXT_BYTES))
    try:
        text, notes = decode_any(without_hidden_names(data), source.name)
    except UserError as error:
        if str(error).startswith(f"{source.name}, line "):  # text, but for one character
            raise
        raise source.error(f"neither text nor a capture. {_KNOWN}") from None
    if not text.strip():
        raise source.error("the file is damaged" if source.cut_short else "the file is empty")
    if sum(map(text.count, _LINE_ENDS)) > MAX_TEXT_LINES:
        raise source.error(f"longer than the limit of {MAX_TEXT_LINES:,} lines. Split it.")
    if max(map(len, text.splitlines())) > MAX_LINE_CHARACTERS:
        raise source.error(f"a line is past the limit of {MAX_LINE_CHARACTERS:,} characters")
    found = _read_text(text, source.name, emit)
    if found is None:
        raise source.error(f"no readings in it. {_KNOWN}")
    found.notes += notes
    if source.cut_short:
        found.notes.append("the file is cut short; what came before was read")
    return found


def _read_text(text: str, name: str, emit: Callable[[Sample], None]) -> Findings | None:
    is_series = series.looks_like(text)
    sniffed = None if is_series else read_sniffed(text, name)
    if sniffed and sniffed.entries:  # a line of prose above a paste may look like its header
        return _scan(name, sniffed)
    if pasted := read_pasted(text, name):
        return pasted
    if is_series:
        return series.read_series(text, name, emit)
    terse = read_headless(text, name)
    listing = terse if terse.entries else sniffed
    return _scan(name, listing) if listing else None


def _scan(name: str, listing: Listing) -> Findings:
    found = Findings(name, "scan")
    add_listings(found, [listing])
    return found


def _read_trace(source: Source, emit: Callable[[Sample], None]) -> Findings:
    reader, digest = TraceReader(source), Digest(source.name)
    for entry in reader:
        for sample in samples_of(entry):
            digest.add(sample)
            emit(sample)
    found = digest.findings()
    names = "pseudonymised" if reader.pseudonymised else "as they were heard"
    found.notes.append(f"version {reader.version}; addresses and names are {names}")
    if reader.cut_short:
        found.notes.append("the trace is cut short; what came before was read")
    return found
