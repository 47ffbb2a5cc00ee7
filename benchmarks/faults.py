"""A million rounds under random faults: no rule is broken, nothing raises, memory stays level."""

import argparse
import gc
import os
import sys
from pathlib import Path

from tests.core.storm import Storm

_WARM_UP_SHARE = 0.05
_MOST_GROWTH_BYTES = 1_000_000


def resident_bytes() -> int:
    """Without pages of files, which the kernel drops and reads again as it likes."""
    gc.collect()
    _, pages, file_pages, *_ = map(int, Path("/proc/self/statm").read_text().split())
    return (pages - file_pages) * os.sysconf("SC_PAGESIZE")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=1_000_000)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    storm, warm_up = Storm(args.seed), round(args.rounds * _WARM_UP_SHARE)
    storm.run(warm_up)
    warm_bytes = resident_bytes()
    storm.run(args.rounds - warm_up)
    growth_bytes = resident_bytes() - warm_bytes
    counts = ", ".join(f"{count:,} {name}" for name, count in sorted(storm.radio.counts.items()))
    print(f"{args.rounds:,} rounds broke no rule: {counts}")
    print(f"resident memory grew by {growth_bytes / 1000:.0f} kB after {warm_up:,} rounds")
    return int(growth_bytes > _MOST_GROWTH_BYTES)


if __name__ == "__main__":
    sys.exit(main())
