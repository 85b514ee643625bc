"""FRR on every node of a lab that has legacy routers.

Node N gets the namespace rN, with a macvlan on each of its ports. A router has no bridge, and its kernel
forwards. A switch's kernel only speaks OSPF and answers ARP, and the bridge forwards, as on a hybrid switch.
"""

import json
from typing import Any

from deploy.harness.lab import Lab
from deploy.harness.routed import DEFAULT_COST, gateway_of, interface_of, link_addresses, mac_of
from deploy.harness.waiting import wait_for
from deploy.harness.wiring import HOST_PORT, End, host_address

SPF_TIMERS_MS = (1000, 1000, 5000)
"""Slow on purpose. With FRR's own, a link that is shut with no drain loses next to nothing."""


def start_frr(lab: Lab) -> None:
    lab.run(*lab.entrance, "mount", "--mkdir", "-t", "tmpfs", "tmpfs", "/var/tmp/frr")
    for node in lab.hosts:
        addresses = {End(node, HOST_PORT): f"{gateway_of(node)} peer {host_address(node)}/32"}
        addresses |= {end: f"{at}/30" for end, at in link_addresses(lab.wiring).items() if end.switch == node}
        folder = lab.folder / f"r{node}"
        folder.mkdir()
        (folder / "ospfd.conf").write_text(_ospf_config(node, list(addresses)))
        (folder / "start").write_text(_start_script(node, addresses, node in lab.wiring.routers))
        lab.run(*lab.entrance, "sh", "-e", folder / "start")


def wait_for_routes(lab: Lab, timeout_s: float = 90) -> None:
    """Until no node lacks a route to a host of its neighbours' that they have."""

    def hosts_known(node: int) -> set[int]:
        table = routing_table(lab, node)
        return {host for host in lab.hosts if host == node or host in table}

    def converged() -> bool:
        known = {node: hosts_known(node) for node in lab.hosts}
        return all(known[cable.a.switch] == known[cable.b.switch] for cable in lab.cables)

    wait_for("OSPF to converge", converged, timeout_s, every_s=1)


def routing_table(lab: Lab, node: int) -> dict[int, set[End]]:
    """The ports by which FRR on this node sends to each other host that it has a route to."""
    routes = _show(lab, node, "ip route ospf")
    return {
        host: {
            End(node, int(hop["interfaceName"].removeprefix("eth")))
            for route in routes[prefix]
            for hop in route["nexthops"]
            if hop.get("active")
        }
        for host in lab.hosts
        if host != node and (prefix := f"{host_address(host)}/32") in routes
    }


def ospf_costs(lab: Lab) -> dict[End, int]:
    """As FRR has them, on the ends of cables that are up."""
    found = {node: _show(lab, node, "ip ospf interface")["interfaces"] for node in lab.hosts}
    return {
        end: cost
        for end in link_addresses(lab.wiring)
        if (cost := found[end.switch].get(interface_of(end), {}).get("cost"))
    }


def _show(lab: Lab, node: int, what: str) -> Any:
    return json.loads(lab.run("lab-vtysh", node, "-c", f"show {what} json"))


def _ospf_config(node: int, ends: list[End]) -> str:
    lines = []
    for end in (end for end in ends if end.number != HOST_PORT):
        lines += [f"interface {interface_of(end)}", " ip ospf area 0", " ip ospf network point-to-point"]
        lines += [f" ip ospf cost {DEFAULT_COST}"]
        lines += [" ip ospf hello-interval 1", " ip ospf dead-interval 4", " ip ospf retransmit-interval 3"]
    lines += ["router ospf", f" ospf router-id {gateway_of(node)}", " redistribute connected"]
    lines += [f" timers throttle spf {' '.join(map(str, SPF_TIMERS_MS))}"]
    # Several costs of one node change at once, and its neighbours must take each announcement.
    lines += [" timers throttle lsa all 0", " timers lsa min-arrival 0"]
    return "\n".join(lines) + "\n"


def _start_script(node: int, addresses: dict[End, str], is_router: bool) -> str:
    inside, host = f"ip -n r{node}", f"ip -n h{node}"
    settings = f"net.ipv4.ip_forward={int(is_router)} net.ipv6.conf.default.disable_ipv6=1"
    settings += " net.ipv4.conf.all.rp_filter=0 net.ipv4.conf.default.rp_filter=0"
    lines = [f"ovs-vsctl del-br s{node}"] if is_router else []
    lines += [
        f"ip netns add r{node}",
        f"ip netns exec r{node} sysctl -qew {settings}",
        f"{inside} link set lo up",
    ]
    for end, address in addresses.items():
        name = interface_of(end)
        lines += [
            # zebra 8.4 crashes when a macvlan comes up, unless its namespace has the parent's index too.
            f"index=$(ip -oneline link show {end.interface} | cut -d: -f1)",
            f'ip link add {name} index "$index" link {end.interface} netns r{node} type macvlan',
            f"{inside} address add {address} dev {name}",
            f"{inside} link set {name} address {mac_of(end)} up",
        ]
    lines += [
        f"{host} link set h{node}-eth0 address {mac_of(End(node, 0))}",
        f"{host} route flush dev h{node}-eth0",
        f"{host} route add default via {gateway_of(node)} dev h{node}-eth0 onlink",
        f'cd "$LAB_DIR/r{node}"',
        "touch zebra.conf vtysh.conf",
    ]
    for daemon in ("zebra", "ospfd"):
        files = f'-f "$PWD/{daemon}.conf" -i "$PWD/{daemon}.pid" --log "file:$PWD/{daemon}.log"'
        lines += [
            f"lab-favour -10 ip netns exec r{node} /usr/lib/frr/{daemon} -d -u root -g frrvty -P 0"
            f' {files} -z "$PWD/zserv.api" --vty_socket "$PWD"'
        ]
    return "\n".join(lines) + "\n"
