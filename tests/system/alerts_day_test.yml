# As alerts_test.yml, for what takes a day. Every rule is evaluated at each step, so steps are long.
rule_files: [../../deploy/monitoring/alerts.yml]
evaluation_interval: 30m
tests:
  - name: a trial is forgotten
    interval: 1m
    input_series:
      - series: sigward_log_only{job="sigward", instance="a"}
        values: 1x1500
      - series: sigward_log_only{job="sigward", instance="b"}
        values: 0x1500
    alert_rule_test:
      - {alertname: SigwardLogOnly, eval_time: 23h}
      - alertname: SigwardLogOnly
        eval_time: 24h30m
        exp_alerts:
          - exp_labels: {job: sigward, instance: a, severity: info}
            exp_annotations: {summary: "a has served bogus answers in log-only mode for a day."}
