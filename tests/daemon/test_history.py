import json
import os
import shutil
import sys
import zlib
from pathlib import Path

import pytest

from apagent.core.readings import Network, Phase
from apagent.daemon import history
from apagent.daemon.boot import Moment
from apagent.daemon.historyfile import radios_with_history, read_history
from apagent.trace.tracefile import TraceFile
from tests.core.fakes import FakeRadio, block
from tests.core.household import Device, HouseholdRadio
from tests.daemon.rig import EAGER, JAMMED, TimedRadio, until
from tests.daemon.timelapse import MONDAY_UTC_S, Timelapse

FIXTURE = Path(__file__).with_name("history-v1.jsonl")
CROWDED = {1: 0.6, 6: 0.4, 11: 0.1}


def stretches(timelapse):
    """Each as its channel, and its start and end in hours since Monday."""
    return [
        (
            s["channel"],
            *(round((s[f"{e}_utc_s"] - MONDAY_UTC_S) / 3600, 1) for e in ("start", "end")),
        )
        for s in timelapse.report()["history"]["settings"]
    ]


def test_a_week_is_kept_and_no_more(tmp_path):
    timelapse = Timelapse(tmp_path, FakeRadio(air=CROWDED), round_seconds=1200).run(8 * 24)
    radio, kept = timelapse.report(), timelapse.history()
    assert stretches(timelapse) == [(11, 24, 192)]
    assert (radio["history"]["step_s"], len(radio["history"]["foreign_airtime"])) == (3600, 168)
    assert radio["moves"] == []
    assert min(next(kept.scans()).time_s, kept.first_period().start_s) > 22 * 3600
    assert radio["result"]["outcome"] == "gain"  # though its move is forgotten


def test_restless_air_and_invented_networks_fill_no_more_than_the_bounds(tmp_path, monkeypatch):
    for name in ("MOST_PERIODS", "MOST_MOVES"):
        monkeypatch.setattr(history, name, 20)
    radio = FakeRadio(air=dict.fromkeys((1, 6, 11), 0.9), signals=())
    radio._networks = lambda mhz: (
        Network("02:00:00:00:00:01", mhz, -40, "real"),
        *(Network(f"{radio.time_s}-{n}", mhz, -70, "x" * 9999) for n in range(50)),
    )
    kept = Timelapse(tmp_path, radio, policy="cfl", capture="always").run(4).keeper._history
    assert len(radio.sent("switch")) > 20
    assert (len(list(kept.periods())), len(kept.moves), len(kept.neighbours)) == (20, 20, 128)
    assert "02:00:00:00:00:01" in kept.neighbours
    assert (tmp_path / "history-phy0.jsonl").stat().st_size < 50_000


def test_only_what_was_measured_is_shown(tmp_path):
    radio = FakeRadio(air=CROWDED)
    radio.networks = {6: 2}
    week = Timelapse(tmp_path, radio).run(3).report()
    rows = {row["channel"]: row["foreign_airtime"] for row in week["history"]["channels"]}
    for channel, airtime in CROWDED.items():
        assert {*rows[channel]} - {None} == {airtime}
    scans = [channel for _, channel in radio.looks].count(6)
    assert 0 < len(rows[6]) - rows[6].count(None) <= scans < len(rows[6])
    assert [network["channel"] for network in week["neighbours"]] == [6, 6]  # never in use


def test_a_radio_that_cannot_measure_shows_no_airtime(tmp_path):
    radio = FakeRadio(air=CROWDED, survey=False, capture=False)
    week = Timelapse(tmp_path, radio).run(1).report()["history"]
    assert {*week["foreign_airtime"], *week["own_airtime"]} == {None}
    assert set(week["power_dbm"]) == {20}


def test_a_move_has_its_hour_before_and_after(tmp_path):
    device = Device(rate_mbps=lambda radio: 50 if radio.block.channel == 1 else 120)
    asleep = Device("02:00:00:00:00:02", speaks_every_s=1e9, rate_mbps=lambda radio: 6)
    radio = HouseholdRadio(air={1: 0.2}, devices=[device, asleep])
    timelapse = Timelapse(tmp_path, radio)
    timelapse.paused = True
    timelapse.run(2)
    radio.air = CROWDED
    timelapse.run(1.5)
    timelapse.paused = False
    timelapse.run(2)
    radio.air = {**CROWDED, 11: 0.0}
    [move] = timelapse.run(1).report()["moves"]
    figures = [
        [move[hour][key] for key in ("seconds", "foreign_airtime", "down_mbps")]
        for hour in ("before", "after")
    ]
    assert figures == [[3600, 0.6, 50], [3600, 0.1, 120]]
    assert "60% of the airtime in the hour before and 10% in the hour after" in move["text"]


def test_the_hours_end_at_other_moves_and_an_outage_is_told(tmp_path):
    radio = FakeRadio(36, 80, air={36: 0.02, 149: 0.01})
    timelapse = Timelapse(tmp_path, radio).run(2)
    radio.block = block(149, 40)
    timelapse.run(0.25)
    radio.block = block(36, 80)
    first, second = timelapse.run(0.5).report()["moves"]
    assert (first["ours"], first["from_width_mhz"], first["to_width_mhz"]) == (False, 80, 40)
    assert first["after"]["seconds"] == second["before"]["seconds"] == 900
    assert "in the 15 min after, so there was no gain" in first["text"]

    radio.air = {36: 0.9}
    while not radio.sent("switch"):
        timelapse.run(1 / 60)
    radio.phase = Phase.STARTING
    timelapse.run(10 / 60)
    radio.phase = Phase.UP
    assert "off the air for about 10 min" in timelapse.run(0.1).report()["moves"][-1]["text"]


def test_a_switch_that_turns_out_not_to_have_happened_is_corrected(tmp_path):
    radio = FakeRadio(air=CROWDED)
    radio.switch_fault = "ignore"
    report = Timelapse(tmp_path, radio).run(1).report()
    assert len(report["moves"]) == len(radio.sent("switch")) > 0
    assert {(move["result"], move["after"]) for move in report["moves"]} == {("failed", None)}
    assert report["result"]["outcome"] == "not_moved"


def test_restarts_gaps_pauses_and_clock_steps(tmp_path):
    timelapse = Timelapse(tmp_path, FakeRadio())
    timelapse.utc_offset_s = 0  # a router starts in 1970
    timelapse.run(1)
    timelapse.utc_offset_s = MONDAY_UTC_S
    timelapse.radio.time_s += 3600
    timelapse.restart()
    timelapse.run(1)
    timelapse.paused = True
    timelapse.run(1)
    timelapse.radio.time_s += 1800  # a suspend, or rounds that failed
    timelapse.run(0.5)
    assert stretches(timelapse) == [(1, 0, 1), (1, 2, 3), (1, 3, 4), (1, 4.5, 5)]
    week = timelapse.report()["history"]
    assert [setting["paused"] for setting in week["settings"]] == [False, False, True, True]
    assert week["foreign_airtime"][round(1.5 * 3600 / week["step_s"])] is None


def test_a_history_on_a_disk_outlives_a_reboot(tmp_path):
    timelapse = Timelapse(tmp_path, FakeRadio()).run(2)
    timelapse.radio.time_s += 3600
    timelapse.boot_id, timelapse.booted_s = "second", timelapse.radio.time_s - 30
    timelapse.restart()
    assert stretches(timelapse.run(1)) == [(1, 0, 2), (1, 3, 4)]


def test_a_crash_neither_loses_a_move_nor_doubles_it(tmp_path):
    timelapse = Timelapse(tmp_path, FakeRadio(air=CROWDED)).run(1 / 60)
    while not timelapse.play().decision.switch:
        pass
    for _ in range(2):
        timelapse.restart()
        assert [move["to_channel"] for move in timelapse.run(0.1).report()["moves"]] == [11]


def test_a_stored_history_opens_whole(tmp_path):
    shutil.copy(FIXTURE, tmp_path / "history-phy0.jsonl")
    radio = Timelapse(tmp_path, FakeRadio()).report()
    assert radio["result"]["text"] == (
        "It helped: over 3 h, others used 10% of the airtime on channel 11, "
        "against 60% on your channel 1 in the same hours."
    )
    [move] = radio["moves"]
    assert (move["before"]["down_mbps"], move["after"]["power_dbm"]) == (100, 20)
    assert [network["channel"] for network in radio["neighbours"]] == [6]


def _changed(*entries, **head):
    """The fixture with more in it, and a checksum that fits."""
    first, *middle, _ = map(json.loads, FIXTURE.read_text().splitlines())
    text = "".join(json.dumps(entry) + "\n" for entry in (first | head, *middle, *entries))
    return text + json.dumps({"crc32": zlib.crc32(text.encode())})


DAMAGED = {
    "empty": "",
    "cut in a line": FIXTURE.read_text()[:999],
    "cut at a line's end": "".join(FIXTURE.read_text().splitlines(True)[:-1]),
    "one bit": FIXTURE.read_text().replace("AAAA", "AAAB", 1),
    "nested": "[" * 9999,
    "later version": _changed(version=2),
    "no time": _changed(utc_s=1e300),
    "no object": _changed([]),
    "half a record": _changed({"periods": "AAAA"}),
    "half a move": _changed({"moves": [[1, 2]]}),
    "no frequency": _changed({"neighbours": [[0, "a", "b", None, "", 20, None]]}),
}


@pytest.mark.parametrize("text", DAMAGED.values(), ids=DAMAGED)
def test_a_damaged_history_is_named_and_started_anew(tmp_path, text):
    (tmp_path / "history-phy0.jsonl").write_text(text)
    timelapse = Timelapse(tmp_path, FakeRadio())
    assert "history-phy0.jsonl does not open" in timelapse.report()["result"]["text"]
    assert len(timelapse.events("history_ignored")) == 1
    assert stretches(timelapse.run(0.5)) == [(1, 0, 0.5)]


def test_nothing_is_lost_while_the_file_cannot_be_written(tmp_path):
    timelapse = Timelapse(tmp_path, FakeRadio())
    os.mkdir(timelapse.path)
    assert timelapse.run(1).events("history_not_written")
    os.rmdir(timelapse.path)
    assert stretches(timelapse.run(1)) == [(1, 0, 2)]


def test_impossible_readings_are_left_out(tmp_path):
    radio = HouseholdRadio(devices=[Device(rate_mbps=lambda radio: 4e8)])
    radio._networks = lambda mhz: (Network("02:00:00:00:00:09", mhz, 127),)
    timelapse = Timelapse(tmp_path, radio, capture="always")
    report = timelapse.run(0.1).report()
    assert {*report["history"]["down_mbps"], report["neighbours"][0]["signal_dbm"]} == {None}


def test_the_daemon_writes_its_history_only_to_the_runtime_folder(start, tmp_path):
    """Python tells of every file that is opened, by whatever means."""
    written, watching = set(), [True]

    def audit(event, details):
        if watching and event == "open" and details[2] & (os.O_WRONLY | os.O_RDWR):
            written.add(str(details[0]))

    sys.addaudithook(audit)
    try:
        for _ in range(2):
            daemon = start({"phy0": TimedRadio(air=JAMMED)}, limits={"switches_per_day": 0})
            daemon.wait_rounds(10)
            daemon.stop()
    finally:
        watching.clear()  # a hook cannot be removed
    paths = {Path(path) for path in written if "__pycache__" not in path} - {Path(daemon.path)}
    assert {path.parent for path in paths} == {tmp_path / "run"}
    assert tmp_path / "run/history-phy0.jsonl.tmp" in paths
    kept = read_history(str(tmp_path / "run/history-phy0.jsonl")).history
    assert len(list(kept.periods())) >= 20  # of both runs


def test_the_history_of_a_radio_that_left_over_a_week_ago_is_removed(start, tmp_path):
    (tmp_path / "run").mkdir()
    for name, moment in (("gone", {"utc_s": 0}), ("stepped", Moment.now().stamp())):
        path = tmp_path / f"run/history-{name}.jsonl"
        path.write_text(_changed(**moment))
        os.utime(path, (0, 0))
    start({"phy0": TimedRadio()}).wait_rounds(1)
    assert sorted(radios_with_history(str(tmp_path / "run"))) == ["phy0", "stepped"]


def test_replayed_air_stays_out_of_the_history(start, tmp_path):
    trace = str(tmp_path / "trace.jsonl")
    daemon = start({"phy0": TimedRadio(air=JAMMED)}, flags={"record": TraceFile(trace)})
    daemon.wait_rounds(3)
    daemon.stop()
    before, radio = (tmp_path / "run/history-phy0.jsonl").read_bytes(), TimedRadio()
    daemon = start({"phy0": radio}, flags={"replay": trace}, **EAGER)
    until(lambda: daemon.radio().get("rounds"))
    daemon.stop()
    assert (tmp_path / "run/history-phy0.jsonl").read_bytes() == before
