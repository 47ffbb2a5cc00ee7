"""The frames that the bench makes up, as scapy and the agent's accounting read them."""

import pytest
from scapy.layers.dot11 import Dot11, Dot11Beacon

from apagent.core.readings import Network
from apagent.core.spectrum import CHANNELS, WIDTHS_MHZ, Band, blocks_at, channel_mhz
from apagent.radio.frames.airtime import legacy
from apagent.radio.frames.elements import describe
from hil.radios import emitters
from hil.recordings.neighbours import ChannelAir


def share(emitter):
    phy = legacy(1 if emitter.mhz < 2500 else 6)
    return phy.airtime_us(len(emitter.frame) + 4) / 1e6 / emitter.period_s


@pytest.mark.parametrize("mhz", [2412, 5180])
@pytest.mark.parametrize("wanted", [0.001, 0.3, 1.0])
def test_noise_fills_its_share_with_frames_that_the_kernel_takes(mhz, wanted):
    emitter = emitters.noise(mhz, wanted, -60)
    assert share(emitter) == pytest.approx(wanted)
    assert 24 <= len(emitter.frame) <= 2304


def test_recorded_neighbours_keep_their_levels_and_their_airtime():
    networks = (
        Network("02:00:00:aa:00:01", 2412, -50.0, "near"),
        Network("02:00:00:aa:00:02", 2422, -88.0, "far"),
    )
    air = ChannelAir(2412, networks, ((-50, 0.25), (-88, 0.05)))
    on_air = emitters.recorded([air])

    heard = []
    for emitter in on_air:
        if Dot11Beacon in (frame := Dot11(emitter.frame)):
            facts = frame[Dot11Beacon].network_stats()
            heard.append((frame.addr3, facts["ssid"], facts["channel"], emitter.signal_dbm))
    assert heard == [("02:00:00:aa:00:01", "near", 1, -50), ("02:00:00:aa:00:02", "far", 3, -88)]
    for level_dbm, recorded in air.airtime:
        sent = sum(share(each) for each in on_air if each.signal_dbm == level_dbm)
        assert sent == pytest.approx(recorded)


@pytest.mark.parametrize("band", Band)
def test_a_recorded_neighbours_beacon_tells_its_block(band):
    primaries_mhz = [channel_mhz(band, channel) for channel in CHANNELS[band]]
    for block in (b for mhz in primaries_mhz for w in WIDTHS_MHZ for b in blocks_at(mhz, w)):
        mhz = block.primary_mhz
        network = Network("xx:**:00:aa:00:01", mhz, -50.0, "a", block.width_mhz, block.centre_mhz)
        (emitter,) = emitters.recorded([ChannelAir(mhz, (network,), ())])
        heard = describe(emitter.frame[36:], mhz)
        assert Network("", heard.mhz, None, "", heard.width_mhz, heard.centre_mhz).block == block
