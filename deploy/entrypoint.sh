#!/bin/sh
# Numba passes over a cache that it cannot write to, so it is given a copy of the image's.
set -eu
mkdir -p "$NUMBA_CACHE_DIR"
cp -R "${0%/*}/../compiled/." "$NUMBA_CACHE_DIR"
exec "$@"
