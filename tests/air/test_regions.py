from dataclasses import replace
from pathlib import Path
from random import Random
from struct import unpack_from

import numpy as np
import pytest

from apagent.core.decisions import Plan
from apagent.core.readings import Dfs, Phase
from apagent.core.settings import POLICIES, Limits, Settings
from apagent.core.spectrum import CHANNELS, Band, blocks_at, channel_mhz, channel_number
from apagent.radio.protocol import RadioError
from hil.air.airtime import BASELINES, Scenario, Simulation, run_trial
from hil.air.client import RECONNECT_S
from hil.air.events import Events, Interferer, PowerCut, Radar
from hil.air.generate import generate
from hil.air.lifelike import LIFELIKE
from hil.air.radio import SimulatedRadio
from hil.air.regional_radio import RegionalRadio
from hil.air.regions import ANTENNA_GAIN_DB, REGIONS
from hil.air.speed import expected_mbps, lone_mbps
from tests.air.sites import room

REGDB = Path("/lib/firmware/regulatory.db")


def mhz(channel):
    return channel_mhz(Band.GHZ_5, channel)


def block(channel, width_mhz=80):
    (found,) = blocks_at(mhz(channel), width_mhz)
    return found


def scenario(region="eu", on=(36,), width_mhz=80, events=None, background=False, **settings):
    site = replace(room([0.1] * len(on)), installed_mhz=tuple(map(mhz, on)))
    return Scenario(
        site,
        Settings("installed", radar_channels=True, **settings),
        2,
        Band.GHZ_5,
        width_mhz,
        events or Events(),
        region=region,
        background_radar=background,
    )


class Bench:
    """A site where nothing moves, and the radio of its first AP for a test to drive."""

    def __init__(self, *args, seed=1, **given):
        self.simulation = simulation = Simulation(scenario(*args, **given), seed)
        self.air = simulation.air
        parts = self.air, 0, simulation.clients[0], Random(1)
        self.radio = SimulatedRadio(*parts)
        if simulation.regional:
            self.radio = RegionalRadio(*parts, simulation.regional.hostapds[0], 10)
        simulation.step()

    def state_at(self, time_s):
        """As the round that starts then sees it."""
        while self.air.time_s < time_s:
            self.simulation.step()
        return self.radio.state()

    def ask(self, what, target):
        getattr(self.radio, what)(target)
        self.air.end_round()

    def measure(self, **plan):
        self.air.draw_loads(self.air.site.loads)
        return self.radio.measure(Plan(**plan), 10)

    def channels(self, dfs):
        return [channel_number(rule.mhz) for rule in self.radio.state().rules if rule.dfs is dfs]


def radar(*bursts):
    return Events(radars=tuple(Radar(*burst) for burst in bursts))


def regdb_ranges(country):
    """Each as flags, EIRP in mBm, and its edges in kHz."""
    data = REGDB.read_bytes()
    at = next(at for at in range(8, len(data), 4) if data[at : at + 2] == country.encode())
    at = 4 * unpack_from(">H", data, at + 2)[0]
    pointers = unpack_from(f">{data[at + 1]}H", data, at + data[at] + data[at] % 2)
    return [unpack_from(">xBHII", data, 4 * pointer) for pointer in pointers]


@pytest.mark.skipif(not REGDB.exists(), reason="wireless-regdb is not installed")
@pytest.mark.parametrize("name", REGIONS)
def test_the_rules_are_those_of_wireless_regdb(name):
    region = REGIONS[name]
    ranges = regdb_ranges(region.country)
    for channel in CHANNELS[Band.GHZ_5]:
        rule = region.rule(Band.GHZ_5, channel)
        edges_khz = (1000 * (rule.mhz - 10) + 1, 1000 * (rule.mhz + 10) - 1)
        found = [(f, mbm) for khz in edges_khz for f, mbm, low, high in ranges if low < khz < high]
        assert rule.disabled == (len(found) < 2), channel
        if not rule.disabled:
            flags, eirp_dbm = found[0][0] | found[1][0], min(mbm for _, mbm in found) // 100
            assert rule.max_power_dbm + ANTENNA_GAIN_DB[Band.GHZ_5] == eirp_dbm, channel
            assert (rule.dfs is Dfs.NEEDS_CHECK) == bool(flags & 4), channel
            assert bool(rule.no_outdoor) == bool(flags & 2), channel
            assert rule.no_ir == (bool(flags & 8) and channel > 48), channel


@pytest.mark.parametrize(
    ("region", "country", "lapse", "choices"),
    [
        ("eu", "DE", False, [36, 52, 100, 116, 132, 149]),
        ("us", "US", True, [36, 52, 100, 116, 132, 149]),
        ("unset", "00", True, [36]),
    ],
)
def test_a_radio_reports_its_region(region, country, lapse, choices):
    bench = Bench(region)
    state, channels = bench.state_at(10), bench.air.channels
    assert (state.country, state.radar_checks_lapse, state.abilities.width) == (
        country,
        lapse,
        True,
    )
    assert [channels.blocks[at].channel for at in channels.choices] == choices
    assert bench.state_at(20) is state


@pytest.mark.parametrize(("channel", "check_s"), [(52, 60), (100, 60), (116, 600)])
def test_a_check_keeps_the_ap_and_its_clients_off_the_air(channel, check_s):
    bench = Bench()
    clients = len(bench.simulation.clients[0].each)
    bench.ask("restart", block(channel))
    state = bench.state_at(check_s)
    assert (state.phase, state.clients, bench.air.on) == (Phase.STARTING, 0, [False])
    state = bench.state_at(check_s + 10)
    assert (state.phase, state.clients, bench.air.on) == (Phase.UP, 0, [True])
    assert bench.channels(Dfs.CLEARED) == list(range(channel, channel + 16, 4))
    bench.state_at(check_s + 30)
    assert bench.measure().state.clients == clients
    trial = bench.simulation.result()
    assert trial.outages.total_s.tolist() == [check_s + RECONNECT_S]
    assert trial.client_outage_s == clients * (check_s + RECONNECT_S)


@pytest.mark.parametrize(
    ("span", "within_s"), [((0, 1), 50), ((1, 0), 25), ((1380, 60), 75), ((180, 300), 0)]
)
def test_outage_is_split_by_the_restart_hours(span, within_s):
    bench = Bench(limits=Limits(restart_hours=(span,)))
    bench.ask("restart", block(52))
    bench.state_at(200)
    outages = bench.simulation.result().outages
    assert outages.within_s.tolist() == [within_s]
    assert outages.outside_s.tolist() == outages.outside_with_clients_s.tolist() == [75 - within_s]


def test_the_minute_of_a_tick_is_the_time_of_day():
    plain = scenario(round_seconds=3600)
    simulation, minutes = Simulation(replace(plain, hours=28), 1), []
    simulation.strategy.step = lambda tick: minutes.append(tick.local_minute)
    for _ in range(28):
        simulation.step()
    assert minutes[3] == minutes[27] == 180


def test_a_check_lasts_in_europe_until_a_reboot():
    bench = Bench("eu", [52], events=Events(power_cuts=(PowerCut(100),)))
    bench.ask("switch", block(36))
    bench.state_at(50)
    bench.ask("switch", block(56))
    assert bench.state_at(60).block == block(56)
    assert bench.state_at(450).phase is Phase.STARTING
    assert bench.state_at(460).phase is Phase.UP


def test_a_check_lapses_in_the_us_on_the_parts_that_are_left():
    bench = Bench("us", [52])
    bench.ask("switch", block(56, 40))
    assert bench.channels(Dfs.CLEARED) == [52, 56]
    bench.ask("switch", block(36))
    with pytest.raises(RadioError, match="needs a radar check"):
        bench.ask("switch", block(56, 40))


@pytest.mark.parametrize(
    ("region", "what", "target", "why"),
    [
        ("eu", "switch", block(100), "needs a radar check"),
        ("eu", "switch", block(36), "already"),
        ("eu", "restart", block(165), "does not allow"),
        ("us", "restart", block(169, 20), "does not allow"),
        ("unset", "restart", block(52), "does not allow"),
        ("unset", "switch", block(149), "does not allow"),
    ],
)
def test_a_radio_refuses_what_the_kernel_does(region, what, target, why):
    bench = Bench(region)
    with pytest.raises(RadioError, match=why):
        bench.ask(what, target)
    assert bench.state_at(20).block == block(36)
    assert bench.simulation.result().outages.refusals == 1


def test_no_switch_is_announced_during_a_check():
    bench = Bench()
    bench.ask("restart", block(52))
    with pytest.raises(RadioError, match="not up"):
        bench.ask("switch", block(36))


@pytest.mark.parametrize(("region", "scans"), [("eu", True), ("us", False)])
def test_only_europe_may_scan_from_a_radar_channel(region, scans):
    assert (Bench(region, [52]).measure(look_mhz=mhz(36)).look is not None) == scans


def test_power_keeps_to_the_limit_and_comes_back():
    bench = Bench()
    bench.ask("switch", block(149))
    assert bench.radio.set_power(18) == bench.state_at(10).power_dbm == bench.air.power_dbm[0] == 8
    bench.ask("switch", block(36))
    assert bench.state_at(20).power_dbm == bench.air.power_dbm[0] == 18


def test_after_radar_hostapd_announces_a_random_block_that_needs_no_check():
    reached = set()
    for seed in range(8):
        bench = Bench("eu", [52], events=radar((60, 95)), seed=seed)
        assert bench.state_at(90).block == block(52)
        reached.add(bench.state_at(100).block.channel)
        assert bench.channels(Dfs.BARRED) == [52, 56, 60, 64]
        trial = bench.simulation.result()
        assert (trial.outages.radars, trial.outages.total_s[0], trial.client_outage_s) == (1, 0, 0)
    assert reached == {36, 149}


def test_a_bar_lasts_half_an_hour_and_then_needs_a_check():
    bench = Bench("eu", [52], events=radar((52, 100)))
    bench.state_at(1890)
    with pytest.raises(RadioError, match="does not allow"):
        bench.ask("restart", block(52))
    bench.state_at(1900)
    assert bench.channels(Dfs.NEEDS_CHECK)[:4] == [52, 56, 60, 64]


def test_after_radar_hostapd_checks_another_block_before_it_narrows():
    state = Bench("eu", [52], events=radar((52, 10)), channels=(52, 100)).state_at(10)
    assert (state.phase, state.block) == (Phase.STARTING, block(100))
    state = Bench("eu", [36], 160, radar((52, 10)), channels=(36,)).state_at(10)
    assert (state.phase, state.block) == (Phase.UP, block(36, 80))


def test_with_no_block_left_hostapd_stays_down_until_the_bar_ends():
    bench = Bench("eu", [52], events=radar((52, 100)), channels=(52,))
    state = bench.state_at(1890)
    assert (state.phase, state.block, bench.air.on) == (Phase.DOWN, None, [False])
    assert bench.state_at(1900).phase is Phase.STARTING
    assert bench.state_at(2000).block == block(52)
    assert bench.simulation.result().outages.total_s[0] == 1800 + 60 + RECONNECT_S


def test_a_radio_that_is_down_can_be_restarted_on_a_legal_block():
    bench = Bench("eu", [52], events=radar((52, 100)), channels=(52,))
    bench.state_at(100)
    bench.ask("restart", block(36))
    assert (bench.state_at(110).block, bench.air.on) == (block(36), [True])


def test_radar_in_the_last_round_of_a_check_spoils_it():
    bench = Bench(events=radar((100, 65)))
    bench.ask("restart", block(100))
    assert bench.state_at(70).block != block(100)
    assert bench.channels(Dfs.BARRED) == [100, 104, 108, 112]


def test_radar_reaches_only_its_area_and_channel():
    events = radar((52, 10, (0.0, 0.0, 1.5)))
    ends = run_trial(scenario("eu", [52, 100, 52], events=events), 1).end.channels
    assert ends[0] != 52
    assert ends[1:] == (100, 52)


@pytest.mark.parametrize(("region", "kept"), [("eu", [52, 56, 60, 64]), ("us", [])])
def test_a_background_check_costs_no_outage(region, kept):
    bench = Bench(region, background=True)
    bench.measure(radar_check=block(52))
    bench.state_at(50)
    assert bench.channels(Dfs.CLEARED) == []
    bench.state_at(60)
    assert bench.channels(Dfs.CLEARED) == [52, 56, 60, 64]
    bench.measure(radar_check=block(100))
    assert bench.channels(Dfs.CLEARED) == kept
    bench.state_at(120)
    bench.ask("switch", block(100))
    assert bench.state_at(130).block == block(100)
    assert bench.simulation.result().outages.total_s[0] == 0


def test_the_background_chain_detects_radar_and_must_be_there():
    for background, barred in ((True, [52, 56, 60, 64]), (False, [])):
        bench = Bench(events=radar((56, 30)), background=background)
        bench.measure(radar_check=block(52))
        assert bench.state_at(100).block == block(36)
        assert (bench.channels(Dfs.BARRED), bench.channels(Dfs.CLEARED)) == (barred, [])


@pytest.mark.parametrize("region", [None, "eu"])
def test_a_look_sees_one_channel_and_beacons_on_their_primary(region):
    bench = Bench(region, [36, 44, 104], min_width_mhz=20)
    bench.air.place(1, bench.air.channels.number[block(44, 40)])
    looks = {at: bench.measure(look_mhz=mhz(at)).look for at in (40, 44, 48, 100, 104, 116)}
    assert [at for at, look in looks.items() if look.survey.busy_ms] == [44, 48, 100, 104]
    heard = {at: look.networks for at, look in looks.items() if look.networks}
    assert {at: (n.width_mhz, n.centre_mhz) for at, (n,) in heard.items()} == {
        44: (40, 5230),
        104: (80, 5530),
    }


def test_a_jam_on_half_a_block_is_not_in_the_survey_and_narrowing_escapes_it():
    bench = Bench(events=Events(interferers=(Interferer(48, 0.8),)))
    start, end = bench.measure().survey
    assert end.busy_ms - start.busy_ms == pytest.approx(10_000 * bench.air.loads[0], abs=1)
    assert bench.measure(look_mhz=mhz(48)).look.survey.busy_ms > 20
    wide = bench.simulation.plan()
    assert expected_mbps(wide) == pytest.approx(0.2 * lone_mbps(wide))
    bench.ask("switch", block(36, 40))
    narrow = bench.simulation.plan()
    assert expected_mbps(narrow) == lone_mbps(narrow) > 2 * expected_mbps(wide)
    assert narrow.loads == pytest.approx(2 * wide.loads)


def test_a_neighbour_on_the_other_half_costs_speed_but_is_not_in_the_survey():
    bench = Bench(on=[36, 44])
    bench.air.place(1, bench.air.channels.number[block(44, 40)])
    bench.measure()
    assert bench.air.foreign[0] == 0 < bench.air.foreign[1]
    assert bench.air.mean_foreign() == pytest.approx([0.2, 0.1])
    plan = bench.simulation.plan()
    assert (expected_mbps(plan) < 0.9 * lone_mbps(plan)).all()


def test_with_no_region_a_width_changes_only_if_the_settings_allow_it():
    fixed, free = Bench(None), Bench(None, min_width_mhz=40)
    assert (fixed.radio.state().abilities.width, free.radio.state().abilities.width) == (
        False,
        True,
    )
    with pytest.raises(RadioError):
        fixed.ask("switch", block(36, 40))
    fixed.ask("switch", block(44))
    free.ask("switch", block(44, 40))
    assert fixed.simulation.plan().blocks + free.simulation.plan().blocks == (
        block(44),
        block(44, 40),
    )


@pytest.mark.parametrize("region", ["eu", "us"])
@pytest.mark.parametrize("policy", [*POLICIES, *sorted(set(BASELINES) - {"central"})])
def test_no_ap_is_ever_on_the_air_where_it_may_not_be(region, policy):
    settings = Settings(policy, round_seconds=30, radar_channels=True)
    events = Events(power_cuts=(PowerCut(1800),), churn=0.5, unmanaged=0.3, radars_per_day=500)
    site = replace(generate("flats", 4), installed_mhz=(mhz(52), mhz(100)) * 2)
    whole = Scenario(site, settings, 2.5, Band.GHZ_5, 80, events, air=LIFELIKE, region=region)
    simulation = Simulation(whole, 1)
    air, policy_step = simulation.air, simulation.strategy.step

    def step(tick):
        for ap in np.flatnonzero(air.on):
            parts_mhz = air.channels.blocks[air.block[ap]].parts_mhz
            for rule in simulation.regional.hostapds[ap].dfs.rules():
                if rule.mhz in parts_mhz:
                    assert rule.dfs in (Dfs.NONE, Dfs.CLEARED) and not rule.no_ir
                    assert air.power_dbm[ap] <= rule.max_power_dbm
        return policy_step(tick)

    simulation.strategy.step = step
    for _ in range(whole.rounds):
        simulation.step()
    assert sum(hostapd.radars for hostapd in simulation.regional.hostapds)


def test_a_command_reports_the_outage(hil, hil_json, tmp_path):
    words = ["simulate", "flats:2", "--policy", "installed", "--region", "Europe", "--width", 80]
    words += ["--channels", "52,100", "--radar", "56:0.05", "--restart-hours", "0:00-0:04"]
    words += ["--hours", 0.1, "--trials", 1]
    run = hil_json(*words, "--report", tmp_path / "r.html", "--csv", tmp_path / "a.csv")
    (trial,) = run["trials"]
    assert (run["region"], trial["radars"]) == ("eu", 2)
    assert trial["assignment"]["flat1"] == {"channel": 100, "power_dbm": 18, "width_mhz": 80}
    outage_s = {"within_restart_hours": 60, "outside": 15, "outside_with_clients": 15}
    assert trial["ap_outage_s"] == {"flat1": outage_s, "flat2": outage_s}
    assert (tmp_path / "a.csv").read_text().splitlines()[1] == '"flat1",100,18,1,80'
    assert ["installed", "75", "75", "15.0", "15.0", "2.0", "0.0"] in map(
        str.split, hil(*words)[1].splitlines()
    )


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--region mars", "invalid choice: 'mars'"),
        ("--radar 52:1", "radar needs --band 5, and --region eu or us"),
        ("--region unset --radars-per-day 3", "radar needs"),
        ("--region eu --band 2.4 --background-radar", "radar needs"),
        ("--region eu --radar 36:1", "channel 36 has no radar"),
        ("--region eu --radar 52", "neither CH:HOUR nor"),
        ("--region eu --radar 52:nan", "'nan' is not a number"),
        ("--region eu --radar 52:99", "after the end"),
        ("--region eu --radar 52:1:900:900:5", "no AP in its area"),
        ("--region us --channels 13", "no channel 13 on 2.4 GHz at 20 MHz in this region"),
        ("--region unset --band 5 --width 160", "Choose a narrower --width"),
        ("--restart-hours night", "--restart-hours: expected a span of the 24-hour clock"),
        ("--band 5 --width 40 --min-width 80", "--min-width 80 is more than --width 40"),
        ("--band 5 --width 80 --min-width 40 --ns3", "ns-3 judges APs of one width only"),
        ("--region eu --model sinr", "--region needs --model airtime"),
    ],
)
def test_bad_input_gets_one_message(hil, flags, message):
    status, out, err = hil("simulate", "flats:2", *flags.split())
    assert (status, out) == (2, "")
    assert message in err.splitlines()[-1]
