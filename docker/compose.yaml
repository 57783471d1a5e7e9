# Put three passwords of letters and digits into docker/.env first: see docs/administrators/deployment.md.
name: lineside

x-role: &role
  build: {context: .., dockerfile: docker/Dockerfile}
  init: true
  restart: unless-stopped
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  volumes: ["home:/var/lib/lineside"]
  environment:
    DATABASE_URL: postgresql://lineside:${APP_PASSWORD:?set it in docker/.env}@postgres/lineside
    DATABASE_OWNER_URL: postgresql://lineside_owner:${OWNER_PASSWORD:?set it in docker/.env}@postgres/lineside
    REDIS_URL: redis://:${REDIS_PASSWORD:?set it in docker/.env}@redis/0
  env_file: [.env]
  depends_on:
    postgres: {condition: service_healthy}
    redis: {condition: service_healthy}

# Each background role touches this file for as long as its main loop turns.
x-pulse: &pulse
  test: [CMD-SHELL, "find /tmp/pulse -mmin -1 | grep -q ."]
  interval: 15s
  start_period: 60s

services:
  postgres:
    image: postgres:18
    # Docker gives 64 MB, which parallel queries outgrow.
    shm_size: 256mb
    restart: unless-stopped
    environment:
      POSTGRES_DB: lineside
      POSTGRES_USER: lineside_owner
      POSTGRES_PASSWORD: ${OWNER_PASSWORD:?set it in docker/.env}
      APP_PASSWORD: ${APP_PASSWORD:?set it in docker/.env}
    volumes:
      - postgres:/var/lib/postgresql
      - ./application-role.sql:/docker-entrypoint-initdb.d/application-role.sql:ro
    healthcheck:
      # Over TCP, which the image opens only once its first set-up is done.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, lineside_owner, --dbname, lineside]
      interval: 5s
      start_period: 60s

  redis:
    image: redis:8
    restart: unless-stopped
    command: [redis-server, --save, "", --requirepass, "${REDIS_PASSWORD:?set it in docker/.env}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set it in docker/.env}
    healthcheck:
      test: [CMD-SHELL, "redis-cli ping | grep -q PONG"]
      interval: 5s

  web:
    <<: *role
    command: [up, --role, web, --host, 0.0.0.0]
    ports: ["127.0.0.1:8000:8000"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as u; u.urlopen('http://127.0.0.1:8000/healthz')"]
      interval: 15s
      start_period: 60s

  worker:
    <<: *role
    command: [up, --role, worker, --pulse-file, /tmp/pulse]
    deploy: {replicas: 2}
    healthcheck: *pulse

  beat:
    <<: *role
    command: [up, --role, beat, --pulse-file, /tmp/pulse]
    healthcheck: *pulse

  runtime:
    <<: *role
    command: [up, --role, runtime, --pulse-file, /tmp/pulse]
    healthcheck: *pulse

volumes:
  home:
  postgres:
