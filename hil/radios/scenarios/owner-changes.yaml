version: 1
about: The owner changes power, channel, country and width, and the agent follows suit.
country: DE
config: {round_seconds: 1, channels: [1, 13, 36, 44]}
aps:
  home: {channel: 1, load: 3%}
  neighbour: {at: [90, 0], channel: 1, clients: 0, agent: false}  # who gains by less power
steps:
  # The owner's power is the new most, and is what the agent leaves behind.
  - until: {power_dbm: 17}
  - shell: iw phy $PHY set txpower fixed 1200
  - until: {logged: power_adopted}

  # Channel 13 is barred in the US, so the jammed AP has nowhere to go until the country is back.
  - shell: iw reg set US
  - until: {logged: no_candidates}
  - {jam: 1, airtime: 70%}
  - until: {verdict: unsatisfied}
  - hold: {channel: 1, power_dbm: 6..12}
    rounds: 5
  - shell: iw reg set DE
  - until: {channel: 13, traffic: true, verdict: satisfied}

  # A channel that is not on the list is kept while all is well there.
  - shell: hostapd_cli -p $HOSTAPD_DIR -i $IFACE chan_switch 5 2442 bandwidth=20 ht
  - until: {channel: 7, logged: channel_adopted}
  - hold: {channel: 7, power_dbm: 6..12}
    rounds: 3

  # The next switch keeps the new width.
  - hostapd: stop
  - {hostapd: start, channel: 36, width: 40}
  - {jam: [36, 40], airtime: 40%}
  - until: {channel: 44, width: 40, traffic: true}
  - agent: stop
  - until: {power_dbm: 12}
    within: 2
