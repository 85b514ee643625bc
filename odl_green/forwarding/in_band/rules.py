"""Who talks in band, how control rules are told from the others, and where they take a packet."""

from collections.abc import Iterable, Iterator, Sequence
from ipaddress import IPv4Address
from typing import NamedTuple

from odl_green.forwarding.adjacency import Adjacency
from odl_green.forwarding.groups import Groups
from odl_green.forwarding.pipeline import ENTRY, prefix_key
from odl_green.forwarding.rules import (
    ARP,
    IPV4,
    MPLS,
    Match,
    RuleKey,
    SwitchTables,
    Tables,
    shared_prefix,
)
from odl_green.forwarding.walker import Packet, Trace, Walker, Wiring
from odl_green.model.fabric import Fabric, Port
from odl_green.model.network import Arc

LOCAL = 0xFFFFFFFE
"""The port of a switch's own network stack."""
KINDS = IPV4, ARP
PRIORITY = 305
"""Above the rules that carry data, and below the one that drops labelled packets from an edge."""
LABELS = range(900_000, 1_000_000)
"""Rule layout 1 has labels here too, which are passed over while a switch holds them."""

Hops = tuple[Arc, ...]


class Endpoint(NamedTuple):
    """A controller behind a port, or a switch's own address behind its local port."""

    port: Port
    address: IPv4Address

    @property
    def is_controller(self) -> bool:
        return self.port.number != LOCAL


def connections(endpoints: Sequence[Endpoint]) -> Iterator[tuple[Endpoint, Endpoint]]:
    """Each direction between a controller and a switch, or another controller."""
    controllers = [each for each in endpoints if each.is_controller]
    for src in endpoints:
        yield from ((src, dst) for dst in (endpoints if src.is_controller else controllers) if dst != src)


def is_control(key: RuleKey) -> bool:
    return key.priority == PRIORITY and key.table == ENTRY and key.match.eth_type in (*KINDS, MPLS)


def control_tables(tables: Tables) -> dict[str, SwitchTables]:
    """Just the control rules, and their groups."""
    found = {}
    for switch, held in tables.items():
        rules = {key: rule for key, rule in held.rules.items() if is_control(key)}
        found[switch] = SwitchTables(rules, Groups(held.groups).used_by(rules.values()))
    return found


class ControlWalker:
    """Follows control packets through the tables, over the links of the fabric."""

    def __init__(self, tables: Tables, fabric: Fabric, endpoints: Iterable[Endpoint]) -> None:
        self._walker = Walker(tables, Wiring(Wiring.of(fabric).peers, frozenset(e.port for e in endpoints)))
        self._link_at = Adjacency(fabric).link_at

    def arrival(self, src: Endpoint, dst: Endpoint, kind: int = IPV4) -> Trace | None:
        traces = self._walker.walk(src.port, Packet(kind, dst.address))
        return next((trace for trace in traces if trace.reaches(dst.port)), None)

    def hops(self, trace: Trace) -> Hops:
        return tuple(Arc(self._link_at[switch][number], switch) for (switch, number), _ in trace.hops)


def address_key(kind: int, address: IPv4Address, in_port: int | None) -> RuleKey:
    match = prefix_key(ENTRY, kind, shared_prefix(str(address))).match
    return RuleKey(ENTRY, PRIORITY, match._replace(in_port=in_port))


def label_key(label: int) -> RuleKey:
    return RuleKey(ENTRY, PRIORITY, Match(MPLS, mpls_label=label))
