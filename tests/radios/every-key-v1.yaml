# Version 1 of the format, with every key. Later releases must read it the same.
version: 1
about: Every key
country: us
config: {round_seconds: 2, policy: cfl}
aps:
  low:
    router: home
    at: [1, 2.5]
    channel: 6
    networks: 2
    power_dbm: 17
    clients: [[0, 3], [4, -1]]
    load: 30%
    uplink: 0.1
    config: {channels: [1, 6]}
  high: {router: home, channel: 40, width: 80, clients: 0}
  stranger: {agent: false}
steps:
  - jam: [1, 6]
    airtime: 40%
    signal_dbm: -70
  - agent: start
    args: --record 'a trace.jsonl'
  - until: {channel: [1, 11], power_dbm: 14..17, switches: ..2, looks: 1.., verdict: satisfied}
    ap: low
    rounds: 3
    within: 60
  - hold: {apart: true, traffic: false, mode: vht, width: 80, logged: reloaded, monitors: 0}
    seconds: 1.5
  - until: {channels_used: 2, client_signal_dbm: -60..-30}
  - {move: [30, 0], ap: low, client: 2}
  - {hostapd: start, ap: high, channel: 149, width: 40}
  - {interface: remove, ap: stranger}
  - shell: iw dev $IFACE info
  - seconds: 10
    random:
      - [{jam: off}]
      - [{agent: kill}, {agent: start}]
