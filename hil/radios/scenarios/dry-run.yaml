version: 1
about: On a jammed channel, with a near client and a neighbour, a dry run still changes nothing.
config: {round_seconds: 1}
aps:
  home: {channel: 1, load: 3%}
  neighbour: {at: [90, 0], channel: 1, clients: 0, agent: false}  # who gains by less power
steps:
  - jam: 1
    airtime: 70%
  - agent: start
    args: --dry-run
  - until: {verdict: unsatisfied}
  - hold: {channel: 1, power_dbm: 20, switches: 0}
    rounds: 10
  # CFL draws the moment of the switch that it would make.
  - shell: |
      until grep -q '"switch_result": *"skipped"' agent-home.log; do sleep 1; done
  - hold: {channel: 1, power_dbm: 20, switches: 0}
    rounds: 3
  - agent: stop
  - shell: test -z "$(ls "$STATE_DIR")"
