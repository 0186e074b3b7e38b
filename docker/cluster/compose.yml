name: shiftwatch-cluster

x-settings:
  - &durable ../redis.conf:/etc/redis/redis.conf:ro
  - &clustered ./redis.conf:/etc/redis/cluster.conf:ro

x-node: &node
  image: &redis redis:7.2-bookworm
  command: [redis-server, /etc/redis/redis.conf, --include, /etc/redis/cluster.conf, --maxmemory, "${REDIS_MAXMEMORY:-1gb}"]
  healthcheck:
    test: [CMD-SHELL, "redis-cli ping | grep -q PONG"]
    interval: 5s
    timeout: 3s
    start_period: 5m # it reads its whole log before it answers
  stop_grace_period: 1m
  restart: unless-stopped

services:
  shiftwatch:
    build: ../..
    environment:
      SHIFTWATCH_REDIS_URL: redis://redis-1,redis-2,redis-3,redis-4,redis-5,redis-6
      SHIFTWATCH_WAIT_REPLICAS: "1"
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
      create:
        condition: service_completed_successfully
    init: true
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    restart: unless-stopped

  create:
    image: *redis
    entrypoint: [sh, /create.sh]
    command:
      - 172.29.83.11:6379
      - 172.29.83.12:6379
      - 172.29.83.13:6379
      - 172.29.83.14:6379
      - 172.29.83.15:6379
      - 172.29.83.16:6379
    networks: [store]
    volumes:
      - ./create.sh:/create.sh:ro
    depends_on:
      redis-1: {condition: service_healthy}
      redis-2: {condition: service_healthy}
      redis-3: {condition: service_healthy}
      redis-4: {condition: service_healthy}
      redis-5: {condition: service_healthy}
      redis-6: {condition: service_healthy}
    restart: "no"

  # Nodes remember each other by address, so the addresses must outlive a restart.
  redis-1:
    <<: *node
    networks: {store: {ipv4_address: 172.29.83.11}}
    volumes: [*durable, *clustered, "redis-1:/data"]
  redis-2:
    <<: *node
    networks: {store: {ipv4_address: 172.29.83.12}}
    volumes: [*durable, *clustered, "redis-2:/data"]
  redis-3:
    <<: *node
    networks: {store: {ipv4_address: 172.29.83.13}}
    volumes: [*durable, *clustered, "redis-3:/data"]
  redis-4:
    <<: *node
    networks: {store: {ipv4_address: 172.29.83.14}}
    volumes: [*durable, *clustered, "redis-4:/data"]
  redis-5:
    <<: *node
    networks: {store: {ipv4_address: 172.29.83.15}}
    volumes: [*durable, *clustered, "redis-5:/data"]
  redis-6:
    <<: *node
    networks: {store: {ipv4_address: 172.29.83.16}}
    volumes: [*durable, *clustered, "redis-6:/data"]

networks:
  store:
    internal: true
    ipam:
      config:
        - subnet: 172.29.83.0/24
          ip_range: 172.29.83.128/25 # for the other containers

volumes:
  kernels:
  redis-1:
  redis-2:
  redis-3:
  redis-4:
  redis-5:
  redis-6:
