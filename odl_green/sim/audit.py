"""Judges the network as it is, and each single write by what it does to the packets."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import permutations
from typing import Literal, NamedTuple

from odl_green.forwarding.rules import ARP, IPV4, Group, Rule
from odl_green.model.network import Arc, Pair
from odl_green.sim.rates import throughput
from odl_green.sim.traffic import Stream, Traffic, Ways, arriving, loops

_TOLERANCE = 1e-6


class Change(NamedTuple):
    """One write that a switch carried out."""

    time: float
    node: str
    action: Literal["add", "remove", "port down", "port up", "power off", "power on"]
    subject: Rule | Group | int | None = None
    """A port goes by its number."""


class Violation(NamedTuple):
    kind: Literal["loss", "loop", "overload", "foreign traffic cut"]
    detail: str
    change: Change


@dataclass(frozen=True)
class Verdict:
    lost: frozenset[Pair]
    """Pairs of which some IPv4 or ARP packet does not arrive."""
    looping: frozenset[Pair]
    loads: Mapping[Arc, float]
    """Mbit/s offered to each link, whether or not they fit."""
    overloaded: frozenset[Arc]
    peak_utilization: float
    delivered: Mapping[Pair, float]
    """Mbit/s that arrive, for each pair that offers any."""

    @property
    def ok(self) -> bool:
        return not (self.lost or self.looping or self.overloaded)


def every_stream(traffic: Traffic) -> Iterator[Stream]:
    for src, dst in permutations(traffic.plant.layout.host, 2):
        yield from (Stream(src, dst, eth_type) for eth_type in (IPV4, ARP))


def judge(traffic: Traffic) -> Verdict:
    layout = traffic.plant.layout
    traffic.follow(every_stream(traffic))
    delivered: dict[Pair, float] = defaultdict(float)
    for pair, way, mbps in throughput(traffic):
        delivered[pair] += mbps if way.fate == "arrived" else 0.0
    loads = {arc: traffic.load(arc) for arc in layout.port}
    shares = {arc: mbps / layout.capacity_mbps(arc) for arc, mbps in loads.items()}
    return Verdict(
        lost=frozenset(
            stream[:2] for stream, ways in traffic.ways.items() if arriving(ways) < 1 - _TOLERANCE
        ),
        looping=frozenset(stream[:2] for stream, ways in traffic.ways.items() if loops(ways)),
        loads=loads,
        overloaded=frozenset(arc for arc, share in shares.items() if share > 1 + _TOLERANCE),
        peak_utilization=max(shares.values(), default=0.0),
        delivered=dict(delivered),
    )


class Audit:
    """Blames a write only for what it made worse, so that a fault's own damage is not held against it."""

    def __init__(self, traffic: Traffic, enabled: bool) -> None:
        self.enabled = enabled
        self.changes: list[Change] = []
        self.violations: list[Violation] = []
        self._traffic = traffic
        if enabled:
            traffic.follow(every_stream(traffic))

    @contextmanager
    def watching(self, change: Change) -> Iterator[None]:
        if not self.enabled:
            yield
            return
        traffic = self._traffic
        traffic.refresh()
        foreign = self._foreign_carried()
        yield
        self.changes.append(change)
        before = traffic.refresh()
        self.violations += (*self._harm(before, change), *self._overloads(before, change))
        for arc in foreign - self._foreign_carried():
            self.violations.append(Violation("foreign traffic cut", arc.link, change))

    def _foreign_carried(self) -> set[Arc]:
        plant = self._traffic.plant
        return {arc for arc in self._traffic.foreign if plant.port(plant.layout.port[arc]).carrier}

    def _harm(self, before: Mapping[Stream, Ways], change: Change) -> Iterator[Violation]:
        for stream, old in before.items():
            new = self._traffic.ways[stream]
            if loops(new) and not loops(old):
                yield Violation("loop", _described(stream, new), change)
            elif arriving(new) < arriving(old) - _TOLERANCE:
                yield Violation("loss", _described(stream, new), change)

    def _overloads(self, before: Mapping[Stream, Ways], change: Change) -> Iterator[Violation]:
        """Only for traffic whose demand could be measured: it all arrived, and met no full link."""
        traffic, capacity = self._traffic, self._traffic.plant.layout.capacity_mbps
        moved = {
            stream: old
            for stream, old in before.items()
            if stream.eth_type == IPV4 and stream[:2] in traffic.offered
        }
        added = self._added(moved)
        measurable = {
            stream: old
            for stream, old in moved.items()
            if arriving(old) > 1 - _TOLERANCE
            and all(traffic.load(arc) - added[arc] <= capacity(arc) for way in old for arc in way.arcs)
        }
        for arc, mbps in self._added(measurable).items():
            share = traffic.load(arc) / capacity(arc)
            if mbps > _TOLERANCE and share > 1 + _TOLERANCE:
                yield Violation("overload", f"{arc.link} from {arc.src} at {share:.0%}", change)

    def _added(self, before: Mapping[Stream, Ways]) -> Mapping[Arc, float]:
        added: dict[Arc, float] = defaultdict(float)
        for stream, old in before.items():
            for sign, ways in (-1, old), (1, self._traffic.ways[stream]):
                for way in ways:
                    for arc in way.arcs:
                        added[arc] += sign * self._traffic.offered[stream.src, stream.dst] * way.share
        return added


def _described(stream: Stream, ways: Ways) -> str:
    fates = ", ".join(sorted({way.fate for way in ways}))
    return f"{'ARP' if stream.eth_type == ARP else 'IPv4'} from {stream.src} to {stream.dst}: {fates}"
