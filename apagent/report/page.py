"""The report as one HTML page. Its text needs no script, and chart.js adds the charts.

Strangers choose the networks' names. So all text passes through `_tag`, which escapes it, and the
page's policy allows only its own two blocks of style and script.
"""

import binascii
import hashlib
import html
import json
import os
import time

from apagent.daemon.status import Document
from apagent.daemon.statustext import change_of_channel, setting_of
from apagent.textfile import printable, sentence

_SHOWN_ROWS = 8  # the rest are folded away


class _Html(str):
    """Text that is already markup."""


def render_page(report: Document) -> str:
    style, script = _asset("page.css") + _asset("chart.css"), _asset("chart.js") + _asset("page.js")
    policy = (
        f"default-src 'none'; style-src '{_digest(style)}'; script-src '{_digest(script)}'; "
        "base-uri 'none'; form-action 'none'; require-trusted-types-for 'script'"
    )
    title = f"WiFi report for {report['host']}" if report["host"] else "WiFi report"
    notes = [report["message"], *map(sentence, report["problems"])]
    notes += ["It is paused."] if report["paused"] else []
    made = _when("%Y-%m-%d %H:%M %Z", report["utc_s"])
    body = [
        _tag("h1", title),
        _tag("p", f"Made {made} by apagent {report['apagent']}. ", " ".join(notes), kind="note"),
        *(_radio(radio, index) for index, radio in enumerate(report["radios"])),
    ]
    if not report["radios"]:
        body.append(_tag("p", "There is no history. It starts with apagent, and ends at a reboot."))
    data = json.dumps(report, separators=(",", ":")).replace("<", "\\u003c")
    return f"""<!doctype html>
<html lang="en" data-generator="apagent">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
{_tag("title", title)}
<style>{style}</style>
</head>
<body>
{_tag("main", *body)}
<script type="application/json" id="report">{data}</script>
<script>{script}</script>
</body>
</html>
"""


def _radio(radio: Document, index: int) -> _Html:
    name = f"{radio['band']} GHz" if radio["band"] else "Radio"
    facts = [", ".join([radio["name"], *radio["interfaces"]])]
    facts += [setting_of(radio)] if radio["channel"] is not None else []
    facts += ["a dry run, so nothing is changed"] if radio["dry_run"] else []
    result = radio["result"]
    parts = [
        _tag("h2", name),
        _tag("p", " \u00b7 ".join(facts), kind="note"),
        _tag("p", result["text"], kind=f"result {result['outcome']}"),
    ]
    if radio["radar_plan"]:
        parts.append(_tag("p", sentence(radio["radar_plan"])))
    for advice in radio["advice"]:
        lines = _Html("\n".join(map(_escaped, advice["paste"])))
        paste = _tag("pre", lines) if lines else ""
        parts.append(_tag("div", _tag("p", sentence(advice["text"])), paste, kind="advice"))
    moves = [_move(move) for move in reversed(radio["moves"])]
    neighbours = [_neighbour(network) for network in radio["neighbours"]]
    headings = ("Network", "Channel", "Signal", "Heard")
    head = _tag("thead", _tag("tr", *(_tag("th", heading) for heading in headings)))
    parts += [
        _chart("history", index),
        _tag("h3", "Moves"),
        *_folded("ol", _Html(""), moves, "There were none."),
        _tag("h3", "Neighbours"),
        _chart("spectrum", index) if neighbours else _Html(""),
        *_folded("table", head, neighbours, "None was heard."),
    ]
    return _tag("section", *parts)


def _chart(name: str, radio_index: int) -> _Html:
    instead = _tag("noscript", "This chart needs JavaScript.")
    return _Html(f'<div data-chart="{name}" data-radio="{radio_index}">{instead}</div>')


def _move(move: Document) -> _Html:
    change = sentence(change_of_channel(move)).removesuffix(".")
    when = _when("%a %d %b %H:%M", move["utc_s"])
    return _tag(
        "li",
        _tag("div", _tag("strong", change), _tag("span", when, kind="note")),
        _tag("div", _tag("p", move["text"]), _tag("p", f"Why: {move['why']}.", kind="note")),
    )


def _neighbour(network: Document) -> _Html:
    name = _tag("bdi", network["ssid"]) if network["ssid"] else _tag("i", "no name")
    width = "" if network["width_mhz"] == 20 else f"{network['width_mhz']} MHz"
    signal = "?" if network["signal_dbm"] is None else f"{network['signal_dbm']:.0f} dBm"
    return _tag(
        "tr",
        _tag("td", name, " ", _tag("span", network["bssid"], kind="note")),
        _tag("td", str(network["channel"]), " ", _tag("span", width, kind="note") if width else ""),
        _tag("td", signal),
        _tag("td", _when("%a %H:%M", network["heard_utc_s"])),
    )


def _folded(name: str, head: _Html, rows: list[_Html], if_empty: str) -> list[_Html]:
    if not rows:
        return [_tag("p", if_empty, kind="note")]
    parts = [_tag(name, head, *rows[:_SHOWN_ROWS])]
    if rest := rows[_SHOWN_ROWS:]:
        parts.append(_tag("details", _tag("summary", f"{len(rest)} more"), _tag(name, head, *rest)))
    return parts


def _when(layout: str, utc_s: float) -> str:
    return time.strftime(layout, time.localtime(utc_s))


def _tag(name: str, *children: str, kind: str = "") -> _Html:
    attribute = f' class="{_escaped(kind)}"' if kind else ""
    return _Html(f"<{name}{attribute}>{''.join(map(_escaped, children))}</{name}>")


def _escaped(text: str) -> str:
    return text if isinstance(text, _Html) else html.escape(printable(text))


def _asset(name: str) -> str:
    with open(os.path.join(os.path.dirname(__file__), name), encoding="utf-8") as file:
        return file.read()


def _digest(text: str) -> str:
    digest = hashlib.sha256(text.encode()).digest()
    return "sha256-" + binascii.b2a_base64(digest, newline=False).decode()
