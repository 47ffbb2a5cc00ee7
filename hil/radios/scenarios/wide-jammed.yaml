version: 1
about: An 80 MHz AP with two networks leaves a jammed block, and is still 80 MHz VHT.
country: US
config: {round_seconds: 1}
aps:
  office: {channel: 36, width: 80, networks: 2, clients: 2}
steps:
  - until: {verdict: satisfied, channel: 36, width: 80, mode: vht}
  - jam: [36, 40, 44, 48]
    airtime: 40%
  - until: {channel: 149..161}
  - hold: {channel: 149..161, width: 80, mode: vht, traffic: true, switches: 1}
    rounds: 4
