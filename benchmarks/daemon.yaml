version: 1
about: The daemon's memory with three radios and full histories, after a switch, on each back end.
config: {round_seconds: 1}
aps:
  low: {router: home, channel: 1, clients: [[40, 0], [0, 40], [-40, 0]], load: 3%}
  high: {router: home, channel: 36, width: 80}
  third: {router: home, channel: 149, width: 80}
steps:
  - shell: |
      # A virtual radio's survey lists only the channels that it has scanned.
      iw dev $IFACE scan freq $(seq 2412 5 2462) ap-force >/dev/null
      python -m benchmarks.daemon_answers answers.json
      python -m benchmarks.daemon_history $RUNTIME_DIR $HOSTAPD_DIR
      cp $CONFIG plain.yaml
      (cat plain.yaml; echo 'backend: iw'; echo 'capture: always') >$CONFIG
  - {jam: 1, airtime: 70%}
  - agent: start
  - {until: {channel: [6, 11]}, ap: low, rounds: 8}
  - shell: |
      cp /proc/$AGENT_PID/status iw.status
      cp $RUNTIME_DIR/status-*.json $RUNTIME_DIR/history-*.jsonl .
      (cat plain.yaml; echo 'backend: nl80211'; echo 'capture: never') >$CONFIG
  - agent: stop
  - agent: start
  - {hold: {monitors: 0}, rounds: 8}
  - shell: |
      cp /proc/$AGENT_PID/status nl80211.status
      (cat plain.yaml; echo 'backend: nl80211'; echo 'capture: always') >$CONFIG
  - agent: stop
  - {jam: [6, 11], airtime: 70%}
  - agent: start
  - {until: {channel: 1}, ap: low, rounds: 8}
  - shell: cp /proc/$AGENT_PID/status capture.status
