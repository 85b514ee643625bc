"""Follows a packet through the switches' tables, as the switches would."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from odl_green.forwarding.edges import Destination, destinations
from odl_green.forwarding.intent import DEFAULT_DEPTH
from odl_green.forwarding.lookup import Packet
from odl_green.forwarding.rules import IN_PORT, IPV4, Output, RuleKey, SwitchTables, Tables
from odl_green.forwarding.switch import Fate, Result, Switch
from odl_green.model.fabric import Fabric, Port
from odl_green.model.network import Arc, Link
from odl_green.model.plan import Path, Route

__all__ = ["Hop", "Packet", "Trace", "Walker", "Wiring", "installed_routes", "ports_in_use"]


@dataclass(frozen=True)
class Wiring:
    """The ports that are up. Any other is down."""

    peers: Mapping[Port, Port]
    """The far end of each link port."""
    edge_ports: frozenset[Port]

    @classmethod
    def of(cls, fabric: Fabric, also: Iterable[Link] = ()) -> "Wiring":
        peers = {}
        for link in (*fabric.network.links, *also):
            a, b = (Port(arc.src, fabric.ports[arc]) for arc in link.arcs)
            peers[a], peers[b] = b, a
        return cls(peers, frozenset(edge.port for edge in fabric.edges))

    def without(self, *ports: Port) -> "Wiring":
        """With these ports down, and the far ends of their links."""
        peers = {near: far for near, far in self.peers.items() if near not in ports and far not in ports}
        return Wiring(peers, self.edge_ports.difference(ports))

    def is_up(self, port: Port) -> bool:
        return port in self.peers or port in self.edge_ports


class Hop(NamedTuple):
    """A packet crosses a link."""

    port: Port
    """By which it leaves."""
    labels: tuple[int, ...]


class Trace(NamedTuple):
    """What happens to one share of the traffic."""

    fate: Fate
    at: Port
    """Where it is delivered, or else where it entered the switch at which it ends."""
    packet: Packet
    share: float = 1.0
    hops: tuple[Hop, ...] = ()
    rules: tuple[tuple[str, RuleKey], ...] = ()
    buckets: tuple[tuple[str, int, int], ...] = ()
    """Each as the switch, the group's id and the bucket's place in it."""
    backup: bool = False
    """It went round a link that is down."""

    def reaches(self, port: Port) -> bool:
        return self.fate == "delivered" and self.at == port and not self.packet.labels


class Walker:
    """Indexes a switch when a packet first gets there, so tell it of changes with ``replace``."""

    def __init__(
        self,
        tables: Tables,
        wiring: Wiring,
        max_depth: int = DEFAULT_DEPTH,
        depth_by_switch: Mapping[str, int] | None = None,
    ) -> None:
        self._tables = dict(tables)
        self._wiring = wiring
        self._max_depth = max_depth
        self._depths = depth_by_switch or {}
        self._switches: dict[str, Switch] = {}

    def replace(self, switch: str, tables: SwitchTables) -> None:
        self._tables[switch] = tables
        self._switches.pop(switch, None)

    def forward(self, port: Port, packet: Packet) -> list[Result]:
        """Through one switch only."""
        name = port.switch
        if name not in self._switches:
            self._switches[name] = Switch(
                self._tables.get(name, SwitchTables()),
                lambda number: self._wiring.is_up(Port(name, number)),
                self._depths.get(name, self._max_depth),
            )
        return self._switches[name].forward(port.number, packet)

    def walk(self, port: Port, packet: Packet) -> list[Trace]:
        """Every way that a packet entering at ``port`` can go."""
        ended: list[Trace] = []
        pending = [Trace("loop", port, packet)]
        while pending:
            before = pending.pop()
            name = before.at.switch
            for result in self.forward(before.at, before.packet):
                at, hops, fate = before.at, before.hops, result.fate
                if fate is None and result.port is not None:
                    at = Port(name, result.port)
                    if at in self._wiring.peers:
                        hop = Hop(at, result.packet.labels)
                        fate = "loop" if hop in hops else None
                        at, hops = self._wiring.peers[at], (*hops, hop)
                    else:
                        fate = "delivered"
                trace = Trace(
                    fate or "loop",
                    at,
                    result.packet,
                    before.share * result.share,
                    hops,
                    before.rules + tuple((name, key) for key in result.rules),
                    before.buckets + tuple((name, *bucket) for bucket in result.buckets),
                    before.backup or result.backup,
                )
                (ended if fate else pending).append(trace)
        return ended


def ports_in_use(tables: Tables) -> set[Port]:
    """The ports that some rule or group sends to, backups included."""
    used = set()
    for switch, entries in tables.items():
        for action in entries.actions():
            if isinstance(action, Output) and action.port < IN_PORT:
                used.add(Port(switch, action.port))
    return used


def installed_routes(tables: Tables, fabric: Fabric) -> tuple[Route, ...]:
    """The routes in force, at 0 Mbit/s, of the pairs whose traffic all arrives with no detour or U-turn."""
    wiring = Wiring.of(fabric)
    walker = Walker(tables, wiring, max_depth=1 << 8)
    links = {Port(arc.src, number): arc.link for arc, number in fabric.ports.items()}
    entries = {port.switch: port for port in sorted(wiring.edge_ports)}
    exits: dict[str, Destination] = {
        each.port.switch: each for each in destinations(fabric.edges) if each.eth_type == IPV4
    }
    routes = []
    for src, port in entries.items():
        for dst, destination in exits.items():
            traces = walker.walk(port, destination.probe) if src != dst else []
            if traces and all(_is_sound(trace, destination.port) for trace in traces):
                routes.append(Route(src, dst, 0.0, _paths(traces, dst, links)))
    return tuple(routes)


def _is_sound(trace: Trace, port: Port) -> bool:
    visited = {port.switch, *(hop.port.switch for hop in trace.hops)}
    return trace.reaches(port) and not trace.backup and len(visited) > len(trace.hops)


def _paths(traces: Iterable[Trace], dst: str, links: Mapping[Port, str]) -> tuple[Path, ...]:
    shares: dict[tuple[Arc, ...], float] = defaultdict(float)
    for trace in traces:
        shares[tuple(Arc(links[hop.port], hop.port.switch) for hop in trace.hops)] += trace.share
    total = sum(shares.values())
    return tuple(
        Path((*(arc.src for arc in arcs), dst), tuple(arc.link for arc in arcs), share / total)
        for arcs, share in sorted(shares.items())
    )
