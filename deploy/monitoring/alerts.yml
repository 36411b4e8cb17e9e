# Prometheus alert rules. They take the nodes of one fleet to be scraped as the job "sigward".
groups:
  - name: sigward
    rules:
      - alert: SigwardNoHealthyNode
        expr: sum by (job) (sigward_healthy or 0 * up{job="sigward"}) == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: No node is healthy; look for a common cause, such as the farm.

      - alert: SigwardDown
        expr: up{job="sigward"} == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} does not reply; see `systemctl status sigward`."

      - alert: SigwardUnhealthy
        expr: sigward_healthy == 0
        for: 15m # longer than a drain for an upgrade
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is out of service; its /healthz says why."

      - alert: SigwardRestarting
        expr: resets(sigward_uptime_seconds[30m]) >= 3
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} keeps restarting; see `journalctl -u sigward`."

      - alert: SigwardAnchorsInvalid
        expr: sigward_anchors_valid == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "The trust anchors of {{ $labels.instance }} do not validate; check its clock."

      - alert: SigwardNotValidating
        expr: sigward_root_anchored == 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} does not validate the root; see `sigwardctl anchor list`."

      - alert: SigwardResolverDown
        expr: sigward_resolver_state{state="down"} == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} gets no reply from {{ $labels.resolver }}."

      - alert: SigwardResolverFaulty
        expr: sigward_resolver_state{state="faulty"} == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.resolver }} gives bad data; see `sigwardctl upstream list`."

      - alert: SigwardLinkDown
        expr: sigward_port_link_up == 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "The link of {{ $labels.instance }} is down; check the cable and the switch."

      - alert: SigwardCardDropping
        expr: rate(sigward_port_rx_missed_total[5m]) > 10
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The card of {{ $labels.instance }} drops frames; its workers are behind."

      # The floor on each rate keeps a few queries to an idle node from raising an alarm.
      - alert: SigwardManyBogus
        expr: >
          (rate(sigward_answers_bogus_total[5m]) > 1) / rate(sigward_queries_total[5m]) > 0.01
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Over 1% of the answers of {{ $labels.instance }} are bogus."

      - alert: SigwardManyFailures
        expr: >
          (rate(sigward_replies_total{rcode="SERVFAIL"}[5m]) > 1)
          / ignoring (rcode) rate(sigward_queries_total[5m]) > 0.05
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Over 5% of the replies of {{ $labels.instance }} are SERVFAIL."

      - alert: SigwardShedding
        expr: rate(sigward_queries_shed_total[5m]) > 10
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} sheds misses; look for a flood or a slow farm."

      - alert: SigwardReloadRefused
        expr: sigward_reload_refused == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} refused a reload; `sigwardctl status` says why."

      - alert: SigwardRestartNeeded
        expr: sigward_restart_needed == 1
        for: 1h
        labels: {severity: info}
        annotations:
          summary: "A changed setting of {{ $labels.instance }} waits for a restart."

      - alert: SigwardPolicyMissing
        expr: sigward_policy_loaded == 0
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has no rules from {{ $labels.source }}; see `sigwardctl policy list`."

      - alert: SigwardPolicyStale
        expr: sigward_policy_age_seconds and sigward_policy_failing == 1 and sigward_policy_loaded == 1
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot update {{ $labels.source }}, whose rules are {{ $value | humanizeDuration }} old."

      - alert: SigwardCertificateExpiring
        expr: sigward_tls_certificate_expiry_timestamp_seconds - time() < 7 * 86400
        labels: {severity: warning}
        annotations:
          summary: "The certificate of {{ $labels.instance }} expires within a week; renew it, and reload."

      - alert: SigwardCertificateLastDay
        expr: sigward_tls_certificate_expiry_timestamp_seconds - time() < 86400
        labels: {severity: critical}
        annotations:
          summary: "The certificate of {{ $labels.instance }} has under a day left; renew it, and reload."

      - alert: SigwardLogOnly
        expr: sigward_log_only == 1
        for: 1d
        labels: {severity: info}
        annotations:
          summary: "{{ $labels.instance }} has served bogus answers in log-only mode for a day."
