"""Merging files into a trace, and what a failed import leaves behind."""

import pytest

from apagent.trace.reader import TraceReader
from hil.recordings.neighbours import neighbours_in
from tests.recordings.builders import (
    AP,
    STRANGER,
    busy_channel,
    pcap,
    scan,
    series,
    station,
    survey,
)


@pytest.fixture
def trace(tmp_path):
    return tmp_path / "site.jsonl.gz"


def foreign(bench, trace):
    channels = bench.json("inspect", trace)["channels"]
    return {(each["radio"], each["mhz"]): each["foreign"] for each in channels}


def test_files_of_every_kind_merge_into_one_trace(bench, save, trace):
    contents = (pcap(busy_channel(1, 0.5, 25)), survey(2462), survey(5180), scan(mhz=2462))
    bench.text("import", *map(save, (*contents, series(), station())), "-o", trace)
    expected = {
        ("2.4GHz", 2412): 0.5,
        ("2.4GHz", 2462): 0.4,
        ("5GHz", 5180): 0.4,
        ("hall-2.4GHz", 2437): 0.4,
    }
    assert foreign(bench, trace) == pytest.approx(expected, abs=0.01)
    times_s = [sample.time_s for sample in TraceReader(trace)]
    assert times_s == sorted(times_s)


def test_two_dumps_in_two_files_count_by_their_difference(bench, save, trace):
    reads = survey(active=10**9, busy=9 * 10**8), survey(active=10**9 + 9000, busy=9 * 10**8 + 900)
    assert "not the present load" in bench.text("import", save(reads[0]), "-o", trace)
    assert "not the present load" not in bench.text("import", *map(save, reads), "-o", trace)
    assert foreign(bench, trace) == {("2.4GHz", 2412): 0.1}


def test_two_radios_in_one_band_stay_apart(bench, save, trace):
    bench.text("import", save(survey(5180) + survey(5745, interface="wlan2")), "-o", trace)
    assert list(foreign(bench, trace)) == [("5GHz", 5180), ("wlan2-5GHz", 5745)]


def test_the_own_aps_traffic_is_not_interference(bench, save, trace):
    packets = sorted(busy_channel(1, 0.5, sender=AP) + busy_channel(1, 0.1))
    files = save(pcap(packets)), save(scan(AP))
    bench.text("import", *files, "--own", AP.upper(), "--keep-names", "-o", trace)
    assert foreign(bench, trace) == {("2.4GHz", 2412): pytest.approx(0.1, abs=0.01)}
    assert [each["bssid"] for each in bench.json("inspect", trace)["networks"]] == [STRANGER]


def test_neighbours_come_through_a_trace_under_pseudonyms(bench, save, trace):
    bench.text("import", save(pcap(busy_channel(6, 0.3))), save(survey()), "-o", trace)
    surveyed, captured = neighbours_in(trace)
    assert (surveyed.mhz, surveyed.airtime) == (2412, ((None, 0.4),))
    assert captured.airtime == ((-60, pytest.approx(0.3, abs=0.01)),)
    (network,) = captured.networks
    assert (network.mhz, network.signal_dbm) == (2437, -60)
    assert "bb:06:00" not in network.bssid
    assert network.ssid.startswith("net-")


def test_a_failed_import_leaves_the_earlier_trace_and_nothing_else(bench, save, trace):
    good, bad, frameless = save(survey()), save("hello"), save(pcap([]))
    bench.text("import", good, "-o", trace)
    before = trace.read_bytes()
    assert str(bad) in bench.refusal("import", good, bad, "-o", trace)
    assert f"{trace}: not written" in bench.refusal("import", frameless, "-o", trace)
    assert trace.read_bytes() == before
    assert set(trace.parent.iterdir()) == {good, bad, frameless, trace}


def test_only_an_earlier_import_is_replaced(bench, save, trace):
    dump, other = save(survey()), save("precious")
    assert "also one of the files" in bench.refusal("import", dump, "-o", dump)
    assert "already exists" in bench.refusal("import", dump, "-o", other)
    assert "not a plain file" in bench.refusal("import", dump, "-o", trace.parent)
    assert "No such file" in bench.refusal("import", dump, "-o", trace / "inside")
    assert (dump.read_text(), other.read_text()) == (survey(), "precious")


def test_at_the_cap_the_start_is_kept_with_a_warning(bench, save, trace):
    assert "--max-size" in bench.text("import", save(series(400)), "--max-size", 0.002, "-o", trace)
    assert trace.stat().st_size <= 0.002 * 2**20
    assert foreign(bench, trace) == {("hall-2.4GHz", 2437): 0.4}
