"""Runs the ns-3 program on many inputs, a process each, on all cores."""

import hashlib
import os
import signal
import subprocess
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from pathlib import Path

import joblib

from apagent.textfile import cause
from hil.ns3.program import Ns3Error

ATTEMPTS = 5
BACKOFF_SEED = "BACKOFF_SEED"  # stands in an input for the seed of each attempt


@dataclass(frozen=True)
class Outcome:
    output: str
    crashes: int


class Runner:
    """For one call of `run`. A `cache` folder keeps outcomes by program and input."""

    def __init__(self, program: Path, limit_s: float, cache: Path | None) -> None:
        self._program, self._limit_s, self._cache = program, limit_s, cache
        self._lock = threading.Lock()
        self._running: set[subprocess.Popen[str]] = set()
        self._stopped = False

    def run(self, inputs: Sequence[str], finished: Callable[[str], None]) -> dict[str, Outcome]:
        """The outcome of each input. An error or Ctrl-C ends every process that is left."""
        outcomes = {}
        with ThreadPoolExecutor(joblib.cpu_count()) as pool:
            try:
                futures = {pool.submit(self._recall, text): text for text in inputs}
                for future in as_completed(futures):
                    outcomes[futures[future]] = future.result()
                    finished(futures[future])
            finally:
                pool.shutdown(wait=False, cancel_futures=True)
                with self._lock:
                    self._stopped = True
                    for process in self._running:
                        process.kill()
                        process.wait()  # Ctrl-C during a submit leaves its thread unjoined
        return outcomes

    def _recall(self, text: str) -> Outcome:
        if self._cache is None:
            return self._retry(text)
        path = self._cache / hashlib.sha256(f"{self._program.name}{text}".encode()).hexdigest()
        try:
            if path.exists():
                crashes, _, output = path.read_text().partition("\n")
                return Outcome(output, int(crashes))
            self._cache.mkdir(parents=True, exist_ok=True)
            outcome = self._retry(text)
            fresh = path.with_suffix(f".{os.getpid()}")
            fresh.write_text(f"{outcome.crashes}\n{outcome.output}")
            fresh.replace(path)
        except OSError as error:
            raise Ns3Error(f"cannot keep results in {self._cache}: {cause(error)}.") from error
        return outcome

    def _retry(self, text: str) -> Outcome:
        """ns-3 crashes on rare orders of events, which other backoffs avoid."""
        seed = int.from_bytes(hashlib.sha256(text.encode()).digest()[:3])
        for crashes in range(ATTEMPTS):
            status, output, errors = self._attempt(text.replace(BACKOFF_SEED, str(seed + crashes)))
            if status == 0:
                return Outcome(output, crashes)
        ending = signal.strsignal(-status) if status < 0 else f"status {status}"
        complaint = " ".join(errors.split()[:40])
        raise Ns3Error(f"ns-3 crashed {ATTEMPTS} times on one plan ({ending}). {complaint}".strip())

    def _attempt(self, text: str) -> tuple[int, str, str]:
        pipe = subprocess.PIPE
        with self._lock:
            if self._stopped:
                raise Ns3Error("ns-3 was stopped.")
            try:
                process = subprocess.Popen(
                    [self._program], stdin=pipe, stdout=pipe, stderr=pipe, text=True
                )
            except OSError as error:
                raise Ns3Error(f"cannot start {self._program}: {cause(error)}.") from error
            self._running.add(process)
        try:
            output, errors = process.communicate(text, self._limit_s)
        except subprocess.TimeoutExpired:
            process.kill()
            process.communicate()
            raise Ns3Error(
                f"ns-3 did not finish one group of APs within {self._limit_s:g} s. "
                "Judge a smaller or less loaded site."
            ) from None
        finally:
            with self._lock:
                self._running.discard(process)
        return process.returncode, output, errors
