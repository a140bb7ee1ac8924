# Prometheus rules. docs/compose.md lists them, and tests/deploy/alerts_test.yml tries them.
# The thresholds are a start: set your own, and add {queue=~"..."} where queues differ.
# Replicas and workers all report the same queues, so those labels are aggregated away.

groups:
  - name: queueping-queues
    interval: 15s
    rules:
      # A stale estimate is not to be trusted: some policies hold their last length for ever.
      - alert: QueuepingLongQueue
        expr: >-
          max without (instance, worker) (queueping_estimate unless queueping_estimate_stale == 1)
          > 100
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: 'About {{ $value | printf "%.0f" }} are waiting in {{ $labels.queue }}.'

      - alert: QueuepingLongWait
        expr: >-
          max without (instance, worker)
          (queueping_expected_wait_seconds unless queueping_estimate_stale == 1)
          > 30 * 60
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "The wait in {{ $labels.queue }} is about {{ $value | humanizeDuration }}."

      # How many were surely waiting when the pings stopped. It follows the band's low end, or the
      # estimate if there is no band, and holds its value from a minute after the last ping.
      - record: queue:queueping_waiting_at_last_ping:max
        expr: >-
          max without (instance, worker) (
            (queueping_estimate_low or queueping_estimate) and queueping_last_ping_age_seconds < 60
          )
          or (
            queue:queueping_waiting_at_last_ping:max
            and max without (instance, worker) (queueping_last_ping_age_seconds)
          )

      # A queue that drains at closing time goes stale too, but with nobody left. Under poa-* only
      # arrivals ping, so the two cannot be told apart, and those queues are left out.
      - alert: QueuepingQueueWentQuiet
        expr: >-
          queue:queueping_waiting_at_last_ping:max >= 10
          and min without (instance, worker) (queueping_estimate_stale) == 1
          unless max without (instance, worker, policy) (queueping_queue_info{policy=~"poa-.*"})
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: >-
            Pings from {{ $labels.queue }} stopped while some {{ $value | printf "%.0f" }} were
            waiting.

  - name: queueping-servers
    interval: 15s
    rules:
      # Only a server that has been seen in the last day, and not one whose profile is off.
      - alert: QueuepingServerDown
        expr: up == 0 and on (job, instance) max_over_time(queueping_store_up[1d])
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} does not answer scrapes."

      # A share of the time, so that a store which fails on and off counts too.
      - alert: QueuepingStoreFailing
        expr: min without (worker) (avg_over_time(queueping_store_up[2m])) < 0.75
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "The store of {{ $labels.instance }} is failing, and pings are being refused."

      # A share of all pings, so that a few strays on a busy server are no news.
      - alert: QueuepingPingsRefused
        expr: >-
          sum without (instance, worker) (rate(queueping_pings_refused_total[5m]))
          / ignoring (reason) group_left () (
            sum without (instance, worker) (rate(queueping_pings_accepted_total[5m]))
            + sum without (instance, worker, reason) (rate(queueping_pings_refused_total[5m]))
          )
          > 0.05
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $value | humanizePercentage }} of pings are refused: {{ $labels.reason }}."
