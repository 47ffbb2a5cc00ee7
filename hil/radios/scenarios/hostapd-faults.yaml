version: 1
about: One daemon steers two radios through hostapd's deaths, a lost interface and radar.
config: {round_seconds: 1}
aps:
  low: {router: home, at: [0, 0], channel: 1, load: 3%}
  high: {router: home, at: [0, 0], channel: 52}  # spends its first minute checking for radar
steps:
  - until: {verdict: satisfied}
    ap: low

  # Killed, and restarted on another channel.
  - {hostapd: kill, ap: low}
  - {until: {logged: radio_failed}, ap: low}
  - {hostapd: start, ap: low, channel: 6}
  - {until: {logged: channel_adopted}, ap: low}
  - {hold: {channel: 6, switches: 0}, rounds: 2, ap: low}

  # The interface vanishes and returns with a new index. It is still steered.
  - {interface: remove, ap: low}
  - {hold: {switches: 0}, rounds: 2, ap: high}
  - {hostapd: stop, ap: low}
  - {interface: add, ap: low}
  - {hostapd: start, ap: low}
  - {jam: 1, airtime: 70%}
  - {until: {channel: [6, 11], traffic: true}, ap: low}

  # It stops answering. The other radio's rounds go on.
  - {hostapd: freeze, ap: low}
  - {until: {switches: 0}, rounds: 10, within: 14, ap: high}
  - {until: {logged: radio_failed}, ap: low}
  - {hostapd: thaw, ap: low}
  - {until: {logged: radio_recovered}, ap: low}

  # Radar moves the other radio, and the agent takes the new channel as it is.
  # Scans end first, since the kernel announces no switch during one.
  - {until: {channel: 52, traffic: true, verdict: satisfied, looks: 1..}, ap: high}
  - shell: >-
      echo 'scan: never' >>$CONFIG
  - agent: reload
  - {until: {logged: reloaded, verdict: satisfied}, rounds: 2, ap: high}
  - {radar: now, ap: high}
  - {until: {channel: 36..48, logged: channel_adopted}, ap: high}
  - {hold: {traffic: true, switches: 1}, rounds: 2, ap: high}
