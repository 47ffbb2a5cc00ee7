version: 1
about: One AP leaves its jammed radar block, and one narrows to half of its block. Both go back.
country: DE
config: {round_seconds: 1}
aps:
  radar: {at: [0, 0], channel: 52, width: 80}  # spends its first minute checking for radar
  half:
    at: [900, 0]
    channel: 36
    width: 80
    config: {channels: [36, 40, 44, 48], min_width_mhz: 40}
steps:
  - {until: {verdict: satisfied, width: 80}, ap: half}
  - {jam: [44, 48], airtime: 90%, ap: half}

  - {until: {traffic: true, verdict: satisfied}, rounds: 10, within: 120, ap: radar}
  - {jam: {36: 20%, 40: 20%, 44: 20%, 48: 20%, 52: 70%, 56: 70%, 60: 70%, 64: 70%}, ap: radar}
  - {until: {channel: 36..48, width: 80, traffic: true}, within: 150, ap: radar}
  - {jam: [36, 40, 44, 48], airtime: 20%, ap: radar}
  - {until: {channel: 52..64, width: 80, traffic: true}, rounds: 3, within: 240, ap: radar}
  - {jam: off, ap: radar}

  - {until: {channel: [36, 40], width: 40, client_width: 40, traffic: true}, within: 240, ap: half}
  - {jam: off, ap: half}
  # A new width takes two announcements, and the first already gives it.
  - {until: {width: 80, client_width: 80}, rounds: 6, within: 420, ap: half}
  - {hold: {channel: 52..64}, rounds: 1, ap: radar}
  - hold: {width: 80, mode: vht, traffic: true, outages: 0, radar_checks: 0}
    rounds: 3
