#!/usr/bin/env bash
# stand_in.sh PYTHON ARCHIVE: makes what the private engine takes in place of a registry's images.
# It is a Debian with Python and nginx, and in /wheels all that the Dockerfile asks pip for.
set -euo pipefail
python=$1 archive=$2

release=$(. /etc/os-release && echo "$VERSION_CODENAME")
mirror=$(apt-get indextargets --format '$(REPO_URI)' "Codename: $release" "Label: Debian" | sed -n 1p)
[ -n "$mirror" ] || { echo "apt knows no mirror of Debian. Run apt-get update." >&2; exit 1; }
eval "$(apt-config shell proxy Acquire::http::Proxy)"

folder=$(mktemp -d)
trap 'rm -rf --one-file-system "$folder"' EXIT
root=$folder/root
quietly() { "$@" >"$folder/log" 2>&1 || { tail "$folder/log" >&2; exit 1; }; }

echo "Making a stand-in for the base images. This takes a minute."
# Its mounts end with the namespace, even if it is interrupted.
http_proxy=${proxy:-${http_proxy:-}} quietly unshare --mount debootstrap --variant=minbase \
  --include=python3,python3-venv,nginx-light "$release" "$root" "$mirror"
rm -rf "$root"/var/cache/apt "$root"/var/lib/apt/lists "$root"/usr/share/{doc,locale,man}

version=$(chroot "$root" /usr/bin/python3 -c 'import platform; print(platform.python_version())')
download=("$python" -m pip download --only-binary :all: --python-version "$version" --dest "$root/wheels")
quietly "${download[@]}" --no-deps --requirement requirements.lock
quietly "${download[@]}" hatchling

mkdir -p "$(dirname "$archive")"
tar --create --file "$archive.part" --directory "$root" .
mv "$archive.part" "$archive"
