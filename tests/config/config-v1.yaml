# Version 1 of the config, with every key. It must always read the same.
version: 1
policy: cfl
round_seconds: 20
channels: [1, 6, 11]
radar_channels: false
airtime_limit: 0.25
sinr_target_db: 18
capture: always
scan: never
restart_with_clients: true
cfl:
  a: 0.2
  b: 0.05
power:
  max_reduction_db: 9
  step_db: 1
  client_floor_dbm: -70
limits:
  switches_per_day: 4
  min_dwell_minutes: 30
  quiet_hours: ["09:00-17:00", "22:00-06:30"]
radios:
  - interface: wlan0
  - interface: wlan1
    policy: guided
    channels: [36, 52]
    radar_channels: true
    power: {max_reduction_db: 0}
backend: iw
hostapd_dir: /run/hostapd
state_dir: /srv/apagent
runtime_dir: /run/apagent
metrics_file: /var/prometheus/apagent.prom
log: {format: json, level: warning}
ntp:
  servers: [time.example, "[::1]:1123"]
