#!/bin/sh
# Starts a Sentinel. STORES lists each store's HOST:PORT, and REDISCLI_AUTH is their password.
set -eu

# The Sentinel keeps in this file which store is the primary, so it is written only once.
config=/data/sentinel.conf

if [ ! -f $config ]; then
    first=${STORES%% *}
    umask 077
    cat >$config.new <<END
bind 0.0.0.0
port 26379
dir /data
requirepass "$REDISCLI_AUTH"
sentinel resolve-hostnames yes
sentinel announce-hostnames yes
sentinel monitor lanebook ${first%:*} ${first#*:} 2
sentinel auth-pass lanebook "$REDISCLI_AUTH"
sentinel down-after-milliseconds lanebook 3000
sentinel failover-timeout lanebook 10000
END
    mv $config.new $config
fi
exec valkey-server $config --sentinel
