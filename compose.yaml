# One Tollgate with --admin, on its own Redis and Postgres. See docs/install.md.
services:
  tollgate:
    build: .
    command: [serve, --admin]
    environment:
      TOLLGATE_GRPC: 0.0.0.0:7410
      TOLLGATE_HTTP: 0.0.0.0:7411
      TOLLGATE_DECISION_TOKEN: ${TOLLGATE_DECISION_TOKEN:?set it to a random token}
      TOLLGATE_ADMIN_TOKEN: ${TOLLGATE_ADMIN_TOKEN:?set it to a random token of at least 16 characters}
      TOLLGATE_REDIS_URL: redis://redis:6379
      TOLLGATE_DATABASE_URL: postgres://tollgate@postgres:5432/tollgate
      # Outside the URL, so that it needs no percent-encoding.
      PGPASSWORD: ${POSTGRES_PASSWORD:?set it to a random password}
    ports:
      - 127.0.0.1:7410:7410
      - 127.0.0.1:7411:7411
    volumes:
      - type: bind
        source: ${TOLLGATE_POLICIES:-./policies/clubs}
        target: /policies
        read_only: true
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    # Longer than --shutdown-timeout, so that the last usage reaches Postgres.
    stop_grace_period: 30s
    restart: unless-stopped
    depends_on:
      redis: { condition: service_healthy }
      postgres: { condition: service_healthy }

  redis:
    image: redis:7-alpine
    command: [redis-server, --maxmemory-policy, noeviction, --appendonly, "yes"]
    volumes:
      - redis:/data
    restart: unless-stopped
    healthcheck:
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]
      interval: 2s
      retries: 30

  postgres:
    image: postgres:17-alpine
    environment:
      POSTGRES_USER: tollgate
      POSTGRES_DB: tollgate
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it to a random password}
    volumes:
      - postgres:/var/lib/postgresql/data
    restart: unless-stopped
    healthcheck:
      # Over TCP, because the server that sets up a new database listens only on a socket.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=tollgate]
      interval: 2s
      retries: 30

volumes:
  redis:
  postgres:
