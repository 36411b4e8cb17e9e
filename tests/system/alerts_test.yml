# For `promtool test rules`. Each alert is seen both quiet and firing.
rule_files: [../../deploy/monitoring/alerts.yml]
tests:
  - name: one node fails its check, and later the other dies
    interval: 1m
    input_series:
      - series: sigward_healthy{job="sigward", instance="a"}
        values: 0x20
      - series: up{job="sigward", instance="a"}
        values: 1x20
      - series: sigward_healthy{job="sigward", instance="b"}
        values: 1x9 stale
      - series: up{job="sigward", instance="b"}
        values: 1x9 0x10
    alert_rule_test:
      - {alertname: SigwardNoHealthyNode, eval_time: 9m}
      - alertname: SigwardNoHealthyNode
        eval_time: 12m
        exp_alerts:
          - exp_labels: {job: sigward, severity: critical}
            exp_annotations: {summary: "No node is healthy; look for a common cause, such as the farm."}

  - name: the only node dies
    interval: 1m
    input_series:
      - series: sigward_healthy{job="sigward", instance="a"}
        values: 1x9 stale
      - series: up{job="sigward", instance="a"}
        values: 1x9 0x10
    alert_rule_test:
      - {alertname: SigwardNoHealthyNode, eval_time: 9m}
      - alertname: SigwardNoHealthyNode
        eval_time: 12m
        exp_alerts:
          - exp_labels: {job: sigward, severity: critical}
            exp_annotations: {summary: "No node is healthy; look for a common cause, such as the farm."}

  - name: a restart is let pass, and an outage is not
    interval: 1m
    input_series:
      - series: up{job="sigward", instance="a"}
        values: 1 0 0 1 0x9
    alert_rule_test:
      - {alertname: SigwardDown, eval_time: 2m}
      - alertname: SigwardDown
        eval_time: 7m
        exp_alerts:
          - exp_labels: {job: sigward, instance: a, severity: warning}
            exp_annotations: {summary: "a does not reply; see `systemctl status sigward`."}

  - name: a drain is forgotten
    interval: 1m
    input_series:
      - series: sigward_healthy{job="sigward", instance="a"}
        values: 0x20
      - series: sigward_healthy{job="sigward", instance="b"}
        values: 1x20
    alert_rule_test:
      - {alertname: SigwardUnhealthy, eval_time: 14m}
      - alertname: SigwardUnhealthy
        eval_time: 16m
        exp_alerts:
          - exp_labels: {job: sigward, instance: a, severity: warning}
            exp_annotations: {summary: "a is out of service; its /healthz says why."}

  - name: three restarts
    interval: 1m
    input_series:
      - series: sigward_uptime_seconds{job="sigward", instance="a"}
        values: 900 9 69 9 69 9 69
    alert_rule_test:
      - {alertname: SigwardRestarting, eval_time: 4m}
      - alertname: SigwardRestarting
        eval_time: 6m
        exp_alerts:
          - exp_labels: {job: sigward, instance: a, severity: warning}
            exp_annotations: {summary: "a keeps restarting; see `journalctl -u sigward`."}

  - name: the anchors stop validating
    interval: 1m
    input_series:
      - series: sigward_anchors_valid{job="sigward", instance="a"}
        values: 1x4 0x9
    alert_rule_test:
      - {alertname: SigwardAnchorsInvalid, eval_time: 4m}
      - alertname: SigwardAnchorsInvalid
        eval_time: 8m
        exp_alerts:
          - exp_labels: {job: sigward, instance: a, severity: critical}
            exp_annotations: {summary: "The trust anchors of a do not validate; check its clock."}

  - name: a resolver is drained, and then down
    interval: 1m
    input_series:
      - series: sigward_resolver_state{job="sigward", instance="a", resolver="r", state="drained"}
        values: 1x9 0x9
      - series: sigward_resolver_state{job="sigward", instance="a", resolver="r", state="down"}
        values: 0x9 1x9
    alert_rule_test:
      - {alertname: SigwardResolverDown, eval_time: 9m}
      - alertname: SigwardResolverDown
        eval_time: 16m
        exp_alerts:
          - exp_labels: {job: sigward, instance: a, resolver: r, state: down, severity: warning}
            exp_annotations: {summary: "a gets no reply from r."}

  - name: a resolver gives bad data
    interval: 1m
    input_series:
      - series: sigward_resolver_state{job="sigward", instance="a", resolver="r", state="faulty"}
        values: 0x9 1x9
    alert_rule_test:
      - {alertname: SigwardResolverFaulty, eval_time: 9m}
      - alertname: SigwardResolverFaulty
        eval_time: 16m
        exp_alerts:
          - exp_labels: {job: sigward, instance: a, resolver: r, state: faulty, severity: warning}
            exp_annotations: {summary: "r gives bad data; see `sigwardctl upstream list`."}

  - name: bogus answers rise on a busy node, beside an idle one
    interval: 1m
    input_series:
      - series: sigward_queries_total{job="sigward", instance="a"}
        values: 0+60000x30
      - series: sigward_answers_bogus_total{job="sigward", instance="a"}
        values: 0+300x14 5400+1200x15
      - series: sigward_queries_total{job="sigward", instance="b"}
        values: 0+10x30
      - series: sigward_answers_bogus_total{job="sigward", instance="b"}
        values: 0+10x30
    alert_rule_test:
      - {alertname: SigwardManyBogus, eval_time: 14m}
      - alertname: SigwardManyBogus
        eval_time: 28m
        exp_alerts:
          - exp_labels: {job: sigward, instance: a, severity: warning}
            exp_annotations: {summary: "Over 1% of the answers of a are bogus."}

  - name: SERVFAIL rises
    interval: 1m
    input_series:
      - series: sigward_queries_total{job="sigward", instance="a"}
        values: 0+60000x30
      - series: sigward_replies_total{job="sigward", instance="a", rcode="NOERROR"}
        values: 0+54000x30
      - series: sigward_replies_total{job="sigward", instance="a", rcode="SERVFAIL"}
        values: 0+1200x14 22800+6000x15
    alert_rule_test:
      - {alertname: SigwardManyFailures, eval_time: 14m}
      - alertname: SigwardManyFailures
        eval_time: 28m
        exp_alerts:
          - exp_labels: {job: sigward, instance: a, severity: critical}
            exp_annotations: {summary: "Over 5% of the replies of a are SERVFAIL."}

  - name: a flood of misses
    interval: 1m
    input_series:
      - series: sigward_queries_shed_total{job="sigward", instance="a"}
        values: 0+60x14 6840+6000x15
    alert_rule_test:
      - {alertname: SigwardShedding, eval_time: 14m}
      - alertname: SigwardShedding
        eval_time: 28m
        exp_alerts:
          - exp_labels: {job: sigward, instance: a, severity: warning}
            exp_annotations: {summary: "a sheds misses; look for a flood or a slow farm."}

  - name: validation is off
    interval: 1m
    input_series:
      - series: sigward_root_anchored{job="sigward", instance="a"}
        values: 0x20
      - series: sigward_root_anchored{job="sigward", instance="b"}
        values: 1x20
    alert_rule_test:
      - {alertname: SigwardNotValidating, eval_time: 10m}
      - alertname: SigwardNotValidating
        eval_time: 16m
        exp_alerts:
          - exp_labels: {job: sigward, instance: a, severity: warning}
            exp_annotations: {summary: "a does not validate the root; see `sigwardctl anchor list`."}

  - name: reloads
    interval: 1m
    input_series:
      - series: sigward_reload_refused{job="sigward", instance="a"}
        values: 0x4 1x70
      - series: sigward_reload_refused{job="sigward", instance="b"}
        values: 0x8 1x2 0x60
      - series: sigward_restart_needed{job="sigward", instance="b"}
        values: 1x70
    alert_rule_test:
      - alertname: SigwardReloadRefused
        eval_time: 11m
        exp_alerts:
          - exp_labels: {job: sigward, instance: a, severity: warning}
            exp_annotations: {summary: "a refused a reload; `sigwardctl status` says why."}
      - {alertname: SigwardRestartNeeded, eval_time: 50m}
      - alertname: SigwardRestartNeeded
        eval_time: 65m
        exp_alerts:
          - exp_labels: {job: sigward, instance: b, severity: info}
            exp_annotations: {summary: "A changed setting of b waits for a restart."}

  - name: the port
    interval: 1m
    input_series:
      - series: sigward_port_link_up{job="sigward", instance="a"}
        values: 1x4 0x15
      - series: sigward_port_rx_missed_total{job="sigward", instance="a"}
        values: 0+60x20
      - series: sigward_port_rx_missed_total{job="sigward", instance="b"}
        values: 0+6000x20
    alert_rule_test:
      - {alertname: SigwardLinkDown, eval_time: 4m}
      - alertname: SigwardLinkDown
        eval_time: 7m
        exp_alerts:
          - exp_labels: {job: sigward, instance: a, severity: warning}
            exp_annotations: {summary: "The link of a is down; check the cable and the switch."}
      - alertname: SigwardCardDropping
        eval_time: 15m
        exp_alerts:
          - exp_labels: {job: sigward, instance: b, severity: warning}
            exp_annotations: {summary: "The card of b drops frames; its workers are behind."}

  - name: response policy
    interval: 1m
    input_series:
      - series: sigward_policy_loaded{job="sigward", instance="a", source="new"}
        values: 0x80
      - series: sigward_policy_loaded{job="sigward", instance="a", source="feed"}
        values: 1x80
      - series: sigward_policy_failing{job="sigward", instance="a", source="feed"}
        values: 0x9 1x70
      - series: sigward_policy_age_seconds{job="sigward", instance="a", source="feed"}
        values: 0+60x80
    alert_rule_test:
      - alertname: SigwardPolicyMissing
        eval_time: 11m
        exp_alerts:
          - exp_labels: {job: sigward, instance: a, source: new, severity: critical}
            exp_annotations: {summary: "a has no rules from new; see `sigwardctl policy list`."}
      - {alertname: SigwardPolicyStale, eval_time: 65m}
      - alertname: SigwardPolicyStale
        eval_time: 75m
        exp_alerts:
          - exp_labels: {job: sigward, instance: a, source: feed, severity: warning}
            exp_annotations: {summary: "a cannot update feed, whose rules are 1h 15m 0s old."}

  - name: certificates
    interval: 1m
    input_series:
      - series: sigward_tls_certificate_expiry_timestamp_seconds{job="sigward", instance="a"}
        values: 605400x30
      - series: sigward_tls_certificate_expiry_timestamp_seconds{job="sigward", instance="b"}
        values: 87000x15 7776000x14
    alert_rule_test:
      - {alertname: SigwardCertificateLastDay, eval_time: 5m}
      - alertname: SigwardCertificateLastDay
        eval_time: 15m
        exp_alerts:
          - exp_labels: {job: sigward, instance: b, severity: critical}
            exp_annotations:
              summary: "The certificate of b has under a day left; renew it, and reload."
      - alertname: SigwardCertificateExpiring
        eval_time: 20m
        exp_alerts:
          - exp_labels: {job: sigward, instance: a, severity: warning}
            exp_annotations:
              summary: "The certificate of a expires within a week; renew it, and reload."
