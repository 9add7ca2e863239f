# In this folder: cp .env.example .env, fill it in, and then: docker compose up --build --wait
name: medallion

x-confined: &confined
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped

x-redis-url: &redis-url redis://:${REDIS_PASSWORD:?give it a secret in .env}@redis:6379

x-medallion: &medallion
  <<: *confined
  build:
    context: ..
    dockerfile: docker/Dockerfile
    args:
      DRIVERS: ${MEDALLION_DRIVERS:-}
      MEDALLION_PROFILE: ${MEDALLION_PROFILE:-optimized}
  env_file: .env
  volumes:
    - type: bind
      source: ${MEDALLION_PROJECT:?name the project's folder in .env}
      target: /app/project
      read_only: true
    - lake:/lake
    # On disk, and each container's own: a large step spills here.
    - /tmp
  depends_on:
    redis:
      condition: service_healthy
  healthcheck:
    test: [CMD, node, --eval, "fetch('http://127.0.0.1:4747/healthz').then(({ ok }) => process.exit(ok ? 0 : 1))"]
    interval: 10s
    timeout: 5s
    start_period: 60s
  stop_grace_period: 30s

services:
  server:
    <<: *medallion
    command: [serve, --host, 0.0.0.0, --port, "4747", --no-worker]
    environment:
      REDIS_URL: *redis-url
      MEDALLION_TOKENS: ${MEDALLION_TOKENS:?give at least one name:role:secret in .env}
    # It speaks plain HTTP, so only a proxy on this host should reach it.
    ports: ["127.0.0.1:4747:4747"]

  worker:
    <<: *medallion
    command: [worker, --port, "4747"]
    environment:
      REDIS_URL: *redis-url
      # The assets' code has no use for them.
      MEDALLION_TOKENS: ""
    deploy:
      replicas: 2

  # It keeps nothing: the lake is the only state.
  redis:
    <<: *confined
    image: redis:7-alpine
    user: redis
    command: [redis-server, --port, "6379", --save, "", --requirepass, "${REDIS_PASSWORD}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD}
    healthcheck:
      test: [CMD-SHELL, redis-cli -p 6379 ping | grep -q PONG]
      interval: 5s
      timeout: 3s

volumes:
  lake:
