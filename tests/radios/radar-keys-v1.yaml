# The keys that version 1 gained for radar and widths. Later releases must read it the same.
version: 1
aps:
  attic: {channel: 52, width: 80, chanlist: [44..52, 100]}
  hall: {channel: 36, ieee80211h: true}
steps:
  - clock: 03:05
  - {jam: [44, 48], ap: hall}
  - jam: 36
  - {radar: now, ap: attic}
  - until: {outages: 1, radar_checks: ..2, client_width: 80}
