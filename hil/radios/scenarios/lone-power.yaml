version: 1
about: With no neighbour to gain by it, an AP keeps its power however near its client is.
config: {round_seconds: 1}
aps:
  home: {at: [0, 0], channel: 1, clients: [[2, 0]], load: 3%, uplink: 15%}
steps:
  - until: {verdict: satisfied}
  - hold: {power_dbm: 20}
    rounds: 15
