# The keys that version 1 gained after every-key-v1.yaml. Later releases must read it the same.
version: 1
survey: ath10k
aps:
  garden:
    at: [5, 0]
    outdoor: true
    clients:
      - [1, 1]
      - {at: [9, 0], cannot_use: [12, 149..], disconnects: 1..2}
      - {ignores_announcements: true, rejoin_seconds: 15}
      - sleep_seconds: 300
  shed: {outdoor: no, clients: {sleep_seconds: 60}}
steps:
  - jam: {1: 20%, 36: 0.7}
    signal_dbm: -60
  - {hold: {not_logged: switch_undone}, seconds: 1}
