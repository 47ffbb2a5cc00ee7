version: 1
about: The daemon leaves a jammed channel, is restarted, and reports on all of it.
config: {round_seconds: 1, backend: iw}
aps:
  home: {channel: 1, load: 3%}
steps:
  - jam: {1: 60%, 6: 70%, 11: 8%}
  - agent: start
  - {until: {channel: 11}, rounds: 4}
  - agent: stop
  - agent: start
  - {hold: {channel: 11}, rounds: 5}
  - shell: |
      python -m apagent.cli report -o report.html --config $CONFIG
      python -m apagent.cli status --config $CONFIG >status.txt
