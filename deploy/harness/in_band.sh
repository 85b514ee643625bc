#!/bin/bash
# Inside the lab: the parts of a network that is controlled in band. A switch connects from the network of
# its ovs-vswitchd, so each has its own.

vsctl() {
  ovs-vsctl --db="unix:$OVS_RUNDIR/s$1-db.sock" "${@:2}"
}

add_namespace() {
  [ ! -e "/run/netns/$1" ] || ip netns delete "$1"
  ip netns add "$1"
  ip netns exec "$1" sysctl -qew net.ipv6.conf.{all,default}.disable_ipv6=1 net.ipv4.conf.all.arp_ignore=1
  ip -n "$1" link set lo up
}

# NAMESPACE INTERFACE ADDRESS. The userspace datapath does not finish a checksum that was left to the card.
add_address() {
  ip -n "$1" address add "$3" dev "$2"
  ip -n "$1" link set "$2" up
  ip netns exec "$1" ethtool -K "$2" tx off >/dev/null
}

# SWITCH PORT. Open vSwitch removes queues that it did not make, unless a port's QoS tells it to keep off.
add_port() {
  ip -n "s$1" link set "s$1-eth$2" arp off up
  vsctl "$1" add-port "s$1" "s$1-eth$2" -- set interface "s$1-eth$2" ofport_request="$2" \
    -- --id=@qos create qos type=linux-noop -- set port "s$1-eth$2" qos=@qos >/dev/null
}

# SWITCH ITS_ADDRESS HOST_ADDRESS
add_switch() {
  local name=s$1 files=$OVS_RUNDIR/s$1
  add_namespace "$name"
  ovsdb-tool create "$files.db"
  ovsdb-server "$files.db" --remote="punix:$files-db.sock" --detach --log-file="$files-db.log" -vconsole:off
  vsctl "$1" --no-wait init
  ip netns exec "$name" lab-favour -15 \
    ovs-vswitchd "unix:$files-db.sock" --detach --log-file="$files.log" -vconsole:off
  vsctl "$1" add-br "$name" -- set bridge "$name" datapath_type=netdev protocols=OpenFlow13 fail_mode=secure \
    other-config:datapath-id="$(printf %016x "$1")" other-config:disable-in-band=true \
    other-config:hwaddr="$(printf 02:00:00:00:%02x:%02x $(($1 / 256)) $(($1 % 256)))"
  add_address "$name" "$name" "$2/16"
  add_namespace "h$1"
  ip -n "$name" link add "$name-eth1" type veth peer "h$1-eth0" netns "h$1"
  add_address "h$1" "h$1-eth0" "$3/8"
  add_port "$1" 1
}

# SWITCH PORT FAR_INTERFACE MBPS. The alias tells lab-link the far end.
add_end() {
  local name=s$1-eth$2
  ip -n "s$1" link set "$name" mtu 1600 alias "$3"
  add_port "$1" "$2"
  tc -n "s$1" -batch - <<EOT
qdisc replace dev $name root handle 5: htb default 1
class add dev $name parent 5: classid 5:1 htb rate $4Mbit burst 15k cburst 15k quantum 1614
qdisc add dev $name parent 5:1 handle 6: pfifo limit $LAB_QUEUE_PACKETS
EOT
}

# SWITCH PORT SWITCH PORT MBPS
add_link() {
  ip -n "s$1" link add "s$1-eth$2" type veth peer "s$3-eth$4" netns "s$3"
  add_end "$1" "$2" "s$3-eth$4" "$5"
  add_end "$3" "$4" "s$1-eth$2" "$5"
}

# SWITCH PORT ADDRESS
add_controller() {
  ip link add control type veth peer "s$1-eth$2" netns "s$1"
  sysctl -qew net.ipv6.conf.control.disable_ipv6=1
  ip address add "$3/16" dev control
  ip link set control up
  ethtool -K control tx off >/dev/null
  add_port "$1" "$2"
}

# SWITCH TARGET. This wipes the switch's rules.
connect() {
  vsctl "$1" set-controller "s$1" "$2" -- set controller "s$1" connection-mode=out-of-band max_backoff=1000
}
