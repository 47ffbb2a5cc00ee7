version: 1
about: Twenty minutes of random kills, restarts and jamming.
config: {round_seconds: 2}
aps:
  north: {at: [0, 7], channel: 1, load: 10%}
  east: {at: [6, -3], channel: 1, load: 10%}
  west: {at: [-6, -3], channel: 1, load: 10%}  # its agent lives throughout, so a leak would show
steps:
  - until: {switches: 0..}
    rounds: 3
  - seconds: 1200
    random:
      - [{agent: kill, ap: north}, {agent: start, ap: north}, &calm {until: {traffic: true}, rounds: 2}]
      - [{agent: kill, ap: east}, {agent: start, ap: east}]
      - [{agent: stop, ap: east}, {agent: start, ap: east}, *calm]
      - [{agent: reload}, *calm]
      - [{hostapd: kill, ap: west}, {hostapd: start, ap: west}, *calm]
      - [{hostapd: stop, ap: west}, &pause {until: {switches: 0..}, seconds: 4}, {hostapd: start, ap: west}]
      - [{hostapd: kill, ap: north}, {hostapd: start, ap: north, channel: 6}]
      - [{hostapd: freeze, ap: west}, *pause, {hostapd: thaw, ap: west}]
      - [{jam: 1}, *calm, *pause, {jam: off}]
      - [{jam: 11}, *calm, *pause, {jam: off}]
  - until: {traffic: true, power_dbm: 14..20}
    rounds: 5
    within: 240
  - agent: stop
  - hold: {traffic: true, power_dbm: 20, monitors: 0}
    seconds: 1
