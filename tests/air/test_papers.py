from statistics import median

import numpy as np
import pytest

from apagent.core.settings import Settings
from hil.air.checker import sinr_faults, spacing_faults
from hil.air.generate import generate
from hil.air.papers import MODELS, PaperScenario, faults, run_trial
from hil.air.sinr import POWERS_DBM, Sinr
from hil.air.sitefile import load_site
from hil.air.spacing import Spacing
from tests.air.sites import row


@pytest.mark.parametrize(
    ("apart_m", "least"), [(0, 3), (4.9, 3), (5, 2), (9.9, 2), (10, 1), (29.9, 1), (30, 0)]
)
def test_spacing_follows_distance(apart_m, least):
    site = row(0, apart_m)
    for offset in range(5):
        channels = [3, 3 + offset]
        satisfied = Spacing(site).judge(np.array(channels), np.array([18, 18]))
        assert satisfied.tolist() == [offset >= least] * 2
        assert (spacing_faults(site, channels) == []) == (offset >= least)


@pytest.mark.parametrize(("apart_m", "seen"), [(19, True), (21, False)])
def test_a_look_misses_conflicts_beyond_20_m(apart_m, seen):
    model = Spacing(row(0, apart_m))
    model.judge(np.array([1, 6]), np.array([18, 18]))
    assert model.conflict_seen(0, 6) is seen
    assert not model.conflict_seen(0, 11)


# At equal power on one channel, 15 dB needs 5 m * 10 ** (15 / 40), which is 11.86 m.
@pytest.mark.parametrize(
    ("apart_m", "channels", "powers_dbm", "satisfied"),
    [
        (11.8, [1, 1], [18, 18], [False, False]),
        (11.9, [1, 1], [18, 18], [True, True]),
        (11.9, [1, 1], [15, 18], [False, True]),
        (2.3, [1, 2], [3, 3], [False, False]),
        (2.4, [1, 2], [3, 3], [True, True]),
        (0, [1, 3], [3, 3], [True, True]),
    ],
)
def test_sinr_by_hand(apart_m, channels, powers_dbm, satisfied):
    site = row(0, apart_m)
    assert Sinr(site).judge(np.array(channels), np.array(powers_dbm)).tolist() == satisfied
    assert len(sinr_faults(site, channels, powers_dbm)) == satisfied.count(False)


def test_sinr_agrees_with_the_checker_through_many_changes():
    site, rng = generate("street", 150), np.random.default_rng(1)
    model = Sinr(site)
    channels, powers_dbm = rng.integers(1, 12, 150), rng.choice(POWERS_DBM, 150)
    for _ in range(10):
        moved = rng.choice(150, 20)
        channels[moved], powers_dbm[moved] = rng.integers(1, 12, 20), rng.choice(POWERS_DBM, 20)
        unsatisfied = np.array(site.names)[~model.judge(channels, powers_dbm)].tolist()
        found = sinr_faults(site, channels.tolist(), powers_dbm.tolist())
        assert [fault.split()[0] for fault in found] == unsatisfied != []


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("policy", ["cfl", "guided"])
def test_policies_settle_on_what_the_checker_accepts(model, policy):
    scenario = PaperScenario(generate("street", 40), model, Settings(policy))
    for seed in range(3):
        trial = run_trial(scenario, seed)
        assert faults(scenario, trial.start)
        assert trial.rounds > 1
        assert faults(scenario, trial.end) == []


def test_rounds_count_from_one():
    trial = run_trial(PaperScenario(row(0, 100), "spacing", Settings("cfl")), 1, history=True)
    assert (trial.rounds, trial.switches, trial.history.times.tolist()) == (1, 0, [1])


def test_an_impossible_site_never_settles():
    scenario = PaperScenario(row(0, 1, 2), "spacing", Settings("cfl", channels=(1, 6)), 2000)
    trial = run_trial(scenario, 1, history=True)
    assert trial.rounds is None
    assert 0.3 < trial.late_switches / trial.switches < 0.7
    assert faults(scenario, trial.end)
    assert 300 < len(trial.history.times) <= 721
    assert trial.history.times[-1] == 2000


@pytest.mark.parametrize(("model", "reference"), [("spacing", 51), ("sinr", 8)])
def test_cfl_matches_the_reference_medians(shared_data, model, reference):
    site = load_site(shared_data / "sites/street81.csv")
    trials = [run_trial(PaperScenario(site, model, Settings("cfl")), seed) for seed in range(100)]
    assert median(trial.rounds for trial in trials) == pytest.approx(reference, rel=0.2)
