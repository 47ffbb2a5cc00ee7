version: 1
about: With the shipped defaults, a switch that strands a client is undone, and not tried again.
country: US
aps:
  home:
    channel: 36
    width: 80  # so that 149 is the only other block
    load: 1%
    uplink: 1%
    clients: [{cannot_use: 149.., disconnects: 1}]
steps:
  - until: {verdict: satisfied}
  - jam: [36, 40, 44, 48]
    airtime: 40%
  - until: {channel: 149..161}
    within: 600  # 40% leaves room, so the draw takes three minutes as a rule and nine at worst
  - until: {channel: 36, traffic: true}
    within: 90
  - until: {logged: channel_barred}
  - hold: {channel: 36, verdict: unsatisfied, switches: 2, logged: switch_undone}
    rounds: 3

  # As after a reboot. Short rounds give it many more chances to try.
  - agent: stop
  - shell: |
      rm -r $RUNTIME_DIR/*
      echo 'round_seconds: 1' >>$CONFIG
  - agent: start
  - until: {verdict: unsatisfied}
  - hold: {channel: 36, switches: 2, not_logged: bar_lifted}
    rounds: 40
  - shell: cp $RUNTIME_DIR/status-*.json status.json
