"""Checks of one radio that hostapd serves."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace

from apagent.config import Config, paste
from apagent.core.guard.candidates import candidates, has_radar, power_limit_dbm
from apagent.core.measure.survey import SurveyMeter, clean_noise
from apagent.core.readings import Phase, RadioState
from apagent.core.settings import Settings
from apagent.core.spectrum import band_of, blocks_at
from apagent.doctor.findings import Finding, Grade
from apagent.doctor.system import AS_ROOT, Rights
from apagent.radio.driver import Driver, Phy
from apagent.radio.layout import Layout
from apagent.radio.protocol import RadioError
from apagent.radio.quirks import Survey, quirks_of

SURVEY_SAMPLE_S = 1.0

_OTHER_RADIO = "only another driver or radio would help"
_SURVEY_FLAWS = {
    "no_survey": "the driver gives no busy time",
    "survey_reset": "its counters ran backwards",
    "survey_frozen": "its counters stand still",
    "survey_impossible": "its counters give impossible times",
}


@dataclass(frozen=True, slots=True)
class Subject:
    layout: Layout
    state: RadioState
    phy: Phy
    settings: Settings
    rights: Rights
    config: Config
    names: tuple[str, ...]

    def set(self, key: str, value: str) -> list[str]:
        return paste.setting_lines(self.config, self.names, {key: value})

    def narrow_to(self, width_mhz: int) -> list[str]:
        assert self.state.block is not None
        block = blocks_at(self.state.block.primary_mhz, width_mhz)[0]
        return paste.width_lines(self.config, self.names, block, self.state.modes)


def check_radio(subject: Subject, driver: Driver) -> Iterator[Finding]:
    note = quirks_of(subject.state.driver).note
    name = subject.state.driver or "unknown"
    yield Finding("driver", Grade.OK, f"{name}: {note}" if note else name)
    yield from _wifi_device(subject)
    yield _channel(subject)
    if subject.state.phase is not Phase.UP or subject.state.block is None:
        return
    yield _choices(subject)
    yield from _outdoors(subject)
    yield _announcement(subject)
    yield _polls(subject)
    monitor = _monitor(subject)
    survey = _survey(subject, driver, captures=monitor.grade is Grade.OK)
    yield survey
    yield monitor
    yield _looks(subject)
    yield _power(subject, judges_air=survey.grade is not Grade.BLOCKED)


def _wifi_device(subject: Subject) -> Iterator[Finding]:
    if device := subject.config.wifi_device(subject.names):
        allowed = f", which allows {device.restrictions}" if device.restrictions else ""
        yield Finding("wireless", Grade.OK, f"it is the wifi-device {device.name}{allowed}")
    elif any(device.restrictions for device in subject.config.wifi_devices):
        text = "no wifi-device of /etc/config/wireless names this radio's hardware"
        effect = "channels and acs_exclude_dfs there do not hold for it"
        yield Finding("wireless", Grade.LIMITED, text, effect, "set the same in apagent's config")


def _channel(subject: Subject) -> Finding:
    layout, state = subject.layout, subject.state
    if state.phase is Phase.STARTING:
        text = f"hostapd is still starting the radio (state {layout.status.state})"
        return Finding("channel", Grade.LIMITED, text, "it waits", "ask again once the radio is up")
    if state.phase is Phase.DOWN:
        text = f"the radio is off the air (hostapd's state is {layout.status.state})"
        lines = ["logread -e hostapd"] if subject.config.on_openwrt else []
        fix = "see hostapd's log for the cause"
        return Finding("channel", Grade.BLOCKED, text, "it waits", fix, lines)
    if state.block is None:
        fix = "give the radio one plain channel of its own, or leave it out of the config"
        return Finding("channel", Grade.BLOCKED, layout.obstacle or "", "it never switches", fix)
    block, modes = state.block, "/".join(state.modes).upper() or "legacy rates"
    return Finding(
        "channel",
        Grade.OK,
        f"{block.channel} on {block.band} GHz, {block.width_mhz} MHz, {modes}; "
        f"networks: {len(layout.status.networks)}, clients: {state.clients}",
    )


def _choices(subject: Subject) -> Finding:
    state, settings = subject.state, subject.settings
    blocks = candidates(state, settings)
    if any(block != state.block for block in blocks):
        return Finding("choices", Grade.OK, "channels " + ", ".join(str(b.channel) for b in blocks))
    text, effect = "no other channel is allowed at this width", "the channel stays as it is"
    return Finding("choices", Grade.BLOCKED, text, effect, *_more_choices(subject))


def _more_choices(subject: Subject) -> tuple[str, list[str]]:
    """The least change that gives the radio a choice, and its lines."""
    state, settings, config, names = subject.state, subject.settings, subject.config, subject.names
    assert state.block is not None

    def helps(changed: Settings) -> bool:
        return any(block != state.block for block in candidates(state, changed))

    if helps(replace(settings, channels=None)):
        return "list more channels of this band, or none", subject.set("channels", "auto")
    if helps(replace(settings, permitted_channels=None)):
        fix = "list more of its channels in /etc/config/wireless, or none"
        return fix, paste.wireless_lines(config, names, {"channels": ""})
    if helps(replace(settings, radar_channels=True)):
        return "allow radar channels", subject.set("radar_channels", "true")
    if helps(replace(settings, channels=None, radar_channels=True)):
        values = {"channels": "auto", "radar_channels": "true"}
        return "list no channels, and allow radar ones", paste.setting_lines(config, names, values)
    if state.country in (None, "00") or state.block.width_mhz == 20:
        narrower = ", or use a narrower channel" * (state.block.width_mhz > 20)
        return f"set the radio's country{narrower}", paste.country_lines(config, names)
    return "use a narrower channel", subject.narrow_to(state.block.width_mhz // 2)


def _outdoors(subject: Subject) -> Iterator[Finding]:
    """Only where the band has indoor-only channels."""
    state, told = subject.state, subject.settings.outdoor
    assert state.block is not None
    if not any(rule.no_outdoor and band_of(rule.mhz) is state.block.band for rule in state.rules):
        return
    fix = "set outdoor: true"
    if subject.config.source.is_uci:
        fix = "say so in the config"
    if told is None and state.outdoor and not subject.layout.status.country3:
        text = "hostapd's config file says outdoors, but this hostapd does not report it"
        effect = "a sandboxed service cannot read that file, and may pick an indoor-only channel"
        yield Finding("outdoors", Grade.LIMITED, text, effect, fix, subject.set("outdoor", "true"))
    elif state.outdoor if told is None else told:
        yield Finding("outdoors", Grade.OK, "yes, so indoor-only channels are left out")
    elif told is None and state.outdoor is None:
        text = f"hostapd does not say, so indoor-only channels are used; if it is outdoors, {fix}"
        lines = subject.set("outdoor", "true") if subject.config.on_openwrt else []
        yield Finding("outdoors", Grade.OK, text, paste=lines)
    else:
        yield Finding("outdoors", Grade.OK, "no, so indoor-only channels are used")


def _polls(subject: Subject) -> Finding:
    if subject.state.abilities.poll:
        return Finding("polls", Grade.OK, "hostapd can ask after a quiet client (not tried now)")
    text = "a network with clients has no control socket"
    effect = "after a switch, only its own frames show that a client has followed"
    if subject.config.on_openwrt:
        return Finding("polls", Grade.LIMITED, text, effect, "restart the WiFi", ["wifi up"])
    return Finding("polls", Grade.LIMITED, text, effect, "set ctrl_interface for every network")


def _announcement(subject: Subject) -> Finding:
    if subject.state.abilities.announce:
        if subject.phy.announces:
            return Finding("CSA", Grade.OK, "the driver announces a switch, so clients follow it")
        return Finding("CSA", Grade.OK, "this iw does not say; the first switch will show it")
    text = "the driver cannot announce a switch"
    if subject.settings.restart_with_clients:
        effect = "it restarts the radio to move it, and the clients must reconnect"
        return Finding("CSA", Grade.LIMITED, text, effect, _OTHER_RADIO)
    effect = "it moves the radio by a restart, and only while no client is connected"
    fix = "allow restarts with clients, if they may drop for a few seconds"
    lines = subject.set("restart_with_clients", "true")
    return Finding("CSA", Grade.LIMITED, text, effect, fix, lines)


def _survey(subject: Subject, driver: Driver, captures: bool) -> Finding:
    good, text = _sample_survey(subject, driver)
    if text in _SURVEY_FLAWS.values():  # a counter may jump now and then, or be one dump old
        good, text = _sample_survey(subject, driver)
    if good:
        return Finding("survey", Grade.OK, text)
    if captures:
        effect = "captures measure the air in every round; they miss energy that is not WiFi"
        return Finding("survey", Grade.LIMITED, text, effect, _OTHER_RADIO)
    effect = "with neither survey nor captures it cannot judge the air, so the channel stays"
    return Finding("survey", Grade.BLOCKED, text, effect, "see 'monitor' below")


def _sample_survey(subject: Subject, driver: Driver) -> tuple[bool, str]:
    layout, quirks = subject.layout, quirks_of(subject.state.driver)
    if quirks.survey is Survey.HARMFUL:
        return False, "it is never asked for, as it could take the radio off its channel"
    if quirks.survey is not Survey.USABLE:
        return False, "this driver has no counters that measure the air"
    try:
        first = driver.survey(layout.main, layout.mhz)
        time.sleep(SURVEY_SAMPLE_S if first else 0)
        last = first and driver.survey(layout.main, layout.mhz)
    except RadioError as error:
        return False, str(error)
    if first is None or last is None:
        return False, "the driver has no entry for the channel in use"
    shares = SurveyMeter().shares(first, last, SURVEY_SAMPLE_S, quirks.rx_is_own_network)
    if isinstance(shares, str):
        return False, _SURVEY_FLAWS.get(shares, shares)
    busy, tx, rx = shares
    parts = {"busy": busy, "sending": tx, "receiving from its clients": rx}
    text = ", ".join(f"{share:.0%} {name}" for name, share in parts.items() if share is not None)
    noise_dbm = clean_noise(last.noise_dbm)
    return True, f"{text}; noise {'unknown' if noise_dbm is None else f'{noise_dbm} dBm'}"


def _monitor(subject: Subject) -> Finding:
    effect = "no frames are captured, so neighbours are known from looks alone"
    if subject.settings.capture == "never":
        text, lines = "the config says capture: never", subject.set("capture", "auto")
        return Finding("monitor", Grade.OFF, text, effect, "allow captures", lines)
    if not subject.state.abilities.capture:
        widest_mhz = quirks_of(subject.state.driver).widest_capture_mhz
        text, fix, lines = "the driver offers no monitor interface", _OTHER_RADIO, []
        if subject.layout.shares_wiphy:
            text = "a monitor cannot be tied to one band of hardware that serves several"
        elif widest_mhz and subject.phy.monitors is not False:
            text = "a monitor is not safe at this width on this driver"
            fix = f"use a channel of {widest_mhz} MHz or less"
            lines = subject.narrow_to(widest_mhz)
        return Finding("monitor", Grade.LIMITED, text, effect, fix, lines)
    if not (subject.rights.net_admin and subject.rights.net_raw):
        return Finding("monitor", Grade.LIMITED, "no permission to capture", effect, AS_ROOT)
    return Finding("monitor", Grade.OK, "the driver offers one (not tried now)")


def _looks(subject: Subject) -> Finding:
    state, effect = subject.state, "it learns of other channels only by moving to them"
    assert state.block is not None
    if subject.settings.scan == "never":
        return Finding("looks", Grade.OFF, "the config says scan: never", effect)
    if subject.settings.policy == "cfl":
        return Finding("looks", Grade.OFF, "the policy cfl takes none")
    if not state.abilities.look:
        text = "this radio cannot leave its channel while it serves"
        return Finding("looks", Grade.LIMITED, text, effect, _OTHER_RADIO)
    if subject.phy.scans_as_ap is False:
        text = "the driver does not offer scans as an AP, though OpenWrt's kernel allows them"
        return Finding("looks", Grade.LIMITED, text, f"if they fail, {effect}", _OTHER_RADIO)
    if not subject.rights.net_admin:
        return Finding("looks", Grade.LIMITED, "no permission to scan", effect, AS_ROOT)
    if has_radar(state.block, state):
        text = "a radio on a radar channel must keep listening there"
        return Finding("looks", Grade.LIMITED, text, effect, "use a channel without radar duty")
    return Finding("looks", Grade.OK, "the driver may scan as an AP (not tried now)")


def _power(subject: Subject, judges_air: bool) -> Finding:
    state, effect = subject.state, "the power stays as it is"
    assert state.block is not None
    if not subject.settings.power.max_reduction_db:
        return Finding("power", Grade.OFF, "the config allows no reduction")
    if not state.abilities.power or state.power_dbm is None:
        text = "this radio's power cannot be both set and read back"
        if subject.layout.multi_link:
            text = "a multi-link network has one power setting for all its bands"
        return Finding("power", Grade.LIMITED, text, effect, _OTHER_RADIO)
    if not subject.rights.net_admin:
        return Finding("power", Grade.LIMITED, "no permission to set it", effect, AS_ROOT)
    if not judges_air:
        text = "it is lowered only while the air can be judged"
        return Finding("power", Grade.LIMITED, text, effect, "see 'survey' above")
    limit_dbm = power_limit_dbm(state.block, state)
    limit = "" if limit_dbm is None else f", of {limit_dbm} allowed"
    return Finding("power", Grade.OK, f"{state.power_dbm} dBm{limit} (setting it not tried now)")
