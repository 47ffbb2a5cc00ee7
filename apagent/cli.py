"""The `apagent` command. Each subcommand imports only what it needs, as routers are slow."""

import argparse
import contextlib
import io
import json
import os
import sys
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from apagent import __version__
from apagent.errors import UserError
from apagent.textfile import printable

if TYPE_CHECKING:
    from apagent.config import Config
    from apagent.trace.tracefile import TraceFile

_Command = Callable[[argparse.Namespace], int]
_CONFIG_HELP = "YAML or UCI; default: /etc/apagent/apagent.yaml or /etc/config/apagent"


def main(argv: Sequence[str] | None = None) -> int:
    """Run one subcommand and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # names need not fit the locale
    args = _parser().parse_args(argv)
    try:
        exit_status: int = args.command(args)
        if sys.stdout:
            sys.stdout.flush()
    except UserError as error:
        _complain(str(error))
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        sys.stdout = None  # the reader has left, so Python must not flush at exit
        return 141
    except OSError as error:  # such as output to a full disk
        sys.stdout = None
        _complain(str(error))
        return 2
    return exit_status


def _formatter(prog: str) -> argparse.HelpFormatter:
    """To find the width itself, argparse would load shutil and with it three compressors."""
    try:
        columns = os.get_terminal_size().columns
    except OSError:
        columns = 0
    return argparse.HelpFormatter(prog, width=(columns or 80) - 2)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="apagent",
        description="Picks each WiFi radio's channel and transmit power.",
        formatter_class=_formatter,
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)

    def add(name: str, command: _Command, summary: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(
            name, help=summary, description=summary, formatter_class=_formatter
        )
        sub.set_defaults(command=command)
        if command is not _check_config:
            sub.add_argument("--config", metavar="F", help=_CONFIG_HELP)
        return sub

    run = add("run", _run, "steer the radios until SIGTERM; SIGHUP reloads the config")
    run.add_argument("--dry-run", action="store_true", help="decide and log, but change nothing")
    run.add_argument("--record", metavar="TRACE", help="write every round to a new trace")
    run.add_argument("--replay", metavar="TRACE", help="sense a trace, but steer the real radio")
    status = add("status", _status, "show each radio's state, and whether apagent has helped")
    report = add("report", _report, "write a page with the week's chart, moves and neighbours")
    report.add_argument("-o", "--output", metavar="FILE", help="such as report.html; - to print")
    add("doctor", _doctor, "say what works on each radio, and how to fix the rest")
    pause = add("pause", _pause, "stop switching and give the power back")
    pause.add_argument(
        "duration", metavar="DURATION", nargs="*", help="such as 30m; default: no end"
    )
    add("resume", _resume, "end a pause")
    check = add("check-config", _check_config, "check a config and print all that it amounts to")
    check.add_argument("config", metavar="F", nargs="?", help=_CONFIG_HELP)
    for sub in (status, report, check):
        sub.add_argument("--json", action="store_true", help="print one JSON document")
    record = add("record", _record, "observe every allowed channel, and change nothing")
    record.add_argument("trace", metavar="TRACE", help="a new file; gzipped if it ends in .gz")
    record.add_argument("--duration", help="such as 10m; default: until Ctrl-C")
    for sub in (run, record):
        sub.add_argument("--keep-names", action="store_true", help="no pseudonyms in the trace")
        sub.add_argument(
            "--max-size", metavar="MIB", type=_mib, help="the trace's cap; default: 32"
        )
    return parser


def _mib(text: str) -> int:
    """In bytes."""
    with contextlib.suppress(ValueError):
        if 0.01 <= float(text) <= 2**20:
            return int(float(text) * 2**20)
    raise argparse.ArgumentTypeError(f"expected MiB from 0.01 up, not '{printable(text, 40)}'")


def _trace_file(path: str, args: argparse.Namespace) -> "TraceFile":
    from apagent.trace.tracefile import TraceFile

    return TraceFile(path, args.keep_names, args.max_size)


def _run(args: argparse.Namespace) -> int:
    from apagent.daemon.signals import Wakeups

    wakeups = Wakeups()
    wakeups.catch_signals()
    sys.modules.setdefault("yaml.cyaml", None)  # type: ignore[arg-type]  # PyYAML's unused C part
    from apagent.daemon.service import Flags, Service

    if args.record is None and (args.keep_names or args.max_size):
        raise UserError("--keep-names and --max-size are about a trace. Add --record TRACE.")
    trace = None if args.record is None else _trace_file(args.record, args)
    return Service(Flags(args.config, args.dry_run, trace, args.replay), wakeups).run()


def _status(args: argparse.Namespace) -> int:
    from apagent.daemon.statustext import render_status
    from apagent.report.data import status_with_results

    status = status_with_results(_config_for_folders(args.config))
    print(json.dumps(status, indent=2) if args.json else render_status(status))
    return 0 if status["state"] == "running" else 1


def _report(args: argparse.Namespace) -> int:
    from apagent.report.data import read_report
    from apagent.report.output import write_report

    if not (args.output or args.json):
        raise UserError("name a file for the page, as in `apagent report -o report.html`.")
    report = read_report(_config_for_folders(args.config))
    if args.json:
        text = json.dumps(report, separators=(",", ":")) + "\n"
    else:
        from apagent.report.page import render_page

        text = render_page(report)
    if args.output in (None, "-"):
        sys.stdout.flush()
        sys.stdout.buffer.write(text.encode())  # the page says UTF-8, whatever the locale
        return 0
    write_report(args.output, text)
    if not report["radios"]:
        _complain(f"the report has no history to show. {report['message']}")
    for radio in report["radios"]:
        if not radio["history"]:
            _complain(f"the report has no history of {radio['name']}. {radio['result']['text']}")
    return 0


def _doctor(args: argparse.Namespace) -> int:
    from apagent import doctor
    from apagent.config import load_config

    return doctor.run(load_config(args.config))


def _pause(args: argparse.Namespace) -> int:
    from apagent.daemon.pause import parse_duration, pause
    from apagent.daemon.status import read_status, span

    seconds = parse_duration(" ".join(args.duration)) if args.duration else None
    config = _config_for_folders(args.config)
    for problem in pause(config, seconds):
        _complain(f"{problem}. The pause holds, but may end at a reboot.")
    until = "until `apagent resume`" if seconds is None else f"for {span(seconds)}"
    print(f"Paused {until}: no switches or looks, and full power.")
    if read_status(config)["state"] == "down":
        print("apagent is not running with this config. The pause applies once it starts.")
    return 0


def _resume(args: argparse.Namespace) -> int:
    from apagent.daemon.pause import pause_left_s, resume

    config = _config_for_folders(args.config)
    was_paused = pause_left_s(config) > 0
    resume(config)
    print("Resumed." if was_paused else "apagent was not paused.")
    return 0


def _check_config(args: argparse.Namespace) -> int:
    import yaml

    from apagent.config import as_document, load_config

    config = load_config(args.config)
    document = as_document(config)
    if args.json:
        print(json.dumps(document, indent=2))
    else:
        print("\n".join(f"# {printable(line)}" for line in config.notes()))
        print(yaml.safe_dump(document, sort_keys=False, default_flow_style=None), end="")
    return 0


def _record(args: argparse.Namespace) -> int:
    from apagent.config import load_config
    from apagent.daemon.pause import parse_duration
    from apagent.daemon.recording import record_trace
    from apagent.daemon.signals import Wakeups

    seconds = None if args.duration is None else parse_duration(args.duration)
    config, wakeups = load_config(args.config), Wakeups()
    wakeups.catch_signals()
    return record_trace(config, _trace_file(args.trace, args), seconds, wakeups)


def _config_for_folders(path: str | None) -> "Config":
    """A daemon runs on after a bad edit of its config, and must stay within reach."""
    from apagent.config import load_config, load_folders

    try:
        return load_config(path)
    except UserError as error:
        if path is not None and not os.path.isfile(path):
            raise
        config = load_folders(path)
        _complain(f"{error} (looking for the daemon in {config.runtime_dir} all the same)")
        return config


def _complain(message: str) -> None:
    print(f"apagent: {printable(message)}", file=sys.stderr)


if __name__ == "__main__":
    sys.exit(main())
