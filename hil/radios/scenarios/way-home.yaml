version: 1
about: A burst drives an AP off the owner's channel 13, and it goes back afterwards.
country: DE
config: {round_seconds: 1}
aps:
  home: {channel: 13, load: 3%}
steps:
  - jam: [1, 6, 11]
    airtime: 20%
  - until: {verdict: satisfied}
    rounds: 10
  - jam: {1: 20%, 6: 20%, 11: 20%, 13: 70%}
  - until: {channel: [1, 6, 11]}
    rounds: 3
  - jam: [1, 6, 11]
    airtime: 20%
  - until: {channel: 13}
    within: 180
  - until: {verdict: satisfied, traffic: true}
  - hold: {channel: 13, verdict: satisfied}
    rounds: 5
