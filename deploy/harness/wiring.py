"""How a network becomes switches, ports and hosts."""

from collections.abc import Iterable
from dataclasses import dataclass
from ipaddress import IPv4Address
from itertools import count
from typing import NamedTuple

from odl_green.model.fabric import Port
from odl_green.model.network import Link, Network, Node

HOST_PORT = 1


class End(NamedTuple):
    """A port on the switch of that number."""

    switch: int
    number: int

    @property
    def port(self) -> Port:
        return Port(f"openflow:{self.switch}", self.number)

    @property
    def interface(self) -> str:
        return f"s{self.switch}-eth{self.number}"


class Cable(NamedTuple):
    """A link of the network, by its id there, as the lab wires it."""

    id: str
    a: End
    b: End
    mbps: float


@dataclass(frozen=True)
class Wiring:
    hosts: range
    """Host i hangs on port 1 of switch i, which is the network's i-th node."""
    cables: tuple[Cable, ...]
    capacity_mbps: float
    """No cable is faster than this."""
    routers: frozenset[int] = frozenset()
    """The nodes that are legacy routers, and not switches."""

    @property
    def switches(self) -> list[int]:
        return [node for node in self.hosts if node not in self.routers]


def wire(network: Network, capacity_mbps: float) -> Wiring:
    """Links take ports in the network's order."""
    numbers = {node.id: number for number, node in enumerate(network.nodes, 1)}
    free = {node: count(HOST_PORT + 1) for node in numbers}

    def end(node: str) -> End:
        return End(numbers[node], next(free[node]))

    cables = tuple(
        Cable(link.id, end(link.a), end(link.b), min(link.capacity_mbps, capacity_mbps))
        for link in network.links
    )
    routers = frozenset(numbers[node.id] for node in network.nodes if not node.sdn)
    return Wiring(range(1, len(numbers) + 1), cables, capacity_mbps, routers)


def host_address(host: int) -> str:
    return str(IPv4Address("10.0.0.0") + host)


def numbered_network(name: str, pairs: Iterable[tuple[int, int]]) -> Network:
    """Switches 1 to n, joined as ``pairs`` says by links as fast as the lab allows."""
    pairs = list(pairs)
    nodes = tuple(Node(str(number)) for number in range(1, max(map(max, pairs)) + 1))
    return Network(name, nodes, tuple(Link(f"{a}-{b}", str(a), str(b), 1000) for a, b in pairs))


_RING = [(number, number % 11 + 1) for number in range(1, 12)]
_CHORDS = [(1, 4), (1, 7), (2, 6), (2, 9), (3, 8), (3, 11), (4, 10), (5, 8), (5, 11), (6, 10), (7, 9)]

MESH = numbered_network("mesh", _RING + _CHORDS)
"""Eleven switches with four links each."""
