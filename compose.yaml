# Three Cubby nodes behind nginx, on PostgreSQL and an S3 bucket of yours. See docs/cluster.md.
#
#   export CUBBY_API_KEY=$(openssl rand -hex 24) POSTGRES_PASSWORD=$(openssl rand -hex 24)
#   export CUBBY_STORAGE='s3://bucket/prefix' AWS_REGION=… AWS_ACCESS_KEY_ID=… AWS_SECRET_ACCESS_KEY=…
#   docker compose up --build
#   curl http://127.0.0.1:8080/api/v1/health

services:
  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: cubby
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a password for the catalog}
    volumes:
      - catalog:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, cubby]
      interval: 2s
      retries: 30

  node:
    build: .
    restart: unless-stopped
    deploy:
      replicas: 3
    stop_grace_period: 1m
    environment:
      CUBBY_API_KEY: ${CUBBY_API_KEY:?choose a server key}
      CUBBY_CATALOG: postgres://cubby@postgres/cubby?sslmode=disable
      PGPASSWORD: ${POSTGRES_PASSWORD}
      CUBBY_STORAGE: ${CUBBY_STORAGE:?name a bucket as s3://bucket/prefix}
      AWS_REGION: ${AWS_REGION:-}
      AWS_ACCESS_KEY_ID: ${AWS_ACCESS_KEY_ID:-}
      AWS_SECRET_ACCESS_KEY: ${AWS_SECRET_ACCESS_KEY:-}
    depends_on:
      postgres:
        condition: service_healthy

  balancer:
    image: nginx:stable
    restart: unless-stopped
    ports:
      - 127.0.0.1:8080:8080
    configs:
      - source: balancer
        target: /etc/nginx/conf.d/default.conf
    depends_on:
      - node

configs:
  balancer:
    content: |
      server {
        listen 8080;
        # Docker's name server knows the nodes that are running now.
        resolver 127.0.0.11 valid=5s;
        set $$nodes node:8080;
        client_max_body_size 0;
        location / {
          proxy_pass http://$$nodes;
          proxy_http_version 1.1;
          proxy_set_header Host $$http_host;
          proxy_request_buffering off;
          proxy_buffering off;
          proxy_read_timeout 1h;
        }
      }

volumes:
  catalog:
