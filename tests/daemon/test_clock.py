import socket
import struct
import threading
import time

import pytest
from hypothesis import given
from hypothesis import strategies as st

from apagent.config import Server
from apagent.daemon import sntp, systemtime
from apagent.daemon.clock import OFFSET_LIFE_S, Clock
from apagent.daemon.schedule import next_slot
from apagent.daemon.systemtime import HOTPLUG_MARKER, SystemTime
from tests.daemon.rig import SystemClock

YEAR_2037_S = 2_130_000_000


class NtpServer:
    """On loopback, with the faults that chrony cannot be made to show."""

    def __init__(self):
        self.questions = 0
        self.ahead_s = 100.0
        self.faults = {}
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.bind(("127.0.0.1", 0))
        self.server = Server(*self.socket.getsockname())
        self.address = sntp.Address(socket.AF_INET, self.socket.getsockname())
        threading.Thread(target=self._serve, daemon=True).start()

    def _serve(self):
        with self.socket:
            while (received := self.socket.recvfrom(100))[0]:
                self.questions += 1
                self.socket.sendto(self._reply(received[0], **self.faults), received[1])

    def _reply(self, question, leap=0, mode=4, stratum=2, code=b"LOCL", doubt_s=0, **faults):
        now = int((time.time() + self.ahead_s + 2_208_988_800) * 2**32) % 2**64
        head = struct.pack("!BBxxII4s8x", leap << 6 | 32 | mode, stratum, 0, doubt_s << 16, code)
        times = struct.pack("!QQ", faults.get("arrived", now), faults.get("left", now))
        return (head + faults.get("origin", question[40:48]) + times)[: faults.get("length")]


@pytest.fixture
def ntp():
    server = NtpServer()
    yield server
    server.socket.sendto(b"", server.socket.getsockname())


class Watch:
    """A clock on a loopback server, whose polling runs on a hand-moved time."""

    def __init__(self, folder, events, servers, system=None):
        self.now_s = 1000.0
        self.clock = Clock(
            servers, str(folder), events.log, system or SystemClock(), lambda: self.now_s
        )

    def run(self, seconds):
        for _ in range(0, seconds, 16):
            self.clock.refresh()
            self.now_s += 16

    @property
    def ahead_s(self):
        return pytest.approx(self.clock.utc_s() - time.time(), abs=0.5)


def test_a_synchronised_system_clock_is_trusted_and_no_server_is_asked(tmp_path, events, ntp):
    watch = Watch(tmp_path, events, (ntp.server,), SystemClock(synchronised=True))
    watch.run(3600)
    assert (watch.clock.source, watch.ahead_s, ntp.questions) == ("system", 0, 0)


def test_the_systems_servers_are_asked_only_after_its_own_client_had_time(tmp_path, events, ntp):
    watch = Watch(tmp_path, events, None, SystemClock(servers=(ntp.server,)))
    watch.run(100)
    assert ntp.questions == 0
    watch.run(100)
    assert (watch.clock.source, watch.ahead_s) == ("ntp", 100)


def test_with_no_source_it_carries_on_and_says_so_once(tmp_path, events):
    watch = Watch(tmp_path, events, ())
    watch.run(3600)
    assert watch.ahead_s == 0
    assert [(e["level"], e["source"]) for e in events("clock")] == [("warning", "none")]


@pytest.mark.parametrize(
    ("faults", "cause"),
    [
        ({"leap": 3}, "not synchronised"),
        ({"stratum": 16}, "not synchronised"),
        ({"stratum": 0, "code": b"INIT"}, "not synchronised"),
        ({"stratum": 0, "code": b"RATE"}, "kiss-of-death RATE"),
        ({"mode": 3}, "not an NTP server"),
        ({"arrived": 0, "left": 0}, "no time"),
        ({"arrived": 1 << 40}, "do not add up"),
        ({"doubt_s": 9}, "unsure"),
        ({"origin": bytes(8)}, "does not answer"),
        ({"length": 47}, "does not answer"),
    ],
)
def test_a_bad_reply_is_refused(ntp, faults, cause):
    ntp.faults = faults
    with pytest.raises(sntp.NoAnswer, match=cause):
        sntp.ask(ntp.address, 0.1 if cause == "does not answer" else 5)


def test_a_silent_server_gives_way_to_the_next(tmp_path, events, ntp, monkeypatch):
    monkeypatch.setattr(sntp.ask, "__defaults__", (0.3,))
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as silent:
        silent.bind(("127.0.0.1", 0))
        watch = Watch(tmp_path, events, (Server(*silent.getsockname()), ntp.server))
        watch.run(16)
    assert watch.ahead_s == 100
    assert "does not answer" in events("ntp_failed")[0]["message"]


@pytest.mark.parametrize(("code", "most"), [(b"DENY", 1), (b"RATE", 6)])
def test_a_kiss_of_death_is_obeyed(tmp_path, events, ntp, code, most):
    ntp.faults = {"stratum": 0, "code": code}
    Watch(tmp_path, events, (ntp.server,)).run(86_400)
    assert 1 <= ntp.questions <= most


def test_the_pool_is_asked_once_in_30_minutes_even_over_restarts(tmp_path, events, ntp, mocker):
    mocker.patch.object(sntp.Resolver, "resolve", return_value=ntp.address)
    pool = tuple(Server(f"{n}.example.pool.ntp.org") for n in range(4))
    for _ in range(3):
        watch = Watch(tmp_path, events, pool)
        watch.run(1700)
        assert (ntp.questions, watch.ahead_s) == (1, 100)
    watch.run(600)
    assert ntp.questions == 2


def test_an_offset_expires_once_the_server_fails(tmp_path, events, ntp, monkeypatch):
    monkeypatch.setattr("apagent.daemon.clock.LOCAL_POLL_S", 1000)
    watch = Watch(tmp_path, events, (ntp.server,))
    watch.run(16)
    ntp.faults = {"leap": 3}
    watch.run(int(OFFSET_LIFE_S) - 100)
    assert watch.clock.source == "ntp"
    watch.run(200)
    assert watch.clock.source == "none"


def test_a_hanging_dns_costs_one_thread_and_a_bounded_wait(mocker):
    release = threading.Event()
    look_up = mocker.patch("socket.getaddrinfo", side_effect=lambda *a, **k: _hang(release))
    resolver = sntp.Resolver(timeout_s=0.05)
    for _ in range(3):
        with pytest.raises(sntp.NoAnswer, match="DNS does not answer"):
            resolver.resolve(Server("time.invalid"))
    release.set()
    assert look_up.call_count == 1


def _hang(release):
    release.wait(3)
    raise socket.gaierror("too late")


def test_the_year_2037(ntp, monkeypatch):
    real_time = time.time
    ahead_s = YEAR_2037_S - real_time()
    monkeypatch.setattr(time, "time", lambda: real_time() + ahead_s)
    ntp.ahead_s = 0
    assert time.monotonic() + sntp.ask(ntp.address) == pytest.approx(YEAR_2037_S, abs=5)


@pytest.mark.parametrize("step_s", [-5 * 3600, 5 * 3600])
def test_a_step_of_the_system_clock_leaves_ntp_time_alone(tmp_path, events, ntp, mocker, step_s):
    watch = Watch(tmp_path, events, (ntp.server,))
    watch.run(16)
    real_time = time.time
    mocker.patch("time.time", lambda: real_time() + step_s)
    watch.run(16)
    assert watch.ahead_s == 100 - step_s
    assert events("clock_step")[0]["step_s"] == pytest.approx(step_s, abs=1)


@given(
    round_s=st.floats(1, 3600),
    steps_s=st.lists(st.floats(-36_000, 36_000), min_size=1, max_size=5),
    late=st.floats(0, 3),
)
def test_whatever_the_clock_does_a_round_is_on_a_boundary_and_never_far_off(round_s, steps_s, late):
    now_s, offset_s, last = 50.0, 1.8e9, None
    for step_s in steps_s:
        offset_s += step_s
        slot = next_slot(round_s, now_s + offset_s, now_s, last)
        assert now_s <= slot.start_s < slot.end_s <= now_s + 1.51 * round_s
        assert slot.end_s - slot.start_s > 0.29 * round_s
        assert slot.end_s + offset_s == pytest.approx(slot.boundary_utc_s + round_s, abs=1e-3)
        now_s, last = slot.end_s + late * round_s, slot


def test_a_round_that_ends_early_is_not_played_twice():
    first = next_slot(10, 1000.5, 0.5)
    assert (first.boundary_utc_s, first.start_s, first.end_s) == (1000, 2, 10)
    assert next_slot(10, 1002, 2, first).boundary_utc_s == 1010


def write(root, path, text=""):
    (root / path).parent.mkdir(parents=True, exist_ok=True)
    (root / path).write_text(text)


def test_openwrts_hotplug_marker_overrules_the_kernel(tmp_path, monkeypatch):
    monkeypatch.setattr(systemtime, "_kernel_verdict", lambda: False)
    system = SystemTime(str(tmp_path))
    assert not system.synchronised()
    write(tmp_path, HOTPLUG_MARKER)
    assert system.synchronised()


def test_the_systems_servers_are_read_from_its_time_services(tmp_path):
    assert SystemTime(str(tmp_path)).servers() == ()
    write(tmp_path, "etc/config/system", "config timeserver 'ntp'\n\tlist server 'a.example'\n")
    write(tmp_path, "etc/chrony/chrony.conf", "#pool no.example\npool b.example iburst\n")
    write(tmp_path, "etc/ntp.conf", "server 127.127.1.0\nserver b.example\n")
    write(tmp_path, "etc/systemd/timesyncd.conf", "#NTP=no.example\nNTP=c.example d.example\n")
    hosts = [server.host for server in SystemTime(str(tmp_path)).servers()]
    assert hosts == ["a.example", "b.example", "c.example", "d.example"]
