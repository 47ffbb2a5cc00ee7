import math
from pathlib import Path

import pytest

from apagent.errors import UserError
from hil.radios import emitters
from hil.radios.scenario import ClientTraits, Numbers
from hil.radios.scenariofile import load_scenario, shipped

FIXTURE = Path(__file__).with_name("every-key-v1.yaml")
ONE_AP = "aps:\n  home: {channel: 1}\n"
STEPS = "steps:\n  - until: {channel: 1}\n"


def load(tmp_path, text, encoding="utf-8"):
    path = tmp_path / FIXTURE.name
    path.write_bytes(text.encode(encoding))
    return load_scenario(path)


def test_version_1_reads_as_it_always_has():
    scenario = load_scenario(FIXTURE)
    low, high, stranger = scenario.aps
    assert (scenario.country, scenario.radios) == ("US", 6)
    assert scenario.configs == {
        "home": {"round_seconds": "2", "policy": "cfl", "channels": ["1", "6"]}
    }
    assert (low.at, low.clients, low.load, low.uplink) == ((1, 2.5), ((0, 3), (4, -1)), 0.3, 0.1)
    assert (low.block.channel, low.networks, low.power_dbm) == (6, 2, 17)
    assert (high.block.channel, high.block.width_mhz, high.clients) == (40, 80, ())
    assert (stranger.router, stranger.block.channel, len(stranger.clients)) == ("stranger", 1, 1)

    jam, start, until, hold, _, move, hostapd, interface, shell, random = scenario.steps
    assert [(each.mhz, each.signal_dbm) for each in jam.emitters] == [(2412, -70), (2437, -70)]
    assert (start.aps, start.arguments) == (("low", "high"), ("--record", "a trace.jsonl"))
    assert (until.aps, until.rounds, until.within_s, until.line) == (("low",), 3, 60, 25)
    assert until.conditions == {
        "channel": Numbers(((1, 1), (11, 11))),
        "power_dbm": Numbers(((14, 17),)),
        "switches": Numbers(((-math.inf, 2),)),
        "looks": Numbers(((1, math.inf),)),
        "verdict": "satisfied",
    }
    assert (hold.seconds, hold.conditions["traffic"], hold.conditions["mode"]) == (
        1.5,
        False,
        "vht",
    )
    assert (move.to, move.client) == ((30, 0), 1)
    assert (hostapd.block.channel, hostapd.block.width_mhz) == (149, 40)
    assert (interface.verb, interface.aps) == ("remove", ("stranger",))
    assert shell.verb == "iw dev $IFACE info"
    assert [[step.kind for step in each] for each in random.episodes] == [["jam"], ["agent"] * 2]


def test_a_file_from_before_the_later_keys_has_plain_clients_indoors():
    scenario = load_scenario(FIXTURE)
    assert scenario.survey is None
    assert not any(ap.outdoor for ap in scenario.aps)
    assert scenario.aps[0].client_traits == (ClientTraits(), ClientTraits())


def test_the_later_keys_of_version_1_read_as_they_always_have():
    scenario = load_scenario(FIXTURE.with_name("later-keys-v1.yaml"))
    garden, shed = scenario.aps
    assert (scenario.survey, garden.outdoor, shed.outdoor) == ("ath10k", True, False)
    assert garden.clients == ((1, 1), (9, 0), (5, 2), (5, 2))
    assert garden.client_traits == (
        ClientTraits(),
        ClientTraits(Numbers(((12, 12), (149, math.inf))), disconnects=Numbers(((1, 2),))),
        ClientTraits(ignores_announcements=True, rejoin_s=15),
        ClientTraits(sleep_s=300),
    )
    assert shed.client_traits == (ClientTraits(sleep_s=60),)

    _, jam, hold = scenario.steps
    assert jam.emitters == (emitters.noise(2412, 0.2, -60), emitters.noise(5180, 0.7, -60))
    assert hold.conditions == {"not_logged": "switch_undone"}


def test_the_radar_keys_of_version_1_read_as_they_always_have():
    scenario = load_scenario(FIXTURE.with_name("radar-keys-v1.yaml"))
    attic, hall = scenario.aps
    assert (attic.chanlist, hall.chanlist, hall.ieee80211h) == ((44, 48, 52, 100), (), True)
    _, clock, local, everywhere, radar, until = scenario.steps
    assert (clock.minute, radar.kind, radar.aps) == (185, "radar", ("attic",))
    assert (local.local, local.aps, everywhere.local) == (True, ("hall",), False)
    assert {key: str(value) for key, value in until.conditions.items()} == {
        "outages": "1",
        "radar_checks": "at most 2",
        "client_width": "80",
    }


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_as_people_save_it_reads_the_same(tmp_path, encoding):
    text = FIXTURE.read_text().replace("\n", "\r\n")
    for clean, typed in (
        ("jam: [1, 6]", "JAM: 1, 6"),
        ("channel: 6", 'Channel: "6"'),
        ("uplink: 0.1", "uplink: 1e-1"),
        ("seconds: 1.5", "seconds: 1,5"),
        ("ap: low", "ap: Low"),
    ):
        assert clean in text
        text = text.replace(clean, typed)
    assert load(tmp_path, text, encoding) == load_scenario(FIXTURE)


@pytest.mark.parametrize("name", shipped())
def test_a_shipped_scenario_opens_by_name_and_checks_something(name):
    scenario = load_scenario(name)
    assert scenario.name == name
    assert any(step.conditions for step in scenario.steps)


def test_agents_start_first_unless_a_step_starts_them(tmp_path):
    implicit = load(tmp_path, ONE_AP + "steps:\n- agent: stop\n- agent: start\n")
    explicit = load(tmp_path, ONE_AP + "steps:\n- jam: 1\n- agent: start\n")
    assert [step.verb for step in implicit.steps] == ["start", "stop", "start"]
    assert [step.kind for step in explicit.steps] == ["jam", "agent"]


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ("", 1, "'aps' is missing"),
        ("version: 2\nnew: 1\n", 1, "Upgrade"),
        ("aps:\n  home: {chanel: 1}\n" + STEPS, 2, "Did you mean 'channel'"),
        ("aps:\n  home: {channel: 15}\n" + STEPS, 2, "a channel from 1 to 13"),
        ("aps:\n  home: {width: 80}\n" + STEPS, 2, "cannot be 80 MHz"),
        ("aps:\n  home: {load: 30}\n" + STEPS, 2, "20%"),
        ("aps:\n  home: {load: 0.3, clients: 0}\n" + STEPS, 2, "needs a client"),
        ("aps:\n  home: {clients: [1, 2]}\n" + STEPS, 2, "a list of places"),
        ("aps:\n  a: {clients: [{sleep: 9}]}\n" + STEPS, 2, "Did you mean 'sleep_seconds'"),
        ("aps:\n  a: {clients: [{sleep_seconds: 9}], load: 3%}\n" + STEPS, 2, "that is awake"),
        ("aps:\n  a: {clients: [{cannot_use: 5745}]}\n" + STEPS, 2, "expected a channel"),
        ("aps:\n  a: {clients: [{cannot_use: ..6}]}\n" + STEPS, 2, "where its AP starts"),
        ("survey: ath9k\n" + ONE_AP + STEPS, 1, "one of mt76, ath10k"),
        ("survey: mt76\nconfig: {backend: nl80211}\n" + ONE_AP + STEPS, 1, "only through iw"),
        (ONE_AP + "steps:\n- jam: {15: 20%}\n", 4, "a channel from 1 to 13"),
        (ONE_AP + "steps:\n- {jam: {1: 20%}, airtime: 9%}\n", 4, "its own share"),
        (ONE_AP + "steps:\n- clock: 24:00\n", 4, "a time of day"),
        ("aps:\n  a: {}\n  b: {}\nsteps:\n- radar: now\n", 5, "name one AP"),
        ("aps:\n  a: {channel: 52, ieee80211h: no}\n" + STEPS, 2, "cannot start on channel 52"),
        ("aps:\n  a: {chanlist: 5260}\n" + STEPS, 2, "expected a channel"),
        ("aps:\n  home: {clients: 24}\n" + STEPS, 1, "limit of 24"),
        ("aps:\n  ../x: {}\n" + STEPS, 2, "a name of up to"),
        ("aps:\n  a: {}\n  A: {}\n" + STEPS, 3, "another AP has this name"),
        ("aps:\n  a: {}\n  b: {router: a, config: {scan: never}}\n" + STEPS, 3, "first AP"),
        ("config:\n  cfl: {b: 0}\n" + ONE_AP + STEPS, 2, "above 0"),
        ("config:\n  state_dir: /x\n" + ONE_AP + STEPS, 2, "the bench sets this"),
        ("neighbours: gone.pcap\n" + ONE_AP + STEPS, 1, "there is no file"),
        (ONE_AP + "steps:\n  until: {channel: 1}\n", 3, "a list of steps"),
        (ONE_AP + "steps:\n- hold: {channel: 1}\n", 4, "for how long"),
        (ONE_AP + "steps:\n- hold: {channel: 1, rounds: 2}\n", 4, "belongs beside"),
        (ONE_AP + "steps:\n- until:\n  verdict: satisfied\n", 5, "belongs inside"),
        (ONE_AP + "steps:\n- until: {switches: 3..1}\n", 4, "lower number to the higher"),
        (ONE_AP + "steps:\n- jam: 1\n  agent: stop\n", 4, "two steps"),
        (ONE_AP + "steps:\n- {agent: stop, ap: hme}\n", 4, "one of home"),
        (ONE_AP + "steps:\n- {hostapd: kill, channel: 6}\n", 4, "only with 'start'"),
        ("aps:\n  a: {agent: no}\nsteps:\n- {hold: {}, rounds: 2}\n", 4, "runs no agent"),
    ],
)
def test_a_mistake_is_named_with_its_line(tmp_path, text, line, words):
    with pytest.raises(UserError) as error:
        load(tmp_path, text)
    assert f"{FIXTURE.name}, line {line}: " in str(error.value)
    assert words in str(error.value)


def test_a_mistyped_name_gets_the_nearest():
    with pytest.raises(UserError, match="Did you mean three-neighbours"):
        load_scenario("three-neighbors")
