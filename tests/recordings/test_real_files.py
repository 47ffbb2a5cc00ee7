"""Real captures, dumps and scans, against their known readings and against Wireshark itself."""

import json
import shutil
import subprocess
from collections import defaultdict
from statistics import median

import pytest

from apagent.trace.source import Source
from hil.recordings.links import header_of
from hil.recordings.neighbours import neighbours_in
from hil.recordings.packets import Packets
from tests.recordings.builders import Pcapng, avs, beacon, ppi, prism, radiotap

needs_wireshark = pytest.mark.skipif(not shutil.which("tshark"), reason="tshark is not installed")
# wireshark.json has radiotap's signal only. These headers have one too, which tshark vouches for.
NOT_RADIOTAP = ("ppi.pcap", "prism_8bss.pcap")


def networks(listed):
    return {each["bssid"]: (each["channel"], each["signal_dbm"]) for each in listed}


def tshark(path, *fields):
    command = ["tshark", "-n", "-r", path, "-T", "fields", "-E", "occurrence=f"]
    command += [f"-e{field}" for field in fields]
    output = subprocess.run(command, capture_output=True, text=True).stdout
    return [line.split("\t") for line in output.splitlines()]


def test_every_capture_reads_as_listed(shared_data, bench):
    folder = shared_data / "captures"
    listed = json.loads((folder / "wireshark.json").read_text())
    assert set(listed) == {path.name for path in folder.glob("*.pcap*")}
    for name, expected in listed.items():
        document = bench.json("inspect", folder / name)
        if name in NOT_RADIOTAP:
            document["networks"] = [{**each, "signal_dbm": None} for each in document["networks"]]
        assert document["frames"] == expected["frames"], name
        assert networks(document["networks"]) == networks(expected["networks"]), name


@needs_wireshark
def test_captures_that_wireshark_merged_read_as_tshark_reads_them(shared_data, bench, tmp_path):
    names = (*NOT_RADIOTAP, "campus_ch6_pcapng_named_pcap.pcap", "bigendian_nanosecond.pcap")
    path = tmp_path / "merged.pcapng"
    sources = [shared_data / "captures" / name for name in names]
    subprocess.run(["mergecap", "-w", path, *sources], check=True)
    fields = ("wlan.fc.type_subtype", "radiotap.flags.badfcs", "wlan.bssid")
    rows = tshark(path, *fields, "wlan.ds.current_channel", "wlan_radio.signal_dbm")
    signals = defaultdict(list)
    for kind, bad_fcs, bssid, channel, signal_dbm in rows:
        if kind == "0x0008" and bad_fcs not in ("1", "True"):
            signals[bssid, int(channel)].append(int(signal_dbm))
    expected = {bssid: (channel, median(levels)) for (bssid, channel), levels in signals.items()}
    document = bench.json("inspect", path)
    assert document["frames"] == len(rows)
    assert len(expected) == 12
    assert networks(document["networks"]) == expected


@needs_wireshark
def test_made_up_sections_and_headers_read_as_tshark_reads_them(bench, save):
    headers = [(119, prism(6, -41)), (163, avs(6, -42)), (119, avs(6, -43))]
    headers += [(192, ppi(2437, -44)), (127, radiotap(2437, -45))]
    content = b""
    for number, (link, header) in enumerate(headers):
        section = Pcapng("<>"[number % 2]).interface(1).interface(link)
        content += section.packet(header + beacon(f"02:00:00:00:00:0{number}", 6), 0, 1).bytes
    path = save(content)
    rows = tshark(path, "wlan.bssid", "wlan_radio.channel", "wlan_radio.signal_dbm")
    expected = {bssid: (int(channel), int(signal_dbm)) for bssid, channel, signal_dbm in rows}
    assert len(expected) == len(headers)
    assert networks(bench.json("inspect", path)["networks"]) == expected


@needs_wireshark
@pytest.mark.parametrize("name", ["home_ch1_12bss.pcap", "home_ch60_he.pcap"])
def test_rates_and_airtimes_are_tsharks(shared_data, name):
    path = shared_data / "captures" / name
    rows = tshark(path, "wlan_radio.data_rate", "wlan_radio.duration")
    timed = 0
    for packet, (rate_mbps, duration_us) in zip(Packets(Source(path)), rows, strict=True):
        header = header_of(packet)
        if rate_mbps and header.phy:
            assert header.phy.rate_mbps == pytest.approx(float(rate_mbps), rel=0.01)
        if duration_us and header.phy and not header.phy.aggregates:
            octets = packet.length - header.length
            assert header.phy.airtime_us(octets) == pytest.approx(int(duration_us), abs=1)
            timed += 1
    assert timed > 500


@pytest.mark.parametrize(
    ("name", "mhz", "in_use", "noise_dbm", "busy", "note"),
    [
        ("ath9k_tl-wr710n_busy_ch13", 2472, True, -92, 0.509, ""),
        ("ath9k_20_days_uptime", 2437, True, -95, 0.555, "not the present load"),
        ("ath9k_dual_band_mostly_empty", 2417, False, None, None, "not idle"),
        ("ath10k-ct_frequency_only", 5180, True, None, None, "not idle"),
        ("ar9170_noise_only", 2412, False, -85, None, "not idle"),
        ("ath5k_busy_gt_active", 2462, False, -96, None, "impossible"),
        ("ath10k_counters_go_back_1", 5180, True, None, 0.008, ""),
        ("ath10k_noise_minus65_rx_near_zero", 2412, True, -65, 0.172, ""),
        ("ath11k_ipq5018_rx_near_zero_cut", 2437, True, -101, 0.392, ""),
        ("ath11k_ipq5018_rx_near_zero_cut", 2447, False, -94, None, ""),
        ("carl9170_extension_busy_zero_active", 2412, True, -85, 0.048, ""),
        ("carl9170_extension_busy_zero_active", 2417, False, -86, None, ""),
        ("mt7610e_always_busy", 5240, True, None, 0.958, "fault of the device"),
        ("mt7610e_no_in_use", 5500, False, None, 0.159, ""),
        ("mt7915_flint2_counter_over_2pow31", 2412, True, -90, 0.242, ""),
        ("mt7915_flint2_counter_over_2pow31", 5180, True, -92, 0.040, ""),
        ("mt7996_bpi-r4_5g_iface_lists_2g_in_use", 2437, True, -84, 0.210, ""),
        ("p54_off_grid_5210", 5210, False, -91, 0.983, ""),
    ],
)
def test_survey_dumps(shared_data, bench, name, mhz, in_use, noise_dbm, busy, note):
    channels = bench.json("inspect", shared_data / "survey" / f"{name}.txt")["channels"]
    (channel,) = (each for each in channels if each["mhz"] == mhz)
    assert (channel["in_use"], channel["noise_dbm"]) == (in_use, noise_dbm)
    assert channel["busy"] == pytest.approx(busy, abs=0.001)
    assert note in channel["note"]


def test_a_radios_own_tx_is_busy_but_not_foreign(shared_data, bench):
    channel = bench.json("inspect", shared_data / "survey/p54_off_grid_5210.txt")["channels"][0]
    assert (round(channel["busy"], 3), channel["foreign"]) == (0.078, 0)


def test_counters_that_go_back_were_cleared(shared_data, inspect):
    reads = sorted((shared_data / "survey").glob("ath10k_counters_go_back_*"))
    (channel,) = inspect("".join(path.read_text() for path in reads))["channels"]
    assert channel["busy"] == pytest.approx(254 / 32592, abs=1e-5)
    assert "not wrapped" in channel["note"]


def test_the_series_has_four_aps_and_resets_on_5_ghz(shared_data, bench):
    channels = bench.json("inspect", shared_data / "survey/series_4aps.csv")["channels"]
    assert [each["radio"] for each in channels] == ["ap1", "ap2", "ap3", "ap4"]
    assert all("fell" in each["note"] for each in channels if each["mhz"] > 5000)
    assert all(1000 < each["seconds"] < 1600 and 0 < each["busy"] <= 1 for each in channels)


@pytest.mark.parametrize(
    ("name", "count"), [("26bss_2g_5g", 26), ("2bss_old_format", 2), ("he_masked_bssid", 1)]
)
def test_scans(shared_data, bench, name, count):
    listed = bench.json("inspect", shared_data / "iw" / f"scan_{name}.txt")["networks"]
    assert len(listed) == count
    assert all(each["channel"] and -100 < each["signal_dbm"] < -20 for each in listed)


def test_every_file_imports_and_replays(shared_data, bench, tmp_path):
    paths = [*shared_data.glob("survey/*"), *shared_data.glob("iw/scan*")]
    for path in [*paths, *shared_data.glob("captures/home*")]:
        bench.text("import", path, "-o", tmp_path / "trace")
        radios = bench.json("replay", tmp_path / "trace", "--rounds", 5)["radios"]
        assert {radio["rounds"] for radio in radios.values()} == {5}, path.name


def test_a_captures_neighbours_can_be_put_on_the_air(shared_data):
    (air,) = neighbours_in(shared_data / "captures/home_ch1_12bss.pcap")
    listed = json.loads((shared_data / "captures/wireshark.json").read_text())
    levels = {
        each["bssid"]: each["signal_dbm"] for each in listed["home_ch1_12bss.pcap"]["networks"]
    }
    assert air.mhz == 2412
    assert {network.bssid: network.signal_dbm for network in air.networks} == levels
    assert 0.01 < sum(share for _, share in air.airtime) < 0.5
