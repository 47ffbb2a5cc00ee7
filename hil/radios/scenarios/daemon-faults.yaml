version: 1
about: The daemon starts before hostapd, is killed, and meets bad disks, configs and clocks.
config: {round_seconds: 1}
aps:
  home: {channel: 1, load: 3%}
  neighbour: {at: [90, 0], channel: 1, clients: 0, agent: false}  # who gains by less power
steps:
  - hostapd: stop
  - agent: start
  - until: {logged: radio_missing}
  - hostapd: start
  - until: {verdict: satisfied}
  - agent: duplicate

  # The clock steps either way, and to 2037. Rounds go on.
  - shell: date -s '+5 hours'
  - {until: {switches: 0}, rounds: 2, within: 12}
  - shell: date -s '-9 hours'
  - {until: {switches: 0}, rounds: 2, within: 12}
  - shell: date -s 2037-06-01
  - {until: {switches: 0}, rounds: 2, within: 12}

  # kill -9 does not ratchet the power down, and SIGTERM gives it back.
  - until: {power_dbm: 14}
  - agent: kill
  - agent: start
  - {hold: {power_dbm: 14..20}, rounds: 8}
  - agent: stop
  - {hold: {power_dbm: 20, monitors: 0}, seconds: 0.1}

  # Corrupt state costs a warning.
  - shell: echo '{"vers' | tee $STATE_DIR/state-$PHY.json >$RUNTIME_DIR/live-$PHY.json
  - agent: start
  - until: {logged: state_ignored, verdict: satisfied}

  # With a bad config, one disk read-only and the other full, it still leaves a jammed channel.
  - shell: |
      cp $CONFIG $CONFIG.good
      echo 'cfl: {b: 0}' >>$CONFIG
  - agent: reload
  - until: {logged: reload_failed}
  - shell: |
      mount -t tmpfs -o ro disk $STATE_DIR
      mount -t tmpfs -o size=4k disk $RUNTIME_DIR
      head -c 4096 /dev/zero >$RUNTIME_DIR/filler || true
  - until: {logged: state_not_saved}
  - {jam: 1, airtime: 70%}
  - until: {channel: [6, 11], logged: state_not_saved, traffic: true}
  - agent: stop

  # The iw back end cannot tie its monitor to the process, so the next start must remove it.
  - shell: |
      umount $STATE_DIR $RUNTIME_DIR
      (cat $CONFIG.good; echo 'backend: iw') | grep -v round_seconds >$CONFIG
      echo 'round_seconds: 3' >>$CONFIG
  - agent: start
  - until: {monitors: 1}
  - shell: |
      until kill -STOP $AGENT_PID && sleep 1 && ls -d /sys/class/net/apmon*; do
        kill -CONT $AGENT_PID
        sleep 0.3
      done
      echo 'capture: never' >>$CONFIG
  - agent: kill
  - {hold: {monitors: 1}, seconds: 0.1}
  - agent: start
  - until: {monitors: 0}
