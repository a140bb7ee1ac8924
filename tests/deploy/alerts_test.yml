# promtool test rules tests/deploy/alerts_test.yml

rule_files: [../../deploy/alerts.yml]
evaluation_interval: 15s

tests:
  - name: a long queue and a long wait, once for all replicas, and only while live
    interval: 1m
    input_series:
      - { series: 'queueping_estimate{queue="long", instance="a"}', values: 150x30 }
      - { series: 'queueping_estimate{queue="long", instance="b"}', values: 150x30 }
      - { series: 'queueping_estimate_stale{queue="long", instance="a"}', values: 0x30 }
      - { series: 'queueping_estimate{queue="brief", instance="a"}', values: 150x8 20x21 }
      - { series: 'queueping_estimate{queue="held", instance="a"}', values: 150x30 }
      - { series: 'queueping_estimate_stale{queue="held", instance="a"}', values: 0x2 1x27 }
      - { series: 'queueping_expected_wait_seconds{queue="held", instance="a"}', values: 9000x30 }
      - { series: 'queueping_expected_wait_seconds{queue="slow", instance="a"}', values: 2700x30 }
      - { series: 'queueping_expected_wait_seconds{queue="long", instance="a"}', values: 300x30 }
    alert_rule_test:
      - { eval_time: 9m, alertname: QueuepingLongQueue }
      - eval_time: 11m
        alertname: QueuepingLongQueue
        exp_alerts:
          - exp_labels: { queue: long, severity: warning }
            exp_annotations: { summary: About 150 are waiting in long. }
      - eval_time: 11m
        alertname: QueuepingLongWait
        exp_alerts:
          - exp_labels: { queue: slow, severity: warning }
            exp_annotations: { summary: The wait in slow is about 45m 0s. }

  - name: pings that stop while people wait, until they come again
    interval: 30s
    input_series:
      - { series: 'queueping_estimate{queue="cut"}', values: 60x12 0x47 55x10 }
      - { series: 'queueping_estimate_low{queue="cut"}', values: 50x12 0x47 45x10 }
      - { series: 'queueping_estimate_stale{queue="cut"}', values: 0x12 1x47 0x10 }
      - { series: 'queueping_last_ping_age_seconds{queue="cut"}', values: 1x4 30+30x55 1x10 }
      - { series: 'queueping_estimate{queue="drained"}', values: 60-12x4 12x7 0x58 }
      - { series: 'queueping_estimate_low{queue="drained"}', values: 48-12x4 0x66 }
      - { series: 'queueping_estimate_stale{queue="drained"}', values: 0x12 1x58 }
      - { series: 'queueping_last_ping_age_seconds{queue="drained"}', values: 1x4 30+30x66 }
    alert_rule_test:
      - eval_time: 29m
        alertname: QueuepingQueueWentQuiet
        exp_alerts:
          - exp_labels: { queue: cut, severity: warning }
            exp_annotations: { summary: Pings from cut stopped while some 50 were waiting. }
      - { eval_time: 32m, alertname: QueuepingQueueWentQuiet }

  - name: a store that fails for good or on and off, and not one that blinks
    interval: 15s
    input_series:
      - { series: 'queueping_store_up{instance="failed"}', values: 1x4 0x20 }
      - series: 'queueping_store_up{instance="flapping"}'
        values: 1 0 1 0 1 0 1 0 1 0 1 0 1 0 1 0 1 0 1 0 1 0 1 0 1
      - { series: 'queueping_store_up{instance="blinked"}', values: 1x10 0 0 1x12 }
    alert_rule_test:
      - eval_time: 5m
        alertname: QueuepingStoreFailing
        exp_alerts:
          - exp_labels: { instance: failed, severity: critical }
            exp_annotations:
              summary: The store of failed is failing, and pings are being refused.
          - exp_labels: { instance: flapping, severity: critical }
            exp_annotations:
              summary: The store of flapping is failing, and pings are being refused.

  - name: a server that went away, and not one that was never started
    interval: 1m
    input_series:
      - { series: 'up{job="q", instance="gone"}', values: 1x2 0x20 }
      - { series: 'queueping_store_up{job="q", instance="gone"}', values: 1x2 stale }
      - { series: 'up{job="q", instance="unused"}', values: 0x23 }
    alert_rule_test:
      - eval_time: 20m
        alertname: QueuepingServerDown
        exp_alerts:
          - exp_labels: { job: q, instance: gone, severity: critical }
            exp_annotations: { summary: gone does not answer scrapes. }

  - name: a large share of pings refused, and neither a few strays nor an idle server
    interval: 1m
    input_series:
      - { series: 'queueping_pings_accepted_total{job="busy", instance="a"}', values: 0+400x20 }
      - { series: 'queueping_pings_accepted_total{job="busy", instance="b"}', values: 0+390x20 }
      - series: 'queueping_pings_refused_total{job="busy", instance="a", reason="unauthorized"}'
        values: 0+200x20
      - series: 'queueping_pings_refused_total{job="busy", instance="b", reason="invalid"}'
        values: 0+10x20
      - { series: 'queueping_pings_accepted_total{job="idle"}', values: 7x20 }
      - { series: 'queueping_pings_refused_total{job="idle", reason="clock"}', values: 0x8 1x11 }
    alert_rule_test:
      - eval_time: 20m
        alertname: QueuepingPingsRefused
        exp_alerts:
          - exp_labels: { job: busy, reason: unauthorized, severity: warning }
            exp_annotations: { summary: "20% of pings are refused: unauthorized." }
