"""The addresses of a lab with legacy routers, and the config that describes it."""

from ipaddress import IPv4Address
from pathlib import Path

from deploy.harness.wiring import HOST_PORT, End, Wiring, host_address
from odl_green.model.fabric import Port

DEFAULT_COST = 10
CONVERGE_S = 9
"""The routers put off SPF by up to five seconds, and an announcement may have to be sent twice."""
_HOOK = Path(__file__).resolve().parent / "bin" / "lab-ospf"


def port_of(wiring: Wiring, end: End) -> Port:
    """As the daemon's config names it."""
    return Port(f"legacy:{end.switch}", end.number) if end.switch in wiring.routers else end.port


def interface_of(end: End) -> str:
    """As FRR names it, in that node's namespace."""
    return f"eth{end.number}"


def mac_of(end: End) -> str:
    """A host's own is that of port 0."""
    return (b"\x02\x00" + end.switch.to_bytes(2) + end.number.to_bytes(2)).hex(":")


def gateway_of(host: int) -> IPv4Address:
    return IPv4Address("172.17.0.0") + host


def link_addresses(wiring: Wiring) -> dict[End, IPv4Address]:
    """Each cable is a /30."""
    return {
        end: IPv4Address("172.16.0.0") + 4 * index + side
        for index, cable in enumerate(wiring.cables)
        for side, end in enumerate((cable.a, cable.b), 1)
    }


def routed_config(wiring: Wiring) -> dict[str, object]:
    """The top-level keys that differ from those of a lab with switches only."""

    def name(end: End) -> str:
        return str(port_of(wiring, end))

    hidden = [each for each in wiring.cables if wiring.routers & {each.a.switch, each.b.switch}]
    ends = [*link_addresses(wiring), *(End(node, HOST_PORT) for node in wiring.switches)]
    return {
        "idle_kbps": 20,
        "edges": [
            {"port": name(End(host, HOST_PORT)), "prefix": f"{host_address(host)}/32"}
            | ({} if host in wiring.routers else {"mac": mac_of(End(host, 0))})
            for host in wiring.hosts
        ],
        "ports": [
            {"port": name(each.a), "capacity_mbps": each.mbps} for each in wiring.cables if each not in hidden
        ],
        "legacy": {
            "routers": [str(router) for router in sorted(wiring.routers)],
            "links": [{"a": name(each.a), "b": name(each.b), "capacity_mbps": each.mbps} for each in hidden],
            "interfaces": {name(end): {"name": interface_of(end), "mac": mac_of(end)} for end in ends},
            "default_cost": DEFAULT_COST,
            "hook": {"command": [str(_HOOK)], "converge_s": CONVERGE_S},
        },
    }
