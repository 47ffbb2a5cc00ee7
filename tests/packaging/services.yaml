version: 1
about: One router runs `make install` and then the Debian package under systemd, and another the OpenWrt bundle.
aps:
  debian: {at: [0, 0], channel: 1, clients: [[2, 0]], load: 3%, uplink: 3%, agent: false}
  openwrt: {at: [180, 0], channel: 1, clients: [[182, 0]], agent: false}
  # Wherever the two go, a neighbour gains by less power.
  one: {at: [-90, 0], channel: 1, clients: 0, agent: false}
  six: {at: [90, 0], channel: 6, clients: 0, agent: false}
  eleven: {at: [90, 0], channel: 11, clients: 0, agent: false}
steps:
  - {jam: 1, airtime: 70%}
  - ap: debian
    shell: |
      chown -R root:root $HOSTAPD_DIR
      cp -R "$TREE/etc/systemd" /etc
      mkdir -p "$PREFIX/lib" /opt/code /var/lib/prometheus/node-exporter
      cp -R "$TREE$PREFIX/bin" "$PREFIX"
      mount --bind "$TREE$PREFIX/lib/apagent" /opt/code
      ln -s /opt/code "$PREFIX/lib/apagent"
      sh "$PROJECT/scripts/install.sh" activate
      test -L /etc/systemd/system/multi-user.target.wants/apagent.service
      systemctl show -P MainPID apagent >first.pid
      grep -E '^(CapEff|NoNewPrivs|Seccomp):' /proc/$(cat first.pid)/status >rights
  - {until: {monitors: 1}, ap: debian}
  - {until: {channel: [6, 11], power_dbm: 14..17, traffic: true}, within: 240, ap: debian}
  - shell: |
      echo 'metrics_file: /var/lib/prometheus/node-exporter/apagent.prom' >>/etc/apagent/apagent.yaml
      echo 'capture: never' >>/etc/apagent/apagent.yaml
      systemctl reload apagent
      cp /var/lib/prometheus/node-exporter/apagent.prom .
      kill -STOP $(cat first.pid)
      # Tell the kernel that its clock is synchronised: ADJ_MAXERROR and ADJ_STATUS, both to 0.
      python -IS -c 'import ctypes as c; c.CDLL(None).adjtimex(c.create_string_buffer(b"\x14", 512))'

  # While the watchdog runs down, the other router has its turn, with /r as its root.
  - ap: openwrt
    shell: |
      mkdir -p /r/usr /r/tmp /r/etc/apagent /r/var/run/hostapd /r/lib/x86_64-linux-gnu
      cp -a "$ROUTER/bin" "$ROUTER/etc" "$ROUTER/lib64" /r
      cp -a "$ROUTER/usr/bin" "$ROUTER/usr/sbin" /r/usr
      for folder in /proc /sys /dev "$STANDARD_LIBRARY"; do mkdir -p "/r/$folder"; done
      for folder in /proc /sys /dev; do mount --bind $folder /r$folder; done
      mount --bind "$ROUTER/lib" /r/lib/x86_64-linux-gnu
      mount --bind "$ROUTER/$STANDARD_LIBRARY" "/r/$STANDARD_LIBRARY"
      mount --bind $HOSTAPD_DIR /r/var/run/hostapd
      stat -c %U $HOSTAPD_DIR/$IFACE >hostapd-user
      printf 'round_seconds: 1\nntp: {servers: []}\nradios: %s\n' $IFACE >/r/etc/apagent/apagent.yaml
      env -i PATH=/usr/sbin:/usr/bin:/bin chroot /r \
        sh -c 'tar -xzf - -C /tmp && sh /tmp/apagent-openwrt/install.sh' <"$BUNDLE"
      ACTION=stratum stratum=3 chroot /r /bin/sh -c '. /etc/hotplug.d/ntp/25-apagent'
  - {until: {channel: [6, 11], power_dbm: 14..17, traffic: true}, ap: openwrt}
  - shell: |
      chroot /r /etc/init.d/apagent reload &
      chroot /r /usr/bin/apagent doctor >doctor.txt &
      chroot /r /usr/bin/apagent status --json >openwrt-status.json
      wait
      chroot /r /bin/sh /tmp/apagent-openwrt/install.sh --uninstall
  - {until: {power_dbm: 20, monitors: 0}, ap: openwrt}

  # systemd's second process gives back the power that the first took.
  - shell: |
      until grep -ls '"phase": "up"' /run/apagent/status-*.json | grep -v -- "-$(cat first.pid).json"; do
        sleep 1
      done
      cp /run/apagent/status-*.json systemd-status.json
  - {hold: {power_dbm: 14..20}, ap: debian, seconds: 0.1}
  - {hold: {switches: 1}, ap: [debian, openwrt], seconds: 0.1}

  # The package takes over from the running service, and is upgraded.
  - shell: |
      journalctl -u apagent -o cat >journal.log
      sed -i /^capture/d /etc/apagent/apagent.yaml # these radios have no other way to measure
      sed -i /^channels/d /etc/apagent/apagent.yaml # which opens 11, never jammed, for the next move
      cp /etc/apagent/apagent.yaml config-before
      cp -R "$DPKG_DATABASE" /var/lib/dpkg
      sh "$PROJECT/tests/packaging/writable-usr.sh"
      dpkg --install "$OLDER_PACKAGE" </dev/null
      systemctl show -p MainPID -p FragmentPath -p UnitFileState -p SubState apagent >taken-over
      find /etc/systemd "$PREFIX" -path '*apagent*' ! -type d >shadows
  - shell: |
      dpkg --install "$PACKAGE" </dev/null
      systemctl show -p MainPID -p FragmentPath -p UnitFileState -p SubState apagent >upgraded
  - {jam: [1, 6], airtime: 70%}
  - {until: {channel: 11, power_dbm: 14..17, traffic: true}, within: 240, ap: debian}
  - shell: |
      /usr/bin/apagent status --json >package-status.json
      dpkg --remove apagent
      cp /etc/apagent/apagent.yaml config-after
      journalctl -u apagent -o cat | tail -n +$(($(wc -l <journal.log) + 1)) >package-journal.log
  - {hold: {power_dbm: 20, monitors: 0}, ap: [debian, openwrt], seconds: 0.1}

  # Back to the source, to remove that as well.
  - shell: |
      cp -R "$TREE/etc/systemd" /etc
      cp -R "$TREE$PREFIX/bin" "$PREFIX"
      ln -s /opt/code "$PREFIX/lib/apagent"
      sh "$PROJECT/scripts/install.sh" activate
      sh "$PROJECT/scripts/install.sh" uninstall
      systemctl show -P SubState apagent >uninstalled
      cp /r/var/run/procd.log .
      find /etc/apagent /etc/systemd /var/lib "$PREFIX" /r/etc /r/lib/upgrade /r/usr/bin /r/usr/lib \
        -xdev \( -name 'python3*' -o -name dpkg -o -name 'deb-systemd-*' \) -prune \
        -o ! -type d -path '*apagent*' -print >left
      dpkg --purge apagent
      find /etc /var/lib /usr/bin /usr/share /usr/lib/systemd/system -xdev -name '*apagent*' >purged
      find /run -maxdepth 1 -name '*apagent*' >>purged
  - {hold: {power_dbm: 20, monitors: 0}, ap: debian, seconds: 0.1}
