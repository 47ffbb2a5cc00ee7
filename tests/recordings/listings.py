"""Made-up networks in the layouts that iwinfo, rpcd, nmcli, airodump-ng and Kismet print."""

import json

FIRST, SECOND = "02:BB:00:00:00:10", "02:CC:00:00:00:20"


def cell(channel=36, ghz="5.180", offset="above", width="unknown", **operations):
    """`ghz` is None for the versions before 2023. An operation is (width, centre 1, centre 2)."""
    where = f"Frequency: {ghz} GHz  Band: {ghz[0]} GHz  " if ghz else ""
    lines = ['ESSID: "next  door"', f"Mode: Master  {where}Channel: {channel}"]
    lines += ["Signal: -61 dBm  Quality: 49/70", "Encryption: WPA2 PSK (CCMP)"]
    if offset:
        lines += ["HT Operation:", f"\tPrimary Channel: {channel}"]
        lines += [f"\tSecondary Channel Offset: {offset}", f"\tChannel Width: {width}"]
    for name, (label, *centres) in operations.items():
        lines.append(f"{name.upper()} Operation:")
        lines += [f"\tCenter Frequency {n}: {centre}" for n, centre in enumerate(centres, 1)]
        lines.append(f"\tChannel Width: {label}")
    body = "".join(f"\t{line}\n" for line in lines).expandtabs(10)
    return f"Cell 01 - Address: {FIRST}\n{body}\n"


def ubus_scan(channel=36, mhz=5180, offset="above", signal=-61, **operations):
    item = {"ssid": "next  door", "bssid": FIRST, "mode": "Master", "channel": channel}
    item |= {"signal": signal, "quality": 49, "quality_max": 70} | ({"mhz": mhz} if mhz else {})
    if offset:
        item["ht_operation"] = {"secondary_channel_offset": offset, "channel_width": 20}
    for name, values in operations.items():
        keys = ("channel_width", "center_freq_1", "center_freq_2")
        item[f"{name}_operation"] = dict(zip(keys, values, strict=True))
    return json.dumps({"results": [item]}, indent="\t") + "\n"


def ubus_survey(active=10_000, busy=4000, tx=500):
    times = {"active_time": active, "busy_time": busy, "rx_time": 0, "tx_time": tx}
    unvisited = {"mhz": 2437, "noise": 0} | dict.fromkeys(times, 0)
    results = [{"mhz": 2412, "noise": 163, **times}, unvisited]
    return json.dumps({"results": results}, indent="\t") + "\n"


NMCLI = {
    "NAME": ("AP[1]", "AP[2]"),
    "SSID": ("Cafe:  No 5", "小心"),
    "SSID-HEX": ("436166653A20204E6F2035", "E5B08FE5BF83"),
    "BSSID": (FIRST, SECOND),
    "MODE": ("Infra", "Infra"),
    "CHAN": ("6", "44"),
    "FREQ": ("2437 MHz", "5220 MHz"),
    "RATE": ("130 Mbit/s", "540 Mbit/s"),
    "BANDWIDTH": ("20 MHz", "80 MHz"),
    "SIGNAL": ("70", "40"),
    "BARS": ("▂▄▆_", "▂▄__"),
    "SECURITY": ("WPA1 WPA2", ""),
    "WPA-FLAGS": ("pair_tkip group_tkip psk", "(none)"),
    "RSN-FLAGS": ("pair_ccmp group_tkip psk", "(none)"),
    "DEVICE": ("wlp2s0", "wlp2s0"),
    "ACTIVE": ("yes", "no"),
    "IN-USE": ("*", " "),
    "DBUS-PATH": tuple(f"/org/freedesktop/NetworkManager/AccessPoint/{n}" for n in (1, 2)),
}
USUAL = "IN-USE,BSSID,SSID,MODE,CHAN,RATE,SIGNAL,BARS,SECURITY"


def _rows(fields):
    return list(zip(*(NMCLI[field] for field in fields.split(",")), strict=True))


def nmcli_table(fields=USUAL):
    rows = [fields.split(","), *([value or "--" for value in row] for row in _rows(fields))]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "".join("  ".join(map(str.ljust, row, widths)) + " \n" for row in rows)


def nmcli_terse(fields=USUAL):
    rows = ([value.replace(":", "\\:") for value in row] for row in _rows(fields))
    return "".join(":".join(row) + "\n" for row in rows)


def nmcli_multiline(fields=USUAL):
    pairs = (pair for row in _rows(fields) for pair in zip(fields.split(","), row, strict=True))
    return "".join(f"{field + ':':40}{value or '--'}\n" for field, value in pairs)


def airodump(ssid="next door", channel=6, power=-55):
    seen = "2024-01-31 17:00:00, 2024-01-31 17:05:00"
    return (
        "\r\nBSSID, First time seen, Last time seen, channel, Speed, Privacy, Cipher, "
        "Authentication, Power, # beacons, # IV, LAN IP, ID-length, ESSID, Key\r\n"
        f"{FIRST}, {seen}, {channel:2}, 130, WPA2, CCMP, PSK, {power:3},       90,        0,"
        f"   0.  0.  0.  0, {len(ssid):3}, {ssid}, \r\n"
        "\r\nStation MAC, First time seen, Last time seen, Power, # packets, BSSID, "
        f"Probed ESSIDs\r\n{SECOND}, {seen}, -40,       12, {FIRST},home,work\r\n\r\n"
    )


def kismet(ssid="next door", channel=6, power=-55, by_airodump=True):
    """Without its columns of counts and positions."""
    levels = f"{power};0" if by_airodump else f"0;{power}"
    return (
        "Network;NetType;ESSID;BSSID;Info;Channel;Cloaked;Encryption;FirstTime;"
        "BestQuality;BestSignal;BestNoise;IP;\n"
        f"1;infrastructure;{ssid};{FIRST};;{channel};No;WPA2,AES-CCM;Wed Jan 31 17:00:00 2024;"
        f"{levels};0;0.0.0.0;\r\n"
        f"2;probe;home;{SECOND};;0;No;None;Wed Jan 31 17:00:00 2024;{levels};0;0.0.0.0;\r\n"
    )


def wigle(ssid="next door", channel=6, power=-55):
    name = '"' + ssid.replace('"', '""') + '"'
    return (
        "WigleWifi-1.4,appRelease=Kismet2022\n"
        "MAC,SSID,AuthMode,FirstSeen,Channel,RSSI,CurrentLatitude,CurrentLongitude,Type\n"
        f"{FIRST},{name},[ESS],2024-01-31 17:00:00,{channel},{power},52.1,4.3,WIFI\n"
        f"{FIRST},{name},[ESS],2024-01-31 17:00:09,{channel},0,52.1,4.3,WIFI\n"
        f"{SECOND},watch,Misc,2024-01-31 17:00:00,0,-70,52.1,4.3,BLE\n"
    )
