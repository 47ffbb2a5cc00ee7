"""Several files into one run of samples.

Recordings of different channels play side by side from the start, whenever they were made, since
the agent must be able to go to any of them. A file that repeats a channel plays after the earlier
one. Samples wait in a temporary file, so that captures of any length can be merged.
"""

import heapq
import os
import pickle
import tempfile
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import IO

from apagent.core.readings import Network
from apagent.core.spectrum import band_of
from apagent.trace.contents import played_s
from apagent.trace.entries import Sample
from hil.recordings.files import read_file
from hil.recordings.findings import Findings, radio_for
from hil.recordings.surveys import bands_by_interface, read_dumps


@contextmanager
def merged(
    paths: Sequence[str | os.PathLike[str]], own: Collection[str] = ()
) -> Iterator[tuple[list[Findings], Iterator[Sample]]]:
    """Read every file through, then give what they hold and their samples in order of time."""
    with tempfile.TemporaryFile() as file:
        findings, runs = [], []
        ends_s: dict[tuple[str, int], float] = {}
        for path in paths:
            run = _Run(file)
            found = read_file(path, run.add, own)
            others = tuple(network for network in found.networks if network.bssid not in own)
            findings.append(replace(found, networks=others))
            start_s = max((ends_s.get(key, 0.0) for key in run.ends_s), default=0.0)
            ends_s.update({key: start_s + end_s for key, end_s in run.ends_s.items()})
            runs.append(run.samples(start_s))
        untimed = untimed_samples(findings, dict(list(ends_s)))
        yield findings, heapq.merge(untimed, *runs, key=lambda sample: sample.time_s)


def untimed_samples(findings: Sequence[Findings], radios: Mapping[str, int]) -> list[Sample]:
    """The samples of pasted text. `radios` are those of the other files, each with a channel."""
    pasted = [found for found in findings if found.kind in ("survey", "scan", "stations")]
    dumps = [dump for found in pasted for dump in found.dumps]
    samples = []
    # Two interfaces that are each in use in one band are two radios.
    holders: dict[str, str] = {}
    surveyed = read_dumps(dumps)[1]
    in_use = {(interface, sample.radio) for interface, sample in surveyed if sample.operating}
    names: dict[tuple[str, str], str] = {}
    for interface, sample in surveyed:
        key = interface, sample.radio
        if key in in_use and holders.setdefault(sample.radio, interface) != interface:
            names[key] = radio_for(sample.mhz, interface) or sample.radio
        samples.append(replace(sample, radio=names.get(key, sample.radio)))

    by_channel: defaultdict[int, list[Network]] = defaultdict(list)
    for found in pasted:
        for network in found.networks:
            by_channel[network.mhz].append(network)
    for mhz, networks in by_channel.items():
        if radio := radio_for(mhz):
            samples.append(Sample(radio, 0.0, mhz, 0.0, networks=tuple(networks)))

    known = {**radios, **{sample.radio: sample.mhz for sample in samples}} or {"radio": 0}
    bands = bands_by_interface(dumps)
    for radio, mhz in known.items():
        clients = {
            station.address: station
            for found in pasted
            for interface, stations in found.stations.items()
            if interface not in bands or band_of(mhz) in bands[interface]
            for station in stations
        }
        if clients:
            samples.append(Sample(radio, 0.0, 0, 0.0, stations=(tuple(clients.values()),) * 2))
    return sorted(samples, key=lambda sample: sample.time_s)


class _Run:
    """One file's samples, in its stretch of the temporary file."""

    def __init__(self, file: IO[bytes]) -> None:
        self.ends_s: dict[tuple[str, int], float] = {}  # by radio and MHz
        self._file = file
        self._position = file.seek(0, os.SEEK_END)
        self._count = 0
        self._first_s: float | None = None

    def add(self, sample: Sample) -> None:
        if self._first_s is None:
            self._first_s = sample.time_s
        sample = replace(sample, time_s=max(0.0, sample.time_s - self._first_s))
        self.ends_s[sample.radio, sample.mhz] = sample.time_s + played_s(sample)
        pickle.dump(sample, self._file)
        self._count += 1

    def samples(self, start_s: float) -> Iterator[Sample]:
        for _ in range(self._count):
            self._file.seek(self._position)
            sample: Sample = pickle.load(self._file)
            self._position = self._file.tell()
            yield replace(sample, time_s=round(start_s + sample.time_s, 3))
