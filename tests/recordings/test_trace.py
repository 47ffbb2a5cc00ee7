"""The trace format: what goes in comes out, whatever happens to the file."""

import gzip
import json
import os
from itertools import product
from pathlib import Path

import pytest

from apagent.core.readings import Network
from apagent.core.settings import Settings
from apagent.errors import UserError
from apagent.trace.codec import Codec
from apagent.trace.entries import TYPES, Played, Sample
from apagent.trace.pseudonyms import Pseudonyms
from apagent.trace.reader import TraceReader
from apagent.trace.source import Source
from apagent.trace.writer import TraceWriter
from tests.recordings.runs import FlakyRadio, record_run

VERSION_1 = Path(__file__).with_name("trace-v1.jsonl")
SAMPLE = Sample("phy0", 0.0, 2412, 1.0, networks=(Network("02:11:22:33:44:55", 2412, -60, "home"),))


def write_run(path, rounds=12, **options):
    warnings = []
    writer = TraceWriter(path, warnings.append, **options)
    played, _ = record_run(writer, FlakyRadio(1), Settings(), rounds)
    writer.close()
    return played, warnings


def rounds_in(path):
    return [entry.round for entry in TraceReader(path) if isinstance(entry, Played)]


@pytest.mark.parametrize("name", ["trace.jsonl", "trace.jsonl.gz"])
def test_rounds_come_back_as_they_were(tmp_path, name):
    played, _ = write_run(tmp_path / name, pseudonymise=False)
    assert rounds_in(tmp_path / name) == played
    if name.endswith(".gz"):
        assert json.loads(gzip.decompress((tmp_path / name).read_bytes()).split(b"\n")[0])


def leaves(data, path=""):
    if isinstance(data, dict | list):
        for key, value in data.items() if isinstance(data, dict) else enumerate(data):
            yield from leaves(value, f"{path}.{key}")
    else:
        yield path, data


def test_version_1_still_reads_with_nothing_lost():
    entries, codec = list(TraceReader(VERSION_1)), Codec()
    assert {type(entry) for entry in entries} == set(TYPES.values())
    for entry, line in zip(entries, VERSION_1.read_text().splitlines()[1:], strict=True):
        assert set(leaves(json.loads(line))) <= set(leaves(codec.encode(entry)))


def test_version_1_still_replays_to_its_verdicts(bench):
    radio = bench.json("replay", VERSION_1, "--channels", 1)["radios"]["phy0"]
    assert radio["rounds"] >= 10
    assert radio["same_verdicts"] >= 2


@pytest.mark.parametrize("name", ["trace.jsonl", "trace.jsonl.gz"])
@pytest.mark.parametrize("tail", [b"", bytes(4096)], ids=["cut", "zeros"])
def test_a_trace_cut_anywhere_gives_the_rounds_before_the_cut(tmp_path, name, tail):
    played, _ = write_run(tmp_path / name, pseudonymise=False)
    whole, counts = (tmp_path / name).read_bytes(), []
    for size in range(150, len(whole), len(whole) // 41):
        (tmp_path / "cut").write_bytes(whole[:size] + tail)
        kept = rounds_in(tmp_path / "cut")
        assert kept == played[: len(kept)]
        counts.append(len(kept))
    assert counts == sorted(counts)
    assert counts[-1] >= len(played) - 2


def test_zeros_after_a_cut_never_unzip_to_anything(save):
    text = VERSION_1.read_bytes()
    whole = gzip.compress(text)
    for size in range(100, len(whole) - 10, 37):
        source = Source(save(whole[:size] + bytes(70_000)))
        assert text.startswith(b"".join(source.chunks(10**9)))
        assert source.cut_short
    padded = Source(save(whole + bytes(512)))
    assert (padded.head, padded.cut_short) == (text, False)


def test_each_round_is_in_the_file_before_it_is_closed(tmp_path):
    writer = TraceWriter(tmp_path / "trace.gz", print)
    record_run(writer, FlakyRadio(1), Settings(), 5)
    assert len(rounds_in(tmp_path / "trace.gz")) == 5
    writer.close()


@pytest.mark.parametrize("name", ["trace.jsonl", "trace.jsonl.gz"])
def test_at_the_cap_recording_stops_and_the_agent_goes_on(tmp_path, name):
    played, warnings = write_run(tmp_path / name, rounds=200, max_bytes=8000)
    reader = TraceReader(tmp_path / name)
    assert len(played) == 200
    assert (tmp_path / name).stat().st_size <= 8000
    assert 1 < len(list(reader)) < 200
    assert not reader.cut_short
    assert ["its cap" in warning for warning in warnings] == [True]


def test_a_full_disk_costs_one_warning():
    played, warnings = write_run("/dev/full")
    assert len(played) == 12
    assert ["No space" in warning for warning in warnings] == [True]


def test_the_last_of_the_disk_is_left_to_the_router(tmp_path, mocker):
    mocker.patch("os.fstatvfs", return_value=os.statvfs_result((4096, 4096, 999, 9, 9, *[0] * 5)))
    assert "nearly full" in write_run(tmp_path / "trace")[1][0]


def test_an_existing_file_is_never_overwritten(save):
    path = save("last week's only copy")
    with pytest.raises(UserError, match="already exists"):
        TraceWriter(path, print)
    assert path.read_text() == "last week's only copy"


def test_addresses_and_names_are_pseudonyms_by_default(tmp_path):
    for name in "ab":
        writer = TraceWriter(tmp_path / name, print)
        writer.write(SAMPLE)
        writer.write(SAMPLE)
        record_run(writer, FlakyRadio(1), Settings(), 3)
        writer.close()
        text = (tmp_path / name).read_text()
        assert not any(secret in text for secret in ("22:33:44", "home", "00:00:00"))
    first, again, *_ = TraceReader(tmp_path / "a")
    assert first == again != next(iter(TraceReader(tmp_path / "b")))


def test_pseudonyms_keep_which_networks_share_a_radio():
    addresses = ["0{}:00:00:00:0{}:{}{}".format(*d) for d in product("26x", "01x", "01", "012f")]
    pseudonyms = Pseudonyms()
    disguised = [pseudonyms.disguise({"bssid": each})["bssid"] for each in addresses]
    for real, fake in zip(addresses, disguised, strict=True):
        kin = [other[3:-1] == real[3:-1] for other in addresses]
        assert [other[3:-1] == fake[3:-1] for other in disguised] == kin
        assert "x" in real or disguised.count(fake) == 1


HEADER = '{"format":"apagent-trace","version":1}\n'
GOOD = '{"type":"sample","radio":"r","time_s":0,"mhz":2412,"window_s":1}\n'


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (HEADER.replace("1", "2") + GOOD, "Upgrade apagent"),
        (HEADER, "no readings"),
        (GOOD, "not a trace"),
        (HEADER + GOOD + "oops\n" + GOOD, "line 3: not valid JSON"),
        (HEADER + GOOD + "oo\0\0\0\n" + GOOD, "line 3: not valid JSON"),
        (HEADER + GOOD.replace("2412", '"six"'), "line 2: mhz should be a whole number"),
        (HEADER + GOOD.replace(":1}", ":NaN}"), "line 2: window_s should be a finite number"),
        (HEADER + "[" * 100_000 + "\n" + GOOD, "line 2: nested past the limit"),
        (HEADER + '"' + "x" * 2**21, "line 2: longer than the limit"),
        (HEADER + "".join(GOOD.replace("2412", str(n)) for n in range(999)), "512 channels"),
    ],
    ids=lambda value: value[-24:],
)
def test_a_bad_trace_is_refused_with_line_and_cause(bench, save, text, words):
    assert words in bench.refusal("replay", save(text))


def test_what_a_later_release_adds_is_passed_over(save):
    text = HEADER + '{"type":"weather"}\n' + GOOD.replace("{", '{"colour":3,')
    assert [entry.mhz for entry in TraceReader(save(text))] == [2412]


def test_a_trace_survives_a_windows_editor(save):
    text = VERSION_1.read_text().replace("\n", "\r\n").encode("utf-16")
    assert list(TraceReader(save(text))) == list(TraceReader(VERSION_1))
