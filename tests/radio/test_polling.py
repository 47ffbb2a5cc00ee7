from itertools import count

import pytest

from apagent.core.decisions import Plan
from apagent.core.measure.stations import uplink_share
from apagent.core.readings import Station
from apagent.radio.dry_run import DryRunRadio
from apagent.trace.contents import survey_trace
from apagent.trace.entries import Observed
from apagent.trace.reader import TraceReader
from apagent.trace.replay import ReplayRadio
from apagent.trace.writer import TraceWriter

AWAKE, GONE, GUEST, STRANGER = (f"02:00:00:00:07:0{n}" for n in range(4))
WINDOW_S = 0.1


@pytest.fixture(autouse=True)
def clients(router):
    router.hostapd.clients, router.hostapd.acknowledges = 2, {AWAKE: True, GONE: False}


def keep_sending(router, address):
    counter = count(1)

    def stations(interface):
        packets = next(counter)
        return (Station(address, -50, 0, 9000 * packets, 1500 * packets, packets, 6, 60, 54, 8, 1),)

    router.driver.stations = stations


def test_each_client_is_polled_on_its_own_network(router, start_hostapd):
    router.hostapd.networks = ["wlan0", "guest"]
    start_hostapd("guest").acknowledges = {GUEST: True}
    observation = router.radio.measure(Plan(poll=(STRANGER, GUEST, GONE, AWAKE)), WINDOW_S)
    assert set(observation.answered) == {AWAKE, GUEST}


def test_a_network_with_clients_and_no_socket_rules_polls_out(router):
    assert router.radio.state().abilities.poll
    router.hostapd.networks = ["wlan0", "guest"]
    assert not router.radio.state().abilities.poll


def test_a_hostapd_without_the_command_is_given_up(router):
    router.hostapd.faults["POLL_STA"] = lambda command: "UNKNOWN COMMAND\n"
    for _ in range(5):
        observation = router.radio.measure(Plan(poll=(AWAKE, GONE)), 0.0)
    assert observation.survey and not observation.state.abilities.poll
    assert (router.hostapd.count("POLL_STA"), router.notices) == (3, ["client_poll_failed"])


@pytest.mark.parametrize("sends", [True, False])
def test_silence_blames_the_driver_only_if_the_client_is_sending(router, sends):
    if sends:
        keep_sending(router, GONE)
    for _ in range(3):
        observation = router.radio.measure(Plan(poll=(GONE,)), 0.0)
    assert observation.state.abilities.poll is not sends


def test_a_dry_run_does_not_poll(router):
    radio = DryRunRadio(router.radio)
    observation = radio.measure(Plan(poll=(AWAKE,)), 0.0)
    assert not observation.state.abilities.poll and not radio.state().abilities.poll
    assert router.hostapd.count("POLL_STA") == 0


def record(router, path):
    observation = router.radio.measure(Plan(poll=(AWAKE,)), WINDOW_S)
    writer = TraceWriter(path, pytest.fail)
    writer.write(Observed("phy0", 0.0, observation))
    writer.close()
    return observation


def test_a_replay_polls_and_keeps_the_real_clients(router, tmp_path):
    record(router, tmp_path / "trace")
    keep_sending(router, AWAKE)
    radio = ReplayRadio(router.radio, survey_trace(tmp_path / "trace"))
    observation = radio.measure(Plan(poll=(AWAKE,)), WINDOW_S)
    (first,), (last,) = observation.stations
    assert observation.answered == (AWAKE,) and observation.state.abilities.poll
    assert (last.connected_s, last.tx_rate_mbps, last.rx_packets - first.rx_packets) == (60, 54, 1)
    assert uplink_share((first,), (last,), WINDOW_S) == 0


def test_a_trace_keeps_the_answers_under_the_clients_pseudonyms(router, tmp_path):
    keep_sending(router, AWAKE)
    router.hostapd.extra = "country3=0x4F"
    seen = record(router, tmp_path / "trace")
    (entry,) = TraceReader(tmp_path / "trace")
    read = entry.observation
    (station,) = read.stations[1]
    assert read.answered == (station.address,) != (AWAKE,)
    assert (station.tx_retries, read.state.outdoor) == (1, True)
    assert read.survey_reread == seen.survey_reread is not None
