"""Speed and delay of fixed plans, as ns-3 measures them.

    [judgement] = judge([plan])
    print(judgement.speed_mbps, judgement.slowest_tenth_mbps, judgement.delay_ms)

The same plan and options always give the same figures, on any number of cores.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hil.air.site import Floats
from hil.air.speed import DETECTION_DBM, FixedPlan, slowest_tenth
from hil.ns3 import groups, program
from hil.ns3.program import Ns3Error
from hil.ns3.runner import BACKOFF_SEED, Outcome, Runner

# ns-3's name for each, and the seconds that it needs to learn a link.
RATE_MANAGERS = {
    "ideal": ("ns3::IdealWifiManager", 0.02),
    "thompson": ("ns3::ThompsonSamplingWifiManager", 0.5),
    "minstrel": ("ns3::MinstrelHtWifiManager", 1.0),
}
_SHORTEST_TEST_S = 0.1
_ALL_TESTS_S = 1.0  # a few APs are tested for longer, since no mean evens out their luck


@dataclass(frozen=True)
class Options:
    detection_dbm: float = DETECTION_DBM  # in 20 MHz: radios wait for frames this loud
    rate_manager: str = "ideal"  # one of RATE_MANAGERS
    limit_s: float = 1800.0  # of real time, for one process
    most_tested: int | None = None  # of a plan's APs; its seed picks them, and the rest carry loads

    def __post_init__(self) -> None:
        if self.rate_manager not in RATE_MANAGERS:
            raise Ns3Error(
                f"there is no rate manager {self.rate_manager!r}. "
                f"Choose from {', '.join(RATE_MANAGERS)}."
            )
        if self.most_tested is not None and self.most_tested < 1:
            raise Ns3Error(f"at least one AP must be tested, not {self.most_tested}.")
        if not -100 <= self.detection_dbm <= -62:
            raise Ns3Error(f"detection is from -100 to -62 dBm, not {self.detection_dbm:g}.")


@dataclass(frozen=True, eq=False)
class Judgement:
    """An AP that was off or not tested has NaN, and the means leave it out."""

    speeds_mbps: Floats
    delays_ms: Floats
    crashes: int  # runs of ns-3 that crashed and were repeated

    @property
    def speed_mbps(self) -> float:
        return _over_tested(np.mean, self.speeds_mbps)

    @property
    def slowest_tenth_mbps(self) -> float:
        return _over_tested(slowest_tenth, self.speeds_mbps)

    @property
    def delay_ms(self) -> float:
        return _over_tested(np.mean, self.delays_ms)


def judge(
    plans: Sequence[FixedPlan],
    tested: Sequence[Sequence[int] | None] | None = None,
    options: Options | None = None,
    progress: Callable[[int, int], None] | None = None,
    cache: Path | None = None,
) -> list[Judgement]:
    """A judgement for each plan.

    `tested` has, for each plan, the APs to test, or None for all; the rest only carry their loads.
    `progress` is told how many speed tests are done, and of how many. A `cache` folder keeps the
    results under everything that they depend on, so it is never stale.
    """
    options = options or Options()
    runner = Runner(program.built(), options.limit_s, cache)
    inputs = [
        _inputs(plan, aps, options)
        for plan, aps in zip(plans, [None] * len(plans) if tested is None else tested, strict=True)
    ]
    tests = Counter({text: count for each in inputs for text, count in each.items()})
    done, total = 0, tests.total()

    def finished(text: str) -> None:
        nonlocal done
        done += tests[text]
        if progress:
            progress(done, total)

    if progress:
        progress(0, total)
    # The largest go first, so that the cores finish together.
    outcomes = runner.run([text for text, _ in tests.most_common()], finished)
    return [
        _judgement(len(plan), [outcomes[text] for text in each])
        for plan, each in zip(plans, inputs, strict=True)
    ]


def _inputs(plan: FixedPlan, wanted: Sequence[int] | None, options: Options) -> dict[str, int]:
    """The input of each process, and how many APs it tests."""
    aps = np.arange(len(plan)) if wanted is None else np.unique(np.array(wanted, dtype=np.intp))
    aps = aps[plan.on[aps]]
    if options.most_tested:
        ranks = np.random.default_rng([plan.seed, len(plan)]).permutation(len(plan))
        aps = np.sort(aps[np.argsort(ranks[aps])[: options.most_tested]])
    test_s = max(_SHORTEST_TEST_S, _ALL_TESTS_S / max(1, len(aps)))
    manager, warm_up_s = RATE_MANAGERS[options.rate_manager]
    inputs = {}
    for group in groups.split(plan, aps):
        settings = (
            f"{group.width_mhz} {options.detection_dbm:g} {manager} {warm_up_s} {test_s:.3f} "
            f"{plan.seed % 2**32} {BACKOFF_SEED} {len(group.networks)} {len(group.links)}"
        )
        inputs["\n".join([settings, *group.networks, *group.links, ""])] = group.tested
    return inputs


def _judgement(count: int, outcomes: list[Outcome]) -> Judgement:
    speeds_mbps, delays_ms = np.full((2, count), np.nan)
    for outcome in outcomes:
        for ap, speed_mbps, delay_ms in map(str.split, outcome.output.splitlines()):
            speeds_mbps[int(ap)], delays_ms[int(ap)] = float(speed_mbps), float(delay_ms)
    return Judgement(speeds_mbps, delays_ms, sum(outcome.crashes for outcome in outcomes))


def _over_tested(summary: Callable[[Floats], float], values: Floats) -> float:
    tested = values[~np.isnan(values)]
    return float(summary(tested)) if len(tested) else np.nan
