version: 1
about: An AP with an idle client checks a second block in its restart hours, and only then.
country: DE
config:
  round_seconds: 1
  radar_channels: true
  channels: [36, 52, 100]
  limits: {restart_hours: 03:00-05:00}
aps:
  home: {channel: 36, width: 80, ieee80211h: true, clients: [{disconnects: 1}]}
  far: {at: [900, 0], clients: 0, agent: false}  # or the kernel would reset its rules
steps:
  - clock: 02:00
  - agent: start
  - hold: {channel: 36, outages: 0}
    rounds: 70  # a minute with idle clients would do

  - clock: 03:00
  - until: {channel: [52, 100], outages: 1, radar_checks: 1}
  - clock: 05:00
  - until: {channel: 36, width: 80, traffic: true}

  # The third block has to wait for another night.
  - hold: {channel: 36, outages: 1, radar_checks: 1}
    rounds: 70
