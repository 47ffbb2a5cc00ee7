version: 1
about: On a jammed channel and with a near client, a dry run still changes nothing.
config: {round_seconds: 1}
aps:
  home: {channel: 1, load: 3%}
steps:
  - jam: 1
    airtime: 70%
  - agent: start
    args: --dry-run
  - until: {verdict: unsatisfied}
  - hold: {channel: 1, power_dbm: 20, switches: 0}
    rounds: 10
  - agent: stop
  - shell: test -z "$(ls "$STATE_DIR")"
