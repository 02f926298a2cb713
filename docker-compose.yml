# MLflow on PostgreSQL, for a team. docs/tracking.md says how to start it and how to share it.
services:
  database:
    image: postgres:15.14
    restart: unless-stopped
    environment:
      POSTGRES_USER: mlflow
      POSTGRES_DB: mlflow
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, mlflow]
      interval: 5s
      retries: 12

  mlflow:
    build:
      context: .ci
      dockerfile_inline: |
        FROM python:3.11.13-slim
        RUN pip install --no-cache-dir mlflow==3.18.2 psycopg==3.3.10 psycopg-binary==3.3.10
    restart: unless-stopped
    depends_on:
      database:
        condition: service_healthy
    command: [mlflow, server, --serve-artifacts, --workers, "1"]
    environment:
      MLFLOW_BACKEND_STORE_URI: postgresql+psycopg://mlflow@database:5432/mlflow
      PGPASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}
      MLFLOW_ARTIFACTS_DESTINATION: /artifacts
      MLFLOW_HOST: 0.0.0.0  # inside the container; the published port is on loopback
      MLFLOW_PORT: "5000"
      MLFLOW_SERVER_ALLOWED_HOSTS: ${MLFLOW_ALLOWED_HOSTS:-localhost:*,127.0.0.1:*}
      MLFLOW_SERVER_CORS_ALLOWED_ORIGINS: ${MLFLOW_ALLOWED_ORIGINS:-http://127.0.0.1:5000}
      MLFLOW_SERVER_ENABLE_JOB_EXECUTION: "false"
      MLFLOW_DISABLE_TELEMETRY: "true"
    ports:
      - 127.0.0.1:5000:5000
    volumes:
      - artifacts:/artifacts
    healthcheck:
      # /health answers even when the database or the host check does not.
      test:
        - CMD
        - python
        - -c
        - >-
          import os, urllib.request;
          urllib.request.urlopen('http://127.0.0.1:' + os.environ['MLFLOW_PORT']
          + '/api/2.0/mlflow/experiments/search?max_results=1')
      interval: 10s
      start_period: 60s

volumes:
  database:
  artifacts:
