# docker compose up --build --scale worker=4
name: duly

x-duly: &duly
  build: .
  depends_on:
    redis:
      condition: service_healthy
  environment: &environment
    REDIS_URL: redis://redis:6379
    HEALTH_URL: http://board:3000/healthz
    OUTPUT_DIR: /app/output
  restart: unless-stopped
  init: true

services:
  redis:
    image: redis:7-alpine
    volumes:
      - redis:/data
    command: [redis-server, --appendonly, "yes", --maxmemory-policy, noeviction]
    restart: unless-stopped
    healthcheck:
      # redis-cli exits with 0 even when the answer is that the data is still loading.
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]
      interval: 2s
      timeout: 2s
      retries: 30

  producer:
    <<: *duly
    command: [node, --import, tsx, jobs/producer.ts]

  worker:
    <<: *duly
    volumes:
      - output:/app/output
    command: [duly, worker, jobs/jobs.ts, --drain, 30s]
    # Longer than the drain, which leaves time to hand back the runs that did not finish.
    stop_grace_period: 45s

  board:
    <<: *duly
    environment:
      <<: *environment
      DULY_TOKEN: ${DULY_TOKEN:-}
      DULY_READ_TOKEN: ${DULY_READ_TOKEN:-}
      DULY_ALERT_WEBHOOK: ${DULY_ALERT_WEBHOOK:-}
    # With no token, this loopback address is the board's only guard. Set one before you widen it.
    ports:
      - "127.0.0.1:${PORT:-3000}:3000"
    command: [duly, board, --host, 0.0.0.0, --behind-proxy, --allowed-hosts, localhost]
    healthcheck:
      test:
        - CMD
        - node
        - -e
        - "fetch('http://127.0.0.1:3000/healthz').then((r) => process.exit(r.ok ? 0 : 1))"
      interval: 10s
      timeout: 10s

volumes:
  redis:
  output:
