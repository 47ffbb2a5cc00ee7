"""The `apagent-hil` command.

Each subcommand is a module with `add_arguments(parser)` and `run(args)`. Only the one that is
asked for is imported, since numba and matplotlib take seconds to load.
"""

import argparse
import importlib
import os
import sys
from collections.abc import Sequence

from apagent import __version__
from apagent.errors import UserError

_COMMANDS = {
    "demo": ("hil.commands.demo", "run a generated block of flats and write a report"),
    "radios": ("hil.radios.command", "run a scenario on virtual radios"),
    "simulate": ("hil.commands.simulate", "run a policy on a site in simulated air"),
    "compare": ("hil.commands.compare", "put policies and baselines side by side"),
    "tune": ("hil.commands.tune", "sweep CFL's a and b on a site or trace"),
    "replay": ("hil.recordings.commands.replay", "run the agent on a trace, closed loop"),
    "inspect": ("hil.recordings.commands.inspect", "say what a capture, dump or trace holds"),
    "import": ("hil.recordings.commands.import_", "merge captures and dumps into a trace"),
    "solve": ("hil.csp.commands.solve", "solve a constraint problem or a site"),
    "reproduce": ("hil.csp.commands.reproduce", "rerun the papers' experiments"),
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run one subcommand and return its exit status."""
    try:
        status = _dispatch(list(sys.argv[1:] if argv is None else argv))
        if sys.stdout:
            sys.stdout.flush()
        return status
    except UserError as error:
        print(f"apagent-hil: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        # The reader left, as `head` does. Keep the flush at exit from complaining.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:  # such as output to a full disk
        print(f"apagent-hil: {error}", file=sys.stderr)
        try:
            sys.stdout.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 2


def _dispatch(words: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="apagent-hil", description="apagent's test bench.")
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, (module_name, summary) in _COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if words[:1] == [name]:
            try:
                module = importlib.import_module(module_name)
            except ModuleNotFoundError as error:
                raise UserError(
                    f"{name} needs {error.name}. In the source folder, run: pip install '.[hil]'"
                ) from error
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    args = parser.parse_args(words)
    return int(args.run(args))


if __name__ == "__main__":
    sys.exit(main())
