"""Real hostapd and wpa_supplicant on the guest's radios. What it reports comes from the kernel."""

import os
import re
import socket
import subprocess
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path

HOSTAPD_DIR = Path("/run/hostapd")
NETWORK_USER = 101  # as on OpenWrt
_DEBUG = Path("/sys/kernel/debug")
_ALL_PROTOCOLS = 3

WPA2 = "wpa=2\nwpa_key_mgmt=WPA-PSK\nrsn_pairwise=CCMP\nwpa_psk=" + "ab" * 32
WPA3 = "wpa=2\nwpa_key_mgmt=SAE\nrsn_pairwise=CCMP\nieee80211w=2\nsae_pwe=1\nsae_password=password"
_JOIN_WPA2 = "psk=" + "ab" * 32
_JOIN_WPA3 = 'key_mgmt=SAE\nieee80211w=2\nsae_password="password"'
_UNPRIVILEGED = (
    *("setpriv", f"--reuid={NETWORK_USER}", f"--regid={NETWORK_USER}", "--clear-groups"),
    *("--inh-caps=+net_admin,+net_raw", "--ambient-caps=+net_admin,+net_raw"),
)


def iw(*words):
    return subprocess.run(["iw", *words], check=True, capture_output=True, text=True).stdout


def on_air(interface):
    """Primary, width and centre in MHz."""
    info = iw("dev", interface, "info")
    match = re.search(r"\((\d+) MHz\), width: (\d+) MHz.*center1: (\d+)", info)
    return match and tuple(map(int, match.groups()))


def power_dbm(interface):
    return int(re.search(r"txpower (\d+)", iw("dev", interface, "info"))[1])


def address(interface):
    return Path(f"/sys/class/net/{interface}/address").read_text().strip()


def monitors():
    return [name for name in os.listdir("/sys/class/net") if name.startswith(("apmon", "apdry"))]


def wait_for(condition, explain=str, timeout_s=20):
    deadline_s = time.monotonic() + timeout_s
    while not condition():
        assert time.monotonic() < deadline_s, explain()
        time.sleep(0.05)


@contextmanager
def traffic(first, second):
    """Frames both ways between two interfaces."""
    done = threading.Event()
    one, other = (bytes.fromhex(address(name).replace(":", "")) for name in (first, second))
    body = b"\x88\xb5" + bytes(1000)  # the type set aside for experiments

    def send():
        with socket.socket(socket.AF_PACKET, socket.SOCK_RAW) as raw:
            while not done.wait(0.04):
                raw.sendto(other + one + body, (first, 0))
                raw.sendto(one + other + body, (second, 0))

    sender = threading.Thread(target=send)
    sender.start()
    try:
        yield
    finally:
        done.set()
        sender.join()


@contextmanager
def probe_requests():
    """Yields a list, which gets those that any radio sends meanwhile. hwsim0 shows all frames."""
    subprocess.run(["/bench/busybox", "ip", "link", "set", "hwsim0", "up"], check=True)
    probes, done = [], threading.Event()

    def listen():
        while True:
            with suppress(TimeoutError):
                packet = raw.recv(256)
                if packet[packet[2]] == 0x40:  # the first octet after the radiotap header
                    probes.append(packet)
            if done.is_set():
                return

    with socket.socket(socket.AF_PACKET, socket.SOCK_RAW) as raw:
        raw.bind(("hwsim0", _ALL_PROTOCOLS))
        raw.settimeout(0.1)
        listener = threading.Thread(target=listen)
        listener.start()
        try:
            yield probes
        finally:
            done.set()
            listener.join()


def _hwsim(phy):
    if not os.path.ismount(_DEBUG):
        subprocess.run(["mount", "-t", "debugfs", "none", _DEBUG], check=True)
    return _DEBUG / f"ieee80211/{phy}/hwsim"


def simulate_radar(phy):
    (_hwsim(phy) / "dfs_simulate_radar").write_text("1")


def restarts(interface):
    return Path(f"/tmp/{interface}.log").read_text().count("AP-DISABLED")


@contextmanager
def out_of_reach(phy):
    """hwsim carries frames only between radios of one group."""
    group = _hwsim(phy) / "group"
    group.write_text("2")
    try:
        yield
    finally:
        group.write_text("1")


class Program:
    def __init__(self, interface, config, command):
        self.interface = interface
        self._config, self._log = Path(f"/tmp/{interface}.conf"), Path(f"/tmp/{interface}.log")
        self._config.write_text(config + "\n")
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                ["stdbuf", "-oL", *command, self._config], stdout=log, stderr=log
            )

    def log(self):
        return self._log.read_text()

    def wait_until(self, event, timeout_s=20):
        wait_for(
            lambda: event in self.log() or self.process.poll() is not None, self.log, timeout_s
        )
        assert event in self.log(), self.log()
        return self

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.process.terminate()
        self.process.wait()


def access_point(interface, settings, security=WPA2, more="", root=True):
    """`settings` are hostapd's, parted by spaces."""
    HOSTAPD_DIR.mkdir(exist_ok=True)
    os.chown(HOSTAPD_DIR, NETWORK_USER, NETWORK_USER)
    common = f"interface={interface} ctrl_interface={HOSTAPD_DIR} ssid=secret-{interface}"
    config = "\n".join([*common.split(), *settings.split(), security, more])
    return Program(interface, config, ["hostapd"] if root else [*_UNPRIVILEGED, "hostapd"])


def client(interface, of, mhz, open_network=False):
    join = "key_mgmt=NONE" if open_network else _JOIN_WPA3 if mhz > 5925 else _JOIN_WPA2
    config = f'sae_pwe=2\nfreq_list={mhz}\nnetwork={{\nssid="secret-{of}"\n{join}\n}}'
    return Program(interface, config, ["wpa_supplicant", "-i", interface, "-c"])
