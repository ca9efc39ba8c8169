#!/bin/sh
# Starts one of the stores that Sentinels watch.
# SELF is its HOST:PORT, STORES lists all of them, and REDISCLI_AUTH is their password.
set -eu

# Sentinels write each change of role into this file, so a restart keeps the role.
config=/data/valkey.conf

if [ ! -f $config ]; then
    # An empty primary would wipe its replicas, so the first store leads only while none has data.
    primary=${STORES%% *} lost=
    for store in $STORES; do
        keys=$(timeout 5 valkey-cli -e -h "${store%:*}" -p "${store#*:}" dbsize 2>&1) || true
        case $keys in [1-9]* | *LOADING*) primary=$store lost=yes ;; esac
    done
    # This one may have been the primary. If so, the Sentinels replace it while it stays away.
    [ -z "$lost" ] || sleep 5
    umask 077
    if [ "$primary" = "$SELF" ]; then
        : >$config
    else
        echo "replicaof ${primary%:*} ${primary#*:}" >$config
    fi
fi

# Settings come on standard input, which keeps the password off the command line.
exec valkey-server $config - <<END
bind 0.0.0.0
port ${SELF#*:}
replica-announce-ip ${SELF%:*}
requirepass "$REDISCLI_AUTH"
masterauth "$REDISCLI_AUTH"
dir /data
save ""
appendonly yes
appendfsync always
maxmemory 2gb
maxmemory-policy noeviction
repl-diskless-sync-delay 0
END
