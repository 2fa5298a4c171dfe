# Prometheus alerts. Every replica reports the same figures, so each rule takes one for the job.
groups:
  - name: billd
    rules:
      - alert: BilldMissedRun
        expr: max by (job) (billd_overdue_cycles) > 0
        for: 15m
        labels: {severity: critical}
        annotations:
          summary: "Cycles more than a day late: {{ $value }}. Run the oldest with billd run."
      - alert: BilldRunFailed
        expr: max by (job) (billd_last_run_failed) > 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: The last run failed. Mend the cause in the log, and run the cycle again.
      - alert: BilldHeldCalls
        expr: max by (job) (billd_held_calls) > 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "Calls that cannot be billed: {{ $value }}. See billd held."
      - alert: BilldHeldAccounts
        expr: max by (job) (billd_held_accounts) > 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "Accounts with no invoice: {{ $value }}. Running the cycle again gives the reasons."
      # Without this, a stopped billd would silence the others.
      - alert: BilldDown
        expr: absent(billd_database_up == 1)
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: No billd is up and able to read its database.
