"""Status, metrics, and the documents that name them."""

import json
import re
from pathlib import Path

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from prometheus_client.parser import text_string_to_metric_families

from apagent.cli import main
from apagent.core.readings import Network
from apagent.daemon import metrics
from tests.daemon.rig import JAMMED, TimedRadio, until

ROOT = Path(__file__).parents[2]
HOSTILE = ('"} 1\napagent_up 0', "\x1b[2J\x9b\u202e", "back\\slash\\n\\", "\udcff\0", "咖啡", "")


class CrowdedRadio(TimedRadio):
    def _networks(self, mhz):
        named = (Network(f"02:00:00:00:{n:02x}:00", mhz, -40, s) for n, s in enumerate(HOSTILE))
        flood = (Network(f"02:00:00:01:{n:02x}:00", mhz, -99, "flood") for n in range(100))
        return (*flood, *named)


@pytest.fixture
def daemon(start):
    """After a switch, among neighbours with hostile names."""
    radio = CrowdedRadio(air=JAMMED)
    daemon = start({"phy0": radio}, capture="always", metrics_file="apagent.prom")
    until(lambda: daemon.radio()["switches"])
    daemon.wait_rounds(2)
    return daemon


def samples(text):
    return [s for family in text_string_to_metric_families(text) for s in family.samples]


def test_status_tells_it_all_in_plain_words(daemon, capsys):
    assert main(["status", "--config", daemon.path]) == 0
    text = capsys.readouterr().out
    assert re.search(r"phy0 \(wlan0, guest0\): channel (6|11), 20 MHz wide, 20 dBm, 1 client", text)
    assert re.search(r"channel 1 to (6|11): others use 80% of the airtime", text)
    assert re.search(r" 1  others use about \d+%", text)
    assert '-40 dBm  "咖啡"' in text
    assert text.replace("\n", "").isprintable()
    assert "\napagent_up" not in text


def test_status_as_json_keeps_names_exact_and_bounded(daemon, capsys):
    assert main(["status", "--json", "--config", daemon.path]) == 0
    (radio,) = json.loads(capsys.readouterr().out)["radios"]
    assert tuple(network["ssid"] for network in radio["neighbours"][:6]) == HOSTILE
    assert len(radio["neighbours"]) == 32


def test_status_says_when_the_daemon_is_silent_or_gone(daemon, tmp_path, monkeypatch, capsys):
    with monkeypatch.context() as patch:
        patch.setattr("apagent.daemon.status.SILENT_S", -1)
        assert main(["status", "--config", daemon.path]) == 1
    assert "apagent is stuck" in capsys.readouterr().out
    daemon.stop()
    assert main(["status", "--config", daemon.path]) == 1
    assert "not running" in capsys.readouterr().out
    next(tmp_path.glob("run/status-*")).write_text('{"version": 1}')
    assert daemon.status()["message"] == "apagent is not running."


def test_a_daemon_that_cannot_write_its_status_is_not_called_down(start, tmp_path, mocker):
    daemon = start({})
    mocker.patch("apagent.daemon.publisher.replace_file", side_effect=OSError("disk full"))
    until(lambda: daemon.wakeups.wake() or daemon.events("status_not_written"))
    next(tmp_path.glob("run/status-*.json")).unlink()
    assert "has written no status" in daemon.status()["message"]


def test_prometheus_reads_the_metrics(daemon, tmp_path):
    read = samples((tmp_path / "apagent.prom").read_text())
    values = {sample.name: sample.value for sample in read}
    assert len({(sample.name, *sample.labels.values()) for sample in read}) == len(read)
    assert values["apagent_up"] == values["apagent_radio_up"] == 1
    assert (values["apagent_switches_total"], values["apagent_power_dbm"]) == (1, 20)
    names = [sample.labels["ssid"] for sample in read if "ssid" in sample.labels]
    assert len(names) == 8
    assert {"咖啡", "back\\slash\\n\\", '"} 1\\napagent_up 0'} <= set(names)
    daemon.stop()
    assert [sample.value for sample in samples((tmp_path / "apagent.prom").read_text())] == [0]


@given(st.text(st.characters(), max_size=32))
def test_any_name_is_one_label(name):
    (sample,) = samples(f"m{metrics._labels({'ssid': name})} 1\n".encode().decode())
    assert list(sample.labels) == ["ssid"]
    assert sample.labels["ssid"] == name or not name.isprintable()


def test_docs_and_alerts_name_what_exists(daemon, tmp_path):
    manual = (ROOT / "docs" / "output.md").read_text()
    written = set(re.findall(r"# TYPE (\w+)", (tmp_path / "apagent.prom").read_text()))
    assert set(re.findall(r"apagent_\w+", manual)) == written
    (group,) = yaml.safe_load((ROOT / "config" / "alerts.yaml").read_text())["groups"]
    for rule in group["rules"]:
        assert set() < set(re.findall(r"apagent_\w+", rule["expr"])) <= written
    radio = daemon.radio()
    keys = {*daemon.status(), *radio, *radio["moves"][0], *radio["beliefs"][0]}
    keys |= {*radio["neighbours"][0], *daemon.events("decision")[0]}
    assert keys <= set(re.findall(r"`(\w+)`", manual))
