"""hostapd's STATUS, and the commands that are rebuilt from it.

In CHAN_SWITCH, whatever is left out is turned off, and clients drop when the width or a mode goes.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

from apagent.core.spectrum import Band, Block, band_of, blocks_at, channel_mhz, channel_number

_MODES = {"ht": "ieee80211n", "vht": "ieee80211ac", "he": "ieee80211ax", "eht": "ieee80211be"}
_WIDTH_CODES = {20: 0, 40: 0, 80: 1, 160: 2, 320: 9}
_OPERATING_CLASSES_6GHZ = {20: 131, 40: 132, 80: 133, 160: 134, 320: 137}
_NEARLY_FULL_BYTES = 3800  # hostapd ends a reply early, between entries, at 4096 bytes
TIME_UNIT_S = 0.001024


@dataclass(frozen=True, slots=True)
class Bss:
    interface: str
    bssid: str
    clients: int | None


@dataclass(frozen=True, slots=True)
class Status:
    state: str
    phy: str
    mhz: int
    block: Block | None  # None for 80+80, and whatever else is off the standard's grid
    modes: tuple[str, ...]
    networks: tuple[Bss, ...]
    beacon_interval_tu: int = 100
    dtim_period: int = 2
    links: int = 0  # of a multi-link (MLO) network
    punctured: bool = False
    maybe_cut: bool = False
    country3: str = ""  # from hostapd 2.11 on, and only with a country
    radar_check_s: int = 0  # of the channel that it started on; 0 if that has no radar
    radar_check_left_s: int | None = None  # None unless it believes that a check is running


@lru_cache(maxsize=4)  # a round asks three times, and the reply seldom changes
def parse_status(reply: str) -> Status | None:
    """None if it is not a STATUS."""
    fields: dict[str, str] = {}
    for line in reply.split("\n"):
        key, _, value = line.partition("=")
        fields.setdefault(key, value.strip())
    if "state" not in fields:
        return None
    networks: list[Bss] = []
    while name := fields.get(f"bss[{len(networks)}]"):
        at = f"[{len(networks)}]"
        bssid = fields.get(f"bssid{at}", "").lower()
        networks.append(Bss(name, bssid, _number(fields, f"num_sta{at}")))
    modes = tuple(mode for mode, key in _MODES.items() if _number(fields, key))
    return Status(
        state=fields["state"],
        phy=fields.get("phy", ""),
        mhz=_number(fields, "freq") or 0,
        block=_block(fields, modes),
        modes=modes,
        networks=tuple(networks),
        beacon_interval_tu=max(10, _number(fields, "beacon_int") or 100),
        dtim_period=_number(fields, "dtim_period") or 2,
        links=_number(fields, "num_links") or 0,
        punctured=bool(_number(fields, "punct_bitmap")),
        maybe_cut=len(reply) > _NEARLY_FULL_BYTES,
        country3=fields.get("country3", ""),
        radar_check_s=_number(fields, "cac_time_seconds") or 0,
        radar_check_left_s=_number(fields, "cac_time_left_seconds"),
    )


def is_outdoor(country3: str) -> bool | None:
    """The third letter of the country, in hex: O for outdoors, I for indoors, else either."""
    return {"4f": True, "49": False}.get(country3.strip().lower().removeprefix("0x"))


def _number(fields: dict[str, str], key: str) -> int | None:
    text = fields.get(key, "")[:12]
    try:
        return int(text, 16 if text.startswith("0x") else 10)
    except ValueError:
        return None


def _block(fields: dict[str, str], modes: tuple[str, ...]) -> Block | None:
    mhz = _number(fields, "freq") or 0
    band = band_of(mhz)
    if band is None:
        return None
    offset = _number(fields, "secondary_channel") or 0
    block = Block(mhz, 40 if offset else 20, mhz + 10 * offset)
    # The newest mode has the last word. On 2.4 GHz the wide settings are unused, and often stale.
    if band is not Band.GHZ_2_4 and modes and modes[-1] != "ht":
        code = _number(fields, f"{modes[-1]}_oper_chwidth")
        centre_mhz = channel_mhz(
            band, _number(fields, f"{modes[-1]}_oper_centr_freq_seg0_idx") or 0
        )
        if code:
            width_mhz = next((width for width, known in _WIDTH_CODES.items() if known == code), 0)
            block = Block(mhz, width_mhz, centre_mhz)
        elif band is Band.GHZ_6 and abs(centre_mhz - mhz) == 10:
            block = Block(mhz, 40, centre_mhz)
    return block if block in blocks_at(mhz, block.width_mhz) else None


def announcement_beacons(status: Status) -> int:
    """A second's worth, and enough for a sleeping client to wake twice, within five seconds."""
    beacon_s = status.beacon_interval_tu * TIME_UNIT_S
    wanted = max(math.ceil(1.0 / beacon_s), 2 * status.dtim_period + 1)
    return max(2, min(wanted, int(5.0 / beacon_s), 255))


def widest_mhz(status: Status, band: Band | None) -> int:
    """What the modes in use allow."""
    if band is Band.GHZ_6:
        return 320 if "eht" in status.modes else 160
    if band is Band.GHZ_5 and set(status.modes) - {"ht"}:
        return 160
    return 40 if status.modes else 20


def switch_command(status: Status, target: Block) -> str:
    words = ["CHAN_SWITCH", str(announcement_beacons(status)), str(target.primary_mhz)]
    if target.width_mhz > 20:
        words.append(f"sec_channel_offset={target.secondary_offset}")
    words += (f"center_freq1={target.centre_mhz}", f"bandwidth={target.width_mhz}", *status.modes)
    return " ".join(words)


def channel_settings(status: Status, target: Block, vht160: bool = False) -> tuple[str, ...]:
    """The SET commands that make a disabled radio come up on `target`.

    `vht160`: the owner gave that capability, which hostapd drops in a switch to a narrower block.
    """
    settings: dict[str, object] = {"channel": target.channel, "op_class": _operating_class(target)}
    if "ht" in status.modes or target.width_mhz > 20:
        # hostapd adds these to the capabilities that it has, and takes the offset from them.
        settings["ht_capab"] = {1: "[HT40+]", -1: "[HT40-]", 0: "[HT20]"}[target.secondary_offset]
    if vht160 and target.width_mhz == 160:
        settings["vht_capab"] = "[VHT160]"
    for mode in status.modes:
        if mode != "ht":
            block = target if mode == "eht" else _at_most_160(target)
            settings[f"{mode}_oper_chwidth"] = _WIDTH_CODES[block.width_mhz]
            # With a centre given, hostapd could not fall back to 20 MHz for a neighbour's sake.
            centre = 0 if block.band is Band.GHZ_2_4 else channel_number(block.centre_mhz)
            settings[f"{mode}_oper_centr_freq_seg0_idx"] = centre
    return tuple(f"SET {key} {value}" for key, value in settings.items())


def _operating_class(target: Block) -> int:
    """Only 6 GHz needs one. Elsewhere the owner's might not hold the new channel."""
    if target.band is not Band.GHZ_6:
        return 0
    return 136 if target.channel == 2 else _OPERATING_CLASSES_6GHZ[target.width_mhz]


def _at_most_160(block: Block) -> Block:
    return blocks_at(block.primary_mhz, 160)[0] if block.width_mhz > 160 else block
