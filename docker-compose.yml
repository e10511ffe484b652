# Put SECRET_KEY and POSTGRES_PASSWORD in .env first. docs/operations.md has the rest.
x-app: &app
  build: .
  restart: unless-stopped
  environment:
    DATABASE_URL: postgres://ccilauction:${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD, in letters and digits}@postgres/ccilauction
    REDIS_URL: redis://redis:6379/0
    SECRET_KEY: ${SECRET_KEY:?Set SECRET_KEY}
    # The web workers keep their counts here, so that each can answer a scrape for both.
    PROMETHEUS_MULTIPROC_DIR: /dev/shm
    SITE_URL: ${SITE_URL:-http://127.0.0.1:8000}
  env_file:
    - path: .env
      required: false
  depends_on:
    migrate:
      condition: service_completed_successfully
    redis:
      condition: service_healthy

services:
  postgres:
    # By default a failed statement is logged with its values, which can be a price or a reserve.
    command: postgres -c log_min_error_statement=panic -c log_error_verbosity=terse
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: ccilauction
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD, in letters and digits}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: ["CMD", "pg_isready", "-h", "127.0.0.1", "-U", "ccilauction"]
      interval: 3s
      retries: 20

  redis:
    image: redis:7
    restart: unless-stopped
    # Nothing in Redis needs to survive: the database says what is due.
    command: ["redis-server", "--save", ""]
    healthcheck:
      test: ["CMD", "redis-cli", "ping"]
      interval: 3s
      retries: 20

  migrate:
    <<: *app
    restart: "no"
    command: ccilauction migrate --no-input
    depends_on:
      postgres:
        condition: service_healthy

  web:
    <<: *app
    command: >-
      uvicorn ccilauction.site.asgi:application --host 0.0.0.0 --port 8000 --workers 2
      --ws-max-size 65536 --ws-per-message-deflate false --no-access-log --timeout-graceful-shutdown 5
    ports:
      - "127.0.0.1:8000:8000"
    healthcheck:
      test: ["CMD", "python", "-c", "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/healthz', timeout=3)"]
      interval: 5s
      retries: 12

  worker:
    <<: *app
    command: celery -A ccilauction.site.celery worker --pool threads --concurrency 4 --without-mingle --without-gossip
    healthcheck:
      test: ["CMD-SHELL", "celery -A ccilauction.site.celery inspect ping --destination celery@$$HOSTNAME"]
      interval: 30s
      timeout: 20s

  beat:
    <<: *app
    command: celery -A ccilauction.site.celery beat

volumes:
  postgres:
