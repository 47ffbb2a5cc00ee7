version: 1
about: On a jammed channel 100, an indoor AP moves to 36-48, and its outdoor twin does not.
country: DE
config: {round_seconds: 1}
aps:  # both spend their first minute checking for radar
  garden: {at: [0, 0], channel: 100, outdoor: true}
  hall: {at: [900, 0], channel: 100}
steps:
  - until: {traffic: true, verdict: satisfied}
    within: 120
  - jam: 100
    airtime: 70%
  - until: {channel: 36..48}
    ap: hall
    within: 180
  - hold: {channel: 100, switches: 0, verdict: unsatisfied}
    ap: garden
    rounds: 20
