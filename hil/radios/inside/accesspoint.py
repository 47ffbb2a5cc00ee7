"""One AP: a hostapd on one radio, and what the kernel shows of it."""

import shutil
import signal
import subprocess
from pathlib import Path

from apagent.core.spectrum import Block, channel_number
from hil.radios.inside.client import KEY, PAYLOAD_OCTETS, Client, Wire, address
from hil.radios.inside.kernel import Interface
from hil.radios.inside.medium import Antenna, Timer
from hil.radios.inside.processes import Events, Failure, call, fields, last_lines, spawn
from hil.radios.scenario import RADAR_MHZ, ApPlan

_FRAME_OCTETS = PAYLOAD_OCTETS + 54  # with the 802.11, CCMP and SNAP headers and the checksum
_CAPABILITIES = "+net_admin,+net_raw"


class AccessPoint:
    def __init__(self, plan: ApPlan, antenna: Antenna, control_folder: Path, logs: Path) -> None:
        self.plan, self.name, self.antenna = plan, plan.name, antenna
        self.interface = f"wlan{antenna.index}"
        self.control = control_folder / self.interface
        self.clients: list[Client] = []
        self.seen: Interface | None = None
        self.monitors = 0
        self.switches = self.outages = self.radar_checks = 0
        self.client_widths_mhz: list[int | None] = []
        self.starting = False  # until hostapd is up and the clients have been told to join
        self.hostapd: subprocess.Popen[bytes] | None = None
        self._log = logs / f"hostapd-{plan.name}.log"
        self._block = plan.block
        self._events: Events | None = None  # from when hostapd is first up
        self._last_mhz: int | None = None
        self._scans_at_start = self._earlier_looks = 0

    @property
    def looks(self) -> int:
        """Scans of the radio, less those that hostapd makes as it starts."""
        return self._earlier_looks + (not self.starting) * (
            self.antenna.scans - self._scans_at_start
        )

    @property
    def checks_for_radar(self) -> bool:
        return self._block.primary_mhz in RADAR_MHZ

    def add_client(self, antenna: Antenna, wire: Wire) -> None:
        network = len(self.clients) % self.plan.networks
        name = f"{self.name}'s client {len(self.clients) + 1}"
        ssid, interface, bssid = self._network(network)
        control = self.control.with_name(interface)
        self.clients.append(Client(name, antenna, ssid, control, bssid, wire))

    def traffic(self) -> list[Timer]:
        frame_s = 8 * _FRAME_OCTETS / (1e6 if self.plan.block.primary_mhz < 2500 else 6e6)
        awake = [client for client in self.clients if not client.sleeps]
        return [
            (frame_s * len(awake) / share, send)
            for client in awake
            for share, send in (
                (self.plan.load, client.download),
                (self.plan.uplink, client.upload),
            )
            if share
        ]

    def start(self, country: str, user: str | None, block: Block | None = None) -> None:
        if self.hostapd:
            raise Failure(f"{self.name}'s hostapd is already running")
        self._block, self._last_mhz = block or self.plan.block, None
        self._earlier_looks, self.starting = self.looks, True
        path = self._log.with_suffix(".conf")
        path.write_text(self._config(country))
        words = ["hostapd", "-t", shutil.copy(path, "/run")]
        self.control.parent.mkdir(parents=True, exist_ok=True)
        if user:
            shutil.chown(self.control.parent, user, user)
            Path(words[-1]).chmod(0o644)
            identity = [f"--reuid={user}", f"--regid={user}", "--clear-groups"]
            powers = [f"--inh-caps={_CAPABILITIES}", f"--ambient-caps={_CAPABILITIES}"]
            words = ["setpriv", *identity, *powers, *words]
        self.hostapd = spawn(words, self._log)

    def end(self, how: signal.Signals) -> None:
        hostapd = self._running()
        for client in self.clients:
            client.leave()
        self.hostapd, self.starting = None, False
        self.stop_listening()
        hostapd.send_signal(how)
        hostapd.send_signal(signal.SIGCONT)
        hostapd.wait()

    def send(self, what: signal.Signals) -> None:
        self._running().send_signal(what)

    def stop_listening(self) -> None:
        if self._events:
            self._events.close()
        self._events = None

    def simulate_radar(self) -> None:
        if not (self.seen and self.seen.mhz in RADAR_MHZ):
            raise Failure(f"{self.name} is on no radar channel, so it cannot detect radar")
        hwsim = Path(f"/sys/kernel/debug/ieee80211/phy{self.antenna.wiphy}/hwsim")
        (hwsim / "dfs_simulate_radar").write_text("1")

    def remove_interface(self) -> None:
        for client in self.clients:
            client.leave()
        call("iw", "dev", self.interface, "del")

    def add_interface(self) -> None:
        own = address(self.antenna.index).hex(":")
        wiphy = f"phy#{self.antenna.wiphy}"
        call("iw", wiphy, "interface", "add", self.interface, "type", "managed", "addr", own)

    def mode(self) -> str | None:
        status = fields(self.control)
        modes = (("vht", "ieee80211ac"), ("ht", "ieee80211n"))
        return next((mode for mode, key in modes if status.get(key) == "1"), None)

    def news(self, interfaces: dict[str, Interface]) -> list[str]:
        if self.hostapd and self.hostapd.poll() is not None:
            raise Failure(f"{self.name}'s hostapd has ended: {last_lines(self._log)}")
        before, self.seen = self.seen, interfaces.get(self.interface)
        wiphy = self.antenna.wiphy
        self.monitors = sum(each.is_monitor for each in interfaces.values() if each.wiphy == wiphy)
        stations = (interfaces.get(client.interface) for client in self.clients)
        self.client_widths_mhz = [station.width_mhz if station else None for station in stations]
        now, told = self.seen, self._hostapd_news()
        if self.starting and now and now.mhz:
            self._finish_start()
        if now is None or now.mhz is None:
            self.antenna.mhz = None
            return [*told, f"{self.name} is off the air"] if before and before.mhz else told
        if now.power_dbm is not None:
            self.antenna.power_dbm = now.power_dbm
        if self._last_mhz not in (None, now.mhz):
            self.switches += 1
        self._last_mhz = None if self.starting else now.mhz
        if now != before:
            setting = f"channel {channel_number(now.mhz)}, {now.width_mhz} MHz, {now.power_dbm} dBm"
            told.append(f"{self.name} is on {setting}")
        return told

    def _hostapd_news(self) -> list[str]:
        told = []
        for event in self._events or ():
            if event.startswith("AP-DISABLED"):
                self.outages += 1
            elif event.startswith("DFS-CAC-START"):
                self.radar_checks += 1
                told.append(f"{self.name} checks for radar")
            elif event.startswith("DFS-RADAR-DETECTED"):
                told.append(f"{self.name} learns of radar")
        return told

    def _running(self) -> "subprocess.Popen[bytes]":
        if self.hostapd is None:
            raise Failure(f"{self.name}'s hostapd is not running")
        return self.hostapd

    def _finish_start(self) -> None:
        status = fields(self.control)
        if status.get("state") != "ENABLED":
            return
        self.starting, self._scans_at_start = False, self.antenna.scans
        self._events = Events(self.control)
        if self.plan.power_dbm is not None:
            wiphy = f"phy#{self.antenna.wiphy}"
            call("iw", wiphy, "set", "txpower", "fixed", f"{self.plan.power_dbm}00")
        if self.plan.load:  # so that it reports its frames as slow as the medium makes them
            rates = "legacy-2.4 1 ht-mcs-2.4 legacy-5 6 ht-mcs-5 vht-mcs-5"
            for network in range(self.plan.networks):
                call("iw", "dev", self._network(network)[1], "set", "bitrates", *rates.split())
        # The agent may move it before they have joined.
        usual = (2412, 2437, 2462) if int(status["freq"]) < 2500 else range(5180, 5241, 20)
        for client in self.clients:
            client.join({int(status["freq"]), *usual})

    def _network(self, number: int) -> tuple[str, str, bytes]:
        suffix = f"-{number + 1}" if number else ""
        return self.name + suffix, self.interface + suffix, address(self.antenna.index, number)

    def _config(self, country: str) -> str:
        block = self._block
        lines = [
            f"interface={self.interface}",
            f"country_code={country}",
            f"hw_mode={'g' if block.primary_mhz < 2500 else 'a'}",
            f"channel={block.channel}",
            "ieee80211n=1",
        ]
        if self.plan.outdoor:
            lines.append("country3=0x4f")
        if block.width_mhz > 20:
            is_lower = block.parts_mhz.index(block.primary_mhz) % 2 == 0
            lines.append(f"ht_capab=[HT40{'+' if is_lower else '-'}]")
        if block.width_mhz == 80:
            centre = channel_number(sum(block.parts_mhz) // 4)
            lines += ["ieee80211ac=1", "vht_oper_chwidth=1"]
            lines.append(f"vht_oper_centr_freq_seg0_idx={centre}")
        if self.checks_for_radar or self.plan.ieee80211h:
            # By default it flees to a channel that needs no check, where the clients can follow.
            chanlist = " ".join(map(str, self.plan.chanlist)) or f"36-48 {block.channel}"
            lines += ["ieee80211d=1", "ieee80211h=1", f"chanlist={chanlist}"]
        for number in range(self.plan.networks):
            ssid, interface, bssid = self._network(number)
            lines += [f"bss={interface}"] if number else []
            lines += [f"bssid={bssid.hex(':')}", f"ssid={ssid}", "wmm_enabled=1"]
            lines += [f"ctrl_interface={self.control.parent}"]
            lines += ["wpa=2", "rsn_pairwise=CCMP", f"wpa_psk={KEY}"]
        return "\n".join(lines) + "\n"
