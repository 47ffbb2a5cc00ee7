import contextlib
import socket
import threading
import time

import pytest

from apagent.cli import main
from apagent.daemon.pause import pause, resume
from apagent.daemon.service import Machine
from apagent.errors import UserError
from apagent.radio.discovery import discover
from apagent.radio.protocol import RadioError
from tests.core.fakes import beside_neighbour
from tests.daemon.rig import EAGER, JAMMED, SystemClock, TimedRadio, until


def test_it_leaves_a_jammed_channel_and_says_why(start):
    radio = TimedRadio(air=JAMMED)
    daemon = start({"phy0": radio}, **EAGER)
    (event,) = until(lambda: daemon.events("decision", action="switch"))
    daemon.wait_rounds(3)
    assert radio.sent("switch") == [event["to_channel"]] == [daemon.radio()["channel"]]
    assert (event["level"], event["radio"], event["switch_result"]) == ("info", "phy0", "done")
    assert (event["reason"], event["value"], event["threshold"]) == ("airtime", 0.8, 0.2)
    assert "others use 80% of the airtime" in daemon.radio()["moves"][0]["why"]
    assert daemon.radio()["moves"][0]["utc_s"] == pytest.approx(time.time(), abs=30)


def test_stopping_gives_the_power_back(start):
    radio = beside_neighbour(TimedRadio(signals=(-30,)))
    daemon = start({"phy0": radio})
    until(lambda: radio.power_dbm < 20)
    assert daemon.stop() == 0
    assert (radio.power_dbm, radio.closed) == (20, True)
    assert daemon.events("power_restored")
    assert "was stopped" in daemon.status()["message"]


def test_a_round_that_a_stop_cuts_short_moves_nothing(start):
    radio = TimedRadio()
    daemon = start({"phy0": radio}, **EAGER)

    def jam_and_wait():
        radio.air = JAMMED
        radio.stop.wait()

    radio.during_window = jam_and_wait
    until(lambda: radio.air)
    assert daemon.stop() == 0
    assert (radio.commands, daemon.events("radio_failed")) == ([], [])


def test_a_dry_run_changes_nothing_and_saves_no_state(start, tmp_path):
    radio = beside_neighbour(TimedRadio(air=JAMMED, signals=(-30,)))
    daemon = start({"phy0": radio}, flags={"dry_run": True}, **EAGER)
    event = until(lambda: daemon.events("decision", switch_result="skipped"))[0]
    daemon.stop()
    assert event["message"].startswith("Would switch to channel")
    assert radio.commands == []
    assert not list(tmp_path.glob("state/*")) + list(tmp_path.glob("run/live-*"))


def test_radios_are_found_when_they_appear(start):
    radios = {}
    daemon = start(radios)
    assert daemon.status()["problems"] == ["no hostapd listens"]
    for name in ("phy0", "phy1"):
        radios[name] = TimedRadio()
        daemon.wait_rounds(1, name)
    assert daemon.status()["problems"] == []
    assert len(daemon.events("radio_missing")) == 1


@pytest.mark.parametrize(
    ("on_openwrt", "remedy"), [(False, "ctrl_interface="), (True, "`apagent doctor`")]
)
@pytest.mark.parametrize("has_folder", [False, True])
def test_the_remedy_for_no_hostapd_suits_the_system(
    start, tmp_path, monkeypatch, capsys, on_openwrt, remedy, has_folder
):
    def machine_with(_, **parts):
        return Machine(discover, None, SystemClock(), **parts)

    monkeypatch.setattr("tests.daemon.rig.machine_with", machine_with)
    monkeypatch.setattr("apagent.config._is_openwrt", lambda: on_openwrt)
    if has_folder:
        (tmp_path / "hostapd").mkdir()
    daemon = start({})
    (event,) = until(lambda: daemon.events("radio_missing"))
    assert main(["record", str(tmp_path / "trace"), "--config", daemon.path]) == 2
    for text in (event["message"], *daemon.status()["problems"], capsys.readouterr().err):
        assert str(tmp_path / "hostapd") in text and remedy in text
        assert ("ctrl_interface" in text) != on_openwrt


def test_a_radio_that_returns_under_a_new_name_replaces_the_old_one(start):
    radios = {"phy0": TimedRadio()}
    daemon = start(radios)
    daemon.wait_rounds(1)
    again = TimedRadio()
    again.number = 0
    del radios["phy0"]
    radios["phy1"] = again
    daemon.wait_rounds(1, "phy1")
    assert [radio["name"] for radio in daemon.status()["radios"]] == ["phy1"]


def test_only_listed_radios_are_steered_and_wrong_names_are_reported(start):
    radios = {"phy0": TimedRadio(air=JAMMED), "phy1": TimedRadio(air=JAMMED)}
    listed = [{"interface": "guest1", "channels": [1, 11]}, "wlan1", "wlan7"]
    daemon = start(radios, radios=listed, **EAGER)
    assert until(lambda: radios["phy1"].sent("switch")) == [11]
    assert radios["phy0"].stop is None
    missing, shared = daemon.status()["problems"]
    assert "lists wlan7" in missing
    assert "guest1 and wlan1 share one radio" in shared


@pytest.mark.parametrize(
    ("limits", "held"),
    [({"switches_per_day": 0}, "daily_limit"), ({"quiet_hours": "00:00-24:00"}, "quiet_hours")],
)
def test_the_owners_limits_hold(start, limits, held):
    radio = TimedRadio(air=JAMMED)
    daemon = start({"phy0": radio}, limits=limits, **EAGER)
    daemon.wait_rounds(5)
    assert (daemon.radio()["held"], radio.sent("switch")) == (held, [])


def test_quiet_hours_are_in_local_time(start, monkeypatch):
    hour = time.gmtime().tm_hour
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "XXX-6")
        time.tzset()
        span = f"{(hour + 5) % 24}:00-{(hour + 8) % 24}:00"
        daemon = start({"phy0": TimedRadio(air=JAMMED)}, limits={"quiet_hours": span}, **EAGER)
        daemon.wait_rounds(2)
        held = daemon.radio()["held"]
    time.tzset()
    assert held == "quiet_hours"


def test_scan_never_turns_looks_off(start):
    radios = {"phy0": TimedRadio(air=JAMMED), "phy1": TimedRadio(air=JAMMED)}
    daemon = start(radios, radios=[{"interface": "wlan0", "scan": "never"}, "wlan1"])
    until(lambda: radios["phy1"].looks)
    daemon.wait_rounds(10)
    assert radios["phy0"].looks == []


def test_the_daily_limit_outlives_a_restart(start):
    radio = TimedRadio(air={1: 0.8, 6: 0.8, 11: 0.8})
    for _ in range(2):
        daemon = start({"phy0": radio}, limits={"switches_per_day": 2}, **EAGER)
        until(lambda daemon=daemon: daemon.radio()["held"] == "daily_limit")
        daemon.stop()
    assert len(radio.sent("switch")) == 2


def test_a_pause_holds_even_in_the_round_under_way(start):
    radio = TimedRadio()
    daemon = start({"phy0": radio}, **EAGER)

    def jam_and_pause():
        radio.air = JAMMED
        pause(daemon.config, None)

    radio.during_window = jam_and_pause
    until(lambda: daemon.radio()["held"] == "paused")
    assert radio.sent("switch") == []
    radio.during_window = lambda: None
    daemon.wait_rounds(2)
    resume(daemon.config)
    until(lambda: radio.sent("switch") and daemon.events("resumed"))


def test_a_hung_radio_stalls_no_other_but_starves_the_watchdog(start, tmp_path, monkeypatch):
    systemd = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
    systemd.bind("")
    systemd.setblocking(False)

    def heard():
        messages = []
        with contextlib.suppress(BlockingIOError):
            while True:
                messages.append(systemd.recv(100).decode())
        return messages

    address = "@" + systemd.getsockname()[1:].decode()
    radios = {"phy0": TimedRadio(), "phy1": TimedRadio()}
    daemon = start(radios, environment={"NOTIFY_SOCKET": address, "WATCHDOG_USEC": "30000"})
    daemon.wait_rounds(2)
    assert heard()[:2] == ["READY=1", "WATCHDOG=1"]

    release = threading.Event()
    radios["phy0"].during_window = release.wait
    monkeypatch.setattr("apagent.daemon.worker.OVERDUE_S", 0.2)
    until(lambda: daemon.events("radio_stuck", radio="phy0"))
    heard()
    daemon.wait_rounds(5, "phy1")
    assert heard() == []
    assert daemon.status()["state"] == "stuck"
    assert "phy0" in daemon.status()["message"]
    release.set()
    until(lambda: "WATCHDOG=1" in heard())
    systemd.close()


@pytest.mark.parametrize(
    ("error", "event"),
    [(RadioError("hostapd is gone on purpose"), "radio_failed"), (KeyError("on purpose"), "bug")],
)
def test_a_failing_round_is_said_once_and_costs_only_itself(start, error, event):
    radio, failures = TimedRadio(), []

    def fail():
        failures.append(error)
        raise error

    radio.during_window = fail
    daemon = start({"phy0": radio})
    until(lambda: len(failures) > 4)
    assert "on purpose" in daemon.radio()["error"]
    radio.during_window = lambda: None
    daemon.wait_rounds(2)
    assert daemon.radio()["error"] is None
    assert len(daemon.events(event)) == 1


def test_a_reload_applies_settings_and_changes_the_radios(start):
    radios = {"phy0": beside_neighbour(TimedRadio(signals=(-30,))), "phy1": TimedRadio(air=JAMMED)}
    daemon = start(radios, radios=["wlan0"])
    daemon.reload(radios=["wlan0"], policy="cfl", state_dir="elsewhere")
    until(lambda: daemon.radio()["policy"] == "cfl")
    assert "state_dir" in until(lambda: daemon.events("restart_needed"))[0]["message"]
    daemon.reload(radios=["wlan1"], **EAGER)
    until(lambda: radios["phy1"].sent("switch") and not daemon.radio("phy0"))
    assert (radios["phy0"].power_dbm, radios["phy0"].closed) == (20, True)


def test_a_bad_config_on_reload_keeps_the_old_one(start):
    daemon = start({"phy0": TimedRadio()}, policy="cfl")
    daemon.reload("policy: guided\ncfl: {b: 0}\n")
    daemon.wait_rounds(2)
    assert daemon.radio()["policy"] == "cfl"
    assert "line 2" in daemon.events("reload_failed")[0]["message"]
    assert "line 2" in daemon.status()["problems"][0]
    daemon.reload()
    until(lambda: not daemon.status()["problems"])


@pytest.mark.parametrize("listed", [[], ["wlan0"], ["guest0"]])
def test_a_second_daemon_on_the_same_radio_is_refused(start, tmp_path, listed):
    radios = {"phy0": TimedRadio()}
    first = start(radios)
    with pytest.raises(UserError, match=r"another apagent \(process \d+\) is already running"):
        start(radios, tmp_path / "other", hostapd_dir=first.config.hostapd_dir, radios=listed)
    first.wait_rounds(1)


def test_a_second_daemon_is_refused_while_hostapd_is_away(start):
    start({})
    with pytest.raises(UserError, match="already running"):
        start({})


def test_a_radio_that_appears_later_goes_to_one_daemon_only(start, tmp_path):
    radios = {}
    first = start(radios, radios=["wlan0"])
    hostapd_dir = first.config.hostapd_dir
    second = start(radios, tmp_path / "other", hostapd_dir=hostapd_dir, radios=["guest0"])
    radios["phy0"] = TimedRadio()
    until(
        lambda: "already running" in str(first.status()["problems"] + second.status()["problems"])
    )
    assert len(first.events("radio_found") + second.events("radio_found")) <= 1


def test_a_disk_that_fails_costs_warnings_and_never_lowers_the_power(start, tmp_path):
    (tmp_path / "file").touch()
    (tmp_path / "run" / "live-phy0.json.tmp").mkdir(parents=True)
    radio = beside_neighbour(TimedRadio(air=JAMMED, signals=(-30,)))
    keys = {"state_dir": "file/state", "metrics_file": "file/m.prom"}
    daemon = start({"phy0": radio}, **keys)
    until(lambda: radio.sent("switch") and daemon.events("decision", power_result="failed"))
    assert radio.power_dbm == 20
    daemon.wait_rounds(2)  # flash is written after the switch
    assert not daemon.radio()["state_saved"]
    assert len(daemon.events("state_not_saved")) == 2
    assert len(daemon.events("metrics_not_written")) == 1
    assert daemon.stop() == 0
