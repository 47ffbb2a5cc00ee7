version: 1
about: Three busy APs start on channel 1, sort themselves out, and stay put.
config: {round_seconds: 2}
aps:
  north: {at: [0, 7], channel: 1, load: 25%}
  east: {at: [6, -3], channel: 1, load: 25%}
  west: {at: [-6, -3], channel: 1, load: 25%}
steps:
  - until: {apart: true}
    rounds: 2
    within: 240
  - hold: {apart: true, verdict: satisfied}
    rounds: 6
