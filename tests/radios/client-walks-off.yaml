version: 1
about: It must fail, which shows that the bench's checks can.
aps:
  home: {channel: 1, agent: false}
steps:
  - until: {traffic: true}
  - move: [5000, 0]
  - until: {traffic: false}
  # Wait for it to give up on its AP.
  - shell: |
      until iw dev wlan1 link | grep -q 'Not connected'; do sleep 0.5; done
  - {hold: {channel: 1}, seconds: 1}
  - {hold: {traffic: true}, seconds: 1}
