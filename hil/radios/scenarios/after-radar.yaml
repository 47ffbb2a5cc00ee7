version: 1
about: Radar leaves one hostapd down, one narrower and one in a new check. All soon serve at 80 MHz.
country: DE
config: {round_seconds: 1}
aps:  # all spend their first minute checking for radar
  fixed: {at: [0, 0], channel: 52, width: 80, chanlist: 52, clients: [{disconnects: 1}]}
  narrowed: {at: [900, 0], channel: 52, width: 80, chanlist: [44, 52]}
  checking: {at: [0, 900], channel: 52, width: 80, chanlist: [52, 100], clients: [{disconnects: 1}]}
steps:
  - until: {channel: 52, traffic: true, verdict: satisfied, looks: 1..}
    within: 120
  # Scans end first, since the kernel announces no switch during one.
  - shell: >-
      for config in $(dirname $CONFIG)/../*/apagent.yaml; do echo 'scan: never' >>$config; done
  - agent: reload
  - until: {logged: reloaded, verdict: satisfied}
    rounds: 2
  - radar: now  # the kernel tells every radio
    ap: fixed
  - until: {channel: 36..48, width: 80, client_width: 80, mode: vht, traffic: true}
    within: 30
  - hold: {width: 80, traffic: true}
    rounds: 5
  - {until: {outages: 0, switches: 1..}, ap: narrowed}
  - {until: {outages: 2}, ap: [fixed, checking]}  # hostapd's own restart, and the agent's
