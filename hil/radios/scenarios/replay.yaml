version: 1
about: In quiet air, hostapd leaves a channel that a trace shows busy.
config: {round_seconds: 1}
aps:
  home: {channel: 1, load: 3%}
steps:
  # Record the trace.
  - jam: 1
    airtime: 70%
  - agent: start
    args: --dry-run --record busy.jsonl
  - until: {verdict: unsatisfied}
    rounds: 4
  - agent: stop
  # Replay it.
  - jam: off
  - hold: {channel: 1, switches: 0}
    seconds: 0.5
  - agent: start
    args: --replay busy.jsonl
  - until: {channel: [6, 11], traffic: true}
