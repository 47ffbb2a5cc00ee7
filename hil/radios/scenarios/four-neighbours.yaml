version: 1
about: Four busy APs on three channels come to rest, though two of them must share.
config: {round_seconds: 3}
aps:
  north: {at: [0, 7], channel: 1, load: 15%}
  east: {at: [7, 0], channel: 1, load: 15%}
  south: {at: [0, -7], channel: 1, load: 15%}
  west: {at: [-7, 0], channel: 1, load: 15%}
steps:
  - agent: start
    args: --record $ROUTER.jsonl
  - until: {channels_used: 3, switches: ..4}
    rounds: 12
    within: 240
