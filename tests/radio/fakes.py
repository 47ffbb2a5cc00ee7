"""A hostapd and a driver with faults that the real ones cannot be made to have."""

import socket
import threading
import time
from contextlib import suppress
from dataclasses import replace

from apagent.core.readings import ChannelRule, SurveyCounters
from apagent.core.spectrum import Block
from apagent.radio.discovery import FoundRadio
from apagent.radio.driver import DriverError, Interface, Phy, Role
from apagent.radio.real import RealRadio

ONE, SIX, ELEVEN = (Block(mhz, 20, mhz) for mhz in (2412, 2437, 2462))
RULES = tuple(ChannelRule(mhz, 20) for mhz in range(2412, 2463, 5))
TIMEOUT_S = 0.5


class FakeHostapd:
    """A control socket. `faults` maps a command's first word to what answers in its place."""

    def __init__(self, path, phy="phy0", networks=None):
        self.path, self.phy, self.networks = path, phy, networks or [path.name]
        self.state, self.mhz, self.clients, self.extra = "ENABLED", 2412, 0, ""
        self.configured_mhz = self.mhz
        self.commands, self.faults = [], {}
        self.acknowledges = {}  # for each client's address, whether it answers a poll
        self._listeners = set()
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._socket.bind(str(path))
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def count(self, word):
        return sum(command.split()[0] == word for command in self.commands)

    def close(self):
        """Like a kill, it leaves the socket's file behind."""
        with suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)
        self._thread.join()
        self._socket.close()

    def announce(self, event):
        for listener in self._listeners:
            self._send(f"<3>{event}", listener)

    def obey(self, command):
        match command.split():
            case ["STATUS"]:
                return self._status()
            case ["GET", "version"]:
                return "2.10"
            case ["CHAN_SWITCH", _, mhz, *_]:
                self.mhz = int(mhz)
                self.announce(f"AP-CSA-FINISHED freq={mhz} dfs=0")
            case ["POLL_STA", address]:
                if address not in self.acknowledges:
                    return "FAIL\n"
                for listener in self._listeners if self.acknowledges[address] else ():
                    self._send(f"<3>AP-STA-POLL-OK {address}", listener)
            case ["DISABLE"]:
                self.state = "DISABLED"
            case ["SET", "channel", channel]:
                self.configured_mhz = 2407 + 5 * int(channel)
            case ["ENABLE"]:
                self.state, self.mhz = "ENABLED", self.configured_mhz
        return "OK\n"

    def _status(self):
        lines = [f"state={self.state}", f"phy={self.phy}", f"freq={self.mhz}", "ieee80211n=1"]
        for at, name in enumerate(self.networks):
            lines += (f"bss[{at}]={name}", f"bssid[{at}]=02:00:00:00:0{self.phy[-1]}:0{at}")
            lines += (f"ssid[{at}]=The Smiths", f"num_sta[{at}]={self.clients}")
        return "\n".join([*lines, self.extra])

    def _serve(self):
        while True:
            request, sender = self._socket.recvfrom(4096)
            if not request:
                return
            command = request.decode()
            self.commands.append(command)
            if command == "ATTACH":
                self._listeners.add(sender)
            reply = self.faults.get(command.split()[0], self.obey)(command)
            if reply is not None:
                self._send(reply, sender)

    def _send(self, text, address):
        with suppress(OSError):
            self._socket.sendto(text.encode(), address)


class FakeDriver:
    """A kernel on which the radio is where hostapd says. `refusals` maps a method to an errno."""

    def __init__(self, hostapd):
        self.hostapd = hostapd
        self.offers = Phy(RULES, announces=True, monitors=True, scans_as_ap=True)
        self.index, self.power_dbm, self.stopped, self.news = 5, 20, False, False
        self.others, self.clients, self.cache = [], (), ()
        self.calls, self.refusals, self.background_checks = [], {}, []
        self.counters = self.running_counters

    def running_counters(self, mhz):
        now_ms = int(time.monotonic() * 1000)
        return SurveyCounters(mhz, now_ms, now_ms // 2, 0, 0, 0, -92)

    def _called(self, method):
        self.calls.append(method)
        if method in self.refusals:
            raise DriverError(f"no {method} here", self.refusals[method])

    def interfaces(self, name):
        self._called("interfaces")
        hostapd = self.hostapd
        if self.index is None:
            return ()
        main = Interface(hostapd.networks[0], self.index, 0, Role.AP, "02:00:00:00:00:00")
        if hostapd.state == "ENABLED" and not self.stopped:
            tuned = {"mhz": hostapd.mhz, "width_mhz": 20, "centre_mhz": hostapd.mhz}
            main = replace(main, has_ssid=True, power_dbm=self.power_dbm, **tuned)
        return (main, *self.others)

    def phy(self, wiphy):
        self._called("phy")
        return replace(self.offers, rules=(*self.offers.rules,))

    def rules_changed(self):
        news, self.news = self.news, False
        return news

    def survey(self, interface, mhz):
        self._called("survey")
        return self.counters(mhz)

    def stations(self, interface):
        self._called("stations")
        return self.clients

    def scan(self, interface, mhz):
        self._called("scan")

    def sightings(self, interface):
        return self.cache

    def set_power(self, interface, power_dbm, whole_wiphy):
        self._called("set_power")
        self.power_dbm, self.set_whole_wiphy = power_dbm, whole_wiphy

    def add_monitor(self, wiphy, name):
        self.others.append(Interface(name, 90, wiphy, Role.MONITOR))
        self._called("add_monitor")  # a refusal comes halfway, at bringing it up

    def add_idle_ap(self, wiphy, name, address):
        self.others.append(Interface(name, 91, wiphy, Role.AP, address))
        self._called("add_idle_ap")

    def check_in_background(self, name, block):
        self._called("check_in_background")
        self.background_checks.append((name, block))

    def remove_interface(self, name):
        self._called("remove_interface")
        self.others = [other for other in self.others if other.name != name]

    def close(self):
        pass


class Router:
    """The real Radio on the two fakes."""

    def __init__(self, hostapd, name="phy0"):
        self.hostapd, self.driver = hostapd, FakeDriver(hostapd)
        self.driver_name, self.notices, self.stop = "ath9k", [], threading.Event()
        self.radio = RealRadio(
            FoundRadio(name, ("wlan0",), hostapd.path),
            self.driver,
            self.stop,
            notify=lambda notice: self.notices.append(notice.event),
            driver_name=lambda interface: self.driver_name,
            timeout_s=TIMEOUT_S,
        )
