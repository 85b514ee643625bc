"""Follows a packet through the switches' tables, as the switches would."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from odl_green.forwarding.adjacency import Adjacency
from odl_green.forwarding.edges import Destination, samples
from odl_green.forwarding.installed import Installed
from odl_green.forwarding.intent import DEFAULT_DEPTH
from odl_green.forwarding.lookup import Lookup, Packet
from odl_green.forwarding.rules import RuleKey, SwitchTables, Tables
from odl_green.forwarding.switch import Fate, Result, Switch
from odl_green.model.fabric import Fabric, Port
from odl_green.model.network import Link, Pair
from odl_green.model.plan import Detour, Path, Route

__all__ = [
    "Course",
    "Hop",
    "Packet",
    "Trace",
    "Tracer",
    "Walker",
    "Wiring",
    "installed_detours",
    "installed_routes",
    "ports_in_use",
]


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
            tables, wiring = self._tables.get(name, SwitchTables()), self._wiring
            self._switches[name] = Switch(
                Lookup(tables.rules.values()),
                tables.groups,
                lambda number: wiring.is_up(Port(name, number)),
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


class Course(NamedTuple):
    """What becomes of the traffic from a port to a destination."""

    paths: tuple[Path, ...]
    """As far as the packets get."""
    arrives: bool = True
    backup: bool = False


class Tracer:
    """Reads plain paths straight off the tables, which is much faster, and walks a packet for the rest."""

    def __init__(self, installed: Installed, walker: Walker) -> None:
        self._installed, self._walker = installed, walker

    def courses(self, ports: Sequence[Port], target: Destination) -> Iterator[Course]:
        for port, path in zip(ports, self._installed.plain_paths(ports, target), strict=True):
            yield Course((path,)) if path else self._walked(port, target)

    def _walked(self, port: Port, target: Destination) -> Course:
        traces = self._walker.walk(port, target.probe)
        link_at = self._installed.adjacency.link_at
        shares: dict[Path, float] = defaultdict(float)
        for trace in traces:
            nodes = (*(hop.port.switch for hop in trace.hops), trace.at.switch)
            links = tuple(link_at[hop.port.switch][hop.port.number] for hop in trace.hops)
            shares[Path(nodes, links)] += trace.share
        total = sum(shares.values())
        return Course(
            tuple(
                path._replace(share=shares[path] / total)
                for path in sorted(shares, key=lambda path: path.links)
            ),
            all(trace.reaches(target.port) for trace in traces),
            any(trace.backup for trace in traces),
        )


def ports_in_use(tables: Tables) -> set[Port]:
    """The ports that some rule or group sends to, backups included."""
    return {Port(switch, port) for switch, entries in tables.items() for port in entries.ports}


def installed_routes(tables: Tables, fabric: Fabric) -> tuple[Route, ...]:
    """The routes in force, at 0 Mbit/s, of the pairs whose traffic all arrives with no detour or U-turn."""
    tracer = Tracer(Installed(tables, Adjacency(fabric)), Walker(tables, Wiring.of(fabric), max_depth=1 << 8))
    found: dict[Pair, tuple[Path, ...]] = {}
    for target, ports in samples(fabric.edges):
        for port, (paths, arrives, backup) in zip(ports, tracer.courses(ports, target), strict=True):
            if arrives and not backup and all(len(set(path.nodes)) == len(path.nodes) for path in paths):
                found.setdefault((port.switch, target.port.switch), paths)
    return tuple(Route(*pair, 0.0, found[pair]) for pair in sorted(found))


def installed_detours(tables: Tables, fabric: Fabric) -> tuple[Detour, ...]:
    """With ``installed_routes``, they make an intent that the tables already carry out."""
    return tuple(Installed(tables, Adjacency(fabric)).detours())
