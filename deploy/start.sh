#!/bin/sh
# The image's entry point. Arguments go to `qle serve`.

# numba reads a cache only where it can also write, and the image may be mounted read-only.
cp -Rn /opt/qle/kernels /tmp/
exec qle serve --no-browser --address 0.0.0.0 "$@"
