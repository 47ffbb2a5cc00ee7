"""Bars over reboots, and what the owner is shown of the guard."""

import shutil
from pathlib import Path

from apagent.config import load_config
from apagent.daemon.metrics import render_metrics
from apagent.daemon.status import read_published
from apagent.daemon.statustext import render_status
from tests.core.fakes import FakeRadio, block
from tests.core.household import Device, HouseholdRadio
from tests.core.radar_radio import RadarRadio
from tests.daemon.rig import until
from tests.daemon.test_store import Router

PHONE = "02:00:00:00:00:01"


def stranding(kind=HouseholdRadio):
    return kind(36, 80, air={36: 0.8}, devices=[Device(lacks=(149,))])


def test_a_bar_outlives_a_reboot(tmp_path, events):
    router = Router(tmp_path, events, stranding())
    for _ in range(60):
        router.run(1)
        router.radio.time_s += 10
    router.reboot()
    router.run(500)
    assert router.radio.sent("switch") == [149, 36]
    [bar] = router.summary.bars
    assert (bar.clients, bar.provisional) == ((PHONE,), False)


def test_a_stored_bar_opens(tmp_path, events):
    (tmp_path / "state").mkdir()
    fixture = Path(__file__).with_name("state-v1-barred.json")
    shutil.copy(fixture, tmp_path / "state" / "state-phy0.json")
    router = Router(tmp_path, events, stranding())
    router.run(100)
    assert router.radio.commands == []
    assert router.summary.bars[0].channels == "channels 149 to 165"
    assert [move.undo for move in router.summary.moves] == [False, True]


def test_home_outlives_a_restart_and_is_found_anew_after_a_reboot(tmp_path, events):
    router = Router(tmp_path, events, FakeRadio(3, air={3: 0.8}))
    router.run(60)
    router.live.unlink()
    router.start()
    router.run(1)
    assert router.summary.home == block(3) != router.radio.block
    router.reboot()  # the owner has written our channel into hostapd's config
    router.run(1)
    assert router.summary.home == router.radio.block


def test_an_undo_and_its_bar_show_in_the_log_the_status_and_the_metrics(start, mocker):
    class Timed(HouseholdRadio):
        def measure(self, plan, window_s):
            self.stop.wait(window_s)
            self.time_s += 10
            return super().measure(plan, 8.0)

    radio = stranding(Timed)
    mocker.patch("apagent.daemon.store.Store.time_s", lambda store: radio.time_s + 10)
    daemon = start({"phy0": radio})
    until(lambda: [bar for bar in daemon.radio().get("bars", ()) if not bar["provisional"]])

    assert PHONE in daemon.events("switch_undone")[0]["message"]
    assert PHONE in daemon.events("channel_barred", level="warning")[0]["message"]
    text = render_status(daemon.status())
    assert f"Avoiding channels 149 to 165 for another 28 days: client {PHONE} did not" in text
    assert f"channel 149 to 36: undoing the last switch, as client {PHONE}" in text
    [document] = read_published(daemon.config.runtime_dir).values()
    metrics = render_metrics({"paused": False, **document})
    for name in ("undone_switches_total", "client_outages_total", "bars"):
        assert f'apagent_{name}{{radio="phy0"}} 1\n' in metrics


def test_advice_shows_in_the_status_with_lines_that_make_a_config(start, mocker, tmp_path):
    class Timed(RadarRadio):
        def measure(self, plan, window_s):
            self.stop.wait(window_s)
            self.time_s += 10
            return super().measure(plan, 8.0)

    radio = Timed(air={36: 0.3})
    mocker.patch("apagent.daemon.store.Store.time_s", lambda store: 30 * (radio.time_s + 10))
    mocker.patch("apagent.core.policy.parameters.PRIOR_WORTH_S", 0.5)
    daemon = start({"phy0": radio})
    until(lambda: daemon.radio().get("advice"))

    [advice] = daemon.radio()["advice"]
    assert "Advice: Radar channels should make your clients about" in render_status(daemon.status())
    (tmp_path / "pasted.yaml").write_text("\n".join(advice["paste"]))
    settings = load_config(tmp_path / "pasted.yaml").settings
    assert (settings.radar_channels, settings.limits.restart_hours) == (True, ((180, 300),))
