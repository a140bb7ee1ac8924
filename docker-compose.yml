# docker compose up                            the demo       http://127.0.0.1:8000
# docker compose --profile observability up    and Grafana    http://127.0.0.1:3000
# docker compose --profile scale up            and replicas   http://127.0.0.1:8080
# docker compose run --rm load                 a load test
#
# docs/compose.md has the variables, and says how far this file has been tested.

x-confined: &confined
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-queueping: &queueping
  <<: *confined
  build: .

# Docker hands its own proxy to every container, but these talk only to each other.
# BusyBox's wget ignores no_proxy, so the proxies are blanked too.
x-direct: &direct
  http_proxy: ""
  HTTP_PROXY: ""
  all_proxy: ""
  ALL_PROXY: ""
  no_proxy: "*"
  NO_PROXY: "*"

# In a container a server listens beyond loopback, where administration needs a token.
# The default is no secret: set your own before you publish a port any wider.
x-tokens: &tokens
  QUEUEPING_ADMIN_TOKEN: ${QUEUEPING_ADMIN_TOKEN:-demo-only}
  QUEUEPING_INGEST_TOKEN: ${QUEUEPING_INGEST_TOKEN:-}
  QUEUEPING_READ_TOKEN: ${QUEUEPING_READ_TOKEN:-}

x-check-timing: &check-timing
  interval: 5s
  timeout: 5s
  start_period: 30s
  retries: 3

x-replica: &replica
  <<: *queueping
  profiles: [scale]
  restart: unless-stopped
  command: [serve]
  environment:
    <<: [*direct, *tokens]
    QUEUEPING_STORE: redis://valkey:6379
  depends_on:
    valkey: { condition: service_healthy }

services:
  # Its health check is the image's, which asks /readyz.
  server:
    <<: *queueping
    restart: unless-stopped
    command: [serve]
    environment:
      <<: [*direct, *tokens]
      # Browsers fetch this, so it is the fleet's address on the host.
      QUEUEPING_TRUTH_URL: http://127.0.0.1:${TRUTH_PORT:-8001}
    ports: ["127.0.0.1:${SERVER_PORT:-8000}:8000"]
    volumes: ["queues:/data"]

  fleet:
    <<: *queueping
    restart: on-failure
    command: demo --url http://server:8000 --truth-host 0.0.0.0 --truth-port 8001 ${DEMO_OPTIONS:-}
    environment:
      <<: [*direct, *tokens]
    ports: ["127.0.0.1:${TRUTH_PORT:-8001}:8001"]
    depends_on:
      server: { condition: service_healthy }
    healthcheck:
      <<: *check-timing
      test:
        - CMD
        - bash
        - -c
        - >-
          exec 3<>/dev/tcp/127.0.0.1/8001 && printf 'GET /healthz HTTP/1.0\r\n\r\n' >&3
          && read -r _ status _ <&3 && [ $$status = 200 ]

  prometheus:
    <<: *confined
    image: quay.io/prometheus/prometheus:v3.13.1
    profiles: [observability]
    restart: unless-stopped
    environment:
      <<: *direct
      QUEUEPING_READ_TOKEN: ${QUEUEPING_READ_TOKEN:-}
    # Prometheus reads a token only from a file, which Compose cannot put in a read-only container.
    entrypoint:
      - sh
      - -ec
      - |
        printf %s "$$QUEUEPING_READ_TOKEN" >/tmp/read-token
        sed 's|/dev/null|/tmp/read-token|' /etc/prometheus/prometheus.yml >/tmp/prometheus.yml
        ln -sf /etc/prometheus/alerts.yml /tmp/alerts.yml
        exec prometheus "$$@"
      - sh
    command:
      - --config.file=/tmp/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.time=2d
      - --web.listen-address=0.0.0.0:9090
    ports: ["127.0.0.1:${PROMETHEUS_PORT:-9090}:9090"]
    volumes:
      - ./deploy/prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ./deploy/alerts.yml:/etc/prometheus/alerts.yml:ro
      - prometheus:/prometheus
    healthcheck:
      <<: *check-timing
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:9090/-/ready"]

  grafana:
    image: grafana/grafana:13.1.0
    profiles: [observability]
    restart: unless-stopped
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    environment:
      <<: *direct
      # Anyone may look, and there is no administrator with a well-known password.
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_DISABLE_LOGIN_FORM: "true"
      GF_SECURITY_DISABLE_INITIAL_ADMIN_CREATION: "true"
      GF_PLUGINS_PREINSTALL_DISABLED: "true"
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/queueping.json
    ports: ["127.0.0.1:${GRAFANA_PORT:-3000}:3000"]
    volumes:
      - ./deploy/grafana/provisioning/datasources:/etc/grafana/provisioning/datasources:ro
      - ./deploy/grafana/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ./deploy/grafana/dashboards:/etc/grafana/dashboards:ro
    depends_on:
      prometheus: { condition: service_healthy }
    healthcheck:
      <<: *check-timing
      start_period: 2m
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:3000/api/health"]

  valkey:
    <<: *confined
    image: ghcr.io/valkey-io/valkey:9.0.4-alpine3.23
    profiles: [scale]
    restart: unless-stopped
    user: valkey
    # A ping is on disk before it is acknowledged. Only this network can reach the port.
    command: >-
      valkey-server --bind 0.0.0.0 --port 6379 --protected-mode no
      --dir /data --appendonly yes --appendfsync always
    volumes: ["valkey:/data"]
    healthcheck:
      <<: *check-timing
      test: [CMD, valkey-cli, -e, -p, "6379", ping]

  replica-1: *replica
  replica-2: *replica

  proxy:
    <<: *confined
    image: nginxinc/nginx-unprivileged:1.28-alpine
    profiles: [scale]
    restart: unless-stopped
    command: [nginx, -e, stderr, -c, /etc/nginx/nginx.conf]
    environment: *direct
    ports: ["127.0.0.1:${PROXY_PORT:-8080}:8080"]
    volumes: ["./deploy/nginx.conf:/etc/nginx/nginx.conf:ro"]
    depends_on:
      replica-1: { condition: service_healthy }
      replica-2: { condition: service_healthy }
    healthcheck:
      <<: *check-timing
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8080/readyz"]

  # It ends by itself, and is never restarted.
  load:
    <<: *queueping
    profiles: [load]
    restart: "no"
    command:
      - load
      - --url=${LOAD_URL:-http://server:8000}
      - --rate=${LOAD_RATE:-1000}
      - --duration=${LOAD_DURATION:-30}
      - --batch=${LOAD_BATCH:-1}
      - --queues=${LOAD_QUEUES:-100}
    environment:
      <<: *direct
      QUEUEPING_INGEST_TOKEN: ${QUEUEPING_INGEST_TOKEN:-}
    depends_on:
      server: { condition: service_healthy }
    healthcheck:
      disable: true

volumes:
  queues:
  prometheus:
  valkey:
