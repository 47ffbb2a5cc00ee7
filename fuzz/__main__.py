"""`python -m fuzz [TARGET...] [--seconds N]` runs atheris on each target in turn.

What it learns and any input that fails are kept in build/fuzz/TARGET/.
"""

import argparse
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from random import Random

import atheris

_OUTPUT = Path("build/fuzz")
_PARSERS = ["apagent", "hil"]
_WITH_NUMBA = ["hil.csp.jit"]


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m fuzz", description=__doc__)
    parser.add_argument("targets", metavar="TARGET", nargs="*", help="default: all")
    parser.add_argument("--seconds", type=int, default=30, help="for each target")
    args = parser.parse_args()
    if len(args.targets) == 1:
        with atheris.instrument_imports(include=_PARSERS, exclude=_WITH_NUMBA):
            import hil.recordings.commands.import_
            import hil.recordings.commands.inspect
            import hil.recordings.commands.replay  # noqa: F401
            from fuzz.targets import TARGETS
    else:
        from fuzz.targets import TARGETS
    if unknown := set(args.targets) - set(TARGETS):
        parser.error(f"no target {min(unknown)}; there are {', '.join(TARGETS)}")
    if len(args.targets) == 1:
        _fuzz(args.targets[0], args.seconds)
    # libFuzzer ends its process, so each target gets one.
    command = [sys.executable, "-m", "fuzz", f"--seconds={args.seconds}"]
    failed = [name for name in args.targets or TARGETS if subprocess.call([*command, name])]
    print(f"Failed: {', '.join(failed)}" if failed else "No target failed.")
    return bool(failed)


def _fuzz(name: str, seconds: int) -> None:
    from apagent.errors import UserError
    from fuzz.seeds import SEEDS, mutate
    from fuzz.targets import TARGETS

    corpus = _OUTPUT / name / "corpus"
    corpus.mkdir(parents=True, exist_ok=True)
    scratch = corpus.parent.resolve()
    for number, seed in enumerate(SEEDS[name]):
        (corpus / f"seed-{number}").write_bytes(seed)
        TARGETS[name](seed, scratch)  # so that slow imports do not count as a hang

    def test(data: bytes) -> None:
        with suppress(UserError):
            TARGETS[name](data, scratch)

    def either_mutation(data: bytes, most_bytes: int, seed: int) -> bytes:
        if seed % 2:
            return bytes(atheris.Mutate(data, most_bytes))
        return mutate(data, Random(seed))[:most_bytes]

    options = [f"-max_total_time={seconds}", "-timeout=20", "-max_len=32768", "-verbosity=0"]
    options += [f"-artifact_prefix={corpus.parent}/", "-print_final_stats=1"]
    print(f"Fuzzing {name}", flush=True)
    atheris.Setup([sys.argv[0], *options, str(corpus)], test, custom_mutator=either_mutation)
    atheris.Fuzz()


if __name__ == "__main__":
    sys.exit(main())
