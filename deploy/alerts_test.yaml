# promtool test rules deploy/alerts_test.yaml
rule_files: [alerts.yaml]
tests:
  - name: all is well, though one replica has lost the database
    interval: 1m
    input_series:
      - {series: 'billd_database_up{job="billd", instance="a"}', values: 1x120}
      - {series: 'billd_database_up{job="billd", instance="b"}', values: 0x120}
      - {series: 'billd_overdue_cycles{job="billd", instance="a"}', values: 0x120}
      - {series: 'billd_last_run_failed{job="billd", instance="a"}', values: 0x120}
      - {series: 'billd_held_calls{job="billd", instance="a"}', values: 0x80 5x40}
      - {series: 'billd_held_accounts{job="billd", instance="a"}', values: 0x120}
    alert_rule_test:
      - {eval_time: 2h, alertname: BilldMissedRun}
      - {eval_time: 2h, alertname: BilldRunFailed}
      - {eval_time: 2h, alertname: BilldHeldCalls}
      - {eval_time: 2h, alertname: BilldHeldAccounts}
      - {eval_time: 2h, alertname: BilldDown}

  - name: each fault gives one alert, from two replicas
    interval: 1m
    input_series:
      - {series: 'billd_overdue_cycles{job="billd", instance="a"}', values: 2x120}
      - {series: 'billd_overdue_cycles{job="billd", instance="b"}', values: 2x120}
      - {series: 'billd_last_run_failed{job="billd", instance="a"}', values: 1x120}
      - {series: 'billd_last_run_failed{job="billd", instance="b"}', values: 1x120}
      - {series: 'billd_held_calls{job="billd", instance="a"}', values: 7x120}
      - {series: 'billd_held_calls{job="billd", instance="b"}', values: 7x120}
      - {series: 'billd_held_accounts{job="billd", instance="a"}', values: 3x120}
      - {series: 'billd_held_accounts{job="billd", instance="b"}', values: 3x120}
    alert_rule_test:
      - eval_time: 16m
        alertname: BilldMissedRun
        exp_alerts:
          - exp_labels: {job: billd, severity: critical}
            exp_annotations: {summary: "Cycles more than a day late: 2. Run the oldest with billd run."}
      - eval_time: 6m
        alertname: BilldRunFailed
        exp_alerts:
          - exp_labels: {job: billd, severity: critical}
            exp_annotations: {summary: "The last run failed. Mend the cause in the log, and run the cycle again."}
      - eval_time: 61m
        alertname: BilldHeldCalls
        exp_alerts:
          - exp_labels: {job: billd, severity: warning}
            exp_annotations: {summary: "Calls that cannot be billed: 7. See billd held."}
      - eval_time: 61m
        alertname: BilldHeldAccounts
        exp_alerts:
          - exp_labels: {job: billd, severity: warning}
            exp_annotations: {summary: "Accounts with no invoice: 3. Running the cycle again gives the reasons."}

  - name: billd loses its database, and then stops
    interval: 1m
    input_series:
      - {series: 'billd_database_up{job="billd", instance="a"}', values: 1x10 0x20 stale}
    alert_rule_test:
      - {eval_time: 15m, alertname: BilldDown}
      - eval_time: 25m
        alertname: BilldDown
        exp_alerts: &down
          - exp_labels: {severity: critical}
            exp_annotations: {summary: No billd is up and able to read its database.}
      - {eval_time: 60m, alertname: BilldDown, exp_alerts: *down}
