"""Valid inputs for each target to start from, and a mutation that keeps them nearly valid."""

import gzip
import re
from pathlib import Path
from random import Random

from fuzz.targets import FRAME_SEPARATOR, SITE
from tests.recordings import builders as make
from tests.recordings import listings

_TOKEN = re.compile(rb'-?\d[\d.]*|true|false|null|"[^"\n]*"|[A-Za-z_]+')
_ODD_TOKENS = (
    *(b"0", b"-1", b"1", b"0.5", b"255", b"2484", b"5935", b"1e-320", b"1e19", b"-1e19", b"1e999"),
    *(b"9" * 19, b"-" + b"9" * 19, b"9" * 5000, b"nan", b"null", b"true", b"[]", b"{}", b'""', b""),
    *(b'"\\u001b[2J"', b'"\\ud800"', b"\x1b[2J", "\u00b2".encode(), "\u0663".encode()),
)

_BEACON = make.beacon(more=make.element(61, b"\x01\x05") + make.element(192, b"\x01\x2a\0"))
_PACKETS = [
    make.radiotap() + _BEACON,
    make.radiotap(rate=None, ht=(7, 0, 7), ampdu=(1, 0)) + make.data(octets=40),
    make.radiotap(vht=b"\x44\0\0\x04\x92" + bytes(7)) + make.data(make.CLIENT, make.AP, 40),
    make.radiotap(he=b"\x20\x40" + bytes(10), flags=0x50) + make.ack(make.AP),
    make.radiotap(tlvs=b"\x22\0\x2c\0" + b"\x82" * 44) + make.data(octets=40),
]
_TRACE = (Path(make.__file__).with_name("trace-v1.jsonl")).read_bytes().splitlines(keepends=True)
_DUMP = make.survey() + make.survey(active=20_000, busy=5000) + make.station() + make.scan()
_PHY = """Wiphy phy0
\tBand 2:
\t\tFrequencies:
\t\t\t* 5180.0 MHz [36] (23.0 dBm)
\t\t\t* 5260 MHz [52] (20.0 dBm) (no IR, radar detection)
\t\t\t  DFS state: usable (for 10 sec)
\t\t\t  Channel widths: 20MHz HT40+ VHT80
phy#0
\tInterface wlan0
\t\tifindex 3
\t\ttype AP
\t\tchannel 36 (5180 MHz), width: 80 MHz, center1: 5210 MHz
\t\ttxpower 20.00 dBm
"""
_STATUS = (
    "state=ENABLED phy=phy0 freq=5180 secondary_channel=1 ieee80211n=1 ieee80211ac=1 "
    "vht_oper_chwidth=1 vht_oper_centr_freq_seg0_idx=42 beacon_int=100 dtim_period=2 "
    f"bss[0]=wlan0 bssid[0]={make.AP} ssid[0]=home num_sta[0]=2 "
).replace(" ", "\n")
_CONFIG = """version: 1
policy: guided
round_seconds: 10
airtime_limit: 20%
cfl: {a: 0.1, b: 0.1}
power: &power {max_reduction_db: 6, step_db: 3}
limits: {switches_per_day: 12, quiet_hours: ["09:00-17:00"]}
ntp: {servers: ["127.0.0.1:123"]}
state_dir: state
radios:
  - interface: wlan0
    channels: 1, 6, 11
    power: *power
"""
_WIGLE = f"""WigleWifi-1.4,appRelease=2
MAC,SSID,AuthMode,FirstSeen,Channel,RSSI,CurrentLatitude,CurrentLongitude,AltitudeMeters,Type
{make.AP},home,[ESS],2024-01-31 17:00:00,1,-60,52.1,4.3,0,WIFI
{make.STRANGER},next door,[ESS],2024-01-31 17:00:09,6,-70,52.1002,4.3001,0,WIFI
"""

SEEDS: dict[str, list[bytes]] = {
    "frames": [FRAME_SEPARATOR.join(_PACKETS)],
    "capture": [
        make.pcap(enumerate(_PACKETS)),
        gzip.compress(make.pcap([(0, make.prism(6, -50) + _BEACON)], 119), mtime=0),
        make.pcap([(0, make.prism(6, -50) + _BEACON), (1, make.avs(6, -50) + _BEACON)], 119),
        make.pcap([(0, make.ppi(2412, -50, more=b"\x04\0\x0c\0" + bytes(12)) + _BEACON)], 192),
        make.Pcapng().interface(127, {9: b"\x09", 14: bytes(8)}).packet(_PACKETS[0], flags=1).bytes,
    ],
    "dump": [_DUMP.encode()],
    "series": [
        make.series(3).encode(),
        make.series(3).replace("17000000", "2024-01-31 17:00:").encode(),
    ],
    "iwinfo": [
        listings.cell(vht=("80 MHz", 42, 50)).encode(),
        listings.ubus_scan(69, 6295, None, he=(160, 71, 79), eht=(320, 79, 95)).encode(),
        (listings.ubus_survey() + listings.ubus_survey(20_000, 5000)).encode(),
    ],
    "nmcli": [
        form(fields).encode()
        for form in (listings.nmcli_table, listings.nmcli_terse, listings.nmcli_multiline)
        for fields in (listings.USUAL, "SSID,FREQ,BANDWIDTH,SIGNAL")
    ],
    "sniffer": [form().encode() for form in (listings.airodump, listings.kismet, listings.wigle)],
    "trace": [b"".join(_TRACE[:7] + _TRACE[-3:])],
    "iw": [_DUMP.encode(), _PHY.encode()],
    "status": [_STATUS.encode()],
    "config": [_CONFIG.encode()],
    "site": [
        SITE.encode(),
        b"name;lat;lon;X;Y;client_dbm\nB\xfcro;52,1;4,3;0;0;-60\nB\xfcro;52,1002;4,3;0;70;\n",
        _WIGLE.encode(),
    ],
    "matrix": [b"name,a,b\na,,-70\nb,-72.5,\n"],
    "dimacs": [b"c small\np cnf 3 2\n1 -2 0\n2 3 0\n%\n0\n", b"p edge 3 2\ne 1 2\ne 2 3\n"],
}


def mutate(data: bytes, rng: Random) -> bytes:
    """Change one thing. Swapping whole tokens gets past syntax checks, which bytes seldom do."""
    tokens = list(_TOKEN.finditer(data))
    if tokens and b"\0" not in data and rng.random() < 0.8:
        numbers = [token for token in tokens if token[0][-1:].isdigit()]
        token = rng.choice(numbers if numbers and rng.random() < 0.6 else tokens)
        new = rng.choice(_ODD_TOKENS) if rng.random() < 0.8 else rng.choice(tokens)[0]
        return data[: token.start()] + new + data[token.end() :]
    at = rng.randrange(len(data) + 1)
    if rng.random() < 0.1:
        return data[:at]
    return data[:at] + rng.choice((b"\0", b"\xff", rng.randbytes(1))) + data[at + 1 :]
