"""The output of iwinfo, ubus, nmcli, airodump-ng and Kismet."""

import csv
import io
import re

import pytest

from apagent.core.spectrum import Block
from hil.recordings import listing
from hil.recordings.neighbours import neighbours_in
from tests.recordings import listings as make
from tests.recordings.builders import station, survey
from tests.recordings.test_pasted import TRIPS

FIRST, SECOND = make.FIRST.lower(), make.SECOND.lower()
SPAN = ("mhz", "width_mhz", "centre_mhz")


def networks(document, *keys):
    return [tuple(network[key] for key in keys) for network in document["networks"]]


def noted(document, words):
    return any(words in note for note in document["notes"])


@pytest.mark.parametrize(
    ("text", "span"),
    [
        (make.cell(), (5180, 40, 5190)),
        (make.cell(6, None, None), (2437, 20, 2437)),
        (make.cell(6, "2.437", "no secondary", "40 MHz or higher"), (2437, 20, 2437)),
        (make.cell(6, "2.437", "below", "20 MHz"), (2437, 40, 2427)),
        (make.cell(vht=("20 or 40 MHz", 42, 0)), (5180, 40, 5190)),
        (make.cell(ghz=None, vht=("unknown", 42, 0)), (5180, 80, 5210)),
        (make.cell(vht=("80 MHz", 42, 50)), (5180, 160, 5250)),
        (make.cell(vht=("160 MHz", 50, 0)), (5180, 160, 5250)),
        (make.cell(vht=("80+80 MHz", 42, 155)), (5180, 80, 5210)),
        (make.cell(5, "5.975", None, he=("160 MHz", 7, 15)), (5975, 160, 6025)),
        (
            make.cell(69, "6.295", None, he=("160 MHz", 71, 79), eht=("320 MHz", 79, 63)),
            (6295, 320, 6265),
        ),
        (make.ubus_scan(), (5180, 40, 5190)),
        (make.ubus_scan(6, None, "below", signal=2**32 - 61), (2437, 40, 2427)),
        (make.ubus_scan(vht=(40, 42, 0)), (5180, 40, 5190)),
        (make.ubus_scan(vht=(80, 42, 50)), (5180, 160, 5250)),
        (make.ubus_scan(69, 6295, None, eht=(320, 79, 95)), (6295, 320, 6425)),
    ],
    ids=lambda value: "" if isinstance(value, str) else str(value),
)
def test_iwinfo_gives_each_networks_real_block(inspect, text, span):
    document = inspect(text)
    assert networks(document, *SPAN) == [span]
    assert networks(document, "bssid", "ssid", "signal_dbm") == [(FIRST, "next  door", -61)]
    assert (document["kind"], document["channels"]) == ("scan", [])


def test_an_old_iwinfo_scan_is_on_6_ghz_if_one_of_its_channels_must_be(inspect):
    alone = inspect(make.cell(5, None, None))
    assert networks(alone, "mhz") == [(2432,)]
    assert noted(alone, "6 GHz also has")
    both = inspect(make.cell(5, None, None) + make.cell(37, None, None))
    assert networks(both, "mhz", "band") == [(5975, "6"), (6135, "6")]


def test_iwlist_is_not_misread_as_iwinfo(inspect):
    text = (
        f"wlan0     Scan completed :\n   Cell 01 - Address: {FIRST}\n   Channel:6\n"
        '   Frequency:2.437 GHz (Channel 6)\n   Quality=49/70  Signal level=-61 dBm\n   ESSID:"a"\n'
    )
    assert networks(inspect(text), "mhz", "signal_dbm", "ssid") == [(2437, -61, "a")]


@pytest.mark.parametrize(
    "text",
    [
        make.cell().replace("-61", "-256"),
        make.cell().partition("1 dBm")[0],
        make.ubus_scan(signal=-256),
        make.airodump(power=-1),
        make.kismet(power=65, by_airodump=False),
    ],
    ids=range(5),
)
def test_a_level_that_a_tool_does_not_know_is_none(inspect, text):
    assert networks(inspect(text), "signal_dbm") == [(None,)]


def test_a_ubus_survey_has_noise_as_a_byte_and_zeros_for_unknown(inspect):
    channels = inspect(make.ubus_survey())["channels"]
    assert [(each["mhz"], each["noise_dbm"], each["busy"]) for each in channels] == [
        (2412, -93, 0.4),
        (2437, None, None),
    ]
    assert inspect(make.ubus_survey(busy=0))["channels"][0]["busy"] is None


def test_ubus_surveys_count_by_their_difference(inspect):
    prompt = """root@ap:~# ubus call iwinfo survey '{"device":"phy0-ap0"}'\n"""
    text = prompt + make.ubus_survey() + prompt + make.ubus_survey(20_000, 5000, 500)
    channel = inspect(text)["channels"][0]
    assert (channel["radio"], channel["busy"], channel["seconds"]) == ("phy0-ap0", 0.1, 10)


def test_a_reply_that_is_cut_short_gives_what_came_before(inspect):
    document = inspect(make.ubus_survey().partition("2437")[0])
    assert [each["mhz"] for each in document["channels"]] == [2412]
    assert noted(document, "cut short")


SELECTIONS = [
    make.USUAL,
    make.USUAL.replace("BSSID,", ""),
    ",".join(make.NMCLI),
    "SSID,CHAN,SIGNAL",
    "SIGNAL,FREQ,BSSID,SSID",
    "SECURITY,SSID,SIGNAL,BANDWIDTH,CHAN",
]
NMCLI_FORMS = {
    "table": make.nmcli_table,
    "unaligned": lambda fields: re.sub(r"(?<!:) +", " ", make.nmcli_table(fields)),
    "pretty": lambda fields: make.nmcli_table(fields).replace("\n", "\n" + "-" * 80 + "\n", 1),
    "translated": lambda fields: (
        make.nmcli_table(fields).replace("Infra", "インフラ").replace(" Mbit/s", "\u2009Mb/s")
    ),
    "terse": make.nmcli_terse,
    "terse and its command": lambda fields: (
        f"me@pc:~$ nmcli -t -f {fields.lower()} dev wifi\n{make.nmcli_terse(fields)}me@pc:~$ "
    ),
    "multiline": make.nmcli_multiline,
    "terse multiline": lambda fields: re.sub(r": {9,}", ":", make.nmcli_multiline(fields)),
}


@pytest.mark.parametrize("fields", SELECTIONS)
@pytest.mark.parametrize("form", NMCLI_FORMS)
def test_nmcli_reads_the_same_in_every_form(inspect, form, fields):
    document = inspect(NMCLI_FORMS[form](fields))
    assert networks(document, "ssid", "mhz", "signal_percent", "signal_dbm", "width_mhz") == [
        ("Cafe:  No 5", 2437, 70, None, 20),
        ("小心", 5220, 40, None, 80 if "BANDWIDTH" in fields else 20),
    ]
    assert (networks(document, "bssid") == [(FIRST,), (SECOND,)]) == ("BSSID" in fields)
    assert noted(document, "no BSSID") != ("BSSID" in fields)
    assert not noted(document, "left out")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("*  SSID  MODE   CHAN  SIGNAL\n*  --    Infra  6     70\n", ("", 2437, 70)),
        ("SSID   FREQ      SIGNAL  ACTIVE\n'a b'  2437 MHz  70      no\n", ("a b", 2437, 70)),
        ("SSID  MODE   CHAN  SIGNA>\na 1   Infra  6     70   >\n", ("a 1", 2437, 70)),
        ("SSID  MODE   CHAN  SI>\na     Infra  6     10>\n", ("a", 2437, None)),
        ("SSID  CHAN  SIGNAL  SECURIT>\na     6     70      WPA1 WP>\n", ("a", 2437, 70)),
        ("BSSID       SSID  CHAN\n<not mine>  a     6\n", ("a", 2437, None)),
        ("SSID  CHAN  FREQ\na     5     5975 MHz\n", ("a", 5975, None)),
        ("SSID  CHAN  BANDWIDTH\na     5     160 MHz\n", ("a", 5975, None)),
        ("SSID  CHAN  SIGNAL  AGE\na  6  70  3 s\n", ("a", 2437, 70)),
        ("SSID  CHAN\na     37\n", ("a", 6135, None)),
        ("SSID  SIGNAL\na     70\n", ("a", None, 70)),
        ("AP[1].SSID:  a\nAP[1].CHAN:  6\nAP[1].SIGNAL:  70\n", ("a", 2437, 70)),
        (f"{make.FIRST}:a:6:70\n", ("a", 2437, 70)),
        (" :44:Infra:11:54 Mbit/s:1:*   :\n", ("44", 2462, 1)),
    ],
)
def test_nmcli_of_other_years_and_through_a_pager(inspect, text, expected):
    assert networks(inspect(text), "ssid", "mhz", "signal_percent") == [expected]


def test_networks_of_one_name_stay_apart_without_addresses(inspect):
    document = inspect("SSID  CHAN  SIGNAL\na  6  70\na  6  50\n")
    assert len(set(networks(document, "bssid"))) == 2


def test_a_width_with_no_side_has_no_centre(inspect):
    document = inspect("SSID  CHAN  BANDWIDTH\na  6  40 MHz\nb  1  40 MHz\n")
    assert set(networks(document, *SPAN)) == {(2437, 40, None), (2412, 40, 2422)}
    assert noted(document, "either side")


def test_terse_columns_that_are_in_doubt_are_not_guessed(bench, save, inspect):
    assert "CHAN cannot be told from SIGNAL" in bench.refusal("inspect", save("a:36:44\n"))
    assert networks(inspect("a:36:44\nb:40:40\n"), "channel") == [(36,), (40,)]


@pytest.mark.parametrize("text", ["root:x:0:0:root:/root:/bin/sh\n", "at 10:11:45\n", "count: 6\n"])
def test_other_text_with_colons_is_not_nmcli(bench, save, text):
    assert "no readings in it" in bench.refusal("inspect", save(text))


def test_a_percent_never_becomes_dbm(bench, save, tmp_path):
    path, trace = save(make.nmcli_table()), tmp_path / "trace"
    assert re.search(rf"{FIRST} .* 70% ", bench.text("inspect", path))
    assert "signal in percent" in bench.text("import", path, "-o", trace)
    assert networks(bench.json("inspect", trace), "signal_dbm") == [(None,), (None,)]


SNIFFERS = {
    "airodump": make.airodump,
    "kismet by airodump": make.kismet,
    "kismet": lambda *args: make.kismet(*args, by_airodump=False),
    "wigle": make.wigle,
}


@pytest.mark.parametrize("ssid", ["plain", "", "a, b; c", '"open', "frequency: 2412 MHz", "# x"])
@pytest.mark.parametrize("form", SNIFFERS)
def test_a_sniffers_csv_gives_its_networks_and_no_clients(inspect, form, ssid):
    document = inspect(SNIFFERS[form](ssid))
    assert networks(document, "bssid", "mhz", "signal_dbm", "ssid") == [(FIRST, 2437, -55, ssid)]
    assert (document["stations"], document["channels"]) == ([], [])
    assert noted(document, "other devices, left out: 1")


def test_airodumps_log_names_networks_but_no_channels(inspect):
    rows = f"t,t,a,{FIRST},-55, WPA2 ,0,0,AP\nt,t,,{SECOND},-40,,0,0,Client\n"
    header = "LocalTime, GPSTime, ESSID, BSSID, Power, Security, Latitude, Longitude, Type\n"
    assert networks(inspect(header + rows), "bssid", "mhz", "signal_dbm") == [(FIRST, None, -55)]


def test_a_stray_nul_is_named(bench, save):
    assert "line 3: remove the NUL" in bench.refusal("inspect", save(make.airodump("a\0b")))


def test_a_hidden_name_may_be_nul_bytes(inspect):
    assert networks(inspect(make.kismet("\0" * 8)), "ssid") == [("",)]


def test_airodumps_csv_may_have_been_through_a_spreadsheet(inspect):
    saved = io.StringIO()
    rows = csv.reader(make.airodump("Büro; 2").splitlines(), skipinitialspace=True)
    csv.writer(saved, delimiter=";").writerows(rows)
    document = inspect(saved.getvalue().encode("cp1252"))
    assert networks(document, "mhz", "signal_dbm", "ssid") == [(2437, -55, "Büro; 2")]
    assert noted(document, "Windows-1252")


def test_a_row_that_is_cut_in_its_level_is_left_out(inspect):
    document = inspect(make.airodump().partition("5,       90")[0])
    assert (document["networks"], noted(document, "cut short")) == ([], True)


def test_a_network_on_no_known_channel_is_listed(inspect):
    document = inspect(make.airodump(channel=-1))
    assert (networks(document, "mhz"), noted(document, "no known channel")) == ([(None,)], True)


PASTES = {
    "iwinfo": make.cell(vht=("80 MHz", 42, 50)),
    "ubus": make.ubus_scan(vht=(80, 42, 50)) + make.ubus_survey(),
    "nmcli": make.nmcli_table(),
    "terse": make.nmcli_terse(),
    "multiline": make.nmcli_multiline(),
}


@pytest.mark.parametrize("trip", TRIPS)
@pytest.mark.parametrize("tool", PASTES)
def test_pasted_output_reads_like_the_original(inspect, tool, trip):
    assert inspect(TRIPS[trip](PASTES[tool])) == inspect(PASTES[tool])


def test_prose_above_a_paste_is_no_header(inspect):
    assert inspect("Here are the BSSID, channel, RSSI\n" + make.cell()) == inspect(make.cell())


def test_one_paste_may_hold_several_tools(inspect):
    document = inspect(make.cell() + survey() + station() + make.nmcli_table())
    counts = [len(document[key]) for key in ("networks", "channels", "stations")]
    assert counts == [3, 1, 1]


@pytest.mark.parametrize(
    "text",
    [
        make.cell().replace("next  door", "frequency: 2412 MHz"),
        make.ubus_scan().replace("next  door", "frequency: 2412 MHz"),
        "SSID  CHAN\nfrequency: 2412 MHz  6\n",
        "frequency\\: 2412 MHz:6:70\n",
    ],
    ids=range(4),
)
def test_a_name_is_only_a_name(inspect, text):
    document = inspect(text)
    assert (networks(document, "ssid"), document["channels"]) == ([("frequency: 2412 MHz",)], [])


def test_a_block_survives_import_and_reaches_the_neighbours(bench, save, tmp_path):
    path, trace = save(make.cell(6, "2.437", "below")), tmp_path / "trace"
    bench.text("import", path, "-o", trace)
    assert re.search(r"2\.4 GHz +40 MHz +2 to 6", bench.text("inspect", trace))
    for recording in (path, trace):
        (air,) = neighbours_in(recording)
        assert [network.block for network in air.networks] == [Block(2437, 40, 2427)]


def test_the_list_of_networks_has_a_limit(inspect, monkeypatch):
    monkeypatch.setattr(listing, "MAX_NETWORKS", 1)
    document = inspect(make.nmcli_table())
    assert (len(document["networks"]), noted(document, "the limit")) == (1, True)
