#!/bin/sh
# Holds traffic that leaves an interface to its reservation's rate, with tc. As root:
#
#   DEVICE=eth0 lanebook reservation follow --path backbone --exec ./shape.sh
#   lanebook reserve backbone --rate 200Mbps --end +1h --label port=5201
#
# The label `port` is the TCP or UDP port that a reservation's IPv4 traffic goes to. All other
# traffic shares UNBOOKED, as does that port outside its reservation's steps.
set -eu
: "${DEVICE:?name the interface to shape}" "${UNBOOKED:=1mbit}"

# Any user can set a label, so it must be a port and nothing else before tc sees it.
port=${LANEBOOK_LABEL_PORT:-}
case $port in
  "") exit 0 ;;
  0* | *[!0-9]* | ??????*) port=65535 ;;
esac
if [ "$port" -ge 65535 ]; then
  echo "the label port must be from 1 to 65534" >&2
  exit 1
fi
class=1:$(printf %x "$port")

if ! tc qdisc show dev "$DEVICE" | grep -q "^qdisc htb 1: root"; then
  tc qdisc replace dev "$DEVICE" root handle 1: htb default ffff
  tc class replace dev "$DEVICE" parent 1: classid 1:ffff htb rate "$UNBOOKED" quantum 60000
fi

# After a restart an event may come again, so each branch is harmless to repeat.
if [ "$LANEBOOK_RATE_BPS" -gt 0 ]; then
  # A burst of 10 ms makes up for a late timer.
  burst=$((LANEBOOK_RATE_BPS / 800 + 1600))
  tc class replace dev "$DEVICE" parent 1: classid "$class" htb rate "${LANEBOOK_RATE_BPS}bit" \
    burst "$burst" cburst "$burst" quantum 60000
  if [ -z "$(tc filter show dev "$DEVICE" parent 1: prio "$port")" ]; then
    tc filter add dev "$DEVICE" parent 1: prio "$port" protocol ip \
      u32 match ip dport "$port" 0xffff flowid "$class"
  fi
elif [ -n "$(tc class show dev "$DEVICE" classid "$class")" ]; then
  tc filter del dev "$DEVICE" parent 1: prio "$port"
  tc class del dev "$DEVICE" classid "$class"
fi
