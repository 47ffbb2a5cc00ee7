"""What the syntax tests expect is what `uci export` gave for the same bytes."""

import re
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from apagent.config import Config, as_document, load_config, load_folders
from apagent.config.ucifile import parse_uci
from apagent.errors import UserError

ROOT = Path(__file__).parents[2]
FIXTURE = Path(__file__).with_name("config-v1.uci")
MAIN = "config apagent 'main'\n"


@pytest.fixture
def read(tmp_path):
    def call(text):
        (tmp_path / "f").write_bytes(text.encode() if isinstance(text, str) else text)
        return load_config(tmp_path / "f")

    return call


def values(text):
    return [
        (section.name, {name: plain(node) for name, node in section.options.items()})
        for section in parse_uci(text.encode(), "f")
    ]


def plain(node):
    return node.value if isinstance(node.value, str) else [item.value for item in node.value]


def test_version_1_reads_as_its_yaml():
    assert load_config(FIXTURE) == load_config(FIXTURE.with_suffix(".yaml"))
    assert load_config(FIXTURE).source.is_uci


@pytest.mark.parametrize(
    ("lines", "options"),
    [
        ("option a b", {"a": "b"}),
        ("\to 'a'\t\"b c\"  # it's a comment\r\n", {"a": "b c"}),
        ("option a b#c", {"a": "b"}),
        ("option a 'b#c'", {"a": "b#c"}),
        ("option a 'it'\\''s'", {"a": "it's"}),
        ('option a "b\\"\\n"', {"a": 'b"n'}),
        ("option a 'b\\n'", {"a": "b\\n"}),
        ("option a b\\ c", {"a": "b c"}),
        ("option a b\\\r\nc", {"a": "bc"}),
        ('option a "b \\\n c"', {"a": "b  c"}),
        ("option a 'b\nc'", {"a": "b\nc"}),
        ("# a comment \\\noption a b", {"a": "b"}),
        ("option a 'b'; option c d", {"a": "b", "c": "d"}),
        ("option a b; option c d", {"a": "b"}),
        ("option a b\noption a c", {"a": "c"}),
        ("option a b\noption a ''\noption c", {"a": "b"}),
        ("option a b\nlist a c\nl a ''", {"a": ["b", "c", ""]}),
        ("list a b\nlist a c\noption a d", {"a": "d"}),
        ("package other\noption a b", {"a": "b"}),
    ],
)
def test_words_are_cut_as_uci_cuts_them(lines, options):
    assert values(MAIN + lines) == [("main", options)]


def test_sections_of_one_name_merge_and_anonymous_ones_do_not():
    text = "config t a\nlist x 1\nconfig t\noption y 2\nconfig t ''\nconfig t 'a'\nlist x 3\n"
    assert values(text) == [("a", {"x": ["1", "3"]}), ("", {"y": "2"}), ("", {})]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("\ufeff" + MAIN, "line 1: uci reads neither a byte-order mark"),
        (MAIN.encode("utf-16"), "line 1: uci reads neither a byte-order mark nor UTF-16"),
        ("# mine\rconfig apagent\r", "line 1: uci takes no CR"),
        ("option policy cfl", "line 1: this option is in no section"),
        (MAIN + "Option policy cfl", "line 2: not valid UCI: a line starts with config"),
        (MAIN + "policy: cfl", "line 2: not valid UCI: a line starts with config"),
        (MAIN + "option policy = cfl", "line 2: not valid UCI: too many words"),
        (MAIN + "option policy \\\n  cfl", "line 2: not valid UCI: too many words. Close each"),
        (MAIN + "option policy 'cfl\n\n", "line 2: not valid UCI: a ' is never closed"),
        (MAIN + "option policy 'cfl';\n", "line 2: not valid UCI: remove the ';'"),
        (MAIN + "option cfl.a 0.2", "line 2: not valid UCI: the option needs a name of only"),
        (MAIN + "option\u00a0policy cfl", "line 2: not valid UCI: U+00A0 is not a plain space"),
        ("config radio 'phy0-ap0'", "line 1: not valid UCI: the section needs a name of only"),
        (MAIN + "config radio main", "line 2: the section at line 1 has this name"),
    ],
)
def test_what_uci_cannot_read_is_refused(read, data, message):
    with pytest.raises(UserError, match=re.escape(f"/f, {message}")):
        read(data)


@pytest.mark.parametrize(
    ("uci", "yaml"),
    [
        ("option channels '1 6 11'", "channels: [1, 6, 11]"),
        ("list channels '1,6'\nlist channels 11", "channels: [1, 6, 11]"),
        ("list policy cfl", "policy: cfl"),
        ("option radar_channels enabled", "radar_channels: true"),
        ("option outdoor disabled", "outdoor: false"),
        ("option scan 0", "scan: never"),
        ("option min_width_mhz HE40", "min_width_mhz: 40"),
        (
            "option limits_restart_hours '3 - 5 22:00-23:00'",
            "limits: {restart_hours: [3-5, 22-23]}",
        ),
        ("option ntp_servers none", "ntp: {servers: []}"),
        ("option state_dir saved", "state_dir: saved"),
        ("list radios wlan0\nconfig radio wlan1", "radios: [wlan0, wlan1]"),
        (
            "list limits_quiet_hours 9-17\nconfig radio a\noption limits_quiet_hours none",
            "limits: {quiet_hours: 9-17}\nradios: [{interface: a, limits: {quiet_hours: []}}]",
        ),
    ],
)
def test_it_means_what_yaml_means(read, uci, yaml):
    assert read(f"config apagent\n{uci}") == read(yaml) != Config()


def test_every_key_of_the_schema_is_an_option_with_the_same_message(read):
    for key, value in as_document(Config()).items():
        for inner in value if isinstance(value, dict) else [None]:
            option, dotted = (f"{key}_{inner}", f"{key}.{inner}") if inner else (key, key)
            if key == "radios":
                continue
            with pytest.raises(UserError) as in_yaml:
                read(f'\n{key}: {{{inner}: "?\\e"}}' if inner else f'\n{key}: "?\\e"')
            with pytest.raises(UserError, match=f"line 2: {option}: ") as in_uci:
                read(f"{MAIN}option {option} '?\x1b'")
            assert str(in_uci.value) == str(in_yaml.value).replace(dotted, option)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("option chanels 1", "line 2: unknown key 'chanels'. Did you mean 'channels'?"),
        ("option restart_hours 3-5", "line 2: unknown key 'restart_hours'. Did you mean 'limits_r"),
        ("option enabled 1", "line 2: unknown key 'enabled'. To turn apagent off, run"),
        ("option interface a", "line 2: unknown key 'interface'. It belongs in a 'config radio'"),
        ("config radio a\noption log_level info", "line 3: unknown key 'log_level'. It applies"),
        ("config radio a\noption cfl_b 0", "line 3: cfl_b: expected a number above 0"),
        ("list channels 1\nlist channels 15", "line 3: channels: channel 15 does not exist"),
        ("list policy cfl\nlist policy cfl", "line 2: policy: expected one of guided, cfl, but"),
        ("option ntp_servers off", "line 2: ntp_servers: to ask no server, write only 'none'"),
        ("config radio\noption policy cfl", "line 2: 'interface' is missing"),
        ("config radio a\nconfig radio\noption interface a", "line 4: interface: a is listed tw"),
        ("config apagent", "line 2: 'config apagent' is repeated from line 1"),
        ("config radios", "line 2: unknown section type 'radios'"),
        ("option new 1\noption version 2\nconfig new", "line 3: version: this apagent reads vers"),
    ],
)
def test_what_is_wrong_gets_file_line_and_remedy(read, lines, message):
    with pytest.raises(UserError, match=re.escape(f"/f, {message}")):
        read(MAIN + lines)


@settings(max_examples=100, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.integers(0, len(FIXTURE.read_text())), st.integers(0, 9), st.text("'\"\\#; \n\r\t0a_"))
def test_a_damaged_config_is_read_or_refused_in_one_line(read, at, removed, inserted):
    text = FIXTURE.read_text()
    try:
        assert read(text[:at] + inserted + text[at + removed :]).source.is_uci
    except UserError as error:
        assert re.fullmatch(r".*/f, line \d+: .+", str(error))


@pytest.mark.parametrize(
    ("yaml", "in_use"),
    [
        (None, "apagent"),
        ((ROOT / "config/apagent.yaml").read_text(), "apagent"),
        ("version: 1\nround_seconds: 10\n", "apagent.yaml"),
    ],
    ids=["none", "as shipped", "edited"],
)
def test_a_yaml_file_with_settings_comes_first(etc, yaml, in_use):
    (etc / "apagent").write_text(MAIN + "option round_seconds 30")
    if yaml:
        (etc / "apagent.yaml").write_text(yaml)
    config = load_config()
    assert config.round_seconds == (30 if in_use == "apagent" else 10)
    assert config.source.text.startswith(f"The config is {etc / in_use} (")
    assert (f"{etc}/apagent is ignored" in config.source.text) == (in_use != "apagent")


@pytest.mark.parametrize("data", [b"polcy: cfl", b"version: 2", b"\0\1\2"])
def test_a_faulty_yaml_file_does_not_give_way(etc, data):
    (etc / "apagent").write_text(MAIN)
    (etc / "apagent.yaml").write_bytes(data)
    with pytest.raises(UserError, match=r"apagent\.yaml"):
        load_config()


def test_the_daemon_stays_within_reach_of_a_faulty_file(etc):
    (etc / "apagent").write_text(MAIN + "\toption policy 'cfl\n\toption runtime_dir '/run/x'\n")
    assert load_folders() == Config(runtime_dir="/run/x")


def test_the_manuals_example(read):
    (example,) = re.findall(r"```uci\n(.*?)```", (ROOT / "docs/configuration.md").read_text(), re.S)
    settings = read(example).settings_for(["radio1"])
    assert settings.radar_channels and settings.limits.restart_hours == ((180, 300),)
