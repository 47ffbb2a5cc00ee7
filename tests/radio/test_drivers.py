import errno
import os
from dataclasses import replace

import pytest

from apagent.core.decisions import Plan
from apagent.core.readings import Network, Phase, Station, SurveyCounters
from apagent.radio.driver import DriverError, Interface, Role, Sighting
from apagent.radio.dry_run import DryRunRadio
from apagent.radio.health import Health
from apagent.radio.monitor import Monitors
from apagent.radio.protocol import NotApplied, RadioError
from apagent.radio.quirks import TABLE
from apagent.radio.visit import visit_counters
from tests.radio.fakes import RULES, SIX

EVERYTHING = Plan(capture=True, look_mhz=2437)
WIPHY = os.getpid()  # keeps the monitors' names apart from those of other test runs


@pytest.mark.parametrize("name", ["brcmfmac", "brcmfmac_wcc", ""])
def test_no_survey_dump_on_brcmfmac_or_an_unnamed_driver(router, name):
    router.driver_name = name
    router.driver.refusals["add_monitor"] = errno.EOPNOTSUPP
    observation = router.radio.measure(EVERYTHING, 0.01)
    assert "survey" not in router.driver.calls
    assert observation.survey is None and not observation.state.abilities.survey


def test_brcmfmac_is_neither_scanned_nor_monitored_nor_told_to_announce(router):
    router.driver_name = "brcmfmac"
    router.radio.measure(EVERYTHING, 0.01)
    assert not {"scan", "add_monitor"} & set(router.driver.calls)
    with pytest.raises(RadioError, match="brcmfmac cannot announce"):
        router.radio.switch(SIX)


def test_a_driver_without_csa_is_restarted_instead(router):
    router.driver.offers = replace(router.driver.offers, announces=False)
    assert not router.radio.state().abilities.announce
    router.radio.restart(SIX)
    assert router.radio.state().block == SIX


@pytest.mark.parametrize(("announces", "afterwards"), [(None, False), (True, True)])
def test_refusals_teach_no_csa_only_where_the_kernel_is_silent(router, announces, afterwards):
    router.driver.offers = replace(router.driver.offers, announces=announces)
    router.hostapd.faults["CHAN_SWITCH"] = lambda command: "FAIL\n"
    for _ in range(3):
        with pytest.raises(RadioError):
            router.radio.switch(SIX)
    assert router.radio.state().abilities.announce is afterwards


@pytest.mark.parametrize(
    ("method", "ability"), [("survey", "survey"), ("add_monitor", "capture"), ("scan", "look")]
)
def test_a_part_that_keeps_failing_is_given_up_and_said_once(router, method, ability):
    router.driver.refusals[method] = errno.EOPNOTSUPP
    plan = Plan(capture=ability == "capture", look_mhz=2437 if ability == "look" else None)
    for _ in range(8):
        observation = router.radio.measure(plan, 0.0)
    assert observation.stations == ((), ())
    assert not getattr(observation.state.abilities, ability)
    assert router.driver.calls.count(method) == 3
    assert router.notices == [f"{ability}_failed"]
    assert router.driver.others == []


def test_a_driver_that_offers_no_monitor_is_not_asked_for_one(router):
    router.driver.offers = replace(router.driver.offers, monitors=False)
    router.driver.refusals["add_monitor"] = errno.EOPNOTSUPP
    observation = router.radio.measure(Plan(capture=True), 0.0)
    assert observation.survey is not None and "add_monitor" not in router.driver.calls


def test_refused_power_is_given_up_and_said_once(router):
    router.driver.refusals["set_power"] = errno.EOPNOTSUPP
    for _ in range(3):
        with pytest.raises(RadioError):
            router.radio.set_power(14)
    assert not router.radio.state().abilities.power
    assert router.notices == ["power_setting_failed"]


def test_ignored_power_shows_in_what_reads_back(router):
    router.driver.set_power = lambda *arguments, **options: None
    assert router.radio.set_power(14) == 20


@pytest.mark.parametrize("name", ["rtw88_8822ce", "mt7921e", "mt76_wmac"])
def test_power_is_left_alone_on_drivers_that_lie_about_it(router, name):
    router.driver_name = name
    with pytest.raises(RadioError):
        router.radio.set_power(14)
    assert router.driver.power_dbm == 20


def test_power_spares_the_other_bands_of_a_shared_wiphy(router):
    router.radio.set_power(17)
    assert router.driver.set_whole_wiphy
    router.driver.others = [Interface("wlan1", 6, 0, Role.AP, mhz=5180, power_dbm=3)]
    assert router.radio.set_power(14) == 14
    assert not router.driver.set_whole_wiphy


def test_rules_are_read_again_only_when_the_kernel_has_news(router):
    rules = router.radio.state().rules
    router.driver.offers = replace(router.driver.offers, rules=RULES[:3])
    assert router.radio.state().rules is rules
    router.driver.news = True
    assert router.radio.state().rules == RULES[:3]


def test_clients_of_a_vlan_are_ours(router):
    router.driver.others = [Interface("wlan0.7", 6, 0, Role.VLAN)]
    router.hostapd.clients = 1
    client = Station("02:00:00:00:07:01")
    router.driver.stations = lambda on: (client,) if on.role is Role.VLAN else ()
    assert router.radio.measure(Plan(), 0.0).stations == ((client,), (client,))


def test_a_look_reports_this_visit_and_not_the_cache(router):
    fresh, old, own = (Network(f"02:00:00:00:00:0{n}", 2437, -60.0) for n in (7, 8, 0))
    router.driver.cache = (Sighting(fresh, 0), Sighting(old, 25_000), Sighting(own, 0))
    router.driver.counters = lambda mhz: SurveyCounters(mhz, 15, 6)
    look = router.radio.measure(Plan(look_mhz=2437), 0.0).look
    assert (look.networks, look.survey) == ((fresh,), SurveyCounters(2437, 15, 6))


@pytest.mark.parametrize(
    ("before", "after", "resets", "expected"),
    [
        (None, (104, 50), True, (104, 50)),
        ((9000, 100), (9104, 150), False, (104, 50)),  # a driver that adds
        ((101, 5), (104, 50), False, (104, 50)),  # one that overwrites, unknown to the table
        ((104, 50), (104, 50), False, None),  # an earlier visit's
        (None, (86_400_000, 50), True, None),
        (None, (0, 0), True, None),
        (None, (104, 5290), True, None),  # mt7915's jump
        (None, (104, 50, 5243), True, None),
    ],
)
def test_a_visits_counters(before, after, resets, expected):
    before, after, expected = (t and SurveyCounters(2437, *t) for t in (before, after, expected))
    assert visit_counters(before, after, 130, resets) == expected


def test_a_part_that_was_given_up_is_tried_ever_more_rarely():
    now_s, notices, tried_s = 0, [], []
    health = Health("survey", notices.append, lambda: now_s)
    for now_s in range(0, 3000, 10):
        if health.worth_trying:
            tried_s.append(now_s)
            health.failed("no")
    health.succeeded()
    assert tried_s == [0, 10, 20, 320, 920, 2120]
    assert [notice.event for notice in notices] == ["survey_failed", "survey_recovered"]


def test_only_our_own_leftover_monitors_are_removed(router):
    names = (f"apmon{WIPHY}", "mon0", "apmonitor")
    router.driver.others = [Interface(name, 9, 0, Role.MONITOR) for name in names]
    router.radio.state()
    assert [other.name for other in router.driver.others] == ["mon0", "apmonitor"]


def test_a_monitor_that_would_not_go_is_removed_at_close(router):
    monitors = Monitors(router.driver)
    router.driver.refusals["remove_interface"] = errno.EBUSY
    with pytest.raises(DriverError), monitors.open(WIPHY):
        raise DriverError("the capture failed")
    assert router.driver.others
    router.driver.refusals.clear()
    monitors.close()
    assert router.driver.others == []


def test_two_processes_may_capture_at_once(router):
    with (
        Monitors(router.driver).open(WIPHY) as first,
        Monitors(router.driver).open(WIPHY) as second,
    ):
        router.radio.state()
        assert [other.name for other in router.driver.others] == [first, second]
    assert first != second and router.driver.others == []


def test_a_dry_run_sends_nothing(router):
    radio = DryRunRadio(router.radio)
    for change, value in ((radio.switch, SIX), (radio.restart, SIX), (radio.set_power, 14)):
        with pytest.raises(NotApplied, match="dry run"):
            change(value)
    assert router.hostapd.commands == router.driver.calls == []


def test_no_entry_of_the_quirks_table_hides_a_later_one():
    names = [name for names, _ in TABLE for name in names]
    assert not [name for at, name in enumerate(names) if name.startswith(tuple(names[:at]))]


def test_a_quiet_round_lists_the_interfaces_once(router):
    router.radio.measure(Plan(), 0.0)
    router.driver.calls.clear()
    router.radio.state()
    router.radio.measure(Plan(), 0.0)
    assert router.driver.calls.count("interfaces") == 1


def test_a_move_between_windows_is_seen_at_once(router):
    router.radio.measure(Plan(), 0.0)
    router.hostapd.mhz = 2437
    assert router.radio.state().block == SIX


def test_what_only_the_kernel_saw_between_windows_is_known_before_deciding(router):
    router.radio.measure(Plan(), 0.0)
    router.driver.stopped = True
    router.radio.state()
    observation = router.radio.measure(Plan(), 0.0)
    assert (observation.state.phase, observation.survey) == (Phase.DOWN, None)


def test_a_switch_after_a_window_reads_the_kernel_afresh(router):
    router.radio.measure(Plan(), 0.0)
    router.driver.others = [Interface("mesh0", 6, 0, Role.PEER, mhz=2412)]
    with pytest.raises(RadioError, match="mesh0"):
        router.radio.switch(SIX)


@pytest.mark.parametrize("reason", ["stopping", "late", "asked again", "power set"])
def test_the_last_windows_interfaces_only_serve_to_start_the_next(router, mocker, reason):
    router.radio.measure(Plan(), 0.0)
    if reason == "stopping":
        router.stop.set()
    elif reason == "late":
        mocker.patch("apagent.radio.real._CARRY_S", 0.0)
    elif reason == "asked again":
        router.radio.state()
    else:
        router.radio.set_power(14)
    router.driver.power_dbm = 9
    assert router.radio.state().power_dbm == 9


def test_a_driver_that_lists_csa_and_refuses_it_can_still_be_restarted(router):
    router.hostapd.faults["CHAN_SWITCH"] = lambda command: "FAIL\n"
    for _ in range(3):
        with pytest.raises(RadioError, match="refused"):
            router.radio.switch(SIX)
    router.radio.restart(SIX)
    assert router.radio.state().block == SIX


def test_the_survey_is_read_once_more_at_first_and_then_rarely(router):
    rereads = [router.radio.measure(Plan(), 0.0).survey_reread for _ in range(60)]
    assert [at for at, reread in enumerate(rereads, 1) if reread] == [1, 2, 3, 4, 5, 30, 60]
    assert router.driver.calls.count("survey") == 2 * 60 + 7


@pytest.mark.parametrize("name", ["mt7996e", "mt7921e", "iwlwifi"])
def test_a_driver_may_try_to_scan_until_it_has_refused_three_times(router, name):
    router.driver_name = name
    assert router.radio.measure(Plan(look_mhz=2437), 0.0).look.networks == ()
    router.driver.refusals["scan"] = errno.EOPNOTSUPP
    for _ in range(5):
        observation = router.radio.measure(Plan(look_mhz=2437), 0.0)
    assert not observation.state.abilities.look and router.driver.calls.count("scan") == 1 + 3


@pytest.mark.parametrize("moved_down", [True, False])
def test_ath11k_is_read_up_to_date_after_a_switch(router, moved_down):
    """Its firmware clears the tx time at each read. The window is 8 s of the firmware's clock."""
    now_ms, asked_ms, entry = 60_000, 59_000, SurveyCounters(2412, 110, 30, 0)

    def dump(mhz):
        nonlocal entry, asked_ms
        stale, entry = entry, SurveyCounters(mhz, now_ms, now_ms // 2, (now_ms - asked_ms) // 4)
        asked_ms = now_ms
        return stale if moved_down else entry

    def wait(timeout_s):
        nonlocal now_ms
        now_ms = 68_000

    router.driver_name, router.driver.counters, router.stop.wait = "ath11k_pci", dump, wait
    observation = router.radio.measure(Plan(), 0.0)
    first, last = observation.survey
    assert (first.active_ms, last.active_ms, last.tx_ms) == (60_000, 68_000, 2000)
    assert observation.survey_reread.tx_ms == 0
