# Runs Redis, the example's producer, workers and the board. See docs/deploying.md. Start it with:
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
      # Check for PONG, because redis-cli also exits with 0 while Redis is still loading its data.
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
    # Prometheus scrapes port 9464 over the Compose network. The port is not published.
    command:
      [duly, worker, jobs/jobs.ts, --drain, 30s, --monitor-host, 0.0.0.0, --monitor-port, "9464"]
    # This is longer than --drain, so the worker has time to return unfinished runs to their queues.
    stop_grace_period: 45s

  board:
    <<: *duly
    environment:
      <<: *environment
      DULY_TOKEN: ${DULY_TOKEN:-}
      DULY_READ_TOKEN: ${DULY_READ_TOKEN:-}
      DULY_ALERT_WEBHOOK: ${DULY_ALERT_WEBHOOK:-}
    # Without a token, only this loopback address protects the board.
    # Set DULY_TOKEN before you publish the port on any other address.
    ports:
      - "127.0.0.1:${PORT:-3000}:3000"
    # `board` is an allowed host because other containers, such as Prometheus, use that name.
    command: [duly, board, --host, 0.0.0.0, --behind-proxy, --allowed-hosts, localhost, board]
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
