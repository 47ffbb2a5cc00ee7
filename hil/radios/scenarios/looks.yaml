version: 1
about: With two of three channels jammed, an AP looks first and moves once.
config: {round_seconds: 1}
aps:
  home: {channel: 1, load: 3%}
steps:
  - until: {verdict: satisfied, looks: 0}
  - jam: [1, 6]
    airtime: 60%
  - until: {channel: 11, verdict: satisfied}
  - hold: {channel: 11, switches: 1, looks: 1..8}
    rounds: 3
