#!/usr/bin/env bash
# private_engine.sh ARCHIVE COMMAND...: runs a command beside a Docker engine that has no network,
# and whose base images are the stand-in. Needs root.
set -euo pipefail

if [ $$ != 1 ]; then
  ENGINE_FOLDER=$(mktemp -d)
  export ENGINE_FOLDER
  [ -e /opt/containerd ] || made_by_containerd=/opt/containerd
  clean_up() {
    rm -rf --one-file-system "$ENGINE_FOLDER" ${made_by_containerd:-}
    find /sys/fs/cgroup -depth -type d -path "*/${ENGINE_FOLDER##*/}*" -delete
  }
  trap clean_up EXIT
  # The engine's bridges, firewall rules, mounts and processes all end with these namespaces.
  unshare --net --mount --pid --mount-proc --kill-child bash "$0" "$@"
  exit
fi

archive=$1
shift
trap exit INT TERM # the first process of a namespace ignores them otherwise
ip link set lo up
# Hides the sockets and settings of any other engine on this machine.
mount -t tmpfs tmpfs /run
[ ! -d /etc/docker ] || mount -t tmpfs tmpfs /etc/docker
# Layers are written much faster to memory, where there is enough of it.
available_kb=$(awk '/^MemAvailable:/ { print $2 }' /proc/meminfo)
((available_kb < 12000000)) || mount -t tmpfs tmpfs "$ENGINE_FOLDER"
unset "${!DOCKER_@}"
export DOCKER_HOST=unix:///run/docker.sock DOCKER_CONFIG=$ENGINE_FOLDER/client

dockerd --host "$DOCKER_HOST" --data-root "$ENGINE_FOLDER/data" \
  --exec-opt native.cgroupdriver=cgroupfs --cgroup-parent "/${ENGINE_FOLDER##*/}" \
  >"$ENGINE_FOLDER/log" 2>&1 &
engine=$!
until docker info >/dev/null 2>&1; do
  if ! kill -0 "$engine" 2>/dev/null || ((SECONDS > 120)); then
    echo "The private Docker engine did not start:" >&2
    tail "$ENGINE_FOLDER/log" >&2
    exit 1
  fi
  sleep 0.2
done

# Under the real names, so that the Dockerfile and the compose files run as they are.
base=$(sed -n 's/^ARG BASE_IMAGE=//p' Dockerfile)
proxy=$(sed -n 's/^ *image: //p' deploy/compose.yaml)
docker import --change 'ENV PATH=/usr/sbin:/usr/bin PIP_NO_INDEX=1 PIP_FIND_LINKS=/wheels' \
  "$archive" "$base" >/dev/null
printf 'FROM %s\nSTOPSIGNAL SIGQUIT\nCMD ["nginx", "-g", "daemon off;"]\n' "$base" |
  DOCKER_BUILDKIT=0 docker build --quiet --tag "$proxy" - >/dev/null 2>>"$ENGINE_FOLDER/log" ||
  { tail "$ENGINE_FOLDER/log" >&2; exit 1; }

"$@"
