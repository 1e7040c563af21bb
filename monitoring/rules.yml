# Prometheus alert rules for Duly. docs/monitoring.md explains each metric.
# Every board reports the same gauges, so the rules aggregate gauges with `max`.
# Each process has its own counters, so the rules aggregate counters with `sum`.
groups:
  - name: duly
    rules:
      - alert: DulyBoardAbsent
        expr: absent(duly_redis_up)
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: No board is scraped, so most of Duly's rules cannot fire.

      - alert: DulyRedisUnreachable
        expr: max by (prefix) (duly_redis_up) == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "No board of {{ $labels.prefix }} can read from Redis."

      - alert: DulyNoWorkers
        expr: |
          max by (prefix) (duly_workers{state="running"}) == 0
          and max by (prefix) (duly_schedules{state="active"}) > 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.prefix }} has active schedules and no running worker."

      - alert: DulyQueueUnserved
        expr: |
          max by (prefix, queue) (duly_queue_runs{state="waiting"}) > 0
          and max by (prefix, queue) (duly_queue_workers) == 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "{{ $value }} runs wait in {{ $labels.queue }}, which no worker serves."

      - alert: DulyWorkerNotReady
        expr: duly_worker_ready == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "The worker at {{ $labels.instance }} takes no runs. Its /readyz says why."

      - alert: DulySchedulesBroken
        expr: max by (prefix) (duly_schedules{state="broken"}) > 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ $value }} schedules of {{ $labels.prefix }} are broken, and make no runs."

      - alert: DulySchedulesFailing
        expr: max by (prefix) (duly_schedules_failing) > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $value }} schedules of {{ $labels.prefix }} have not succeeded since they failed."

      - alert: DulySchedulesSkipping
        expr: max by (prefix) (duly_schedules_skipping) > 0
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: "{{ $value }} schedules of {{ $labels.prefix }} skip slots, as a run has not ended."

      - alert: DulySlotsLate
        expr: max by (prefix) (duly_slot_longest_wait_seconds) > 300
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "A slot of {{ $labels.prefix }} has waited {{ $value | humanizeDuration }} to begin."

      # `increase` ignores whatever a new process counted before its first scrape. That is exactly when
      # a process records the slots that were missed during an outage. The `unless` clause therefore
      # counts the whole value of a new series.
      - alert: DulySlotsMissed
        expr: |
          sum by (prefix, job_name) (
            (duly_outcomes_total{outcome="missed"} unless last_over_time(duly_outcomes_total[1h] offset 15m))
            or increase(duly_outcomes_total{outcome="missed"}[15m])
          ) > 0
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.job_name }} has missed slots or runs in the last 15 minutes."

      - alert: DulyRunsFailed
        expr: |
          sum by (prefix, job_name) (
            (duly_outcomes_total{outcome="failed"} unless last_over_time(duly_outcomes_total[1h] offset 15m))
            or increase(duly_outcomes_total{outcome="failed"}[15m])
          ) > 0
        labels: { severity: warning }
        annotations:
          summary: "Runs of {{ $labels.job_name }} have failed for good in the last 15 minutes."

      - alert: DulyRunsSlow
        expr: sum by (prefix, job_name) (increase(duly_attempts_slow_total[15m])) > 0
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.job_name }} has passed its expected duration in the last 15 minutes."

      - alert: DulyRunsStartLate
        expr: |
          histogram_quantile(0.95, sum by (prefix, queue, le) (rate(duly_run_lateness_seconds_bucket[10m]))) > 60
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "More than one in twenty runs of {{ $labels.queue }} start over a minute late."
