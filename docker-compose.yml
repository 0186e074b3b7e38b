name: shiftwatch

services:
  shiftwatch:
    build: .
    environment:
      SHIFTWATCH_REDIS_URL: redis://redis:6379
      SHIFTWATCH_API_KEYS: ${SHIFTWATCH_API_KEYS:-}
      # A container must listen on all its addresses. Set keys before you publish the port beyond loopback.
      SHIFTWATCH_INSECURE: "true"
      SHIFTWATCH_ALLOWED_HOSTS: shiftwatch
    ports:
      - "127.0.0.1:8000:8000"
    networks: [default, store]
    volumes:
      - kernels:/data
    depends_on:
      redis:
        condition: service_healthy
    init: true
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    restart: unless-stopped

  redis:
    image: redis:7.2-bookworm
    command: [redis-server, /etc/redis/redis.conf, --maxmemory, "${REDIS_MAXMEMORY:-1gb}"]
    networks: [store]
    volumes:
      - ./docker/redis.conf:/etc/redis/redis.conf:ro
      - redis:/data
    healthcheck:
      test: [CMD-SHELL, "redis-cli ping | grep -q PONG"]
      interval: 5s
      timeout: 3s
      start_period: 5m # it reads its whole log before it answers
    stop_grace_period: 1m
    restart: unless-stopped

networks:
  store:
    internal: true

volumes:
  kernels:
  redis:
