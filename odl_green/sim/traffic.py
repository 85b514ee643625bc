"""Where each pair's packets go, found by following them, and followed again only when that has changed."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from odl_green.forwarding.lookup import Packet
from odl_green.forwarding.pipeline import flood_probe
from odl_green.forwarding.rules import ARP
from odl_green.forwarding.walker import Trace
from odl_green.model.fabric import Port
from odl_green.model.network import Arc, Demand, Pair, merged
from odl_green.sim.pipelines import Pipelines
from odl_green.sim.plant import Plant
from odl_green.sim.visits import Arrival, Leg, Stream, Visits

__all__ = ["EVERYONE", "Stream", "Traffic", "Way", "Ways", "arriving", "loops"]

EVERYONE = "*"
"""As the destination of a demand, it stands for an IPv4 broadcast."""


class Way(NamedTuple):
    """One branch of a stream."""

    share: float
    fate: str
    """``arrived``, or why not."""
    arcs: tuple[Arc, ...]
    legs: tuple[Leg, ...]


Ways = tuple[Way, ...]


def arriving(ways: Ways) -> float:
    return sum(way.share for way in ways if way.fate == "arrived")


def loops(ways: Ways) -> bool:
    return any(way.fate == "loop" for way in ways)


class Traffic:
    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.pipelines = Pipelines(plant)
        self.visits = Visits(plant, self.pipelines)
        self.offered: dict[Pair, float] = {}
        self.foreign: dict[Arc, float] = {}
        """Other people's traffic, which enters and leaves a link without meeting our rules."""
        self.ways: dict[Stream, Ways] = {}
        self.version = 0
        """Goes up whenever ports, or traffic that meets no rule, may have changed."""
        self.changed: set[Pair] = set()
        """The pairs whose ways or rates are new. The meter empties it."""
        self._loads: dict[Arc, float] = defaultdict(float)
        self._capacity = {arc: plant.layout.capacity_mbps(arc) for arc in plant.layout.port}
        self._new: set[Stream] = set()
        plant.port_watchers.append(self._port_changed)

    def offer(self, demands: Iterable[Demand]) -> None:
        before, self.offered = (
            self.offered,
            {(src, dst): mbps for src, dst, mbps, _ in merged(demands) if mbps > 0},
        )
        self.changed.update(pair for pair, _ in before.items() ^ self.offered.items())
        self._loads.clear()
        for stream, ways in self.ways.items():
            self._add_load(stream, ways, 1)
        self.follow(Stream(*pair) for pair in self.offered)

    def follow(self, streams: Iterable[Stream]) -> None:
        self._new.update(stream for stream in streams if stream not in self.ways)

    def load(self, arc: Arc) -> float:
        """What is offered to the link, in Mbit/s, whether or not it fits. As of the last refresh."""
        lit = arc in self.foreign and self.plant.port(self.plant.layout.port[arc]).carrier
        return max(self._loads.get(arc, 0.0), 0.0) + (self.foreign[arc] if lit else 0.0)

    def overloaded(self) -> list[Arc]:
        capacity, ours = self._capacity, self._loads
        suspects = [arc for arc, mbps in capacity.items() if ours.get(arc, 0.0) > mbps or arc in self.foreign]
        return [arc for arc in suspects if self.load(arc) > capacity[arc]]

    def _port_changed(self, port: Port) -> None:
        self.version += 1
        self.visits.port_changed(port)

    def switch_changed(self, switch: str) -> None:
        self.version += 1
        self.visits.switch_changed(switch)

    def refresh(self) -> Mapping[Stream, Ways]:
        """Follows the streams that are new or diverted. Returns the old ways of those that had any."""
        before = {}
        for stream in self.visits.review() | self._new:
            if stream in self.ways:
                before[stream] = self.ways[stream]
                self._add_load(stream, before[stream], -1)
                for leg in (leg for way in before[stream] for leg in way.legs):
                    leg.visit.streams.discard(stream)
            ways = self._followed(stream)
            self.ways[stream] = (self._as_one(stream, ways),) if stream.dst == EVERYONE else ways
            self._add_load(stream, self.ways[stream], 1)
            self.changed.add((stream.src, stream.dst))
        self._new.clear()
        return before

    def trace(self, stream: Stream) -> list[Trace]:
        port, packet = self._entry(stream)
        if not self.plant.port(port).carrier:
            return [Trace("port down", port, packet)]
        return self.pipelines.walk(port, packet)

    def _entry(self, stream: Stream) -> Arrival:
        source = self.plant.layout.host[stream.src]
        if stream.dst == EVERYONE:
            return source.port, flood_probe(stream.eth_type)
        target = self.plant.layout.host[stream.dst]
        return source.port, Packet(
            stream.eth_type, target.prefix.network_address, source.prefix.network_address
        )

    def _add_load(self, stream: Stream, ways: Ways, sign: int) -> None:
        if stream.eth_type != ARP and (mbps := self.offered.get(stream[:2])):
            for way in ways:
                for arc in way.arcs:
                    self._loads[arc] += sign * mbps * way.share

    def _followed(self, stream: Stream) -> Ways:
        goal = self.plant.layout.host.get(stream.dst)
        ended = []
        pending = [(self._entry(stream), Way(1.0, "", (), ()))]
        while pending:
            arrival, so_far = pending.pop()
            visit = self.visits.at(arrival)
            if any(leg.visit is visit for leg in so_far.legs):
                ended.append(so_far._replace(fate="loop"))
                continue
            visit.streams.add(stream)
            for leg in visit.legs:
                share, fate, arc, onward = leg.outcome
                if fate == "delivered":
                    right = not onward[1].labels and (goal is None or onward[0] == goal.port)
                    fate = "arrived" if right else "wrong port"
                arcs = (*so_far.arcs, arc) if arc else so_far.arcs
                way = Way(so_far.share * share, fate or "", arcs, (*so_far.legs, leg))
                if fate:
                    ended.append(way)
                else:
                    pending.append((onward, way))
        return tuple(ended)

    def _as_one(self, stream: Stream, copies: Ways) -> Way:
        """The copies of a flood, on which what they share counts once. It arrives if each host gets one."""
        reached = sorted(way.legs[-1].outcome.arrival[0] for way in copies if way.fate == "arrived")
        others = sorted(edge.port for node, edge in self.plant.layout.host.items() if node != stream.src)
        fate = "loop" if loops(copies) else "arrived" if reached == others else "not once at each host"
        legs = tuple(dict.fromkeys(leg for way in copies for leg in way.legs))
        return Way(1.0, fate, tuple(leg.outcome.arc for leg in legs if leg.outcome.arc), legs)
