"""Everything that a scenario puts in the guest, and the one loop that watches it."""

import os
import shutil
import signal
import subprocess
import time
from collections.abc import Callable, Iterable
from pathlib import Path

from hil.radios.inside import kernel
from hil.radios.inside.accesspoint import AccessPoint
from hil.radios.inside.agent import Agent
from hil.radios.inside.client import Client, Wire
from hil.radios.inside.medium import Antenna, Medium
from hil.radios.inside.netlink import Family
from hil.radios.inside.processes import Failure, call, last_lines, spawn
from hil.radios.inside.standin import StandIn
from hil.radios.scenario import PATIENCE_S, Scenario, Setup

_POLL_S = 0.23  # divides no round, so that samples fall on every part of one
_PROBE_ATTEMPTS = 12


class Site:
    def __init__(self, scenario: Scenario, setup: Setup, logs: Path) -> None:
        self.scenario, self.setup, self.logs = scenario, setup, logs
        self.started_s = time.monotonic()
        self._journal = (logs / "bench.log").open("w", buffering=1)
        self._nl80211 = Family("nl80211")
        self._wire = Wire()
        os.makedirs("/run/bench", exist_ok=True)
        call("/bench/busybox", "mount", "-t", "tmpfs", "-o", "mode=755", "routers", "/run/bench")
        self._supplicant: subprocess.Popen[bytes] | None = None
        self.aps: dict[str, AccessPoint] = {}
        self.agents: dict[str, Agent] = {}
        antennas = self._place(kernel.interfaces(self._nl80211))
        self._stand_in = StandIn(scenario.survey, antennas) if scenario.survey else None
        self.medium = Medium(antennas, self._stand_in.listeners if self._stand_in else {})
        self.clients = [client for ap in self.aps.values() for client in ap.clients]

    def say(self, text: str) -> None:
        line = f"{time.monotonic() - self.started_s:6.1f} s  {text}"
        print(line, file=self._journal)
        print(line)

    def open(self) -> None:
        """Bring up every AP and its clients, except that none waits for a radar check."""
        call("iw", "reg", "set", self.scenario.country)
        for ap in self.aps.values():
            ap.start(self.scenario.country, self.setup.hostapd_user)
        self._start_clients()
        self.medium.emit("neighbours", self.scenario.neighbours)
        self.medium.repeat("traffic", [timer for ap in self.aps.values() for timer in ap.traffic()])
        self.wait_until_up(self.aps.values())

    def watch(self) -> None:
        """Let a moment pass, and take in all that has happened."""
        time.sleep(_POLL_S)
        if not self.medium.thread.is_alive():
            raise Failure("the medium has stopped")
        if self._supplicant and self._supplicant.poll() is not None:
            raise Failure(f"wpa_supplicant ended: {last_lines(self.logs / 'clients.log')}")
        interfaces = kernel.interfaces(self._nl80211)
        for ap in self.aps.values():
            for text in ap.news(interfaces):
                self.say(text)
        sources: list[Agent | Client] = [*self.agents.values(), *self.clients]
        for source in sources:
            for text in source.news():
                self.say(text)

    def wait(self, done: Callable[[], object], what: str) -> None:
        deadline_s = time.monotonic() + PATIENCE_S
        while not done():
            if time.monotonic() > deadline_s:
                raise Failure(f"waited {PATIENCE_S:g} s in vain for {what}")
            self.watch()

    def wait_until_up(self, aps: Iterable[AccessPoint]) -> None:
        for ap in aps:
            if not ap.checks_for_radar:
                self._wait_for(ap)

    def cut_off(self, clients: Iterable[Client]) -> list[Client]:
        """Those between which and their AP fresh frames do not pass both ways."""
        waiting, token = list(clients), str(time.monotonic())
        arrived: set[tuple[str, bytes]] = set()
        for _ in range(_PROBE_ATTEMPTS):
            expected = [client.probe(token) for client in waiting]
            self.watch()
            arrived |= self._wire.probes()
            waiting = [c for c, sent in zip(waiting, expected, strict=True) if sent - arrived]
            if not any(client.connected for client in waiting):
                break
        return waiting

    def agent_of(self, ap: AccessPoint) -> Agent:
        return self.agents[ap.plan.router]

    def close(self) -> None:
        for agent in self.agents.values():
            agent.close()
        for process in (self._supplicant, *(ap.hostapd for ap in self.aps.values())):
            if process:
                process.send_signal(signal.SIGKILL)
                process.wait()
        for client in self.clients:
            client.close()
        for ap in self.aps.values():
            ap.stop_listening()
        self.medium.close()
        if self._stand_in:
            self._stand_in.close()
        self._wire.close()
        self._nl80211.socket.close()
        self._journal.close()
        call("/bench/busybox", "umount", "-l", "/run/bench")  # and all that steps mounted in it
        for folder in ("/run/hostapd", "/run/wpa_supplicant"):
            shutil.rmtree(folder, ignore_errors=True)

    def _wait_for(self, ap: AccessPoint) -> None:
        self.wait(lambda: not ap.starting, f"{ap.name}'s hostapd to come up")
        self.wait(lambda: all(c.connected for c in ap.clients), f"{ap.name}'s clients to join")

    def _place(self, interfaces: dict[str, kernel.Interface]) -> list[Antenna]:
        """The APs get wlan0, wlan1 and so on, in the scenario's order. The clients follow."""
        plans, antennas = self.scenario.aps, []
        for index, plan in enumerate(plans):
            antennas.append(Antenna(index, interfaces[f"wlan{index}"].wiphy, plan.at))
            # The first router has hostapd's usual folder, where an agent with no config looks.
            is_first = plan.router == plans[0].router
            folder = Path("/run/hostapd" if is_first else f"/run/bench/{plan.router}/hostapd")
            self.aps[plan.name] = AccessPoint(plan, antennas[-1], folder, self.logs)
            config = self.scenario.configs.get(plan.router)
            if config is not None and plan.router not in self.agents:
                if self.scenario.survey:
                    config = {**config, "backend": "iw"}
                self.agents[plan.router] = Agent(plan.router, config, folder, self.logs, self.setup)
        for ap in self.aps.values():
            for number, at in enumerate(ap.plan.clients):
                index, traits = len(antennas), ap.plan.traits_of(number)
                wiphy = interfaces[f"wlan{index}"].wiphy
                antennas.append(Antenna(index, wiphy, at, ap.antenna, traits))
                ap.add_client(antennas[-1], self._wire)
        return antennas

    def _start_clients(self) -> None:
        words = []
        for client in self.clients:
            config = Path(f"/run/{client.interface}.conf")
            config.write_text(client.config())
            words += ["-N", "-i", client.interface, "-D", "nl80211", "-c", str(config)]
        if not words:
            return
        self._supplicant = spawn(["wpa_supplicant", "-t", *words[1:]], self.logs / "clients.log")
        deadline_s = time.monotonic() + PATIENCE_S
        while not all(client.attach() for client in self.clients):
            if time.monotonic() > deadline_s or self._supplicant.poll() is not None:
                raise Failure(f"no wpa_supplicant: {last_lines(self.logs / 'clients.log')}")
            time.sleep(_POLL_S)
