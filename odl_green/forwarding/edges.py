"""Where the addresses at the edge are, and which ports may reach them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from odl_green.forwarding.lookup import Packet
from odl_green.forwarding.rules import ARP, IPV4, IPV6, shared_prefix
from odl_green.model.digest import digest
from odl_green.model.fabric import Edge, Port, Prefix


class Service(NamedTuple):
    """A kind of frame in one LAN. The last switch must know it, to restore the frame and find its port."""

    lan: str | None
    eth_type: int
    flood: bool = False

    @property
    def code(self) -> int:
        """Stands for it in a packet's metadata."""
        return _code(self)


@lru_cache(maxsize=1 << 12)
def _code(service: Service) -> int:
    return digest(tuple(service)) >> 17 | 1


class Destination(NamedTuple):
    """IP packets, or ARP packets by their target, that belong behind a port."""

    eth_type: int
    prefix: Prefix
    port: Port
    probe: Packet
    """A packet for which this is the longest match."""
    nesting: int
    """How many shorter prefixes hold this one."""
    lan: str | None = None

    @property
    def service(self) -> Service:
        return Service(self.lan, self.eth_type)


def lans(edges: Iterable[Edge]) -> Mapping[str | None, Sequence[Port]]:
    """The ports of each."""
    found: dict[str | None, set[Port]] = defaultdict(set)
    for edge in edges:
        found[edge.lan].add(edge.port)
    return {lan: sorted(found[lan]) for lan in sorted(found, key=repr)}


def flooded(edges: Iterable[Edge], broadcast: bool) -> list[Service]:
    """IPv6 floods even without ``broadcast``, since neighbour discovery cannot be routed by its target."""
    edges = tuple(edges)
    if broadcast:
        return [Service(lan, eth_type, True) for lan in lans(edges) for eth_type in (IPV4, ARP, IPV6)]
    return [Service(lan, IPV6, True) for lan in lans(edge for edge in edges if edge.prefix.version == 6)]


def destinations(edges: Iterable[Edge]) -> Sequence[Destination]:
    """Hosts ask for a router's address in place of those behind it, and may talk to the router itself."""
    return _destinations(tuple(edges))


@lru_cache(maxsize=4)
def _destinations(edges: tuple[Edge, ...]) -> Sequence[Destination]:
    found: list[Destination] = []
    for lan in lans(edges):
        own = sorted((edge for edge in edges if edge.lan == lan), key=lambda edge: edge.port)
        routers = {shared_prefix(str(edge.next_hop)): edge.port for edge in own if edge.next_hop}
        hosts = {shared_prefix(str(edge.prefix)): edge.port for edge in own if not edge.next_hop}
        every = {shared_prefix(str(edge.prefix)): edge.port for edge in own}
        for eth_type, version, ports in (IPV4, 4, every), (ARP, 4, hosts), (IPV6, 6, every):
            listed = {prefix: port for prefix, port in (routers | ports).items() if prefix.version == version}
            found += _of_service(Service(lan, eth_type), listed)
    return tuple(found)


def _of_service(service: Service, ports: Mapping[Prefix, Port]) -> Iterator[Destination]:
    """Leaves out a prefix that longer ones cover entirely."""
    in_order = sorted(ports, key=lambda prefix: (int(prefix.network_address), prefix.prefixlen))
    inside: dict[Prefix, list[Prefix]] = {prefix: [] for prefix in in_order}
    nesting = {}
    around: list[Prefix] = []
    for prefix in inside:
        while around and prefix.network_address not in around[-1]:
            around.pop()
        if around:
            inside[around[-1]].append(prefix)
        nesting[prefix] = len(around)
        around.append(prefix)
    for prefix, longer in inside.items():
        offset = 0
        for each in longer:
            if offset == int(each.network_address) - int(prefix.network_address):
                offset += each.num_addresses
        if offset < prefix.num_addresses:
            probe = Packet(service.eth_type, prefix[offset])
            yield Destination(service.eth_type, prefix, ports[prefix], probe, nesting[prefix], service.lan)


def samples(edges: Iterable[Edge]) -> Iterator[tuple[Destination, list[Port]]]:
    """For each LAN and switch, one IP destination there, and one port of each other switch of the LAN.

    All of a pair's IP traffic takes the same paths, so these stand for the rest.
    """
    edges = tuple(edges)
    entries = {lan: {port.switch: port for port in ports} for lan, ports in lans(edges).items()}
    ends = {
        (each.lan, each.port.switch): each for each in reversed(destinations(edges)) if each.eth_type != ARP
    }
    for (lan, dst), target in ends.items():
        yield target, [port for src, port in entries[lan].items() if src != dst]
