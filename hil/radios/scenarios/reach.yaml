version: 1
about: In Germany, a jammed AP at 23 dBm does not go to 149, which allows only 13.
country: DE
config: {round_seconds: 1}
aps:
  home: {channel: 36, width: 80, load: 1%}
  fixed: {at: [900, 0], channel: 36, width: 80, config: {power: {max_reduction_db: 0}}}
  neighbour: {at: [50, 0], channel: 36, clients: 0, agent: false}  # who gains by less power
steps:
  - until: {verdict: satisfied}
  - jam: [36, 40, 44, 48]
    airtime: 40%
  - until: {verdict: unsatisfied}
  - hold: {channel: 36, width: 80, power_dbm: 17..23, switches: 0}
    rounds: 25
