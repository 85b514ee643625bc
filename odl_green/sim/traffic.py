"""Where each pair's packets go, found by walking them, and walked again only when that may have changed."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from typing import NamedTuple

from odl_green.forwarding.lookup import Packet
from odl_green.forwarding.pipeline import EXIT, flood_probe
from odl_green.forwarding.rules import ARP, IPV4, MPLS, RuleKey
from odl_green.forwarding.walker import Trace
from odl_green.model.fabric import Port
from odl_green.model.network import Arc, Demand, Pair, merged
from odl_green.sim.counters import PACKET_OCTETS
from odl_green.sim.pipelines import Pipelines
from odl_green.sim.plant import Plant

LABEL_OCTETS = 4
EVERYONE = "*"
"""As the destination of a demand, it stands for an IPv4 broadcast."""
_STOPPED, _WATCHING = "stopped", "watching"


class Stream(NamedTuple):
    src: str
    dst: str
    eth_type: int = IPV4


class Way(NamedTuple):
    """One branch of a stream."""

    share: float
    fate: str
    """``arrived``, or why not."""
    arcs: tuple[Arc, ...]
    entry_slots: tuple[int, ...]
    """The counters that see it before its first link."""
    slots: tuple[int, ...]
    sizes: tuple[float, ...]
    """For each of ``slots``, the size of its packets there as a multiple of their size at the host."""


Ways = tuple[Way, ...]


def arriving(ways: Ways) -> float:
    return sum(way.share for way in ways if way.fate == "arrived")


def loops(ways: Ways) -> bool:
    return any(way.fate == "loop" for way in ways)


class Traffic:
    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.pipelines = Pipelines(plant)
        self.offered: dict[Pair, float] = {}
        self.foreign: dict[Arc, float] = {}
        """Other people's traffic, which enters and leaves a link without meeting our rules."""
        self.ways: dict[Stream, Ways] = {}
        self.version = 0
        """Goes up whenever rates may have changed."""
        self.changed: set[Pair] = set()
        """The pairs whose ways or rates are new. The meter empties it."""
        self._loads: dict[Arc, float] = defaultdict(float)
        self._stale: set[Stream] = set()
        self._users: dict[str, dict[Hashable, set[Stream]]] = {
            name: defaultdict(set) for name in plant.switches
        }
        plant.port_watchers.append(lambda port: self._forget(port.switch, (port, _STOPPED, _WATCHING)))

    def offer(self, demands: Iterable[Demand]) -> None:
        self.changed.update(self.offered)
        self.offered = {(src, dst): mbps for src, dst, mbps, _ in merged(demands) if mbps > 0}
        self.changed.update(self.offered)
        self._loads.clear()
        for stream, ways in self.ways.items():
            self._add_load(stream, ways, 1)
        self.follow(Stream(*pair) for pair in self.offered)
        self.version += 1

    def follow(self, streams: Iterable[Stream]) -> None:
        self._stale.update(stream for stream in streams if stream not in self.ways)

    def load(self, arc: Arc) -> float:
        """What is offered to the link, in Mbit/s, whether or not it fits. As of the last refresh."""
        lit = arc in self.foreign and self.plant.port(self.plant.layout.port[arc]).carrier
        return max(self._loads.get(arc, 0.0), 0.0) + (self.foreign[arc] if lit else 0.0)

    def switch_changed(self, switch: str) -> None:
        self._forget(switch, list(self._users[switch]))

    def entries_changed(self, switch: str, slots: Iterable[int]) -> None:
        """Flows or groups, known by their counters, were replaced or removed."""
        self._forget(switch, (*slots, _STOPPED))

    def rule_added(self, switch: str, key: RuleKey) -> None:
        """It can matter only to packets that met a rule of its own kind or a wider one, or met none."""
        table, eth_type, label = kind = _kind(key)
        if table == EXIT and key.match.metadata is not None:
            self._forget(switch, ((table, None, None), _STOPPED))
            self._stale.update(self._entering(switch, key.match.in_port, self._users[switch][kind]))
        elif eth_type is None or (eth_type == MPLS and label is None):
            self.switch_changed(switch)
        else:
            self._forget(switch, (kind, (table, eth_type, None), (table, None, None), _STOPPED))

    def refresh(self) -> Mapping[Stream, Ways]:
        """Walks what is stale. Returns the old ways of the streams that had any."""
        before = {}
        for stream in self._stale:
            if stream in self.ways:
                before[stream] = self.ways[stream]
                self._add_load(stream, before[stream], -1)
            traces = self.trace(stream)
            ways = tuple(self._way(stream, trace) for trace in traces)
            self.ways[stream] = (self._flood(stream, traces, ways),) if stream.dst == EVERYONE else ways
            self._add_load(stream, self.ways[stream], 1)
            self.changed.add((stream.src, stream.dst))
        self._stale.clear()
        return before

    def trace(self, stream: Stream) -> list[Trace]:
        hosts = self.plant.layout.host
        source = hosts[stream.src]
        if stream.dst == EVERYONE:
            packet = flood_probe(stream.eth_type)
        else:
            packet = Packet(
                stream.eth_type, hosts[stream.dst].prefix.network_address, source.prefix.network_address
            )
        if not self.plant.port(source.port).carrier:
            return [Trace("port down", source.port, packet)]
        return self.pipelines.walk(source.port, packet)

    def _forget(self, switch: str, tags: Iterable[Hashable]) -> None:
        self.version += 1
        for tag in tags:
            self._stale.update(self._users[switch].pop(tag, ()))

    def _entering(self, switch: str, in_port: int | None, streams: Iterable[Stream]) -> Iterable[Stream]:
        """Those that may come in by the port."""
        layout = self.plant.layout
        far = None if in_port is None else layout.peer.get(Port(switch, in_port))
        if far is None:
            return streams
        return (each for each in streams if any(layout.arc[far] in way.arcs for way in self.ways[each]))

    def _add_load(self, stream: Stream, ways: Ways, sign: int) -> None:
        if stream.eth_type != ARP and (mbps := self.offered.get(stream[:2])):
            for way in ways:
                for arc in way.arcs:
                    self._loads[arc] += sign * mbps * way.share

    def _way(self, stream: Stream, trace: Trace) -> Way:
        layout = self.plant.layout
        arrived = trace.reaches(trace.at if stream.dst == EVERYONE else layout.host[stream.dst].port)
        arcs = tuple(layout.arc[hop.port] for hop in trace.hops)
        met = self._met(trace)
        for switch, tag in (*met, *self._tags(stream, trace, arrived)):
            self._users[switch][tag].add(stream)
        fate: str = "arrived" if arrived else "wrong port" if trace.fate == "delivered" else trace.fate
        crossed = next((place + 1 for place, arc in enumerate(arcs) if arc in self.plant.lossy), None)
        if crossed:
            fate, arcs = "lost on a link", arcs[:crossed]
            trace = trace._replace(fate="port down", hops=trace.hops[:crossed])
            met = [each for each in met if any(hop.port.switch == each[0] for hop in trace.hops)]
        if stream.eth_type == ARP:
            return Way(trace.share, fate, arcs, (), (), ())
        return Way(trace.share, fate, arcs, *self._counted(layout.host[stream.src].port, trace, met))

    def _tags(self, stream: Stream, trace: Trace, arrived: bool) -> list[tuple[str, Hashable]]:
        """What the way depends on at each switch, beside the flows and groups that it met."""
        ports = self.plant.layout.host[stream.src].port, *(hop.port for hop in trace.hops), trace.at
        tags: list[tuple[str, Hashable]] = [(switch, _kind(key)) for switch, key in trace.rules]
        # A copy of a flood may be dropped at any switch, and leave no trace of that.
        tags += [
            (port.switch, _STOPPED)
            for port in (ports if stream.dst == EVERYONE else [] if arrived else ports[-1:])
        ]
        tags += [(port.switch, port) for port in ports]
        for switch, number, place in trace.buckets:
            group = self.plant.switches[switch].groups[number].sent.group
            watched = group.buckets[place].watch_port
            if place or group.kind != "failover" or watched is None:
                tags.append((switch, _WATCHING))
            else:
                tags.append((switch, Port(switch, watched)))
        return tags

    def _flood(self, stream: Stream, traces: list[Trace], copies: Ways) -> Way:
        """The copies as one way, on which what they share counts once. It arrives if each host gets one."""
        reached = sorted(trace.at for trace, way in zip(traces, copies, strict=True) if way.fate == "arrived")
        others = sorted(edge.port for node, edge in self.plant.layout.host.items() if node != stream.src)
        fate = "loop" if loops(copies) else "arrived" if reached == others else "not once at each host"
        sizes = {slot: size for way in copies for slot, size in zip(way.slots, way.sizes, strict=True)}
        arcs = {way.arcs[: place + 1]: arc for way in copies for place, arc in enumerate(way.arcs)}
        entry = {slot for way in copies for slot in way.entry_slots}
        return Way(1.0, fate, tuple(arcs.values()), tuple(entry), tuple(sizes), tuple(sizes.values()))

    def _met(self, trace: Trace) -> list[tuple[str, int]]:
        """The switch and counter of each flow, group and bucket on the way."""
        switches = self.plant.switches
        met = [(name, switches[name].flows[key, ""].slot) for name, key in trace.rules]
        for name, number, place in trace.buckets:
            group = switches[name].groups[number]
            met += [(name, group.slot), (name, group.bucket_slots[place])]
        return met

    def _counted(
        self, source: Port, trace: Trace, met: list[tuple[str, int]]
    ) -> tuple[tuple[int, ...], tuple[int, ...], tuple[float, ...]]:
        plant = self.plant
        entry = [slot for name, slot in met if name == source.switch]
        if plant.port(source).carrier:
            entry.append(plant.port(source).received)
        slots = [slot for name, slot in met if name != source.switch]
        if trace.fate == "delivered":
            slots.append(plant.port(trace.at).sent)
        sizes = [1.0] * len(slots)
        for hop in trace.hops:
            slots.append(plant.port(hop.port).sent)
            if plant.carries(hop.port):
                slots.append(plant.port(plant.layout.peer[hop.port]).received)
            sizes += [1 + LABEL_OCTETS * len(hop.labels) / PACKET_OCTETS] * (len(slots) - len(sizes))
        return tuple(entry), tuple(slots), tuple(sizes)


def _kind(key: RuleKey) -> tuple[int, int | None, int | None]:
    if key.table == EXIT:
        return EXIT, None, key.match.metadata
    return key.table, key.match.eth_type, key.match.mpls_label
