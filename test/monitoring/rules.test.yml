# For `promtool test rules`. Each rule fires when it should, and is quiet at the other times given.
rule_files: [../../monitoring/rules.yml]
tests:
  - interval: 1m
    input_series:
      - { series: 'duly_redis_up{prefix="duly"}', values: 1x10 stale }
    alert_rule_test:
      - { alertname: DulyBoardAbsent, eval_time: 10m }
      - { alertname: DulyBoardAbsent, eval_time: 13m }
      - alertname: DulyBoardAbsent
        eval_time: 17m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: No board is scraped, so most of Duly's rules cannot fire.

  - interval: 1m
    input_series:
      - { series: 'duly_redis_up{prefix="duly",instance="a"}', values: 0x20 }
      - { series: 'duly_redis_up{prefix="duly",instance="b"}', values: 1x9 0x10 }
    alert_rule_test:
      - { alertname: DulyRedisUnreachable, eval_time: 9m }
      - alertname: DulyRedisUnreachable
        eval_time: 13m
        exp_alerts:
          - exp_labels: { severity: critical, prefix: duly }
            exp_annotations:
              summary: No board of duly can read from Redis.

  - interval: 1m
    input_series:
      - { series: 'duly_workers{prefix="duly",state="running"}', values: 1x4 0x20 }
      - { series: 'duly_schedules{prefix="duly",state="active"}', values: 0x9 3x15 }
    alert_rule_test:
      - { alertname: DulyNoWorkers, eval_time: 9m }
      - alertname: DulyNoWorkers
        eval_time: 13m
        exp_alerts:
          - exp_labels: { severity: critical, prefix: duly }
            exp_annotations:
              summary: duly has active schedules and no running worker.

  - interval: 1m
    input_series:
      - { series: 'duly_queue_runs{prefix="duly",queue="mail",state="waiting"}', values: 7x20 }
      - { series: 'duly_queue_workers{prefix="duly",queue="mail"}', values: 1x9 0x10 }
    alert_rule_test:
      - { alertname: DulyQueueUnserved, eval_time: 9m }
      - alertname: DulyQueueUnserved
        eval_time: 16m
        exp_alerts:
          - exp_labels: { severity: critical, prefix: duly, queue: mail }
            exp_annotations:
              summary: 7 runs wait in mail, which no worker serves.

  - interval: 1m
    input_series:
      - { series: 'duly_worker_ready{prefix="duly",instance="a"}', values: 0 0 1x7 0x10 }
    alert_rule_test:
      - { alertname: DulyWorkerNotReady, eval_time: 1m }
      - { alertname: DulyWorkerNotReady, eval_time: 9m }
      - alertname: DulyWorkerNotReady
        eval_time: 16m
        exp_alerts:
          - exp_labels: { severity: warning, prefix: duly, instance: a }
            exp_annotations:
              summary: The worker at a takes no runs. Its /readyz says why.

  - interval: 1m
    input_series:
      - { series: 'duly_schedules{prefix="duly",state="broken"}', values: 0x4 2x10 }
    alert_rule_test:
      - { alertname: DulySchedulesBroken, eval_time: 4m }
      - alertname: DulySchedulesBroken
        eval_time: 8m
        exp_alerts:
          - exp_labels: { severity: critical, prefix: duly }
            exp_annotations:
              summary: 2 schedules of duly are broken, and make no runs.

  - interval: 1m
    input_series:
      - { series: 'duly_schedules_failing{prefix="duly"}', values: 0x4 2x20 }
    alert_rule_test:
      - { alertname: DulySchedulesFailing, eval_time: 15m }
      - alertname: DulySchedulesFailing
        eval_time: 21m
        exp_alerts:
          - exp_labels: { severity: warning, prefix: duly }
            exp_annotations:
              summary: 2 schedules of duly have not succeeded since they failed.

  - interval: 1m
    input_series:
      - { series: 'duly_schedules_skipping{prefix="duly"}', values: 0x4 2x40 }
    alert_rule_test:
      - { alertname: DulySchedulesSkipping, eval_time: 30m }
      - alertname: DulySchedulesSkipping
        eval_time: 36m
        exp_alerts:
          - exp_labels: { severity: warning, prefix: duly }
            exp_annotations:
              summary: 2 schedules of duly skip slots, as a run has not ended.

  - interval: 1m
    input_series:
      - { series: 'duly_slot_longest_wait_seconds{prefix="duly"}', values: 0+60x20 }
    alert_rule_test:
      - { alertname: DulySlotsLate, eval_time: 5m }
      - alertname: DulySlotsLate
        eval_time: 10m
        exp_alerts:
          - exp_labels: { severity: critical, prefix: duly }
            exp_annotations:
              summary: A slot of duly has waited 10m 0s to begin.

  # A new worker has recorded the missed slots before it is first scraped.
  - interval: 1m
    input_series:
      - {
          series: 'duly_outcomes_total{prefix="duly",job_name="backup",outcome="missed",instance="a"}',
          values: 0x20 stale,
        }
      - {
          series: 'duly_outcomes_total{prefix="duly",job_name="backup",outcome="missed",instance="b"}',
          values: _x30 9x30,
        }
    alert_rule_test:
      - { alertname: DulySlotsMissed, eval_time: 20m }
      - { alertname: DulySlotsMissed, eval_time: 50m }
      - alertname: DulySlotsMissed
        eval_time: 31m
        exp_alerts:
          - exp_labels: { severity: warning, prefix: duly, job_name: backup }
            exp_annotations:
              summary: backup has missed slots or runs in the last 15 minutes.

  # Scrapes that fail for a while do not make old failures look new.
  - interval: 1m
    input_series:
      - {
          series: 'duly_outcomes_total{prefix="duly",job_name="backup",outcome="failed",instance="a"}',
          values: 0x19 1x29 stale _x4 1x30,
        }
      - {
          series: 'duly_outcomes_total{prefix="duly",job_name="backup",outcome="succeeded",instance="a"}',
          values: 0+1x80,
        }
    alert_rule_test:
      - { alertname: DulyRunsFailed, eval_time: 19m }
      - { alertname: DulyRunsFailed, eval_time: 40m }
      - { alertname: DulyRunsFailed, eval_time: 67m }
      - alertname: DulyRunsFailed
        eval_time: 22m
        exp_alerts:
          - exp_labels: { severity: warning, prefix: duly, job_name: backup }
            exp_annotations:
              summary: Runs of backup have failed for good in the last 15 minutes.

  - interval: 1m
    input_series:
      - { series: 'duly_attempts_slow_total{prefix="duly",job_name="backup"}', values: 0x9 1x30 }
    alert_rule_test:
      - { alertname: DulyRunsSlow, eval_time: 9m }
      - { alertname: DulyRunsSlow, eval_time: 30m }
      - alertname: DulyRunsSlow
        eval_time: 11m
        exp_alerts:
          - exp_labels: { severity: warning, prefix: duly, job_name: backup }
            exp_annotations:
              summary: backup has passed its expected duration in the last 15 minutes.

  - interval: 1m
    input_series:
      - {
          series: 'duly_run_lateness_seconds_bucket{prefix="duly",queue="mail",le="60"}',
          values: 0+100x19 2000+50x30,
        }
      - {
          series: 'duly_run_lateness_seconds_bucket{prefix="duly",queue="mail",le="300"}',
          values: 0+100x50,
        }
      - {
          series: 'duly_run_lateness_seconds_bucket{prefix="duly",queue="mail",le="+Inf"}',
          values: 0+100x50,
        }
    alert_rule_test:
      - { alertname: DulyRunsStartLate, eval_time: 20m }
      - alertname: DulyRunsStartLate
        eval_time: 45m
        exp_alerts:
          - exp_labels: { severity: warning, prefix: duly, queue: mail }
            exp_annotations:
              summary: More than one in twenty runs of mail start over a minute late.
