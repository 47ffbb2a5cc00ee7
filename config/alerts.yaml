# Example Prometheus alert rules for apagent. docs/monitoring.md lists the metrics.
groups:
  - name: apagent
    rules:
      - alert: ApagentStopped
        # Or its metrics were there an hour ago, and are gone.
        expr: apagent_up == 0 or (apagent_up offset 1h unless on (instance) apagent_up)
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "apagent is not running on {{ $labels.instance }}"

      - alert: ApagentRoundsStalled
        # A killed daemon leaves its last metrics behind. This needs no right clock on the router.
        expr: changes(apagent_rounds_total[15m]) == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "No round has ended on {{ $labels.instance }} {{ $labels.radio }}"

      - alert: ApagentRadioDown
        # A radar check can take 10 minutes.
        expr: apagent_radio_up == 0 or apagent_radios == 0
        for: 15m
        labels: {severity: critical}
        annotations:
          summary: "An access point is down or out of reach on {{ $labels.instance }}"

      - alert: ApagentSwitchesFail
        expr: increase(apagent_failed_switches_total[6h]) > 2
        labels: {severity: warning}
        annotations:
          summary: "Switches fail on {{ $labels.instance }} {{ $labels.radio }}; run apagent doctor"

      - alert: ApagentCutClientsOff
        expr: increase(apagent_client_outages_total[1d]) > 0
        labels: {severity: info}
        annotations:
          summary: "A switch cut off a client of {{ $labels.instance }}; see apagent status"

      - alert: ApagentDoesNotSettle
        expr: apagent_switches_last_day >= 10
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} {{ $labels.radio }} tried {{ $value }} switches in a day"

      - alert: ApagentChannelCrowded
        expr: avg_over_time(apagent_foreign_airtime_ratio[1h]) > 0.6
        for: 1h
        labels: {severity: info}
        annotations:
          summary: "Others use most of the airtime at {{ $labels.instance }} {{ $labels.radio }}"

      - alert: ApagentNeedsAttention
        expr: apagent_config_ok == 0 or apagent_clock_ok == 0 or apagent_state_saved == 0
        for: 1h
        labels: {severity: info}
        annotations:
          summary: "Config, clock or disk trouble on {{ $labels.instance }}; see apagent status"
