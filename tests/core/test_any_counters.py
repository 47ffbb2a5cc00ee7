"""Whatever a driver's counters do, the estimate is near the truth or unknown, and it recovers."""

from dataclasses import replace
from random import Random

import pytest

from apagent.core.measure.estimate import Estimator
from tests.core.driver import HOSTAPD_MS, TIMES, WRAP_MS, Driver, Load

RUNS = 25
FAULT_ROUNDS = 16
RECOVERY_ROUNDS = 32


def any_load(rng):
    down = rng.choice((0, 0, rng.uniform(0, 0.9)))
    up = rng.choice((0, down / 20, rng.uniform(0, 0.9 - down)))
    foreign = rng.choice((0, 0.02, rng.random(), 0.9)) * (0.97 - down - up)
    wifi = foreign * rng.choice((0, 1, 1, rng.random()))
    return Load(down, up, wifi, foreign - wifi, beacons=rng.choice((0.003, 0.02)))


def any_driver(rng):
    return Driver(
        rng.choice(("mt76", "ath9k", "ath10k")),
        any_load(rng),
        window_ms=rng.choice((8000, 10_000)),
        other_reader_ms=rng.choice((None, HOSTAPD_MS, HOSTAPD_MS, 4700)),
        rereads=rng.random() < 0.5,
        counts_sent_packets=rng.random() < 0.5,
        noise_dbm=rng.randint(-97, -80),
    )


def lasting(**fault):
    def observe(driver, rng, _):
        return driver.observe(lambda: vars(driver).update(fault))

    return observe


def now_and_then(strike):
    """In every fourth round, but not in one that the load changes in: nothing could tell that."""

    def observe(driver, rng, number):
        return strike(driver, rng) if number % 4 == 3 else driver.observe()

    return observe


def jump(*names):
    return now_and_then(lambda driver, _: driver.observe(lambda: driver.add(WRAP_MS, *names)))


def reset(*names):
    zeros = dict.fromkeys(names, 0.0)
    return now_and_then(lambda driver, _: driver.observe(lambda: driver.totals.update(zeros)))


def one_bad_read(driver, rng):
    seen, which = driver.observe(), rng.randrange(2)
    name = rng.choice(("active_ms", "busy_ms", "tx_ms", "noise_dbm"))
    survey = list(seen.survey)
    true = getattr(survey[which], name)
    lies = (-105, -60, 0) if name == "noise_dbm" else (0, 2**32, 10**16, true + 6000, true - 6000)
    survey[which] = replace(survey[which], **{name: rng.choice((None, *lies))})
    return replace(seen, survey=tuple(survey))


def low_noise(driver, _):
    seen = driver.observe()
    return replace(seen, survey=tuple(replace(read, noise_dbm=-105) for read in seen.survey))


FAULTS = {
    "none": lasting(),
    "tx clears": lasting(clears=("tx",)),
    "rx clears": lasting(clears=("rx", "bss_rx")),
    "busy clears": lasting(clears=("busy",)),
    "all clear": lasting(clears=TIMES),
    "busy sticks": lasting(stuck=("busy",)),
    "tx sticks": lasting(stuck=("tx",)),
    "rx sticks": lasting(stuck=("rx", "bss_rx")),
    "all but the clock stick": lasting(stuck=TIMES[1:]),
    "all stick": lasting(stuck=TIMES),
    "one dump old": lasting(lags=True),
    "busy jumps": jump("busy"),
    "tx and busy jump": jump("tx", "busy"),
    "all jump": jump(*TIMES),
    "tx resets": reset("tx"),
    "all reset": reset(*TIMES),
    "one bad read": now_and_then(one_bad_read),
    "low noise": now_and_then(low_noise),
}


def check(estimate, driver, loads):
    """Near the foreign airtime of one of `loads`, or unknown; and the noise as it is."""
    assert estimate.noise_dbm == estimate.interference_dbm == driver.noise_dbm
    if estimate.foreign_airtime is not None:
        # Up to 15% of our own airtime is taken off for its gaps and acknowledgements.
        least = min(load.foreign - 0.15 * load.own for load in loads) - 0.03
        most = max(1.15 * load.foreign for load in loads) + 0.03
        assert least <= estimate.foreign_airtime <= most


def run(fault, seed):
    rng = Random(f"{fault} {seed}")
    driver, estimator = any_driver(rng), Estimator()
    load, driver.load = driver.load, replace(driver.load, down=0, up=0)
    for number in range(7):
        # The driver is sound at first, and there is a moment with no traffic but beacons.
        driver.load = load if number > 1 else driver.load
        estimate = estimator.estimate(driver.observe())
        check(estimate, driver, [driver.load])
    for number in range(FAULT_ROUNDS):
        before = driver.load
        if number == 8:
            driver.load = any_load(rng)
        estimate = estimator.estimate(FAULTS[fault](driver, rng, number))
        loads = [driver.load, before] if driver.lags else [driver.load]
        if driver.stuck and number == 0:
            # It stuck half way. That reads as less traffic, or is off by less than a leap.
            loads += [Load(), replace(before, energy=before.energy + 0.12)]
        if fault == "one bad read" and number % 4 == 3:
            loads.append(replace(driver.load, energy=driver.load.energy + 0.12))  # under a leap
        check(estimate, driver, loads)
    driver.clears, driver.stuck, driver.lags = (), (), False
    for _ in range(RECOVERY_ROUNDS):
        estimate = estimator.estimate(driver.observe())
        check(estimate, driver, [driver.load])
    assert estimate.source == "survey"


@pytest.mark.parametrize("fault", FAULTS)
def test_the_estimate_is_near_the_truth_or_unknown_and_recovers(fault):
    for seed in range(RUNS):
        run(fault, seed)
