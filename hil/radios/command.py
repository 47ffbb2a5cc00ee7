"""`apagent-hil radios`: run a scenario on virtual radios."""

import argparse
import io
import json
import shutil
import sys
import tempfile
from functools import partial
from pathlib import Path

from apagent.errors import UserError
from apagent.textfile import cause, printable
from hil.radios import host, kernel
from hil.radios.guest import Guest
from hil.radios.runner import Result, run_scenarios
from hil.radios.scenariofile import load_scenario, shipped


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "scenario", metavar="SCENARIO", help=f"a YAML file, or one of: {', '.join(shipped())}"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON document")
    parser.add_argument("--kernel", metavar="SERIES", help="such as 6.12; default: Debian's usual")
    parser.add_argument(
        "--logs", metavar="FOLDER", type=Path, help="keep the logs in there, even if it passes"
    )


def run(args: argparse.Namespace) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # `about` need not fit the locale
    scenario = load_scenario(args.scenario)
    host.require()
    kernel.fetch(args.kernel)
    folder = _new_folder(args.logs, scenario.name)
    progress = partial(print, file=sys.stderr if args.json else sys.stdout, flush=True)
    progress(f"{scenario.name}: {scenario.about}" if scenario.about else scenario.name)
    speed = "KVM" if host.has_kvm() else "emulation, which is slow"
    progress(f"Booting a guest with {scenario.radios} radios, under {speed}")
    try:
        guest = Guest(folder, kernel=args.kernel)
        results = run_scenarios([scenario], guest, say=lambda line: progress(printable(line)))
    except KeyboardInterrupt:
        print(f"\nStopped. The logs are in {folder}", file=sys.stderr)
        raise
    result = results[scenario.name]
    if result["passed"] and not args.logs:
        shutil.rmtree(folder)
        result["logs"] = None
    print(json.dumps(result, indent=2) if args.json else _summary(result))
    return 0 if result["passed"] else 1


def _new_folder(parent: Path | None, name: str) -> Path:
    try:
        if parent:
            parent.mkdir(parents=True, exist_ok=True)
        return Path(tempfile.mkdtemp(prefix=f"apagent-{name}-", dir=parent))
    except OSError as error:
        where = printable(str(parent or tempfile.gettempdir()))
        raise UserError(f"cannot keep logs in {where}: {cause(error)}") from error


def _summary(result: Result) -> str:
    lines = [""]
    for name, ap in result["aps"].items():
        setting = "off the air"
        if ap["channel"]:
            setting = f"channel {ap['channel']}, {ap['width_mhz']} MHz, {ap['power_dbm']} dBm"
        lines.append(f"{name}: {setting}; switches: {ap['switches']}")
    if result["client_disconnects"] is not None:
        lines.append(f"Client disconnects: {result['client_disconnects']}")
    lines += [f"FAILED: {printable(failure)}" for failure in result["failures"]] or ["PASSED"]
    if result["logs"]:
        lines.append(f"The logs are in {result['logs']}")
    return "\n".join(lines)
