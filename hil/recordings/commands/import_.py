"""`apagent-hil import`: captures, dumps, series and traces merged into one trace."""

import os
import re
import sys
import tempfile
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Iterable
from pathlib import Path

from apagent.errors import UserError
from apagent.textfile import cause, printable
from apagent.trace.contents import Contents, survey_trace
from apagent.trace.entries import Sample
from apagent.trace.reader import MAX_BYTES, TraceReader, is_trace
from apagent.trace.writer import DEFAULT_MAX_BYTES, TraceWriter
from hil import values
from hil.recordings.desk import recorded_channels
from hil.recordings.merge import merged
from hil.recordings.surveys import read_dumps
from hil.report.terminal import say


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("files", metavar="FILE", nargs="+", help="any file that inspect reads")
    parser.add_argument(
        "-o",
        "--output",
        metavar="TRACE",
        type=Path,
        required=True,
        help="gzipped if it ends in .gz",
    )
    parser.add_argument(
        "--own",
        metavar="BSSID",
        type=_address,
        action="append",
        default=[],
        help="a network of your own AP, whose traffic is not interference; may be repeated",
    )
    parser.add_argument("--keep-names", action="store_true", help="no pseudonyms in the trace")
    parser.add_argument(
        "--max-size",
        metavar="MIB",
        type=values.number(0, MAX_BYTES >> 20, above=True),
        default=DEFAULT_MAX_BYTES >> 20,
        help="the trace's cap; default: %(default)s",
    )


def run(args: Namespace) -> int:
    output: Path = args.output
    name = printable(str(output))
    try:
        _check_replaceable(output, args.files)
        with (
            tempfile.TemporaryDirectory(prefix=".import-", dir=output.parent) as folder,
            merged(args.files, args.own) as (findings, samples),
        ):
            draft = Path(folder, output.name)
            try:
                contents = _write(draft, samples, args)
            except UserError as error:
                raise UserError(str(error).replace(printable(str(draft)), name)) from error
            draft.replace(output)
    except OSError as error:
        raise UserError(f"{name}: cannot write a trace there: {cause(error)}") from error

    for found in findings:
        for note in found.notes:
            say(f"{found.name}: {note}")
    surveyed = read_dumps([dump for found in findings for dump in found.dumps])[0]
    for channel in surveyed:
        if channel.note and channel.in_use:
            say(f"{channel.mhz} MHz: {channel.note}")
    for radio, held in contents.radios.items():
        channels = ", ".join(map(str, recorded_channels(contents, radio)))
        known = f"the airtime of channel {channels}" if channels else "no channel's airtime"
        say(f"{radio}: {held.duration_s:.0f} s, with {known}")
    say(f"Wrote {name}. Next: apagent-hil replay {name}")
    return 0


def _write(path: Path, samples: Iterable[Sample], args: Namespace) -> Contents:
    writer = TraceWriter(path, lambda _: None, not args.keep_names, round(args.max_size * 2**20))
    count = 0
    try:
        for sample in samples:
            writer.write(sample)
            if writer.stopped:
                break
            count += 1
    finally:
        writer.close()
    if writer.failure and not (writer.capped and count):
        raise UserError(f"{writer.name}: not written: {writer.failure}")
    if not count:
        raise UserError(f"{writer.name}: not written: no file has a reading of a WiFi channel")
    if writer.capped:
        print(f"apagent-hil: {writer.failure}. Raise --max-size for the rest.", file=sys.stderr)
    return survey_trace(path)


def _check_replaceable(output: Path, inputs: Iterable[str]) -> None:
    """An earlier import can be made again. Anything else may be the only copy."""
    name = printable(str(output))
    if not output.exists():
        return
    if not output.is_file():
        raise UserError(f"{name}: not a plain file. Give the trace a name of its own.")
    if any(os.path.exists(path) and output.samefile(path) for path in inputs):
        raise UserError(f"{name}: it is also one of the files to import. Give another name.")
    imported = is_trace(output) and isinstance(next(iter(TraceReader(output)), None), Sample)
    if output.stat().st_size and not imported:
        raise UserError(f"{name}: it already exists. Remove it, or give another name.")


def _address(text: str) -> str:
    digits = re.sub(r"[-:.]", "", text.strip())
    if not re.fullmatch(r"[0-9a-fA-F]{12}", digits):
        raise ArgumentTypeError(f"{text!r} is not an address such as 02:00:5e:10:00:01")
    return bytes.fromhex(digits).hex(":")
