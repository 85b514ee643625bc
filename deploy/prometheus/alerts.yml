groups:
  - name: odl-green
    rules:
      - alert: OdlGreenDown
        expr: up{job="odl-green"} == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: odl-green does not answer.
          description: Links may be asleep with nobody watching. Run odl-green status, and restore if it has stopped.

      - alert: OdlGreenStalled
        expr: odl_green_mode{mode="stalled"} == 1
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: A cycle of odl-green is stuck.
          description: Nothing wakes links while it is. Restart the daemon.

      - alert: OdlGreenControllerUnreachable
        expr: odl_green_mode{mode="unreachable"} == 1
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: odl-green cannot reach the controller.
          description: Links that are asleep cannot be woken. Run odl-green doctor.

      - alert: OdlGreenNotReady
        expr: odl_green_ready == 0 unless ignoring (mode) odl_green_mode{mode=~"stalled|unreachable"}
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: Cycles of odl-green keep failing.
          description: Read /readyz or the log for the cause.

      - alert: OdlGreenLinkOverloaded
        expr: odl_green_peak_utilization_ratio > 0.95
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: A link is nearly full.
          description: Waking links has not relieved it. odl-green status shows which it is.

      - alert: OdlGreenCutWouldOverload
        expr: odl_green_worst_cut_utilization_ratio > odl_green_failure_utilization_ratio
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: One cut link would overload another.
          description: Waking links has not made room. odl-green status names the cut.

      - alert: OdlGreenHeldOut
        expr: odl_green_held_out > 0
        for: 2m
        labels:
          severity: warning
        annotations:
          summary: A switch, port or hook keeps refusing.
          description: It is planned around. odl-green status names it and the cause.

      - alert: OdlGreenCountersStale
        expr: odl_green_counters_age_seconds > 60
        for: 2m
        labels:
          severity: warning
        annotations:
          summary: Traffic counters have stopped.
          description: A rise in load would go unseen. Run odl-green doctor.

      - alert: OdlGreenRulesUnconfirmed
        expr: increase(odl_green_unconfirmed_rules_total[10m]) > 0
        labels:
          severity: warning
        annotations:
          summary: A switch did not install a rule.
          description: The old paths stay in force. The log names the switch and the cause.

      - alert: OdlGreenLinkFailed
        expr: odl_green_links{state="failed"} > 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: A link has failed, or did not wake.
          description: odl-green status says which, and why.

      - alert: OdlGreenSlowWake
        expr: >-
          increase(odl_green_wake_duration_seconds_sum[30m])
          / increase(odl_green_wake_duration_seconds_count[30m]) > 30
        labels:
          severity: warning
        annotations:
          summary: Links take over 30 s to wake.
          description: Lower wake_utilization, or list the slow links under never_sleep.

      - alert: OdlGreenFlapping
        expr: >-
          sum without (to) (increase(odl_green_link_transitions_total{to="waking"}[1h]))
          > sum without (state) (odl_green_links)
        labels:
          severity: warning
        annotations:
          summary: Links wake more than once an hour each.
          description: Raise sleep_after_s.

      - alert: OdlGreenSleepBlocked
        expr: odl_green_doubts > 0
        for: 30m
        labels:
          severity: info
        annotations:
          summary: No link may go to sleep.
          description: odl-green status gives the reasons.

      - alert: OdlGreenConfigRefused
        expr: odl_green_config_ok == 0
        labels:
          severity: warning
        annotations:
          summary: A reload of the config was refused.
          description: The old config is in force, but a restart would fail. Run odl-green check.

      - alert: OdlGreenBug
        expr: increase(odl_green_cycles_total{mode="bug"}[10m]) > 0
        labels:
          severity: warning
        annotations:
          summary: odl-green met a fault of its own.
          description: The log has the traceback, and odl-green explain --save keeps the input.
