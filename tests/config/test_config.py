import json
import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from apagent import config as config_module
from apagent.config import Config, Server, as_document, load_config, read_config
from apagent.config.yamlfile import parse_yaml
from apagent.core.settings import Limits, PowerSettings, Settings
from apagent.errors import UserError

ROOT = Path(__file__).parents[2]
FIXTURE = Path(__file__).with_name("config-v1.yaml")


def read(text):
    return read_config(parse_yaml(text, "f.yaml"), "/etc/apagent")


def flat(document, prefix=""):
    pairs = {}
    for key, value in document.items():
        pairs |= flat(value, f"{key}.") if isinstance(value, dict) else {prefix + key: value}
    return pairs


def test_version_1_with_every_key():
    config = load_config(FIXTURE)
    common = {"round_seconds": 20, "a": 0.2, "b": 0.05, "airtime_limit": 0.25, "scan": "never"}
    common |= {"sinr_target_db": 18, "capture": "always", "restart_with_clients": True}
    common |= {"limits": Limits(4, 30, ((540, 1020), (1320, 390)))}
    top = Settings("cfl", channels=(1, 6, 11), power=PowerSettings(9, 1, -70), **common)
    upper = Settings(
        "guided", channels=(36, 52), radar_channels=True, power=PowerSettings(0, 1, -70), **common
    )
    assert config == Config(
        top,
        (("wlan0", top), ("wlan1", upper)),
        "iw",
        "/run/hostapd",
        "/srv/apagent",
        "/run/apagent",
        "/var/prometheus/apagent.prom",
        "json",
        "warning",
        (Server("time.example"), Server("::1", 1123)),
    )
    typed = parse_yaml(FIXTURE.read_text(), "").entries()
    assert set(as_document(config)) - set(typed) == {"outdoor", "min_width_mhz"}  # added since


@pytest.mark.parametrize("text", ["", "# nothing\n", "---\n", "{}", "radios:\ncfl:\n"])
def test_an_empty_config_is_the_defaults(text):
    assert read(text) == Config()


def test_only_the_default_file_may_be_absent(tmp_path, monkeypatch):
    monkeypatch.setattr(config_module, "DEFAULT_PATH", str(tmp_path / "absent"))
    assert load_config() == Config()
    with pytest.raises(UserError, match="cannot read"):
        load_config(tmp_path / "absent")


@pytest.mark.parametrize(
    ("typed", "clean"),
    [
        ("channels: 1, 6, 11", "channels: [1, 6, 11]"),
        ("channels: 1;6;11", "channels: [1, 6, 11]"),
        ("channels: 01 06 11", "channels: [1, 6, 11]"),
        ("channels: ['1', \"6\", 11.0]", "channels: [1, 6, 11]"),
        ("Policy: CFL", "policy: cfl"),
        ("Round-Seconds: '20'", "round_seconds: 20"),
        ("cfl: {A: 2e-1}", "cfl: {a: 0.2}"),
        ("cfl:\n  b: 0,25", "cfl: {b: 0.25}"),
        ("airtime_limit: 25 %", "airtime_limit: 0.25"),
        ("scan: off", "scan: never"),
        ("radar_channels: Yes", "radar_channels: true"),
        ("policy:\u00a0\u201ccfl\u201d", "policy: cfl"),
        ("power: {client_floor_dbm: \u221270}", "power: {client_floor_dbm: -70}"),
        ("limits:\n  quiet_hours: 9 \u2013 17.30", "limits: {quiet_hours: ['09:00-17:30']}"),
        ("radios: wlan0, wlan1", "radios: [{interface: wlan0}, {interface: wlan1}]"),
        ("radios:\n  interface: wlan0", "radios: [{interface: wlan0}]"),
        ("state_dir: saved/", "state_dir: /etc/apagent/saved"),
    ],
)
def test_as_people_type_it(typed, clean):
    assert read(typed) == read(clean) != Config()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("chanels: [1]", "line 1: unknown key 'chanels'. Did you mean 'channels'?"),
        ("power.step_db: 1", "line 1: unknown key 'power.step_db'. Write 'power:', and 'step_db:'"),
        ("cfl_a: 0.2", "line 1: unknown key 'cfl_a'. Write 'cfl:', and 'a:' indented"),
        ("log.level: debug", "line 1: unknown key 'log.level'. Write 'log:', and 'level:'"),
        ("cfl:\nb: 0.2", "line 2: unknown key 'b'. It belongs under 'cfl:'"),
        ("radios:\n- interface: a\n  backend: iw", "line 3: radios: unknown key 'backend'. It app"),
        ("policy: cfl\npolicy: cfl", "line 2: the key 'policy' is repeated from line 1"),
        ("policy: cfl\nPOLICY: cfl", "line 2: the key 'policy' is repeated from line 1"),
        ("cfl:\n\tb: 0.1", "line 2: indented with a tab"),
        ("cfl:\n  b: 0", "line 2: cfl.b: expected a number above 0 and at most 1"),
        ("cfl: {a: .nan}", "line 1: cfl.a: expected a number"),
        ("cfl: {a: 0,5}", "line 1: cfl: unknown key '5'. Inside { }, a comma ends a value"),
        ("cfl: {a: 0,1, b: 0,1}", "line 1: Inside { }, a comma ends a value"),
        ("radios:\n  wlan0:\n    channels: 1", "line 2: radios: unknown key 'wlan0'. Start each"),
        ("channels:\n- 1\n- 15", "line 3: channels: channel 15 does not exist"),
        ("channels: 2437", "line 1: channels: 2437 is in MHz. Write its channel, 6."),
        ("channels: []", "line 1: channels: the list is empty"),
        ("airtime_limit: 20", "line 1: airtime_limit: expected a share"),
        ("round_seconds: 1,000", "line 1: round_seconds: '1,000' could mean 1000 or 1.000"),
        ("limits: {quiet_hours: 9-25}", "line 1: limits.quiet_hours: expected times from"),
        ("radios: [a, a]", "line 1: radios: a is listed twice"),
        ("radios: [../x]", "line 1: radios: expected one interface's name"),
        ("radios:\n- channels: 1", "line 2: radios: 'interface' is missing"),
        ("ntp: {servers: 'a:0'}", "line 1: ntp.servers: expected a host or host:port"),
        ("metrics_file: /etc/passwd", "line 1: metrics_file: expected a file name that ends in"),
        ("policy:cfl\nscan: never", "line 1: put a space after the colon"),
        ("novelty: 1\nversion: 2", "line 2: version: this apagent reads version 1 only"),
    ],
)
def test_what_is_wrong_gets_file_line_and_remedy(text, message):
    with pytest.raises(UserError, match=re.escape(f"f.yaml, {message}")):
        read(text)


@settings(max_examples=50)
@given(st.integers(0, len(FIXTURE.read_text())), st.integers(0, 9), st.text("-:,[]{}&*!'\n 0ea%"))
def test_a_damaged_config_is_read_or_refused_in_one_line(at, removed, inserted):
    text = FIXTURE.read_text()
    try:
        config = read(text[:at] + inserted + text[at + removed :])
    except UserError as error:
        assert re.fullmatch(r"f\.yaml, line \d+: .+", str(error))
    else:
        assert as_document(read(json.dumps(as_document(config)))) == as_document(config)


def test_the_shipped_config_shows_every_key_and_changes_nothing():
    text = (ROOT / "config" / "apagent.yaml").read_text()
    assert read(text) == Config()
    uncommented = re.sub(r"(?m)^#(?=[a-z]|  )", "", text)
    assert read(uncommented).radios
    for key in flat(as_document(Config())):
        assert re.search(rf"(?m)^ *{key.split('.')[-1]}:", uncommented), key


def test_the_manual_gives_every_key_with_its_default():
    manual = (ROOT / "docs" / "configuration.md").read_text()
    defaults = dict(re.findall(r"(?m)^\| `([\w.]+)` \| `([^`]+)`", manual))
    assert set(defaults) == set(flat(as_document(Config())))
    for key, default in defaults.items():
        section, _, name = key.rpartition(".")
        assert (
            read(f"{section}: {{{name}: {default}}}" if section else f"{key}: {default}")
            == Config()
        )
    guided, cfl = Settings(), Settings("cfl")
    assert f"{guided.effective_airtime_limit:g} under `guided`" in manual
    assert f"{cfl.effective_airtime_limit:g} under `cfl`" in manual
    assert f"{guided.effective_switches_per_day} under `guided`" in manual
    for example in re.findall(r"```yaml\n(.*?)```", manual, re.DOTALL):
        assert read(example) != Config()


@pytest.mark.parametrize(("word", "outdoor"), [("auto", None), ("true", True), ("no", False)])
def test_outdoor(word, outdoor):
    config = read_config(parse_yaml(f"outdoor: {word}", ""), "/")
    assert config.settings.outdoor is outdoor
    assert as_document(config)["outdoor"] == ("auto" if outdoor is None else outdoor)
