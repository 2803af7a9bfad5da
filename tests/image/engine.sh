#!/usr/bin/env bash
# engine.sh COMMAND...: runs a command with this machine's Docker engine, if that can pull images,
# and otherwise with a private one.
set -euo pipefail

base=$(sed -n 's/^ARG BASE_IMAGE=//p' Dockerfile)
if docker info >/dev/null 2>&1 && docker pull --quiet "$base"; then
  exec "$@"
fi

if [ "$(id -u)" != 0 ] || ! command -v apt-get >/dev/null; then
  echo "Testing the image needs a Docker engine that can pull $base, or else root on Debian." >&2
  exit 1
fi
for tool in dockerd docker-compose debootstrap ip iptables; do
  command -v "$tool" >/dev/null && continue
  echo "No Docker engine here can pull $base, and a private one needs $tool. Run:" >&2
  echo "  apt-get install docker.io docker-compose debootstrap iproute2 iptables" >&2
  exit 1
done
echo "No Docker engine here can pull $base. Starting a private one."
make --silent build/stand-in.tar
exec bash tests/image/private_engine.sh build/stand-in.tar "$@"
