"""What radar channels and widths add to a trace."""

import json
import threading
from dataclasses import replace
from itertools import count

import pytest

from apagent.core.decisions import Decision, Mood, Plan, Tick, Verdict
from apagent.core.readings import Abilities, ChannelRule, Dfs, Observation, Phase, RadioState
from apagent.core.settings import Limits, Settings
from apagent.core.spectrum import Block
from apagent.radio.forwarding import ForwardingRadio
from apagent.round import Round
from apagent.trace.codec import Codec, Malformed
from apagent.trace.contents import survey_trace
from apagent.trace.entries import Played, Start
from apagent.trace.reader import TraceReader
from apagent.trace.recorder import record_radio
from apagent.trace.replay import ReplayRadio
from apagent.trace.writer import TraceWriter
from tests.core.fakes import FakeRadio

STATE = RadioState(
    Phase.UP,
    Block(5180, 80, 5210),
    23,
    0,
    (ChannelRule(5600, dfs=Dfs.NEEDS_CHECK, radar_check_s=600),),
    Abilities(width=True, radar_check=False, background_radar_check=True),
    country="DE",
)
PLAN = Plan(radar_check=Block(5500, 80, 5530))
DECISION = Decision(Verdict(Mood.UNKNOWN, "moved"))
ENTRIES = [
    Start("phy0", 1, Settings(min_width_mhz=40, limits=Limits(restart_hours=((180, 300),))), {}),
    Played(
        "phy0", Round(Tick(0.0), STATE, PLAN, Observation(STATE, 1.0), DECISION, None, None, ())
    ),
]


class Changed(ForwardingRadio):
    def __init__(self, radio, **changes):
        super().__init__(radio)
        self._changes = changes

    def state(self):
        return replace(super().state(), **self._changes)


def test_they_come_back_as_they_were(tmp_path):
    writer = TraceWriter(tmp_path / "trace", print)
    for entry in ENTRIES:
        writer.write(entry)
    writer.close()
    assert list(TraceReader(tmp_path / "trace")) == ENTRIES


@pytest.mark.parametrize(
    ("good", "bad", "field"),
    [
        ('"min_width_mhz": 40', '"min_width_mhz": 0', "min_width_mhz"),
        ("[180, 300]", "[180, 1441]", "restart_hours"),
        ('"radar_check_s": 600', '"radar_check_s": -1', "radar_check_s"),
        ('"DE"', '"\\u001b["', "country"),
        ('"centre_mhz": 5530', '"centre_mhz": 5210', "plan.radar_check"),
    ],
)
def test_one_that_is_out_of_range_is_named(good, bad, field):
    text = json.dumps([Codec().encode(entry) for entry in ENTRIES])
    with pytest.raises(Malformed, match=f"{field} is out of range"):
        list(map(Codec().decode, json.loads(text.replace(good, bad))))


def record(path, radio):
    writer = TraceWriter(path, print)
    record_radio("phy0", radio, writer, threading.Event(), 6, print, None, count().__next__)
    writer.close()


@pytest.mark.parametrize(("lapse", "tours"), [(False, True), (True, False)])
def test_record_visits_other_channels_from_a_radar_channel_only_in_europe(tmp_path, lapse, tours):
    radio = FakeRadio(52)
    record(tmp_path / "trace", Changed(radio, radar_checks_lapse=lapse))
    assert bool(radio.looks) is tours


def test_a_replayed_radio_offers_no_other_width_and_no_background_check(tmp_path):
    record(tmp_path / "trace", FakeRadio(36))
    real = Changed(FakeRadio(36), abilities=STATE.abilities)
    abilities = ReplayRadio(real, survey_trace(tmp_path / "trace")).state().abilities
    assert not (abilities.width or abilities.background_radar_check or abilities.radar_check)
