import errno
import json
import shutil
from pathlib import Path

import pytest

from apagent.core.decisions import Result, Tick
from apagent.core.readings import Phase
from apagent.daemon.boot import Moment
from apagent.daemon.store import Store
from apagent.round import run_round
from tests.core.fakes import FakeRadio, Rig, beside_neighbour, block

FIXTURE = Path(__file__).with_name("state-v1.json")
DAY_S = 86_400


class Router:
    """An agent and its store, on a machine whose time a test moves."""

    def __init__(self, folder, events, radio=None, **settings):
        self.folder, self.events, self.settings = folder, events, settings
        self.radio = radio or FakeRadio()
        self.boot_id, self.uptime_s = "first", 100.0
        self.flash = folder / "state" / "state-phy0.json"
        self.live = folder / "run" / "live-phy0.json"
        self.start()

    def start(self, **options):
        self.agent = Rig(self.radio, **self.settings).agent
        self.store = Store(
            self.agent,
            "phy0",
            str(self.live.parent),
            str(self.flash.parent),
            self.events.log,
            monotonic=lambda: self.uptime_s,
            moment=lambda: Moment(self.boot_id, self.uptime_s),
            **options,
        )

    def reboot(self, *, keep_runtime=False):
        if not keep_runtime:
            shutil.rmtree(self.live.parent, ignore_errors=True)
        self.boot_id, self.uptime_s = f"after {self.boot_id}", 30.0
        self.start()

    def run(self, rounds):
        for _ in range(rounds):
            played = run_round(self.agent, self.radio, self.tick, 8.0, self.store.save)
            self.store.save()
            counting = self.summary.switches_today > 0
            self.store.checkpoint(switched=played.decision.switch is not None, counting=counting)
            self.uptime_s += 10

    @property
    def tick(self):
        return Tick(self.store.time_s())

    @property
    def summary(self):
        return self.agent.summary(self.tick)


def test_the_owners_power_outlives_a_crash(tmp_path, events):
    router = Router(tmp_path, events, beside_neighbour(FakeRadio(signals=(-30,))))
    for _ in range(3):
        router.run(30)
        router.start()
    assert (router.radio.power_dbm, router.summary.owner_power_dbm) == (14, 20)


@pytest.mark.parametrize("keep_runtime", [False, True])
def test_the_owners_power_does_not_outlive_a_reboot(tmp_path, events, keep_runtime):
    router = Router(tmp_path, events, FakeRadio(air={1: 0.8}, signals=(-30,)))
    router.run(60)
    assert "power" not in json.loads(router.flash.read_text())["agent"]
    router.radio.signals, router.radio.power_dbm = [], 14  # as the owner has now configured it
    router.reboot(keep_runtime=keep_runtime)
    router.run(3)
    assert (router.radio.power_dbm, router.summary.switches_today) == (14, 1)


@pytest.mark.parametrize("phase", [Phase.UP, Phase.DOWN])
def test_a_reboot_is_not_taken_for_the_failure_of_the_last_switch(tmp_path, events, phase):
    router = Router(tmp_path, events, FakeRadio(air={1: 0.8}))
    router.run(60)
    router.radio.block, router.radio.phase = block(1), phase  # as hostapd's config has it
    router.reboot()
    router.run(1)
    assert router.summary.moves[0].result is Result.DONE
    assert router.radio.sent("restart") == []


def test_a_switch_that_left_the_radio_down_is_undone_after_a_crash(tmp_path, events):
    router = Router(tmp_path, events, FakeRadio(air={1: 0.8}))
    router.radio.switch_fault = "down"
    while not router.radio.sent("switch"):
        router.run(1)
    router.start()
    router.run(1)
    assert router.radio.sent("restart") == [1]


@pytest.mark.parametrize("step_s", [-2 * DAY_S, 2 * DAY_S])
def test_neither_a_reboot_nor_a_clock_step_frees_the_daily_limit(tmp_path, events, mocker, step_s):
    router = Router(tmp_path, events, FakeRadio(air={1: 0.8}))
    router.run(60)
    mocker.patch("time.time", return_value=1.8e9 + step_s)
    router.reboot()
    assert router.summary.switches_today == 1
    router.uptime_s += DAY_S
    assert router.summary.switches_today == 0


@pytest.mark.parametrize("hours_on", [2, 15])
def test_a_router_that_is_often_unplugged_still_sees_its_switches_expire(
    tmp_path, events, hours_on
):
    router = Router(tmp_path, events, FakeRadio(air={1: 0.8}))
    router.run(60)
    for _ in range(60 // hours_on):
        for _ in range(hours_on):
            router.uptime_s += 3600
            router.run(1)
        router.reboot()
    assert router.summary.switches_today == 0


def test_restarts_do_not_write_flash(tmp_path, events):
    router = Router(tmp_path, events, FakeRadio(air={1: 0.8}))
    router.uptime_s += DAY_S
    router.run(60)
    before = router.flash.read_text()
    for _ in range(3):
        router.start()
        router.run(1)
        router.store.checkpoint(switched=False, counting=True, leaving=True)
    assert router.flash.read_text() == before


def test_a_settled_radio_never_writes_flash(tmp_path, events):
    router = Router(tmp_path, events)
    for _ in range(50):
        router.run(1)
        router.uptime_s += 3600
    router.store.checkpoint(switched=False, counting=False, leaving=True)
    assert not router.flash.exists()


def test_switching_all_day_writes_flash_a_bounded_number_of_times(tmp_path, events, mocker):
    router, syncs = Router(tmp_path, events), mocker.patch("os.fsync")
    for _ in range(DAY_S // 60):
        router.store.checkpoint(switched=True, counting=True)
        router.uptime_s += 60
    assert 24 <= syncs.call_count / 2 <= 36  # the file and its folder


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: "",
        lambda text: text[: len(text) // 2],
        lambda text: "\0" * len(text),
        lambda text: "[" * 100_000,
        lambda text: text + " " * 2**20,
        lambda text: text.replace('"version": 1', '"version": 2'),
        lambda text: text.replace('"times_s": [', '"times_s": ["soon", '),
        lambda text: json.dumps({**json.loads(text), "time_s": float("nan")}),
        lambda text: json.dumps({**json.loads(text), "agent": {"moves": 7}}),
    ],
)
def test_a_corrupt_copy_costs_a_warning_and_the_other_one_serves(tmp_path, events, damage):
    router = Router(tmp_path, events, FakeRadio(air={1: 0.8}))
    router.run(30)
    router.live.write_text(damage(router.live.read_text()))
    router.start()
    assert [event["path"] for event in events("state_ignored")] == [str(router.live)]
    assert router.summary.switches_today == 1


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EROFS])
def test_a_failed_write_keeps_the_old_state_and_is_made_up_later(tmp_path, events, mocker, code):
    router = Router(tmp_path, events)
    router.store.checkpoint(switched=True, counting=True)
    before = router.flash.read_text()
    router.uptime_s += 60
    sync = mocker.patch("os.fsync", side_effect=OSError(code, "no room"))
    for _ in range(3):
        router.store.checkpoint(switched=True, counting=True)
    assert (router.flash.read_text(), router.store.healthy) == (before, False)
    assert list(router.flash.parent.iterdir()) == [router.flash]
    assert len(events("state_not_saved")) == 1
    mocker.stop(sync)
    router.store.checkpoint(switched=False, counting=False)
    assert router.store.healthy
    assert router.flash.read_text() != before


def test_what_a_replay_teaches_is_not_kept(tmp_path, events):
    router = Router(tmp_path, events, FakeRadio(air={1: 0.8}))
    router.start(real_air=False)
    router.run(30)
    assert router.summary.beliefs
    router.start()
    assert (router.summary.beliefs, router.summary.switches_today) == ((), 1)


def test_a_replay_leaves_the_real_beliefs_as_they_were(tmp_path, events):
    router = Router(tmp_path, events, FakeRadio(air={1: 0.8}))
    router.run(30)
    real = router.agent.snapshot()["policy"]
    router.start(real_air=False)
    assert router.summary.beliefs == ()
    router.run(30)
    router.start()
    assert router.agent.snapshot()["policy"] == real


def test_version_1_of_the_runtime_copy_gives_the_owners_power_back(tmp_path, events):
    (tmp_path / "run").mkdir()
    shutil.copy(FIXTURE.with_name("live-v1.json"), tmp_path / "run" / "live-phy0.json")
    radio = FakeRadio(signals=[])
    radio.power_dbm = 14
    Router(tmp_path, events, radio).run(1)
    assert radio.sent("power") == [20]


def test_version_1_of_the_state_opens(tmp_path, events):
    (tmp_path / "state").mkdir()
    shutil.copy(FIXTURE, tmp_path / "state" / "state-phy0.json")
    router = Router(tmp_path, events, FakeRadio(channel=11))
    assert events("state_ignored") == []
    router.run(1)
    (move,) = router.summary.moves
    assert (move.origin.channel, move.target.channel, router.summary.switches_today) == (1, 11, 1)
    beliefs = {belief.block.channel: belief.foreign_airtime for belief in router.summary.beliefs}
    assert beliefs[1] > 0.5 > beliefs[6]


def test_a_stored_neighbour_table_opens_whole(tmp_path, events):
    fixture = FIXTURE.with_name("state-v1-neighbours.json")
    (tmp_path / "state").mkdir()
    shutil.copy(fixture, tmp_path / "state" / "state-phy0.json")
    router = Router(tmp_path, events, FakeRadio(channel=11))
    stored = json.loads(fixture.read_text())["agent"]["policy"]
    assert len(stored["guided"]["neighbours"]) == 4
    assert router.agent.snapshot()["policy"] == stored
