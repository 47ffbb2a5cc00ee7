import io
from dataclasses import replace

from apagent.core.decisions import Decision, Mood, Outcome, PowerChange, Result, Verdict
from apagent.daemon.journal import Journal
from apagent.daemon.log import Output
from tests.core.fakes import FakeRadio, Rig
from tests.daemon.rig import Events

DAY_ROUNDS = 8640
GOOD = Decision(Verdict(Mood.SATISFIED, "airtime", 0.01, 0.03))
BAD = Decision(Verdict(Mood.UNSATISFIED, "airtime", 0.3, 0.03))


def logged(decisions, level="info", **outcomes):
    events, now_s = Events(level), 0
    journal = Journal(events.log.bind(monotonic=lambda: now_s))
    played = replace(Rig(FakeRadio()).run(), notices=(), **outcomes)
    for decision in decisions:
        journal.round(replace(played, decision=decision), now_s)
        now_s += 10
    return events()


def test_a_steady_verdict_is_said_once():
    said = logged([GOOD] * 100 + [BAD] * 1000)
    assert [event["verdict"] for event in said] == ["satisfied", "unsatisfied"]


def test_a_verdict_that_flips_all_day_does_not_fill_the_log():
    said = logged([GOOD, BAD] * (DAY_ROUNDS // 2))
    assert 4 <= len(said) <= 20
    assert max(event.get("repeats", 0) for event in said) > 100


def test_a_power_that_is_refused_in_every_round_does_not_fill_the_log():
    raising = replace(GOOD, power=PowerChange(20, "a client is weak"))
    said = logged([raising] * 1000, power_outcome=Outcome(Result.FAILED, "refused"))
    assert 1 <= len(said) <= 5
    assert said[0]["level"] == "warning"


def test_debug_shows_one_event_for_each_round():
    assert [event["event"] for event in logged([GOOD, GOOD, BAD], "debug")] == ["decision"] * 3


def test_a_hostile_name_stays_text_on_one_line():
    name = 'x\n\x1b[2J\x9b\u202e"\udcff'
    for log_format in ("console", "json"):
        stream = io.StringIO()
        Output(stream, log_format, "info").logger().say("info", "heard", name, ssid=name)
        assert stream.getvalue().removesuffix("\n").isprintable()


def test_a_log_that_cannot_be_written_stops_nothing():
    with open("/dev/full", "wb", buffering=0) as full:
        log = Output(io.TextIOWrapper(full, write_through=True), "console", "info").logger()
        assert log.sparingly("info", "started", "Hello.")
