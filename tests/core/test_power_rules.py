"""Power goes down only where it is free and useful, and the owner's level is never lost."""

from dataclasses import replace
from itertools import pairwise

import pytest

from apagent.radio.protocol import RadioError
from apagent.round import restore_power
from tests.core.fakes import LOW_LIMIT_FROM_149, FakeRadio, Rig, beside_neighbour, block
from tests.core.household import Device, HouseholdRadio


@pytest.mark.parametrize("air", [{}, {1: 0.3}])
def test_a_lone_ap_keeps_its_power(air):
    rig = Rig(FakeRadio(signals=[-30], air=air), channels=(1,))
    rig.radio.networks = {6: 3}
    rig.run(1000)
    assert rig.radio.commands == []


def test_the_power_follows_a_neighbour_that_comes_and_goes():
    rig = Rig(FakeRadio(signals=[-30]), channels=(1,))
    assert sum(rig.run().plan.capture for _ in range(720)) == 2
    rig.radio.networks = {1: 1}
    rig.run(380)
    assert rig.radio.power_dbm == 14
    rig.radio.networks = {}
    rig.run(91)
    assert rig.radio.power_dbm == 20


@pytest.mark.parametrize(
    ("width_mhz", "signal_dbm", "power_dbm"),
    [(20, -46, 14), (20, -52, 17), (20, -58, 20), (80, -40, 14), (80, -46, 20)],
)
def test_every_client_keeps_the_top_rate_with_a_margin(width_mhz, signal_dbm, power_dbm):
    radio = beside_neighbour(FakeRadio(36, width_mhz, signals=[-30, signal_dbm]))
    Rig(radio).run(100)
    assert radio.power_dbm == power_dbm


@pytest.mark.parametrize(
    "harm",
    [
        {"rate_mbps": lambda radio: 143 if radio.power_dbm > 14 else 129},
        {"retry_share": lambda radio: 0.04 if radio.power_dbm > 14 else 0.3},
    ],
)
def test_a_step_that_costs_a_client_is_undone_and_seldom_tried_again(harm):
    radio = beside_neighbour(HouseholdRadio(devices=[Device(signal_dbm=-30, **harm)]))
    rig = Rig(radio)
    rig.run(30)
    assert radio.sent("power") == [17, 14, 20]
    assert radio.times_s("power")[2] - radio.times_s("power")[1] <= 40
    assert "02:00:00:00:00:01" in rig.said["power_undone"]
    rig.run(8640)
    assert rig.agent.summary(rig.tick).undone_power_steps <= 4


def test_when_a_limit_is_lifted_a_clients_rate_is_measured_at_the_new_full_power():
    laptop = Device(signal_dbm=-30, rate_mbps=lambda r: 143 if r.state().power_dbm > 17 else 100)
    radio = beside_neighbour(HouseholdRadio(devices=[laptop]))
    rig, usual_rules = Rig(radio), radio.rules
    rig.run(2)
    radio.rules = tuple(replace(rule, max_power_dbm=17) for rule in usual_rules)
    rig.run(30)
    assert radio.power_dbm <= 14
    radio.rules = usual_rules
    rig.run(100)
    assert radio.power_dbm == 20


def test_an_idle_clients_stale_rate_undoes_nothing():
    idle = Device(speaks_every_s=60, rate_mbps=lambda radio: 100 if radio.power_dbm == 20 else 6)
    radio = beside_neighbour(HouseholdRadio(devices=[idle]))
    Rig(radio).run(300)
    assert radio.sent("power") == [17, 14]


def test_a_client_that_gets_busy_is_first_measured_at_full_power():
    phone = Device(speaks_every_s=60, rate_mbps=lambda radio: 100 if radio.power_dbm == 20 else 50)
    rig = Rig(beside_neighbour(HouseholdRadio(devices=[phone])))
    rig.run(30)
    phone.speaks_every_s = 0
    rig.run(100)
    assert rig.radio.sent("power") == [17, 14, 20, 17, 20]


@pytest.mark.parametrize("fault", ["refused", "ignored"])
def test_after_a_failed_lowering_the_owners_own_level_is_theirs(fault, mocker):
    rig = Rig(beside_neighbour(FakeRadio(signals=[-30])))
    if fault == "refused":
        mocker.patch.object(rig.radio, "set_power", side_effect=RadioError("busy"))
    rig.radio.ignores_power = True
    while not rig.run().decision.power:
        assert rig.radio.time_s < 1000
    if fault == "ignored":
        rig.run(5)  # until then, it may be our level showing late
    mocker.stopall()
    rig.radio.ignores_power, rig.radio.power_dbm, rig.radio.signals = False, 17, [-80]
    rig.run(100)
    restore_power(rig.agent, rig.radio, rig.tick)
    assert rig.radio.power_dbm == 17


def test_a_lowering_that_reports_failure_but_worked_is_given_back(mocker):
    rig = Rig(beside_neighbour(FakeRadio(signals=[-30])))

    def timed_out(power_dbm):
        rig.radio.power_dbm = power_dbm
        raise RadioError("iw did not end")

    mocker.patch.object(rig.radio, "set_power", timed_out)
    rig.run(20)
    assert rig.radio.power_dbm == 17
    restore_power(rig.agent, rig.radio, rig.tick)
    assert rig.radio.power_dbm == 20


def test_a_start_on_a_capped_channel_does_not_cap_the_others():
    radio = beside_neighbour(FakeRadio(149, 80, signals=[-25]))
    radio.rules = LOW_LIMIT_FROM_149
    rig = Rig(radio)
    rig.run(100)
    radio.air, radio.signals = {149: 0.9}, [-75]
    rig.run(100)
    assert (radio.block.centre_mhz, radio.state().power_dbm) == (block(36, 80).centre_mhz, 20)


def test_the_wait_before_lowering_grows_and_shrinks_again():
    rig = Rig(beside_neighbour(FakeRadio(signals=[-30])))

    def wait_rounds():
        rig.radio.signals = [-80]
        rig.run()
        rig.radio.signals, start_s = [-30], rig.radio.time_s
        while rig.radio.power_dbm == 20:
            rig.run()
        return (rig.radio.time_s - start_s) / 10

    rig.run(30)
    waits = [wait_rounds() for _ in range(6)]
    assert all(later == 2 * earlier for earlier, later in pairwise(waits))
    rig.run(8640)
    assert wait_rounds() == 12


def test_noise_over_the_floor_uses_up_the_margin():
    rig = Rig(beside_neighbour(FakeRadio(signals=[-46])), channels=(1,))
    rig.run(100)
    assert rig.radio.power_dbm == 14
    rig.radio.noise_dbm = -85
    rig.run(6)
    assert rig.radio.power_dbm == 20


def test_it_stays_full_until_every_client_has_been_heard_after_a_switch():
    sensor = Device("02:00:00:00:00:02", -30, speaks_every_s=250)
    radio = beside_neighbour(HouseholdRadio(air={1: 0.9}, devices=[Device(signal_dbm=-30), sensor]))
    rig = Rig(radio)
    rig.run_until_switch()
    rig.run(60)
    assert 250 < radio.times_s("power")[0] < 350
