global:
  # The demo's queue rises and falls in about twelve seconds. A real one needs far fewer scrapes.
  scrape_interval: 1s

rule_files: [alerts.yml]

# Each deployment has queues of its own, and Grafana shows one deployment at a time.
scrape_configs:
  - job_name: queueping
    # No token. Where there is a read token, name a file that holds it, as compose does.
    authorization: &read-token { credentials_file: /dev/null }
    static_configs:
      - targets: ["server:8000"]
        labels: { deployment: demo }

  - job_name: queueping-fleet
    static_configs:
      - targets: ["fleet:8001"]
        labels: { deployment: demo }

  # Each replica, and not the proxy, since each counts its own requests.
  # They are down unless the scale profile is on.
  - job_name: queueping-replicas
    scrape_interval: 5s
    authorization: *read-token
    static_configs:
      - targets: ["replica-1:8000", "replica-2:8000"]
        labels: { deployment: scale }
