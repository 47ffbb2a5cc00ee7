"""iw's output and CSV series, as people paste and save them."""

import gzip
import html
import quopri
import re
import textwrap

import pytest

from tests.recordings.builders import CLIENT, STRANGER, scan, series, station, survey

SESSION = survey() + survey(2437, 150, 30, in_use=False) + station() + scan()


def prefixed(prefix):
    return lambda text: textwrap.indent(text, prefix)


TRIPS = {
    "spaces": lambda text: text.expandtabs(),
    "no indentation": lambda text: text.replace("\t", ""),
    "no-break spaces": lambda text: text.replace("\t", "\u00a0" * 4),
    "prompts": lambda text: f"root@ap:~# iw dev wlan0 survey dump\n{text}root@ap:~# \n",
    "colours": lambda text: textwrap.indent(text, "\x1b[0;32m").replace("\n", "\x1b[m\n"),
    "fence": lambda text: f"Here is mine:\n```\n{text}```\nAny ideas?\n",
    "quoted twice": prefixed("> > "),
    "quoted by initials": prefixed("  JD> "),
    "commented out": prefixed("# "),
    "quoted-printable": lambda text: quopri.encodestring(text.encode(), quotetabs=True),
    "html": lambda text: f"<pre>{html.escape(textwrap.indent(text, '> '))}</pre>",
    "double-spaced": lambda text: text.replace("\n", "\n\n"),
    "windows": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "typeset minus": lambda text: text.replace("-", "\u2212"),
    "gzip": lambda text: gzip.compress(text.encode()),
}
SURVEY_TRIPS = {
    "one line": lambda text: " ".join(text.split()),
    "wrapped in a quote": lambda text: textwrap.indent(textwrap.fill(text, 30), "> "),
    "syslog": prefixed("Mar  3 10:00:01 ap user.notice survey: "),
    "thousands": lambda text: text.replace("000 ms", ",000 ms"),
    "upper case": lambda text: text.upper().replace("WLAN", "wlan"),
}


def test_a_session_with_all_three_dumps(inspect):
    document = inspect(SESSION)
    channels = [(each["mhz"], each["in_use"], each["busy"]) for each in document["channels"]]
    assert channels == [(2412, True, 0.4), (2437, False, 0.2)]
    assert [(each["bssid"], each["signal_dbm"]) for each in document["networks"]] == [
        (STRANGER, -61)
    ]
    assert document["stations"] == [{"radio": "wlan0", "address": CLIENT, "signal_dbm": -48}]


@pytest.mark.parametrize("trip", TRIPS)
def test_pasted_text_reads_like_the_original(inspect, trip):
    assert inspect(TRIPS[trip](SESSION)) == inspect(SESSION)


@pytest.mark.parametrize("trip", SURVEY_TRIPS)
def test_a_reflowed_survey_reads_like_the_original(inspect, trip):
    text = survey() + survey(2437, 150, 30, in_use=False)
    assert inspect(SURVEY_TRIPS[trip](text)) == inspect(text)


def test_a_number_that_was_cut_off_is_unknown(inspect):
    text = survey()[: survey().index("4000 ms") + 2]
    assert inspect(text)["channels"][0]["busy"] is None


@pytest.mark.parametrize(
    ("reads", "busy"),
    [
        ([(10**9, 9 * 10**8), (10**9 + 10_000, 9 * 10**8 + 1000)], 0.1),
        ([(10_000, 4000), (10_000, 4000)], 0.4),  # quoted again in a reply
        ([(50_000, 5000), (20_000, 10_000), (30_000, 15_000), (10_000, 5000)], 0.5),
        ([(10_000, 10_300)], 1),
        ([(10_000, 15 * 10**15)], None),
    ],
)
def test_successive_dumps_count_by_their_difference(inspect, reads, busy):
    (channel,) = inspect("".join(survey(2412, *read) for read in reads))["channels"]
    assert channel["busy"] == busy


@pytest.mark.parametrize("ssid", ["frequency: 2437 MHz", "<br>&lt;", "a:=09=41", "\\x1b[2J"])
def test_a_networks_name_is_only_a_name(inspect, ssid):
    document = inspect(scan(ssid=ssid))
    assert (document["channels"], document["networks"][0]["ssid"]) == ([], ssid)


def test_an_impossible_signal_of_a_station_is_none(inspect):
    assert inspect(station(signal=75))["stations"][0]["signal_dbm"] is None


def with_rows(text, change):
    header, *rows = text.splitlines()
    return "\n".join([header, *change(rows)])


SAVES = {
    "as it is": lambda text: text,
    "unsorted": lambda text: with_rows(text, lambda rows: rows[1::2] + rows[::2]),
    "repeated rows": lambda text: with_rows(text, lambda rows: rows + rows),
    "semicolons": lambda text: text.replace(",", ";").replace(";-92;", ";-92,0;"),
    "title and blanks": lambda text: "Survey log\n\n" + text.replace("\n", "\r\n\r\n"),
    "utf-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "long headings": lambda text: text.replace(
        "freq,noise,cat,cbt,ctt", "Frequency (MHz),Noise,Active time (ms),busy_ms,Channel TX time"
    ),
    "channel numbers": lambda text: text.replace("freq", "channel").replace(",2437,", ",6,"),
    "iso times": lambda text: text.replace("17000000", "2024-01-31 17:00:"),
    "day first": lambda text: text.replace("17000000", "31/01/2024 17:00:"),
    "month first": lambda text: text.replace("17000000", "1/31/2024 5:00:"),
    "whole minutes": lambda text: re.sub(r"17000000..", "01.02.2024 17:00", text),
    "fenced": lambda text: f"```csv\n{text}```\n",
    "a name retyped": lambda text: text.replace("4,hall", "4,HALL"),
    "milliseconds": lambda text: text.replace(",hall", "000,hall"),
    "no times": lambda text: text.replace("timestamp", "row"),
}


@pytest.mark.parametrize("form", SAVES)
def test_a_series_reads_the_same_however_it_was_saved(inspect, form):
    (channel,) = inspect(SAVES[form](series()))["channels"]
    keys = ("radio", "mhz", "noise_dbm", "busy", "foreign", "seconds", "note")
    assert [channel[key] for key in keys] == ["hall", 2437, -92, 0.4, 0.4, 10, ""]


def test_a_step_over_a_reset_is_left_out(inspect):
    (channel,) = inspect(series() + "1700000012,hall,2437,-92,3000,2900,0\n")["channels"]
    assert channel["busy"] == 0.4
    assert "1 of 6 steps" in channel["note"]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("1700000012,hall,2437,-92,lots,1,0", "not a number"),
        ("01/02/2024 10:00,hall,2437,-92,1,1,0", "cannot read the time"),
        ("1700000012,hall,,-92,1,1,0", "frequency in MHz"),
        ("1700000012,hall,2437,-92,1e30,1,0", "larger than any counter"),
    ],
)
def test_a_bad_row_is_named(bench, save, row, words):
    message = bench.refusal("inspect", save(series() + row))
    assert "line 8" in message
    assert words in message


def test_an_aps_name_stays_text(bench, save, tmp_path):
    path, trace = save(series().replace("hall", "\x1b[2Jhall")), tmp_path / "trace"
    for words in (("inspect", path), ("import", path, "-o", trace), ("replay", trace)):
        assert "\\x1b[2Jhall" in bench.text(*words)
