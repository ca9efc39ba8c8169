# One machine: a store, a server and workers. See docs/deployment.md for the first start.
name: lanebook

x-confined: &confined
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-lanebook: &lanebook
  <<: *confined
  image: lanebook:1.1.0
  # The image is built here, and one of the same name elsewhere would be a stranger's.
  pull_policy: never
  init: true
  tmpfs: [/tmp]
  environment:
    LANEBOOK_REDIS_URL: redis://:${STORE_PASSWORD:?set it in deploy/.env}@store:6379/0

x-after-store: &after-store
  store:
    condition: service_healthy

x-ready: &ready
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

services:
  store:
    <<: *confined
    image: valkey/valkey:9.1
    user: "999:999"
    restart: unless-stopped
    # Settings come on standard input, which keeps the password off the command line.
    command:
      - sh
      - -c
      - |
        exec valkey-server - <<END
        bind 0.0.0.0
        port 6379
        requirepass "$$REDISCLI_AUTH"
        dir /data
        save ""
        appendonly yes
        appendfsync always
        maxmemory 2gb
        maxmemory-policy noeviction
        END
    environment:
      REDISCLI_AUTH: ${STORE_PASSWORD:?set it in deploy/.env}
    volumes:
      - store:/data
    healthcheck:
      test: [CMD, valkey-cli, -e, -h, 127.0.0.1, -p, "6379", ping]
      interval: 2s
      timeout: 3s
      start_period: 10m
    stop_grace_period: 30s

  server:
    <<: *lanebook
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    restart: unless-stopped
    depends_on: *after-store
    # Loopback only, because there is no TLS yet.
    ports:
      - 127.0.0.1:50051:50051
      - 127.0.0.1:8080:8080
      - 127.0.0.1:9464:9464
    volumes:
      - tokens:/etc/lanebook:ro
    healthcheck: *ready
    # Longer than the server's drain.
    stop_grace_period: 30s

  worker:
    <<: *lanebook
    command: [lanebook-worker, --concurrency, "2"]
    restart: unless-stopped
    depends_on: *after-store
    healthcheck: *ready
    stop_grace_period: 15s

  # For `docker compose run`, and never started by `up`.
  admin:
    <<: *lanebook
    profiles: [admin]
    entrypoint: [lanebook-admin]
    volumes:
      - tokens:/etc/lanebook

volumes:
  store:
  tokens:
