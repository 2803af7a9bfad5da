#!/bin/sh
# The entry point of Compose's `classroom`: the host's address, then any options of `qle serve`.

case ${1-} in
"" | -*)
  cat >&2 <<'END'
Error: a container cannot see its host's address. Name this computer's address on the class's
network, which its Wi-Fi or network settings show, as in:

  docker compose run --rm --service-ports classroom 192.168.1.20
END
  exit 2
  ;;
*://* | *:*[0-9]) origin=$1 ;;
*) origin=$1:$QLE_PORT ;;
esac
shift
exec sh /opt/qle/start.sh --classroom --allow-origin "$origin" "$@"
