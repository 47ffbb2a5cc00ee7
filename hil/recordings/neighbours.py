"""A recording's neighbours, in the form needed to put them on the air again."""

import os
from dataclasses import dataclass

from apagent.core.readings import Network
from apagent.errors import UserError
from hil.recordings.digest import Channel, Digest
from hil.recordings.files import read_file
from hil.recordings.merge import untimed_samples


@dataclass(frozen=True, slots=True)
class ChannelAir:
    mhz: int  # where it was heard
    networks: tuple[Network, ...]  # each at the median signal of its beacons
    # All foreign airtime, beacons included, as (signal in dBm or None, share), loudest first.
    airtime: tuple[tuple[int | None, float], ...]


def neighbours_in(path: str | os.PathLike[str]) -> tuple[ChannelAir, ...]:
    """The mean air of each channel in a capture, dump, series or trace."""
    digest = Digest(os.fspath(path))
    found = read_file(path, digest.add)
    for sample in untimed_samples([found], {}):
        digest.add(sample)
    best: dict[int, Channel] = {}  # of the radios that heard a channel, the one there longest
    for (_, mhz), channel in digest.channels.items():
        if mhz not in best or channel.busy.seconds > best[mhz].busy.seconds:
            best[mhz] = channel
    if not best:
        raise UserError(f"{found.name}: it has no reading of any WiFi channel")
    return tuple(
        ChannelAir(
            mhz,
            tuple(network for network in found.networks if network.bssid in channel.bssids),
            _airtime(channel),
        )
        for mhz, channel in sorted(best.items())
    )


def _airtime(channel: Channel) -> tuple[tuple[int | None, float], ...]:
    if not channel.captured_us:
        share = channel.foreign.value
        return ((None, share),) if share else ()
    levels = sorted(channel.foreign_us.items(), key=lambda level: -(level[0] or -999))
    return tuple((signal_dbm, us / channel.captured_us) for signal_dbm, us in levels)
