"""Large and hostile files, in a process whose memory is capped."""

import gzip
import json
import resource
import subprocess
import sys
import tracemalloc

import pytest

from apagent.trace.contents import survey_trace
from hil.recordings import captures
from tests.recordings.builders import Pcapng, beacon, data, pcap, radiotap, series, survey

CAP_BYTES = 200 << 20
HEADER = b'{"format":"apagent-trace","version":1}\n'


def capped(*words):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (CAP_BYTES, CAP_BYTES))
        resource.setrlimit(resource.RLIMIT_CPU, (20, 20))

    command = [sys.executable, "-m", "hil.cli", *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, preexec_fn=cap)


@pytest.mark.parametrize(
    ("command", "start", "filling"),
    [
        ("inspect", pcap([(0, radiotap() + beacon())]), b"\0"),
        ("inspect", survey().encode(), b" "),
        ("replay", HEADER, b"\n"),
    ],
    ids=["capture", "dump", "trace"],
)
def test_a_gzip_bomb_is_refused_under_a_memory_cap(save, command, start, filling):
    bomb = gzip.compress(start) + gzip.compress(filling * (4 << 20)) * 1000
    result = capped(command, save(bomb))
    assert result.returncode == 2
    assert "unzips to over 200 times its size" in result.stderr


def test_endless_input_is_refused_under_a_memory_cap():
    result = capped("inspect", "/dev/zero")
    assert result.returncode == 2
    assert "limit of 16 MiB" in result.stderr


def test_a_capture_larger_than_memory_streams(tmp_path):
    path, frame_bytes = tmp_path / "large.pcap", 500_000
    whole = pcap([(0, radiotap() + data(octets=frame_bytes))], snap=10**6)
    with path.open("wb") as file:  # sparse, so it costs no disk
        file.write(whole[:24])
        for _ in range(600):
            file.write(whole[24:124])
            file.seek(len(whole) - 124, 1)
        file.truncate()
    assert path.stat().st_size > CAP_BYTES
    assert json.loads(capped("inspect", path, "--json").stdout)["frames"] == 600


def test_a_record_that_claims_gigabytes_is_not_read(inspect):
    whole = pcap([(0, radiotap() + beacon())])
    assert "limit of 1 MiB" in inspect(whole + whole[24:32] + b"\xff" * 99)["notes"][0]


def test_a_trace_streams(save):
    line = b'{"type":"sample","radio":"r","time_s":0,"mhz":2412,"window_s":1}'
    path = save(HEADER + (line + b" " * 4000 + b"\n") * 2000)
    tracemalloc.start()
    assert survey_trace(path).radios["r"].samples == 2000
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < path.stat().st_size / 8


def test_invented_networks_in_a_capture_are_listed_up_to_a_limit(inspect, monkeypatch):
    monkeypatch.setattr(captures, "MAX_NETWORKS", 50)
    packets = [(0, radiotap() + beacon(f"02:00:00:00:{n:02x}:00")) for n in range(90)]
    document = inspect(pcap(packets))
    assert len(document["networks"]) == 50
    assert "only 50 networks" in document["notes"][0]


def test_invented_channels_and_interfaces_are_refused(bench, save):
    packets = [(0, radiotap(mhz) + beacon()) for mhz in range(5000, 5400)]
    assert "limit of 160 channels" in bench.refusal("inspect", save(pcap(packets)))
    section = Pcapng()
    for _ in range(300):
        section.interface()
    assert "limit of 256 interfaces" in bench.refusal("inspect", save(section.bytes))


@pytest.mark.parametrize(
    ("filling", "times", "words"),
    [("\n", 17 << 20, "16 MiB"), ("\n", 500_000, "500,000 lines"), ("ab ", 400_000, "a line is")],
)
def test_text_past_a_limit_is_refused(bench, save, filling, times, words):
    assert words in bench.refusal("inspect", save(series() + filling * times))
