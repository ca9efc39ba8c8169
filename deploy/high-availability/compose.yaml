# Three stores under three Sentinels, two servers behind a proxy, and workers. Any one of them but
# the proxy may die. See docs/deployment.md for the first start.
name: lanebook-ha

x-confined: &confined
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-valkey: &valkey
  <<: *confined
  image: valkey/valkey:9.1
  user: "999:999"
  restart: unless-stopped
  stop_grace_period: 30s

x-valkey-variables: &valkey-variables
  REDISCLI_AUTH: ${STORE_PASSWORD:?set it in .env}
  STORES: store-1:6379 store-2:6379 store-3:6379

x-store: &store
  <<: *valkey
  command: [sh, /etc/valkey/store.sh]
  healthcheck:
    test: [CMD, valkey-cli, -e, -h, 127.0.0.1, -p, "6379", ping]
    interval: 2s
    timeout: 3s
    start_period: 10m

x-sentinel: &sentinel
  <<: *valkey
  command: [sh, /etc/valkey/sentinel.sh]
  environment: *valkey-variables
  # Looking up a stopped container can take seconds, in which a Sentinel does nothing else.
  extra_hosts: ["store-1:172.30.47.11", "store-2:172.30.47.12", "store-3:172.30.47.13"]
  # It is healthy once it could fail over.
  healthcheck:
    test: [CMD, valkey-cli, -e, -h, 127.0.0.1, -p, "26379", sentinel, ckquorum, lanebook]
    interval: 2s
    timeout: 3s
    start_period: 10m

x-lanebook: &lanebook
  <<: *confined
  image: lanebook:1.1.0
  # The image is built here, and one of the same name elsewhere would be a stranger's.
  pull_policy: never
  init: true
  tmpfs: [/tmp]
  environment:
    LANEBOOK_REDIS_URL: redis+sentinel://:${STORE_PASSWORD:?set it in .env}@sentinel-1:26379,sentinel-2:26379,sentinel-3:26379/lanebook

x-service: &service
  <<: *lanebook
  restart: unless-stopped
  depends_on:
    sentinel-1: {condition: service_healthy}
  healthcheck:
    test:
      - CMD
      - python
      - -c
      - |
        from http.client import HTTPConnection
        probe = HTTPConnection("127.0.0.1:9464")
        probe.request("GET", "/readyz")
        raise SystemExit(probe.getresponse().status != 200)
    interval: 5s
    timeout: 5s
    start_period: 10m
  # Longer than a server's drain.
  stop_grace_period: 30s

services:
  store-1:
    <<: *store
    environment: {<<: *valkey-variables, SELF: "store-1:6379"}
    volumes: ["store-1:/data", "./store.sh:/etc/valkey/store.sh:ro"]
    networks: {default: {ipv4_address: 172.30.47.11}}
  store-2:
    <<: *store
    environment: {<<: *valkey-variables, SELF: "store-2:6379"}
    volumes: ["store-2:/data", "./store.sh:/etc/valkey/store.sh:ro"]
    networks: {default: {ipv4_address: 172.30.47.12}}
  store-3:
    <<: *store
    environment: {<<: *valkey-variables, SELF: "store-3:6379"}
    volumes: ["store-3:/data", "./store.sh:/etc/valkey/store.sh:ro"]
    networks: {default: {ipv4_address: 172.30.47.13}}

  sentinel-1:
    <<: *sentinel
    volumes: ["sentinel-1:/data", "./sentinel.sh:/etc/valkey/sentinel.sh:ro"]
  sentinel-2:
    <<: *sentinel
    volumes: ["sentinel-2:/data", "./sentinel.sh:/etc/valkey/sentinel.sh:ro"]
  sentinel-3:
    <<: *sentinel
    volumes: ["sentinel-3:/data", "./sentinel.sh:/etc/valkey/sentinel.sh:ro"]

  server-1:
    <<: *service
    build:
      context: ../..
      dockerfile: deploy/Dockerfile
    volumes: ["tokens:/etc/lanebook:ro"]
  server-2:
    <<: *service
    volumes: ["tokens:/etc/lanebook:ro"]

  worker:
    <<: *service
    command: [lanebook-worker, --concurrency, "1"]
    deploy: {replicas: 2}

  proxy:
    <<: *confined
    image: haproxy:2.6
    command: [haproxy, -W, -db, -f, /etc/haproxy/haproxy.cfg]
    restart: unless-stopped
    volumes: ["./haproxy.cfg:/etc/haproxy/haproxy.cfg:ro"]
    # Loopback only, because there is no TLS yet.
    ports: ["127.0.0.1:50051:50051", "127.0.0.1:8080:8080"]

  # For `docker compose run`, and never started by `up`.
  admin:
    <<: *lanebook
    profiles: [admin]
    entrypoint: [lanebook-admin]
    volumes: ["tokens:/etc/lanebook"]

networks:
  default:
    ipam:
      config:
        - {subnet: 172.30.47.0/24, ip_range: 172.30.47.128/25}

volumes:
  store-1:
  store-2:
  store-3:
  sentinel-1:
  sentinel-2:
  sentinel-3:
  tokens:
