# Put the GitHub App's and Slack's settings, EXPEDITOR_TOKEN and the two passwords in .env. See docs/how-to/deploy.md.
x-expeditor: &expeditor
  build: .
  init: true
  restart: unless-stopped
  env_file: .env
  environment: &settings
    HOST: 0.0.0.0
    PORT: 3000
    EXPEDITOR_DATA_DIR: /data
    EXPEDITOR_TOKEN: ${EXPEDITOR_TOKEN:?Set EXPEDITOR_TOKEN in .env}
    EXPEDITOR_STOP_TIMEOUT_SECONDS: 110
    DATABASE_URL: postgres://expeditor:${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}@postgres/expeditor
    REDIS_URL: redis://:${REDIS_PASSWORD:?Set REDIS_PASSWORD in .env}@redis
  # What one role stores, the other serves. The rest of /data is each container's own, and can be lost.
  volumes: [store:/data/store, artifacts:/data/artifacts]
  stop_grace_period: 2m
  depends_on:
    postgres: { condition: service_healthy }
    redis: { condition: service_healthy }

services:
  app:
    <<: *expeditor
    command: [serve, --role, app]
    ports: ["127.0.0.1:3000:3000"]

  worker:
    <<: *expeditor
    command: [serve, --role, worker]
    environment:
      <<: *settings
      EXPEDITOR_SANDBOX: required
    # Docker's defaults keep bubblewrap from making namespaces, from mounting, and from having a /proc of its own.
    security_opt:
      - seccomp=unconfined
      # Ubuntu 24.04 and later refuse user namespaces to what is unconfined. There, load apparmor/expeditor on the host,
      # and put APPARMOR_PROFILE=expeditor in .env. It is not the default, since older hosts cannot load it.
      - apparmor=${APPARMOR_PROFILE:-unconfined}
      - systempaths=unconfined
      - no-new-privileges=true
    cap_drop: [ALL]

  # The queue only wakes workers up, so it need not be saved.
  redis:
    image: redis:7
    restart: unless-stopped
    command: [redis-server, --requirepass, "${REDIS_PASSWORD}", --maxmemory-policy, noeviction, --save, ""]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD}
    healthcheck:
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]
      interval: 5s

  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: expeditor
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD}
    volumes: [journal:/var/lib/postgresql/data]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, expeditor]
      interval: 5s

  # For trying secrets out: in memory, unsealed and without TLS. See docs/how-to/use-vault-secrets.md.
  vault:
    image: hashicorp/vault:1.20
    profiles: [vault]
    environment:
      VAULT_DEV_ROOT_TOKEN_ID: ${VAULT_TOKEN:-}
      VAULT_ADDR: http://127.0.0.1:8200
      VAULT_TOKEN: ${VAULT_TOKEN:-}
    cap_add: [IPC_LOCK]
    ports: ["127.0.0.1:8200:8200"]
    healthcheck:
      test: [CMD, vault, status]
      interval: 5s

volumes:
  journal:
  store:
  artifacts:
