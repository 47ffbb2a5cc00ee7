"""Counts the processor time that `benchmarks.policies` takes, in all its processes."""

import multiprocessing
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


def cpu_s() -> float:
    """So far. Workers that still run are missing from `os.times`, so Linux is asked for theirs."""
    ticks = 0
    for worker in multiprocessing.active_children():
        with suppress(OSError):
            fields = Path(f"/proc/{worker.pid}/stat").read_text().rpartition(")")[2].split()
            ticks += int(fields[11]) + int(fields[12])
    return sum(os.times()[:4]) + ticks / os.sysconf("SC_CLK_TCK")


class Meter:
    def __init__(self) -> None:
        self.total_s = 0.0

    @contextmanager
    def running(self) -> Iterator[None]:
        before_s = cpu_s()
        yield
        self.total_s += cpu_s() - before_s
