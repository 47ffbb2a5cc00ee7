"""Air in which another channel seems better and is not."""

from dataclasses import replace

import pytest

from apagent.core.decisions import Mood
from apagent.core.readings import Network
from apagent.core.settings import Limits
from tests.core.fakes import FakeRadio, Rig, block

ALIKE = {1: 0.05, 6: 0.05, 11: 0.05}


class RadioWithRepeater(FakeRadio):
    """The repeater is on whichever channel we were on a few rounds ago."""

    lag_s, beacons = 0, True

    def _has_repeater(self, mhz):
        trail = [1] + [n for time_s, _, n in self.commands if time_s < self.time_s - self.lag_s]
        return mhz == block(trail[-1]).primary_mhz

    def _foreign(self, mhz):
        return min(1.0, super()._foreign(mhz) + 0.15 * self._has_repeater(mhz))

    def _networks(self, mhz):
        return (Network("02:00:00:aa:00:00", mhz, -50),) * (self.beacons * self._has_repeater(mhz))


@pytest.mark.parametrize("own", [0.0, 0.2])
@pytest.mark.parametrize(("lag_s", "beacons"), [(0, True), (40, True), (0, False)])
def test_it_does_not_run_from_its_own_repeater_but_still_from_a_jam(lag_s, beacons, own):
    rig = Rig(RadioWithRepeater(air=ALIKE))
    rig.radio.lag_s, rig.radio.beacons, rig.radio.own = lag_s, beacons, own
    for _ in range(6):
        rig.run(1440)
        rig.restart()
    assert len(rig.radio.sent("switch")) <= 2
    rig.radio.air[rig.radio.block.channel] = 0.8
    rig.run_until_switch(30)


class RadioWithWeakFrames(FakeRadio):
    def measure(self, plan, window_s):
        seen = super().measure(plan, window_s)
        if seen.capture is None:
            return seen
        foreign_us = (*seen.capture.foreign_us, (-85, 200_000))
        return replace(seen, capture=replace(seen.capture, foreign_us=foreign_us))


def test_weak_frames_that_a_look_cannot_hear_are_taken_to_be_everywhere():
    rig = Rig(RadioWithWeakFrames(air=ALIKE, signals=[-78]))
    rig.run(1000)
    assert rig.radio.sent("switch") == []


def test_a_channel_with_no_way_back_is_not_left_on_a_guess():
    def switches(airtime):
        radio = FakeRadio(100, air={100: airtime})
        Rig(radio).run(1500)
        return len(radio.sent("switch"))

    assert switches(0.2) == 0 < switches(0.6)


class RadioWithTwin(FakeRadio):
    """A neighbour happens to make our first switch with us, and then stays."""

    def _foreign(self, mhz):
        return 0.25 * (mhz == block([1, *self.sent("switch")[:1]][-1]).primary_mhz)


@pytest.mark.parametrize("seed", range(4))
def test_a_neighbour_who_fled_with_us_is_not_taken_for_a_repeater(seed):
    rig = Rig(RadioWithTwin(), seed)
    assert rig.run(150).decision.verdict.mood is Mood.SATISFIED
    assert len(rig.radio.sent("switch")) == 2


@pytest.mark.parametrize("seed", range(3))
def test_it_does_not_go_back_while_the_jam_that_it_fled_merely_dips(seed):
    rig = Rig(FakeRadio(air={1: 0.1, 6: 0.4, 11: 0.4}), seed)
    rig.run(2000)
    rig.radio.air[1] = 0.95
    rig.run_until_switch()
    rig.radio.air[1] = 0.6
    rig.run(300)
    assert len(rig.radio.sent("switch")) == 1


def test_lasting_trouble_on_a_scanned_channel_counts_before_the_usual_has_caught_up():
    rig = Rig(FakeRadio(air={1: 0.1, 6: 0.02, 11: 0.5}), limits=Limits(quiet_hours=((0, 0),)))
    rig.run(8640)
    rig.radio.air |= {1: 0.2, 6: 0.45}
    rig.run(700)
    rig.agent.reconfigure(replace(rig.agent.settings, limits=Limits()))
    rig.run(1440)
    assert rig.radio.sent("switch") == []
