"""Finds configs in which packets between subnets would skip their router."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from ipaddress import ip_network
from itertools import combinations
from typing import NamedTuple

from odl_green.config.edges import GIVE_LANS, EdgeSettings, edges_of
from odl_green.config.legacy import is_router
from odl_green.model.fabric import Address, Edge, Port, Prefix


class RouterSkip(NamedTuple):
    """Two blocks of addresses that share a LAN, but look like different subnets."""

    lan: str | None
    one: Prefix
    other: Prefix

    def parts(self, a: Address, b: Address) -> bool:
        return (a in self.one and b in self.other) or (b in self.one and a in self.other)

    def __str__(self) -> str:
        where = "share a LAN" if self.lan is None else f"are both in lan {self.lan!r}"
        otherwise = "; if they are one subnet, name one lan for them all" if self.lan is None else ""
        return (
            f"{self.one} and {self.other} look like different subnets but {where}, so packets between them "
            f"would skip their router; {GIVE_LANS}{otherwise}"
        )


def skipped_routers(edges: Iterable[EdgeSettings]) -> list[str]:
    """Names each LAN that seems to hold several subnets, whose packets would miss the router between them.

    Packets go straight to the port of their IP destination, where a host ignores a frame meant for a router.
    The config has no netmasks, so this goes by how subnets are usually numbered.
    """
    first: dict[str | None, str] = {}
    for each in router_skips(edges):
        first.setdefault(each.lan, str(each))
    return list(first.values())


def router_skips(edges: Iterable[EdgeSettings]) -> Iterator[RouterSkip]:
    """A legacy router routes for its edges, and so does a switch that is given their MAC addresses."""
    lans: dict[tuple[str | None, int], list[Edge]] = defaultdict(list)
    for edge in edges_of(each for each in edges if not (each.mac or is_router(each.port.switch))):
        lans[edge.lan, edge.prefix.version].append(edge)
    for (lan, _), own in lans.items():
        yield from (RouterSkip(lan, *pair) for pair in _in_different_subnets(own, named=lan is not None))


def _in_different_subnets(edges: Sequence[Edge], named: bool) -> Iterator[tuple[Prefix, Prefix]]:
    """In a LAN that has a name, only what the config says of its routers counts against it."""
    own = [edge for edge in edges if not edge.next_hop and edge.prefix.prefixlen]
    direct = {edge.prefix: edge.port for edge in own if not edge.prefix.is_link_local}
    routed = {
        edge.prefix: edge.next_hop for edge in edges if edge.next_hop and not edge.next_hop.is_link_local
    }
    routers = {ip_network(edge.next_hop) for edge in edges if edge.next_hop and edge.prefix in routed}
    gateways = routers if named else routers | set(filter(_looks_like_a_gateway(direct), direct))
    hosts = _ports_by({prefix: port for prefix, port in direct.items() if prefix not in gateways}, _block)
    served = set(map(_block, gateways))
    # Each has a gateway of its own.
    yield from _apart({block: ports for block, ports in hosts.items() if block in served})
    # One is said to lie behind the other's router.
    for prefix, router in routed.items():
        if prefix.prefixlen and router not in prefix:
            yield from (
                (_block(ip_network(router)), block) for block in hosts if block.network_address in prefix
            )
    # They are far apart, or there is a router that might join them.
    if not named:
        yield from _apart(_ports_by(direct, _block if routers else _classful))


def _ports_by(listed: Mapping[Prefix, Port], block: Callable[[Prefix], Prefix]) -> Mapping[Prefix, set[Port]]:
    ports: dict[Prefix, set[Port]] = defaultdict(set)
    for prefix, port in listed.items():
        ports[block(prefix)].add(port)
    return ports


def _apart(ports: Mapping[Prefix, set[Port]]) -> Iterator[tuple[Prefix, Prefix]]:
    """Blocks that share a port are on one wire, as when hosts have two addresses each."""
    return ((a, b) for a, b in combinations(ports, 2) if ports[a].isdisjoint(ports[b]) and not a.overlaps(b))


def _looks_like_a_gateway(listed: Collection[Prefix]) -> Callable[[Prefix], bool]:
    """The first or last host of a block, unless hosts are numbered straight on from one block to the next."""
    numbers = {int(each.network_address) for each in listed if each.num_addresses == 1}
    runs_on = any(number % 256 in (0, 255) for number in numbers)
    return lambda prefix: (
        prefix.num_addresses == 1 and int(prefix.network_address) % 256 in (1, 254) and not runs_on
    )


def _block(prefix: Prefix) -> Prefix:
    """The subnet of the usual size."""
    return prefix.supernet(new_prefix=min(prefix.prefixlen, 24 if prefix.version == 4 else 64))


def _classful(prefix: Prefix) -> Prefix:
    """The widest subnet that hosts are likely to share."""
    first = prefix.network_address.packed[0]
    length = 64 if prefix.version == 6 else 8 if first < 128 else 16 if first < 192 else 24
    return prefix.supernet(new_prefix=min(prefix.prefixlen, length))
