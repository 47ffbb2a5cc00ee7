"""Keeps one worker on each radio that hostapd serves and the config wants."""

import time
from collections.abc import Iterator

from apagent.config import Config
from apagent.daemon.lock import Lock, Taken
from apagent.daemon.log import Log
from apagent.daemon.worker import Shared, Worker, names_of
from apagent.radio.discovery import Discovery, FoundRadio
from apagent.textfile import sentence


class Crew:
    def __init__(self, shared: Shared, log: Log, locks: dict[str, Lock]) -> None:
        """`locks` are those already taken, by radio."""
        self.workers: dict[str, Worker] = {}
        self.problems: tuple[str, ...] = ()
        self._shared = shared
        self._log = log
        self._locks = locks

    def adjust(self, config: Config, discovery: Discovery) -> None:
        """A radio that has gone keeps its worker, which reports that and waits for its return."""
        found = {radio.name: radio for radio in discovery.radios}
        sockets = {radio.socket for radio in discovery.radios}
        for name, worker in tuple(self.workers.items()):
            worker.found = found.get(name, worker.found)
            settings = config.settings_for(names_of(worker.found))
            # Plugged in again, a USB radio has its old interface on a new wiphy.
            renamed = name not in found and worker.found.socket in sockets
            if worker.finished:
                del self.workers[name]
                self._locks.pop(name).release()
                self._log.say("info", "radio_released", "No longer steering it.", radio=name)
            elif settings is None or renamed:
                worker.stop.set()
            else:
                worker.settings, worker.config = settings, config
        problems = [*discovery_problems(config, discovery), *_config_problems(config, discovery)]
        for radio in discovery.radios:
            try:
                self._take_on(radio, config)
            except Taken as error:
                problems.append(str(error))
        for problem in problems:
            if problem not in self.problems:
                self._log.sparingly("warning", "radio_missing", sentence(problem), problem)
        self.problems = tuple(problems)

    def stop(self, patience_s: float) -> list[str]:
        """Let every worker give back its power. Returns the radios that did not finish."""
        deadline_s = time.monotonic() + patience_s
        for worker in self.workers.values():
            worker.stop.set()
        for worker in self.workers.values():
            worker.thread.join(0 if worker.stuck else max(0.0, deadline_s - time.monotonic()))
        return [name for name, worker in self.workers.items() if not worker.finished]

    def _take_on(self, radio: FoundRadio, config: Config) -> None:
        settings = config.settings_for(names_of(radio))
        leaving = (worker.found.socket for worker in self.workers.values() if worker.stop.is_set())
        if settings is None or radio.name in self.workers or radio.socket in leaving:
            return
        if radio.name not in self._locks:
            self._locks[radio.name] = Lock(config.hostapd_dir, "radio", radio.name)
        verb = "Watching" if self._shared.dry_run else "Steering"
        message = f"{verb} {', '.join(radio.interfaces)} with the policy {settings.policy}."
        self._log.say("info", "radio_found", message, radio=radio.name)
        worker = self.workers[radio.name] = Worker(radio, settings, self._shared, self._log)
        worker.config = config
        worker.thread.start()


def discovery_problems(config: Config, discovery: Discovery) -> Iterator[str]:
    for problem in discovery.problems:
        text = without_hostapd_remedy(problem, config)
        yield f"{text}: the WiFi may be off; `apagent doctor` gives the fix" if text else problem


def without_hostapd_remedy(problem: str, config: Config) -> str | None:
    """None if the remedy stands. OpenWrt generates hostapd's config, so an edit is no use."""
    text, _, remedy = problem.rpartition(": ")
    return text if config.on_openwrt and "ctrl_interface=" in remedy else None


def _config_problems(config: Config, discovery: Discovery) -> Iterator[str]:
    listed = [name for name, _ in config.radios]
    served = ", ".join(name for radio in discovery.radios for name in radio.interfaces)
    for name in listed:
        if served and not any(name in config.names(names_of(radio)) for radio in discovery.radios):
            yield f"the config lists {name}, but hostapd serves only {served}"
    for radio in discovery.radios:
        if len(names := [name for name in listed if name in config.names(names_of(radio))]) > 1:
            yield f"{' and '.join(names)} share one radio, so only the entry for {names[0]} counts"
