"""The status in plain words."""

import time
from collections.abc import Iterator

from apagent.core.explain.reasons import percent
from apagent.daemon.status import Document, span
from apagent.textfile import printable, sentence

_SHOWN_NEIGHBOURS = 10
_SHOWN_MOVES = 10
_CLOCKS = {
    "system": "Rounds follow the system clock, which is synchronised.",
    "ntp": "Rounds follow an NTP server, as the system clock is not synchronised.",
    "none": "There is no time source, so rounds may be out of step with neighbours.",
}
_RESULTS = {"failed": " (failed)", "skipped": " (not carried out)"}


def render_status(status: Document) -> str:
    lines = [status["message"]]
    if status["paused"]:
        left_s = status["pause_left_s"]
        until = f"for another {span(left_s)}" if left_s else "until `apagent resume`"
        lines.append(f"It is paused {until}.")
    if status["clock"] in _CLOCKS:
        lines.append(_CLOCKS[status["clock"]])
    if status.get("config"):
        lines.append(status["config"]["text"])
    lines += (sentence(problem) for problem in status["problems"])
    if status["state"] != "running" and status["radios"]:
        lines.append("This is what it last knew.")
    for radio in status["radios"]:
        lines += ["", _headline(radio), *(f"  {line}" for line in _details(radio))]
    return "\n".join(printable(line) for line in lines)


def _headline(radio: Document) -> str:
    name = f"{radio['name']} ({', '.join(radio['interfaces'])})"
    if radio["channel"] is None:
        return f"{name}: no channel known"
    return f"{name}: {setting_of(radio)}"


def setting_of(radio: Document) -> str:
    facts = [f"channel {radio['channel']}", f"{radio['width_mhz']} MHz wide"]
    power_dbm, owner_dbm = radio["power_dbm"], radio.get("owner_power_dbm")
    if power_dbm is not None:
        lowered = owner_dbm is not None and power_dbm < owner_dbm
        facts.append(f"{power_dbm} dBm" + (f" (down from {owner_dbm})" if lowered else ""))
    facts.append(_count(radio["clients"], "client", "clients"))
    return ", ".join(facts)


def _details(radio: Document) -> Iterator[str]:
    if radio["error"]:
        yield f"Trouble: {radio['error']}."
    else:
        yield f"{radio['verdict'].capitalize()}: {radio['explanation']}."
    if radio["dry_run"]:
        yield "This is a dry run, so nothing is changed."
    if not radio["state_saved"]:
        yield "Its state cannot be saved; the log says why."
    switches = _count(radio["switches_today"], "switch", "switches")
    looks = _count(radio["looks_today"], "look", "looks")
    yield f"Policy {radio['policy']}; {switches} and {looks} in the last 24 hours."
    yield from _guard(radio)
    yield from _section("Channels", list(_channels(radio)), "none known yet")
    yield from _section("Neighbours", list(_neighbours(radio)), "none heard")
    moves = [_move(move) for move in reversed(radio["moves"][-_SHOWN_MOVES:])]
    yield from _section("Recent moves", moves, "none")
    yield from _advice(radio)
    if result := radio.get("result"):
        yield result["text"]


def _advice(radio: Document) -> Iterator[str]:
    if radio.get("radar_plan"):
        yield sentence(radio["radar_plan"])
    for advice in radio.get("advice") or ():
        yield f"Advice: {sentence(advice['text'])}"
        yield from (f"    {line}" for line in advice["paste"])


def _guard(radio: Document) -> Iterator[str]:
    """A daemon that has not been restarted since an upgrade may report none of this."""
    home_mhz = radio.get("home_width_mhz")
    if home_mhz and radio["width_mhz"] not in (None, home_mhz):
        yield f"You had set channel {radio['home_channel']}, {home_mhz} MHz wide."
    elif radio.get("home_channel") not in (None, radio["channel"]):
        yield f"You had set channel {radio['home_channel']}."
    if radio.get("on_trial"):
        yield "The last switch is on trial, and is undone if a client is lost or slower."
    for bar in radio.get("bars", ()):
        first, last = bar["first_channel"], bar["last_channel"]
        channels = f"channel {first}" if first == last else f"channels {first} to {last}"
        unless = ", and for longer if that client returns" if bar["provisional"] else ""
        yield f"Avoiding {channels} for another {span(bar['left_s'])}{unless}: {bar['why']}."
    if avoided := radio.get("radar_avoided"):
        channels = ", ".join(str(each["channel"]) for each in avoided)
        left = span(max(each["left_s"] for each in avoided))
        yield f"Avoiding {channels} for another {left}, as radar keeps appearing there."
    for undo in radio.get("power_undos", ()):
        yield f"{_when(undo)}  the step to {undo['power_dbm']} dBm was undone: {undo['why']}."
    if outages := radio.get("client_outages"):
        yield f"Switches have cut a client off {_count(outages, 'time', 'times')} since the start."


def _section(title: str, rows: list[str], if_empty: str) -> Iterator[str]:
    yield f"{title}:" if rows else f"{title}: {if_empty}"
    yield from (f"  {row}" for row in rows)


def _channels(radio: Document) -> Iterator[str]:
    beliefs = {belief["channel"]: belief for belief in radio["beliefs"]}
    for channel in sorted({*beliefs, *radio["candidates"]}):
        words = "allowed; no estimate"
        if belief := beliefs.get(channel):
            words = f"others use about {percent(belief['foreign_airtime'])}"
            if belief["neighbours"] is not None:
                words += f", {_count(round(belief['neighbours']), 'radio', 'radios')} in range"
            if channel != radio["channel"]:
                words += f", seen {span(belief['age_s'])} ago"
        yield f"{channel:>3}  {words}" + (" (in use)" if channel == radio["channel"] else "")


def _neighbours(radio: Document) -> Iterator[str]:
    for network in radio["neighbours"][:_SHOWN_NEIGHBOURS]:
        signal = "?" if network["signal_dbm"] is None else f"{network['signal_dbm']:.0f}"
        name = f'"{network["ssid"]}"' if network["ssid"] else "(no name)"
        yield f"{network['bssid']}  channel {network['channel']:<3} {signal:>4} dBm  {name}"
    if radio["neighbours_heard"] > _SHOWN_NEIGHBOURS:
        yield f"and {radio['neighbours_heard'] - _SHOWN_NEIGHBOURS} weaker"


def _move(move: Document) -> str:
    outcome = _RESULTS.get(move["result"], "")
    return f"{_when(move)}  {change_of_channel(move)}{outcome}: {move['why']}"


def change_of_channel(move: Document) -> str:
    origin, target = move["from_channel"], move["to_channel"]
    from_mhz, to_mhz = move.get("from_width_mhz"), move.get("to_width_mhz")
    if from_mhz == to_mhz or None in (from_mhz, to_mhz):
        return f"channel {origin}" if origin == target else f"channel {origin} to {target}"
    if origin == target:
        return f"channel {origin}, from {from_mhz} to {to_mhz} MHz"
    return f"channel {origin} ({from_mhz} MHz) to {target} ({to_mhz} MHz)"


def _when(event: Document) -> str:
    if event["utc_s"] is None:
        return "before the reboot"
    return time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(event["utc_s"]))


def _count(number: int, one: str, many: str) -> str:
    return f"{number} {one if number == 1 else many}"
