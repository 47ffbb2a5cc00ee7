from bisect import bisect_right
from itertools import pairwise
from random import Random
from statistics import median

import pytest

from apagent.core.atlas import Atlas
from apagent.core.decisions import Mood
from apagent.core.guided import GuidedPolicy
from apagent.core.neighbours import Neighbour
from apagent.core.pace import looking_pace, weights
from apagent.core.readings import Look, Network
from apagent.core.weighing import Finding
from tests.core.fakes import FakeRadio, Rig, block

CROWDED = {1: 0.1, 6: 0.2, 11: 0.2}


def settled(air, seed=1, **settings):
    rig = Rig(FakeRadio(air=air), seed, **settings)
    rig.radio.noise = Random(seed)
    rig.run(120)
    rig.radio.commands.clear()
    return rig


def believe(rig, neighbours_move):
    snapshot = rig.agent.snapshot()
    snapshot["policy"]["guided"]["neighbours_move"] = neighbours_move
    rig.restart(snapshot)


def rounds_to_switch(rig):
    start_s = rig.radio.time_s
    rig.run_until_switch()
    return (rig.radio.time_s - start_s) / rig.agent.settings.round_seconds


def uneven(seed, **settings):
    rig = Rig(FakeRadio(air={1: 0.5, 6: 0.4, 11: 0.15}), seed, **settings)
    rig.radio.noise = Random(seed)
    rig.run(400)
    return rig


def test_it_finds_the_least_bad_channel_and_rests_there():
    rig = uneven(1)
    moves = rig.radio.sent("switch")
    assert rig.run(2000).decision.verdict.mood is Mood.UNSATISFIED
    assert rig.radio.sent("switch") == moves in ([11], [6, 11])


def test_without_looks_most_find_it_within_an_hour_or_so():
    radios = [uneven(seed, scan="never").radio for seed in range(9)]
    assert sum(radio.block == block(11) for radio in radios) >= 5
    assert all(len(radio.sent("switch")) <= 3 and not radio.looks for radio in radios)


def test_equal_channels_are_no_reason_to_move():
    rig = Rig(FakeRadio(air={1: 0.3, 6: 0.3, 11: 0.3}))
    rig.radio.networks = {1: 8, 6: 8, 11: 8}
    rig.run(2000)
    assert rig.radio.commands == []


def test_among_neighbours_that_move_a_busy_ap_goes_where_it_disturbs_fewer():
    def choice(own, neighbours_move):
        rig = Rig(FakeRadio(air={1: 0.5, 6: 0.05, 11: 0.25}))
        believe(rig, neighbours_move)
        rig.radio.own, rig.radio.networks = own, {1: 6, 6: 6, 11: 1}
        rig.run(300)
        return rig.radio.block.channel

    assert (choice(0.0, True), choice(0.2, False), choice(0.2, True)) == (6, 6, 11)


@pytest.mark.parametrize("scan", ["auto", "never"])
@pytest.mark.parametrize("air", [{}, CROWDED])
def test_a_settled_ap_leaves_a_jam_within_two_minutes(air, scan):
    rounds = []
    for seed in range(7):
        rig = settled(air, seed, scan=scan)
        rig.radio.air[rig.radio.block.channel] = 0.8
        rounds.append(rounds_to_switch(rig))
    assert median(rounds) <= 12


@pytest.mark.parametrize(
    ("own", "jam", "switches"), [(0.55, 0.45, 0), (0.3, 0.5, 0), (0.05, 0.9, 5)]
)
def test_an_old_ap_that_cannot_look_leaves_a_jam_for_an_untried_channel(own, jam, switches):
    rig = Rig(FakeRadio(), scan="never")
    rig.radio.own = own
    rig.run(60)
    snapshot = rig.agent.snapshot()
    snapshot["policy"]["guided"]["restraint"].update(born_s=-1e6, switches=switches)
    rig.restart(snapshot)
    rig.radio.air[1] = jam
    rig.run_until_switch(30)


def in_a_crowd_of_equals(seed, neighbours_move):
    rig = Rig(FakeRadio(air={1: 0.2, 6: 0.2, 11: 0.2}), seed)
    rig.radio.networks = {1: 4, 6: 4, 11: 4}
    believe(rig, neighbours_move)
    return rig


def test_trial_moves_are_few_and_far_apart_and_only_among_neighbours_that_move():
    fixed, moving = (in_a_crowd_of_equals(1, move) for move in (False, True))
    fixed.run(2000)
    moving.run(2000)
    times_s = moving.radio.times_s("switch")
    assert not fixed.radio.commands
    assert 2 <= len(times_s) <= 5
    assert min(later - earlier for earlier, later in pairwise(times_s)) >= 300


@pytest.mark.parametrize("seed", range(3))
def test_a_jam_cuts_a_trial_short(seed):
    rig = in_a_crowd_of_equals(seed, True)
    rig.run_until_switch()
    rig.run(3)
    rig.radio.air[rig.radio.block.channel] = 0.9
    rig.run_until_switch(15)


@pytest.mark.parametrize("round_seconds", [3, 10, 30])
@pytest.mark.parametrize("air", [{}, {1: 0.1, 6: 0.14, 11: 0.14}])
@pytest.mark.parametrize("restart", [False, True])
def test_a_settled_ap_sits_out_a_burst(air, round_seconds, restart):
    rig = Rig(FakeRadio(air=air), round_seconds=round_seconds)
    rig.run(120)
    for _ in range(5):
        if restart:
            rig.restart()
        rig.radio.air[1] = 1.0
        rig.run(20 // round_seconds + 1)
        rig.radio.air[1] = air.get(1, 0.0)
        rig.run(60)
    assert rig.radio.commands == []


def test_with_every_channel_jammed_it_tries_ever_more_seldom():
    rig = Rig(FakeRadio(air={1: 1.0, 6: 1.0, 11: 1.0}))
    rig.run(4000)
    times_s = rig.radio.times_s("switch")
    assert 3 <= len(times_s) <= 10
    assert times_s[-1] - times_s[-2] > 3600


def test_no_24_hours_hold_more_than_500_looks_even_over_restarts(mocker):
    mocker.patch.object(GuidedPolicy, "next_look", return_value=block(6))
    rig = Rig(FakeRadio(air=CROWDED), round_seconds=120)
    for _ in range(10):
        rig.run(120)
        rig.restart()
    times_s = [time_s for time_s, _ in rig.radio.looks]
    most = max(bisect_right(times_s, t + 86_400) - n for n, t in enumerate(times_s))
    assert 400 < most <= 500


@pytest.mark.parametrize("why", ["heavy", "radar", "driver"])
def test_when_it_must_not_look(why):
    radio = FakeRadio(52, air={52: 0.4}, look=why != "driver")
    if why != "radar":
        radio.block, radio.air = block(36), {36: 0.3}
    radio.own = 0.6 if why == "heavy" else 0.0
    rig = Rig(radio, channels=(36, 40, 52), radar_channels=True)
    rig.run_until_switch(3000)
    assert radio.looks == []


def test_looks_that_measure_nothing_are_given_up_for_visits(mocker):
    rig = Rig(FakeRadio(air={1: 0.6}))
    measure = rig.radio.measure

    def failing_scan(plan, window_s):
        seen = measure(plan, window_s)
        look = seen.look and Look(seen.look.mhz)
        return type(seen)(seen.state, window_s, seen.survey, seen.stations, seen.capture, look)

    mocker.patch.object(rig.radio, "measure", failing_scan)
    rig.run_until_switch(300)
    assert len(rig.radio.looks) < 10


def test_lost_clients_make_that_channel_and_switching_less_likely():
    def choices(air, lost_clients):
        rigs = [Rig(FakeRadio(air=air), seed) for seed in range(12)]
        for rig in rigs:
            rig.agent.restore({"lost_clients": lost_clients})
            rig.run(60)
        return [rig.radio.block.channel for rig in rigs]

    lost_on_11, busy, slightly_busy = (
        {"2462": [1.0, 0.0]},
        {1: 0.4, 6: 0.1},
        {1: 0.3, 6: 0.24, 11: 1},
    )
    assert choices(busy, lost_on_11).count(11) <= 1 < 10 <= choices(busy, {}).count(11)
    assert choices(slightly_busy, lost_on_11).count(6) == 0 < choices(slightly_busy, {}).count(6)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("scan", ["auto", "never"])
def test_one_address_on_every_channel_does_not_mislead_it(mocker, scan, seed):
    rig = Rig(FakeRadio(air={1: 0.7, 6: 0.5, 11: 0.1}), seed, scan=scan)
    mocker.patch.object(rig.radio, "_networks", lambda mhz: (Network("02:" * 5 + "01", mhz, -50),))
    rig.run(1500)
    assert rig.radio.block == block(11)
    assert len(rig.radio.sent("switch")) <= (2 if scan == "auto" else 5)


def test_invented_networks_cost_bounded_memory():
    atlas = Atlas()
    atlas.cover((block(1), block(6), block(11)))
    for n in range(200):
        census = {f"{n}:{k}": Neighbour(1.0, 2412) for k in range(32)}
        atlas.count(block(1), census, n, brief=False)
    assert atlas.of(block(1)).neighbours == 32
    assert atlas.of(block(6)).strays[1] <= 32


def test_a_neighbour_takes_its_load_along():
    atlas, one, six, eleven = Atlas(), block(1), block(6), block(11)
    atlas.cover((one, six, eleven))
    atlas.of(one).start(0.4, 0.01, 0)
    atlas.of(six).start(0.0, 0.01, 0)
    atlas.count(one, {"a": Neighbour(1.0, 2412), "b": Neighbour(1.0, 2412)}, 0, brief=False)
    atlas.count(six, {}, 0, brief=True)
    atlas.count(one, {"a": Neighbour(1.0, 2412)}, 1, brief=False)
    assert atlas.of(one).airtime == pytest.approx(0.2, abs=0.01)
    assert atlas.of(eleven).strays == pytest.approx((0.1, 0.5), abs=0.01)
    atlas.count(six, {"b": Neighbour(1.0, 2437)}, 2, brief=True)
    assert atlas.of(six).airtime == pytest.approx(0.2, abs=0.01)
    assert atlas.of(eleven).strays == (0, 0)


def test_every_channel_keeps_a_chance_in_the_draw():
    atlas = Atlas()
    good, jammed = atlas.of(block(6)), atlas.of(block(11))
    here, of_good, of_jammed = weights(
        Finding(0.1, [0.0, 1.0], [good], [], []), [good, jammed], looking_pace(0.1)
    )
    assert of_good > here > of_jammed > 0


def test_a_smaller_b_makes_it_slower_to_move():
    def rounds(b):
        rigs = (Rig(FakeRadio(air={1: 0.3}), seed, a=b, b=b) for seed in range(15))
        return median(map(rounds_to_switch, rigs))

    assert rounds(0.003) > 2 * rounds(0.5)
