version: 1
about: In the US a jammed AP moves to a radar block only by a restart, in its restart hours.
country: US
config:
  round_seconds: 1
  radar_channels: true
  channels: [36, 100]
  limits: {restart_hours: 03:00-05:00}
aps:
  home: {channel: 36, width: 80, ieee80211h: true, clients: [{disconnects: 1}]}
  far: {at: [900, 0], clients: 0, agent: false}  # or the kernel would reset its rules
steps:
  - clock: 02:00
  - jam: 36
    airtime: 30%
  - agent: start
  - until: {verdict: unsatisfied}
  - hold: {channel: 36, outages: 0}
    rounds: 70  # a minute with idle clients would do

  - clock: 03:00
  - until: {channel: 100, outages: 1, radar_checks: 1}
    within: 150
  - clock: 05:00
  - until: {channel: 100, width: 80, traffic: true, verdict: satisfied}

  # The owner takes it back to 36. That ends the check, and hostapd would restart for a switch.
  - shell: >-
      hostapd_cli -p $HOSTAPD_DIR -i $IFACE chan_switch 5 5180
      sec_channel_offset=1 center_freq1=5210 bandwidth=80 ht vht
  - until: {channel: 36, verdict: unsatisfied}
  - hold: {channel: 36, outages: 1, radar_checks: 1}
    rounds: 30
