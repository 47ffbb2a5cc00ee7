version: 1
about: A lone AP under heavy traffic of its own, both ways, never moves and never looks away.
config: {round_seconds: 1}
aps:
  home: {channel: 6, load: 40%, uplink: 40%}
steps:
  - until: {verdict: satisfied}
  - hold: {verdict: satisfied, channel: 6, switches: 0, looks: 0}
    rounds: 10
