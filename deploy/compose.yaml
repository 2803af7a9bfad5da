# Replicas behind nginx; docs/serving.md explains.
#   QLE_ORIGIN=192.168.1.20:8080 docker compose -f deploy/compose.yaml up --build
services:
  dashboard:
    build: ..
    command: ["--spare-pages", "50", "--allow-origin", "${QLE_ORIGIN:-localhost:8080}"]
    deploy:
      replicas: 2
    read_only: true
    tmpfs:
      - /tmp
    cap_drop:
      - ALL
    restart: unless-stopped
  nginx:
    image: nginx:stable
    depends_on:
      - dashboard
    ports:
      - "${QLE_PORT:-8080}:8080"
    volumes:
      - ./nginx.conf:/etc/nginx/conf.d/default.conf:ro
    restart: unless-stopped
