"""Frames, capture files and dumps, made to order."""

import struct

AP, CLIENT = "02:aa:00:00:00:10", "02:cc:00:00:00:01"
STRANGER, THEIR_CLIENT = "02:bb:00:00:00:20", "02:dd:00:00:00:02"
EVERYONE = "ff:ff:ff:ff:ff:ff"


def packed(address):
    return bytes.fromhex(address.replace(":", ""))


def radiotap(mhz=2412, signal=-50, rate=6, flags=0, sent=False, ht=None, ampdu=None, **wide):
    """`ht` is (known, flags, mcs) and `ampdu` (reference, flags); `vht` and `he` are bytes."""
    fields = {
        1: (1, bytes([flags])),
        2: (1, rate and bytes([int(2 * rate)])),
        3: (2, mhz and struct.pack("<HH", mhz, 0)),
        5: (1, signal is not None and struct.pack("b", signal)),
        15: (2, sent and bytes(2)),
        19: (1, ht and bytes(ht)),
        20: (4, ampdu and struct.pack("<IH2x", *ampdu)),
        21: (2, wide.get("vht")),
        23: (2, wide.get("he")),
        28: (4, wide.get("tlvs")),
    }
    body, present = b"", 0
    for bit, (alignment, value) in fields.items():
        if value:
            body += bytes(-len(body) % alignment) + value
            present |= 1 << bit
    return struct.pack("<HHI", 0, 8 + len(body), present) + body


def element(kind, value):
    return bytes([kind, len(value)]) + value


def beacon(bssid=STRANGER, channel=1, ssid=b"next door", more=b""):
    header = b"\x80\0\0\0" + packed(EVERYONE) + 2 * packed(bssid) + bytes(2)
    named = element(3, bytes([channel])) if channel else b""
    return header + bytes(8) + b"\x64\0\x01\0" + element(0, ssid) + named + more


def data(sender=STRANGER, receiver=THEIR_CLIENT, octets=1000):
    """`octets` is its size on the air, where it has an FCS."""
    return (b"\x08\0\0\0" + packed(receiver) + 2 * packed(sender)).ljust(octets - 4, b"\0")


def ack(receiver):
    return b"\xd4\0\0\0" + packed(receiver)


def prism(channel, signal, order="<", signal_item=4):
    values = {3: channel, signal_item: signal, 8: 12}
    items = (
        struct.pack(f"{order}IHHi", item << 16 | 0x44, item not in values, 4, values.get(item, 0))
        for item in range(1, 11)
    )
    return struct.pack(f"{order}II16s", 0x44, 144, b"wlan0") + b"".join(items)


def avs(channel, signal, scale=2):
    fields = (0x80211001, 64, 0, 0, 6, channel, 60, 0, 0, scale, signal, -95, 0, 0)
    return struct.pack(">IIQQ6Iii2I", *fields)


def ppi(mhz, signal, flags=0, more=b""):
    common = struct.pack("<HHQ4H2xbb", 2, 20, 0, flags, 12, mhz, 0, signal, -95)
    return struct.pack("<HHI", 0, 8 + len(common + more), 105) + common + more


def pcap(packets, link=127, order="<", magic=0xA1B2C3D4, snap=65535):
    """`packets` are (seconds, bytes)."""
    ticks = 10**9 if magic == 0xA1B23C4D else 10**6
    extra = bytes(8 if magic == 0xA1B2CD34 else 0)
    parts = [struct.pack(f"{order}IHH4I", magic, 2, 4, 0, 0, snap, link)]
    for time_s, packet in packets:
        time = divmod(round((1_700_000_000 + time_s) * 1000) * ticks // 1000, ticks)
        record = struct.pack(f"{order}4I", *time, len(packet[:snap]), len(packet))
        parts.append(record + extra + packet[:snap])
    return b"".join(parts)


class Pcapng:
    """One section."""

    def __init__(self, order="<"):
        self.order, self.bytes = order, b""
        self.block(0x0A0D0D0A, struct.pack(f"{order}IHHq", 0x1A2B3C4D, 1, 0, -1))

    def block(self, kind, body, options=None):
        body += bytes(-len(body) % 4)
        for code, value in (options or {}).items():
            body += struct.pack(f"{self.order}HH", code, len(value)) + value
            body += bytes(-len(body) % 4)
        size = struct.pack(f"{self.order}I", len(body) + 12)
        self.bytes += struct.pack(f"{self.order}I", kind) + size + body + size
        return self

    def interface(self, link=127, options=None):
        return self.block(1, struct.pack(f"{self.order}HHI", link, 0, 65535), options)

    def packet(self, packet, ticks=0, interface=0, flags=None):
        head = struct.pack(f"{self.order}5I", interface, *divmod(ticks, 2**32), *[len(packet)] * 2)
        return self.block(6, head + packet, flags and {2: struct.pack(f"{self.order}I", flags)})


def busy_channel(channel, share, seconds=3, start_s=0, sender=None):
    """Packets of one network that takes about this share of the time, in frames of 10 ms."""
    sender = sender or (STRANGER if channel == 1 else f"02:bb:{channel:02x}:00:00:20")
    head = radiotap(2407 + 5 * channel, -60, rate=1)
    packets = [(start_s + seconds, head + beacon(sender, channel))]
    for step in range(round(100 * share * seconds)):
        packets.append((start_s + step / (100 * share), head + data(sender, octets=1226)))
    return sorted(packets)


def survey(mhz=2412, active=10_000, busy=4000, tx=0, in_use=True, interface="wlan0"):
    return (
        f"Survey data from {interface}\n"
        f"\tfrequency:\t\t\t{mhz} MHz{' [in use]' * in_use}\n"
        "\tnoise:\t\t\t\t-93 dBm\n"
        f"\tchannel active time:\t\t{active} ms\n"
        f"\tchannel busy time:\t\t{busy} ms\n"
        f"\tchannel transmit time:\t\t{tx} ms\n"
    )


def scan(bssid=STRANGER, mhz=2412, signal=-61, ssid="next door"):
    return f"BSS {bssid}(on wlan0)\n\tfreq: {mhz}.0\n\tsignal: {signal}.00 dBm\n\tSSID: {ssid}\n"


def station(address=CLIENT, signal=-48, interface="wlan0"):
    return (
        f"Station {address} (on {interface})\n\tinactive time:\t40 ms\n\trx bytes:\t9000000\n"
        f"\tsignal:  \t{signal} [-50, -52] dBm\n\trx bitrate:\t72.2 MBit/s MCS 7 short GI\n"
    )


def series(rows=6):
    """One AP on a channel that is 40% busy, read every 2 s."""
    lines = (
        f"{1_700_000_000 + 2 * n},hall,2437,-92,{5000 + 2000 * n},{1000 + 800 * n},0\n"
        for n in range(rows)
    )
    return "timestamp,id,freq,noise,cat,cbt,ctt\n" + "".join(lines)
