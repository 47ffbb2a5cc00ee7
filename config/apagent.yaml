# apagent's config. As it stands, apagent steers every radio that hostapd serves, with the defaults.
# To change a key, remove the "#" before it, and before its section if it has one. Then run
#
# > apagent check-config /etc/apagent/apagent.yaml
#
# and reload the service. docs/configuration.md describes every key.

version: 1

# "guided" moves only when it expects a better channel. "cfl" is the plain algorithm of the papers,
# which never settles in crowded air.
#policy: guided

# Neighbouring APs step together if their rounds have the same length.
#round_seconds: 10

# The channels to choose from, on all bands, such as [1, 6, 11, 36, 149]. "auto" is 1, 6 and 11;
# on 5 GHz those without radar; on 6 GHz the preferred scanning channels.
#channels: auto

# Also use the radar (DFS) channels of 5 GHz. Checking one takes the radio off the air for a minute,
# which happens only in limits.restart_hours or, with none, while it has no clients.
#radar_channels: false

# The narrowest that the radio may become, where that is faster. "auto" keeps your width.
#min_width_mhz: auto

# An outdoor AP keeps off indoor-only channels. "auto" takes hostapd's country3 setting.
#outdoor: auto

# The AP is unsatisfied when others use more of the airtime than this, such as 20%, or when
# interference pulls a client under the SINR target.
#airtime_limit: auto
#sinr_target_db: 15

# Short captures on a monitor interface: auto, always or never.
#capture: auto

# Looks of about 0.1 s at other channels: auto or never.
#scan: auto

# Some drivers, such as the Raspberry Pi's, must restart to change channel, which drops the clients.
# They move only while they have none, unless this is true.
#restart_with_clients: false

# A max_reduction_db of 0 leaves the power alone.
#power:
#  max_reduction_db: 6
#  step_db: 3
#  client_floor_dbm: -67

# Hours are in local time, such as ["03:00-05:00"]. In quiet hours there is no switch. In restart
# hours the radio may be restarted while its clients are idle.
#limits:
#  switches_per_day: auto
#  min_dwell_minutes: 0
#  quiet_hours: []
#  restart_hours: []

# The learning rates. `apagent-hil tune` finds the best for a site.
#cfl:
#  a: 0.1
#  b: 0.1

# To steer only some radios, list them. An entry may override any key above but round_seconds.
#radios:
#  - interface: wlan0
#    channels: [1, 6, 11]
#  - interface: wlan1
#    power: {max_reduction_db: 0}

# Metrics for Prometheus; none by default. On OpenWrt use /var/prometheus/apagent.prom.
#metrics_file: /var/lib/prometheus/node-exporter/apagent.prom

# The format is console or json. The level "debug" shows every round.
#log:
#  format: console
#  level: info

# Asked only while the system clock is not synchronised. "auto" is the system's servers; [] is none.
#ntp:
#  servers: auto

# These four take a restart. On OpenWrt the default state_dir is /etc/apagent/state.
#backend: auto
#hostapd_dir: /var/run/hostapd
#state_dir: /var/lib/apagent
#runtime_dir: /var/run/apagent
