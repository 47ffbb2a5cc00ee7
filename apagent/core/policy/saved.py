"""What `guided` has learnt, to and from a snapshot. Version 1 knew channels, but no neighbours."""

from dataclasses import asdict

from apagent.core.measure.neighbours import radio_of
from apagent.core.policy import parameters
from apagent.core.policy.neighbour_table import Channel, Neighbour, Source
from apagent.core.policy.outlook import Outlook
from apagent.core.policy.stay import History
from apagent.core.stored import Snapshot, block_from_list, block_to_list, number

VERSION = 2
_ROW_END = [0, None, 0.0]  # for a channel's row that stops short: never scanned, and no noise
_LEAST_WORTH_S = 0.01


def snapshot(outlook: Outlook, switches: float) -> Snapshot:
    """Rows, in the order in which `restore` reads them, as this is written in every round."""
    return {
        "version": VERSION,
        "here": outlook.here and block_to_list(outlook.here),
        "time_s": outlook.time_s,
        "history": asdict(outlook.history),
        "switches": switches,
        "shortfalls": list(outlook.shortfalls),
        "channels": [
            [
                block_to_list(c.block),
                c.unexplained.load,
                c.unexplained.worth_s,
                c.read_s,
                c.now,
                c.over_until,
                c.radios,
                c.measured.load,
                c.measured.worth_s,
                c.scans,
                c.surprised_s,
                c.noise_rise_db,
            ]
            for c in outlook.table.channels.values()
        ],
        "neighbours": [
            [
                n.bssid,
                block_to_list(n.block),
                n.load,
                n.worth_s,
                n.signal_dbm,
                n.heard_on_mhz,
                n.presence,
                n.follows,
            ]
            for n in outlook.table.neighbours.values()
        ],
    }


def restore(outlook: Outlook, data: Snapshot) -> float:
    """Returns the recent switches."""
    data = data if "version" in data else _from_version_1(data)
    if data["version"] != VERSION:
        raise ValueError(f"what guided has learnt is of version {data['version']!r:.20}")
    for row in data["channels"]:
        place, load, worth_s, read_s, now, over_until, radios, mean, mean_s, *rest = row
        scans, surprised_s, noise_rise_db = rest + _ROW_END[len(rest) :]
        block = block_from_list(place).narrowed(20)
        outlook.table.channels[block.primary_mhz] = Channel(
            block,
            Source(number(load, 0, 1), _worth_s(worth_s)),
            None if read_s is None else number(read_s),
            number(now, 0, 1),
            Source(number(mean, 0, 1), _worth_s(mean_s)),
            number(over_until, 0, 1),
            number(noise_rise_db, -200, 200),
            radios=None if radios is None else number(radios, 0, 1000),
            scans=int(number(scans, 0)),
            surprised_s=None if surprised_s is None else number(surprised_s),
        )
    for bssid, place, load, worth_s, signal_dbm, mhz, presence, follows in data["neighbours"]:
        outlook.table.neighbours[radio_of(str(bssid))] = Neighbour(
            number(load, 0, 1),
            _worth_s(worth_s),
            bssid=str(bssid),
            block=block_from_list(place),
            signal_dbm=number(signal_dbm, -120, 0),
            heard_on_mhz=int(number(mhz)),
            presence=number(presence, 0, 1),
            follows=int(number(follows, 0)),
        )
    outlook.here = None if data["here"] is None else block_from_list(data["here"])
    outlook.time_s, history = number(data["time_s"]), data["history"]
    shares = (number(history[key], 0, 1) for key in ("own_load", "airtime", "swing"))
    outlook.history = History(number(history["listened_s"], 0), *shares)
    earlier, later = (number(each, -1, 1) for each in data["shortfalls"])
    outlook.shortfalls = (earlier, later)
    return number(data["switches"], 0, 1e6)


def _worth_s(value: object) -> float:
    """Age only ever lowers it, so a bound would in time refuse what it had let in."""
    return max(_LEAST_WORTH_S, number(value, 0))


def _from_version_1(data: Snapshot) -> Snapshot:
    """A channel's airtime counts as unexplained, until the neighbours there are heard again."""
    worth_s, restraint = parameters.PRIOR_WORTH_S, data["restraint"]
    return {
        "version": VERSION,
        "here": data["stay"] and data["stay"]["block"],
        "time_s": restraint["switched_s"],
        "history": asdict(History(10 * number(data["own_rounds"], 0), data["own_airtime"])),
        "switches": restraint["switches"],
        "shortfalls": [0, 0],
        "channels": [
            [
                c["block"],
                c["airtime"],
                worth_s,
                c["at_s"],
                c["airtime"],
                1,
                c["neighbours"],
                c["airtime"],
                worth_s,
            ]
            for c in data["channels"]
        ],
        "neighbours": [],
    }
