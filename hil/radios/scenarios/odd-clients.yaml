version: 1
about: A client that sleeps through a switch is not lost, and one that drops and rejoins is noticed.
config: {round_seconds: 2}
aps:
  sleepy: {at: [0, 0], channel: 1, load: 3%, clients: [[0, 2], {sleep_seconds: 300}]}
  dropping:
    at: [900, 0]
    channel: 1
    load: 3%
    clients: [{ignores_announcements: true, rejoin_seconds: 15, disconnects: 1}]
steps:
  - until: {verdict: satisfied}
    seconds: 15
  - jam: 1
    airtime: 70%
  - until: {channel: [6, 11]}
  - hold: {switches: 1, not_logged: clients_lost}
    seconds: 70
  - until: {logged: clients_rejoined, traffic: true}
    ap: dropping
  - hold: {not_logged: clients_rejoined}
    ap: sleepy
    rounds: 1
  # The sleeper has indeed been silent since before the switch, though it was polled.
  - shell: |
      silent_ms=$(iw dev $IFACE station dump | grep 'inactive time' | tr -dc '0-9\n' | sort -n | tail -1)
      test $silent_ms -gt 80000
    ap: sleepy
