"""Where the addresses at the edge are."""

from collections.abc import Iterable, Iterator
from ipaddress import IPv4Address, IPv4Network
from typing import NamedTuple

from odl_green.forwarding.lookup import Packet
from odl_green.forwarding.rules import ARP, IPV4
from odl_green.model.fabric import Edge, Port


class Destination(NamedTuple):
    """IPv4 packets, or ARP packets by their target, that belong behind a port."""

    eth_type: int
    prefix: IPv4Network
    port: Port
    probe: Packet
    """A packet for which this is the longest match."""
    nesting: int
    """How many shorter prefixes hold this one."""


def destinations(edges: Iterable[Edge]) -> list[Destination]:
    """Hosts ask for a router's address in place of those behind it, and may talk to the router itself."""
    edges = sorted(edges, key=lambda edge: edge.port)
    routers = {IPv4Network(edge.next_hop): edge.port for edge in edges if edge.next_hop}
    hosts = {edge.prefix: edge.port for edge in edges if not edge.next_hop}
    every = {edge.prefix: edge.port for edge in edges}
    return [*_of_type(IPV4, routers | every), *_of_type(ARP, routers | hosts)]


def _of_type(eth_type: int, ports: dict[IPv4Network, Port]) -> Iterator[Destination]:
    """Leaves out a prefix that longer ones cover entirely."""
    inside: dict[IPv4Network, list[IPv4Network]] = {prefix: [] for prefix in sorted(ports)}
    nesting = {}
    around: list[IPv4Network] = []
    for prefix in inside:
        while around and not prefix.subnet_of(around[-1]):
            around.pop()
        if around:
            inside[around[-1]].append(prefix)
        nesting[prefix] = len(around)
        around.append(prefix)
    for prefix, longer in inside.items():
        address = int(prefix.network_address)
        for each in longer:
            if address == int(each.network_address):
                address += each.num_addresses
        if address <= int(prefix.broadcast_address):
            probe = Packet(eth_type, IPv4Address(address))
            yield Destination(eth_type, prefix, ports[prefix], probe, nesting[prefix])
