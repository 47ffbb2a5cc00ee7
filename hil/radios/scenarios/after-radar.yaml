version: 1
about: Radar leaves one hostapd down, one narrower and one in a new check. All soon serve at 80 MHz.
country: DE
config: {round_seconds: 1}
aps:  # all spend their first minute checking for radar
  fixed: {at: [0, 0], channel: 52, width: 80, chanlist: 52, clients: [{disconnects: 1}]}
  narrowed: {at: [900, 0], channel: 52, width: 80, chanlist: [44, 52]}
  checking: {at: [0, 900], channel: 52, width: 80, chanlist: [52, 100], clients: [{disconnects: 1}]}
steps:
  - until: {channel: 52, traffic: true, verdict: satisfied, looks: 1..}
    rounds: 2  # and so between two scans, since the kernel announces no switch during one
    within: 120
  - radar: now  # the kernel tells every radio
    ap: fixed
  - until: {channel: 36..48, width: 80, client_width: 80, mode: vht, traffic: true}
    within: 30
  - hold: {width: 80, traffic: true}
    rounds: 5
  - {until: {outages: 0, switches: 1..}, ap: narrowed}
  - {until: {outages: 2}, ap: [fixed, checking]}  # hostapd's own restart, and the agent's
