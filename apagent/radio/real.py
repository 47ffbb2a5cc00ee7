"""The Radio of a real router: hostapd moves it, and the kernel measures it and sets its power.

Nothing is kept that a restart of hostapd or a new interface index could make wrong. Each reading
starts from STATUS and the kernel's list of interfaces. The channel rules are cached, and the list
that ended a quiet window also starts the next. Decisions and changes never rest on that copy.
"""

import threading
import time
from collections.abc import Callable
from dataclasses import replace

from apagent.core.decisions import Notice, Plan
from apagent.core.guard.candidates import has_radar
from apagent.core.readings import (
    Abilities,
    Capture,
    ChannelRule,
    Look,
    Observation,
    Phase,
    RadioState,
)
from apagent.core.spectrum import Block
from apagent.radio import links
from apagent.radio.background_radar import BackgroundRadar
from apagent.radio.capture import Capturer
from apagent.radio.discovery import (
    FoundRadio,
    discover,
    is_link_socket,
    names_one_of_several_radios,
    wiphy_name,
)
from apagent.radio.driver import Driver, Phy, Role
from apagent.radio.health import Health, Notify
from apagent.radio.hostapd import Absent, Hostapd
from apagent.radio.hostapd_config import configured_outdoor, configured_radar
from apagent.radio.layout import Layout, read_layout
from apagent.radio.monitor import Monitors
from apagent.radio.polling import Poller
from apagent.radio.protocol import RadioError
from apagent.radio.quirks import Survey, quirks_of
from apagent.radio.radar_support import RadarSupport
from apagent.radio.senses import Senses
from apagent.radio.status import Status, is_outdoor
from apagent.radio.steering import Refused, StartFailed, Steering, check_restart, check_switch

CAPTURE_S = 2.0
_PROBE_S = 0.05  # enough to learn whether a monitor works again
_LOOK_S = 0.3  # a visit, and the readings around it
_RULES_MAX_AGE_S = 600.0
_LAYOUT_MAX_AGE_S = 0.5
_CARRY_S = 3.0  # the guard time between two windows, and a little more


class RealRadio:
    def __init__(
        self,
        found: FoundRadio,
        driver: Driver,
        stop: threading.Event,
        *,
        notify: Notify = lambda notice: None,
        capturer: Capturer | None = None,
        monitors: Monitors | None = None,
        driver_name: Callable[[str], str] = links.driver_name,
        timeout_s: float = 3.0,
    ) -> None:
        self._name = found.name
        self._hostapd = Hostapd(found.socket, timeout_s)
        self._driver = driver
        self._stop = stop
        self._notify = notify
        self._name_driver = driver_name
        self._monitors = monitors or Monitors(driver)
        capturer = capturer or Capturer(self._monitors, use_scapy=False)
        self._senses = Senses(driver, capturer, stop, notify)
        self._steering = Steering(self._hostapd, self.layout, stop)
        self._poller = Poller(self._hostapd, notify)
        self._radar = RadarSupport()
        self._background = BackgroundRadar(driver, notify)
        self._announce_health = Health("announcement", notify)
        self._power_health = Health("power_setting", notify)
        self._driver_name = ""
        self._configured_outdoor: bool | None = None
        self._phy = Phy(())
        self._rules: tuple[ChannelRule, ...] = ()
        self._phy_key: object = None
        self._phy_read_s = 0.0
        self._latest: tuple[float, Layout, RadioState] | None = None
        self._carried: tuple[float, Layout] | None = None

    def layout(self) -> Layout:
        return self._layout_of(self._status())

    def inspect(self) -> tuple[Layout, RadioState, Phy]:
        """Unlike `state`, this does not even remove a leftover monitor."""
        layout = self.layout()
        return layout, self._state_of(layout, fresh_rules=True), self._phy

    def state(self) -> RadioState:
        """Just after a quiet window, an unchanged STATUS saves listing the interfaces again.

        A change that only the kernel saw is then found at the next window's end, like one made
        during it. On the way out the power is restored from this reading, so all is read afresh.
        """
        carried = self._carried
        if carried and time.monotonic() - carried[0] < _CARRY_S and not self._stop.is_set():
            return self._read(known=carried[1])[1]
        return self._read()[1]

    def measure(self, plan: Plan, window_s: float) -> Observation:
        """The round's own readings take the longer stretch beside the look."""
        self._carried = None
        if plan.capture:
            self._senses.prepare_capture()
        started_s = time.monotonic()
        ends_s = started_s + window_s
        if self._latest and started_s - self._latest[0] < _LAYOUT_MAX_AGE_S:
            _, layout, state = self._latest
        else:
            layout, state = self._read()
        if state.phase is not Phase.UP:
            return Observation(state, 0.0)
        if plan.radar_check and state.abilities.background_radar_check:
            self._background.start(layout, state, plan.radar_check)

        look_mhz = plan.look_mhz if _may_visit(state, plan.look_mhz) else None
        looks_s = started_s + plan.look_at * max(0.0, window_s - _LOOK_S)
        look = None
        if look_mhz is None:
            heard = self._listen(layout, state, plan, ends_s)
        elif plan.look_at < 0.5:
            look = self._look(layout, state, plan, look_mhz, looks_s)
            heard = self._listen(layout, state, plan, max(ends_s, time.monotonic() + window_s / 3))
        else:
            heard = self._listen(layout, state, plan, looks_s)
            look = self._look(layout, state, plan, look_mhz, looks_s)
        if self._wait_until(ends_s):
            return Observation(state, 0.0)

        after, now = self._read()
        if (after.main.index, now.phase, now.block) != (layout.main.index, Phase.UP, state.block):
            return Observation(now, heard.window_s)  # the readings are of two settings
        if all(sibling.role is not Role.MONITOR for sibling in after.siblings):
            self._carried = (time.monotonic(), after)
        return replace(heard, state=now, look=look)

    def switch(self, target: Block) -> None:
        layout, state = self._read(fresh_rules=True)
        if not state.abilities.announce:
            raise RadioError(f"{state.driver or 'the driver'} cannot announce a switch")
        check_switch(layout, state, target)
        self._latest = None
        has_chain = self._radar.leaves_background_chain(layout.status, self._phy)
        try:
            self._steering.switch(layout, target, has_chain and has_radar(target, state))
        except Refused as error:
            if self._phy.announces is None:  # a small iw does not say, so refusals must
                self._announce_health.failed(str(error))
            raise
        self._announce_health.succeeded()

    def restart(self, target: Block) -> None:
        layout, state = self._read(fresh_rules=True)
        check_restart(layout, state, target)
        self._latest = None
        self._background.stop()
        config = self._radar.config
        try:
            self._steering.restart(layout, target, vht160=bool(config and config.vht160))
        except StartFailed:
            if has_radar(target, state) and self._radar.start_failed():
                text = "hostapd will not start on a radar channel: it needs ieee80211h=1 for that"
                self._notify(Notice("radar_check_failed", text))
            raise

    def set_power(self, power_dbm: int) -> int | None:
        layout, state = self._read()
        # What was lowered before another link came to the channel may still be given back.
        harms_sharer = layout.shares_channel and power_dbm <= (state.power_dbm or power_dbm)
        if layout.multi_link or harms_sharer or not quirks_of(state.driver).power:
            raise RadioError("the power of this radio is best left alone")
        self._latest = None
        serving = [network for network in layout.networks if network.role is Role.AP]
        whole_wiphy = layout.owns_wiphy and not self._phy.several_radios
        try:
            for interface in [layout.main] if whole_wiphy else serving:
                self._driver.set_power(interface, power_dbm, whole_wiphy=whole_wiphy)
        except RadioError as error:
            self._power_health.failed(str(error))
            raise
        self._power_health.succeeded()
        try:
            return self.layout().power_dbm
        except RadioError:
            return None  # it was set all the same

    def close(self) -> None:
        self._background.stop()
        self._monitors.close()
        self._driver.close()

    def _layout_of(self, status: Status) -> Layout:
        siblings = self._driver.interfaces(status.networks[0].interface)
        wiphy = wiphy_name(status, self._hostapd.path)
        part_of_wiphy = self._name != wiphy or names_one_of_several_radios(status)
        return read_layout(status, siblings, is_link_socket(self._hostapd.path), part_of_wiphy)

    def _status(self) -> Status:
        """Follow the radio to another socket if its first network was renamed or removed."""
        try:
            return self._own_status()
        except Absent:
            radios = discover(self._hostapd.path.parent).radios
            found = next((radio for radio in radios if radio.name == self._name), None)
            if found is None:
                raise
        self._hostapd.path = found.socket
        return self._own_status()

    def _own_status(self) -> Status:
        status = self._hostapd.status()
        wiphy = wiphy_name(status, self._hostapd.path)
        if not status.networks or not f"{self._name}.".startswith(f"{wiphy}."):
            raise Absent(f"hostapd at {self._hostapd.path} no longer serves {self._name}")
        return status

    def _read(
        self, fresh_rules: bool = False, known: Layout | None = None
    ) -> tuple[Layout, RadioState]:
        self._latest = self._carried = None
        status = self._status()
        layout = known if known and known.status == status else self._layout_of(status)
        self._monitors.remove_leftovers(layout.siblings)
        state = self._state_of(layout, fresh_rules)
        self._background.follow(layout, state)
        self._latest = (time.monotonic(), layout, state)
        return layout, state

    def _state_of(self, layout: Layout, fresh_rules: bool) -> RadioState:
        self._refresh_phy(layout, fresh_rules)
        country3 = layout.status.country3
        return RadioState(
            layout.phase,
            layout.block,
            layout.power_dbm,
            self._count_clients(layout),
            self._rules,
            self._abilities(layout),
            layout.status.modes,
            self._driver_name,
            outdoor=is_outdoor(country3) if country3 else self._configured_outdoor,
            radar_checks_lapse=self._phy.radar_checks_lapse,
            country=self._phy.country,
        )

    def _refresh_phy(self, layout: Layout, forced: bool) -> None:
        key = (layout.main.index, layout.status.state, layout.status.mhz, layout.status.block)
        aged = time.monotonic() - self._phy_read_s > _RULES_MAX_AGE_S
        if self._driver.rules_changed() or forced or aged or key != self._phy_key:
            self._phy_key = None  # so that a read that fails is made again
            self._driver_name = self._name_driver(layout.main.name)
            self._phy = self._driver.phy(layout.main.wiphy)
            self._read_config(layout)
            self._radar.observe(layout.status, self._phy)
            rules = self._radar.rules(self._phy)
            if rules != self._rules:  # the core knows unchanged rules by their identity
                self._rules = rules
            self._phy_key, self._phy_read_s = key, time.monotonic()

    def _read_config(self, layout: Layout) -> None:
        pid, status, interface = self._hostapd.process_id(), layout.status, layout.main.name
        if pid is None:
            return
        if not status.country3:
            self._configured_outdoor = configured_outdoor(pid, interface)
        generated = self._hostapd.path.parent.parent / f"hostapd-{status.phy}.conf"
        self._radar.update(pid, configured_radar(pid, interface, generated))

    def _count_clients(self, layout: Layout) -> int:
        counts = {bss.interface: bss.clients for bss in layout.status.networks}
        uncounted = (n for n in layout.networks if n.role is Role.AP and counts.get(n.name) is None)
        known = sum(count or 0 for count in counts.values())
        return known + sum(len(self._driver.stations(network)) for network in uncounted)

    def _abilities(self, layout: Layout) -> Abilities:
        quirks, senses = quirks_of(self._driver_name), self._senses
        announces = quirks.announce and self._phy.announces is not False
        power_is_ours = not (layout.multi_link or layout.shares_channel)
        has_chain = self._radar.leaves_background_chain(layout.status, self._phy)
        chain_is_ours = has_chain and not layout.shares_wiphy
        return Abilities(
            announce=announces and self._announce_health.worth_trying,
            survey=quirks.survey is Survey.USABLE and senses.survey_health.works,
            capture=self._may_monitor(layout) and senses.capture_health.works,
            look=quirks.look and not layout.multi_link and senses.look_health.worth_trying,
            power=quirks.power and power_is_ours and self._power_health.worth_trying,
            rx_is_own_network=quirks.rx_is_own_network,
            poll=self._poller.can_poll(layout.status),
            width=True,
            radar_check=self._radar.can_check(self._phy),
            background_radar_check=chain_is_ours and self._background.health.worth_trying,
        )

    def _may_monitor(self, layout: Layout) -> bool:
        widest_mhz = quirks_of(self._driver_name).widest_capture_mhz
        width_mhz = layout.block.width_mhz if layout.block else layout.main.width_mhz or 20
        offered = self._phy.monitors is not False and not layout.shares_wiphy
        return offered and width_mhz <= widest_mhz

    def _listen(self, layout: Layout, state: RadioState, plan: Plan, until_s: float) -> Observation:
        senses, quirks = self._senses, quirks_of(state.driver)
        if self._stop.is_set():
            return Observation(state, 0.0)
        started_s = time.monotonic()
        first_survey = senses.survey(layout, quirks)
        first_stations = senses.stations(layout, layout.status)
        clients = [station.address for station in first_stations or ()]
        with self._poller.polling(layout.status, plan.poll if state.abilities.poll else ()) as poll:
            wanted = plan.capture and state.abilities.capture
            capture = self._capture(layout, clients, wanted, until_s)
            answered = poll.answered(until_s, self._stop)
        if self._wait_until(until_s):
            return Observation(state, 0.0)
        window_s = time.monotonic() - started_s
        last_survey = first_survey and senses.survey(layout, quirks)
        reread = last_survey and senses.survey_reread(layout)
        last_stations = senses.stations(layout, self._status())
        self._poller.judge(poll, answered, first_stations or (), last_stations or ())
        survey = (first_survey, last_survey) if first_survey and last_survey else None
        stations = None
        if first_stations is not None and last_stations is not None:
            stations = (first_stations, last_stations)
        return Observation(state, window_s, survey, stations, capture, None, answered, reread)

    def _capture(
        self, layout: Layout, clients: list[str], wanted: bool, until_s: float
    ) -> Capture | None:
        if wanted:
            for_s = max(_PROBE_S, min(CAPTURE_S, until_s - time.monotonic()))
            return self._senses.capture(layout, clients, for_s)
        health = self._senses.capture_health
        if not health.works and health.worth_trying and self._may_monitor(layout):
            self._senses.capture(layout, clients, _PROBE_S)
        return None

    def _look(
        self, layout: Layout, state: RadioState, plan: Plan, mhz: int, at_s: float
    ) -> Look | None:
        if self._wait_until(at_s):
            return None
        status = self._status()
        if (status.state, status.mhz, status.block) != ("ENABLED", layout.mhz, layout.status.block):
            return None  # it was moved meanwhile, perhaps to a radar channel
        may_capture = plan.capture and state.abilities.capture
        return self._senses.look(layout, quirks_of(state.driver), mhz, (), may_capture)

    def _wait_until(self, at_s: float) -> bool:
        """True if the daemon is stopping."""
        return self._stop.wait(max(0.0, at_s - time.monotonic()))


def _may_visit(state: RadioState, mhz: int | None) -> bool:
    """A scan that the law rules out is not tried, as its refusal would be held against the driver.

    Outside ETSI, a radio on a radar channel must never stop listening there.
    """
    if mhz is None or not state.abilities.look:
        return False
    if state.block and state.radar_checks_lapse and has_radar(state.block, state):
        return False
    return not any(rule.disabled for rule in state.rules if rule.mhz == mhz)
