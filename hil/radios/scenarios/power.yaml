version: 1
about: Power goes down for a near client beside a neighbour, and back up when that client moves away.
config: {round_seconds: 1}
aps:
  home: {at: [0, 0], channel: 1, clients: [[2, 0]], load: 3%, uplink: 15%}
  neighbour: {at: [90, 0], channel: 1, clients: 0, agent: false}  # who gains by less power
steps:
  - until: {power_dbm: 14, client_signal_dbm: -35}
  - hold: {power_dbm: 14}  # never more than 6 dB under the owner's 20
    rounds: 2
  - move: [45, 0]
  - until: {power_dbm: 20, client_signal_dbm: -70}
    within: 20
  - hold: {power_dbm: 20, switches: 0}  # a far client is no reason to hop
    rounds: 3
