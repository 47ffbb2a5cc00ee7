"""Measures the simulator in lifelike air, on one core: its speed, and how it grows with the site.

Each figure comes from a fresh process. Time is processor time, and includes building the site.
Memory is the rise in peak resident size over that of the imports.
"""

import argparse
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from apagent.core.settings import Settings
from hil.air.airtime import Scenario, run_trial
from hil.air.generate import generate
from hil.air.lifelike import LIFELIKE


def _measure(
    policy: str, count: int, hours: float, owned: int | None
) -> tuple[float, float, float]:
    """AP-rounds a second, seconds, and MiB."""
    before_kib, started_s = _peak_kib(), time.process_time()
    scenario = Scenario(
        generate("flats", count), Settings(policy), hours, air=LIFELIKE, owned=owned
    )
    run_trial(scenario, 1)
    spent_s = time.process_time() - started_s
    return (owned or count) * scenario.rounds / spent_s, spent_s, (_peak_kib() - before_kib) / 1024


def _peak_kib() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def _row(
    policy: str, count: int, hours: float, owned: int | None = None
) -> tuple[float, float, float]:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        speed, spent_s, mib = pool.submit(_measure, policy, count, hours, owned).result()
    figures = f"{hours:.3g} | {speed:,.0f} | {spent_s:.1f} | {mib:.0f}"
    print(f"| {policy} | {owned or count:,} of {count:,} | {figures} |", flush=True)
    return speed, spent_s, mib


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--hours", type=float, default=24.0, help="of `guided` on 60 APs")
    parser.add_argument("--growth-minutes", type=float, default=4.0, help="of the large runs")
    args = parser.parse_args()
    print("| policy | APs | hours | AP-rounds a second | seconds | MiB |\n" + "|---" * 6 + "|")
    _row("guided", 60, args.hours)
    _row("guided", 60, 7 * args.hours, owned=1)
    _row("cfl", 60, args.hours / 12)  # it never settles, so a short run is like a long one
    small, large = (_row("guided", count, args.growth_minutes / 60) for count in (1000, 10_000))
    print(
        f"\nTen times the APs take {large[1] / small[1]:.1f} times the time and "
        f"{large[2] / small[2]:.1f} times the memory. The target is at most 12."
    )


if __name__ == "__main__":
    main()
