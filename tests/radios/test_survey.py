"""The medium's survey counters, as the agent's reader of `iw` sees them."""

import pytest

from apagent.core.readings import SurveyCounters
from apagent.radio.iw_text import parse_survey
from hil.radios.inside.survey import MANNERS, Source

FRAME = bytes(1222)  # 10 ms at 1 Mb/s, with its preamble and checksum
ONE, SIX = 2412, 2437


class Radio:
    def __init__(self, manner):
        self.now_s = 0.0
        self.survey = MANNERS[manner](lambda: self.now_s)
        self.survey.tune(ONE)

    def hear(self, mhz, tenths, *sources, signal_dbm=-60):
        """A frame from each source in every tenth of a second."""
        for _ in range(tenths):
            for source in sources:
                self.survey.add(mhz, FRAME, source, signal_dbm)
            self.now_s += 0.1

    def visit(self, mhz, *sources):
        self.survey.scan([mhz])
        self.hear(mhz, 1, *sources)
        self.survey.scan([])

    def read(self, mhz):
        [dump] = parse_survey(self.survey.dump("wlan0"))
        return next(entry for entry in dump.channels if entry.mhz == mhz)


@pytest.mark.parametrize(
    ("manner", "received"), [("mt76", {"rx_ms": 500, "bss_rx_ms": 200}), ("ath10k", {"rx_ms": 200})]
)
def test_receive_time_means_what_it_does_on_that_driver(manner, received):
    radio = Radio(manner)
    radio.hear(ONE, 10, Source.SELF, *[Source.CLIENT] * 2, *[Source.OTHER] * 3)
    expected = SurveyCounters(ONE, 1000, 600, 100, noise_dbm=-92, in_use=True, **received)
    assert radio.read(ONE) == radio.read(ONE) == expected  # a read clears nothing


@pytest.mark.parametrize(("manner", "rx_ms"), [("mt76", 10), ("ath10k", None)])
def test_a_visit_replaces_that_channels_entry_and_stops_the_own(manner, rx_ms):
    radio = Radio(manner)
    radio.hear(ONE, 10)
    radio.visit(SIX, *[Source.OTHER] * 5)
    radio.visit(SIX, Source.OTHER)
    radio.hear(SIX, 10, Source.OTHER)  # unheard, as the radio is back
    there = radio.read(SIX)
    assert (there.active_ms, there.busy_ms, there.rx_ms, there.in_use) == (100, 10, rx_ms, False)
    assert (radio.read(ONE).active_ms, radio.read(ONE).busy_ms) == (2000, 0)


@pytest.mark.parametrize(("manner", "active_ms"), [("mt76", 1100), ("ath10k", 1000)])
def test_only_mt76_counts_on_after_a_switch(manner, active_ms):
    radio = Radio(manner)
    radio.visit(SIX)
    radio.survey.tune(SIX)
    radio.hear(SIX, 10)
    assert (radio.read(SIX).active_ms, radio.read(SIX).in_use) == (active_ms, True)
    assert not radio.read(ONE).in_use


def test_weak_frames_leave_the_channel_idle_and_too_many_only_fill_it():
    radio = Radio("mt76")
    radio.hear(ONE, 10, Source.OTHER, signal_dbm=-85)
    assert radio.read(ONE).busy_ms == 0
    radio.hear(ONE, 10, *[Source.OTHER] * 30)
    assert radio.read(ONE).busy_ms == 1000
    radio.hear(ONE, 10)
    assert radio.read(ONE).busy_ms <= 1010
