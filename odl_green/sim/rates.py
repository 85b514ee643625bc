"""How much of the offered traffic gets through, and so how fast each counter runs."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from odl_green.model.network import Arc, Pair
from odl_green.sim.traffic import Stream, Traffic, Way, Ways
from odl_green.sim.visits import Leg

OCTETS_PER_MBIT = 125_000
LLDP_OCTETS = 85
_PARTS = 1024
"""Rates are summed in whole parts of an octet a second, so that taking one away leaves nothing behind."""

Rate = tuple[int, int]
"""A counter's slot, and parts."""
_Counted = tuple[tuple[int, ...], tuple[int, ...], int, int]
"""A leg's counters inside its switch and after it, and the parts that it adds to each kind."""


def throughput(traffic: Traffic) -> list[tuple[Pair, Way, float]]:
    """The Mbit/s of each way."""
    traffic.refresh()
    ways = [(pair, way) for pair in traffic.offered for way in traffic.ways[Stream(*pair)]]
    return _squeezed(traffic, ways, _room_on_full_links(traffic))


def _room_on_full_links(traffic: Traffic) -> dict[Arc, float]:
    capacity = traffic.plant.layout.capacity_mbps
    return {arc: max(capacity(arc) - traffic.foreign.get(arc, 0.0), 0.0) for arc in traffic.overloaded()}


def _squeezed(
    traffic: Traffic, ways: list[tuple[Pair, Way]], room: dict[Arc, float]
) -> list[tuple[Pair, Way, float]]:
    """The fullest link cuts all that cross it by one factor, then the next does."""
    mbps = [traffic.offered[pair] * way.share for pair, way in ways]
    crossing: dict[Arc, list[int]] = defaultdict(list)
    for index, (_, way) in enumerate(ways if room else ()):
        for arc in room.keys() & way.arcs:
            crossing[arc].append(index)
    while crossing:
        factor, arc = min(
            (room[arc] / (sum(mbps[index] for index in indices) or 1.0), arc)
            for arc, indices in crossing.items()
        )
        for index in crossing.pop(arc):
            mbps[index] *= min(factor, 1.0)
    return [(pair, way, rate) for (pair, way), rate in zip(ways, mbps, strict=True)]


class Meter:
    """Runs the counters as time passes. A change costs in proportion to the traffic that it touches."""

    def __init__(self, traffic: Traffic) -> None:
        self._traffic = traffic
        self._version = -1
        self._counted: dict[Pair, tuple[Ways, float]] = {}
        self._flows: dict[Leg, int] = defaultdict(int)
        """What each leg would carry if no link were full, in parts."""
        self._legs: dict[Leg, _Counted] = {}
        """What each leg adds to the sums."""
        self._legs_on: dict[Arc | None, set[Leg]] = defaultdict(set)
        self._others: dict[str, list[Rate]] = {}
        """What each other cause adds."""
        self._sums = np.zeros(0)
        self._hindered: list[tuple[Pair, Way, float]] = []

    def run_to(self, time: float) -> None:
        traffic = self._traffic
        traffic.refresh()
        if traffic.changed or traffic.visits.recounted or self._version != traffic.version:
            self._set_rates()
        traffic.plant.counters.run_to(time)

    def _set_rates(self) -> None:
        traffic = self._traffic
        moved = bool(traffic.changed) or self._version != traffic.version
        self._count_legs(self._touched())
        if self._version != traffic.version:
            self._count_other("not ours", list(self._not_ours()))
            self._version = traffic.version
        if moved:
            self._hindered = self._find_hindered()
        self._count_other("losses", list(self._losses()))
        traffic.plant.counters.set_all_rates(np.maximum(self._sums, 0) / _PARTS)

    def _count_legs(self, legs: Iterable[Leg]) -> None:
        slots: list[tuple[int, ...]] = []
        parts: list[int] = []
        for leg in legs:
            if old := self._legs.pop(leg, None):
                slots += old[0], old[1]
                parts += -old[2], -old[3]
            if flow := self._flows[leg]:
                new = self._legs[leg] = leg.inside, leg.leaving, flow, round(flow * leg.size)
                self._legs_on[leg.outcome.arc].add(leg)
                slots += new[0], new[1]
                parts += new[2], new[3]
            else:
                del self._flows[leg]
                self._legs_on[leg.outcome.arc].discard(leg)
        self._add(
            chain.from_iterable(slots), np.array(parts, float).repeat(np.fromiter(map(len, slots), np.intp))
        )

    def _count_other(self, cause: str, rates: list[Rate]) -> None:
        for sign, each in (-1, self._others.get(cause, [])), (1, rates):
            self._add((slot for slot, _ in each), np.array([sign * parts for _, parts in each], float))
        self._others[cause] = rates

    def _add(self, slots: Iterable[int], parts: NDArray[np.float64]) -> None:
        at = np.fromiter(slots, np.intp)
        if (short := at.max(initial=-1) + 1 - len(self._sums)) > 0:
            self._sums = np.pad(self._sums, (0, short))
        np.add.at(self._sums, at, parts)

    def _touched(self) -> set[Leg]:
        """Moves the flows of the pairs that changed."""
        traffic = self._traffic
        touched, traffic.visits.recounted = traffic.visits.recounted, set()
        while traffic.changed:
            pair = traffic.changed.pop()
            moves = [(-1, *self._counted.pop(pair, ((), 0.0)))]
            if pair in traffic.offered:
                self._counted[pair] = traffic.ways[Stream(*pair)], traffic.offered[pair]
                moves.append((1, *self._counted[pair]))
            for sign, ways, mbps in moves:
                for way in ways:
                    parts = sign * _parts(mbps * way.share)
                    for leg in way.legs:
                        self._flows[leg] += parts
                    touched.update(way.legs)
        return touched

    def _find_hindered(self) -> list[tuple[Pair, Way, float]]:
        room = _room_on_full_links(self._traffic)
        legs = (leg for arc in room for leg in self._legs_on[arc])
        pairs = {stream[:2] for leg in legs for stream in leg.visit.streams} & self._counted.keys()
        every = ((pair, way) for pair in sorted(pairs) for way in self._counted[pair][0])
        return _squeezed(
            self._traffic, [each for each in every if not room.keys().isdisjoint(each[1].arcs)], room
        )

    def _losses(self) -> Iterator[Rate]:
        """Without backpressure, the first switch still counts all that is offered."""
        traffic, lost = self._traffic, Counter[tuple[Leg, bool]]()
        for pair, way, mbps in self._hindered:
            parts = _parts(mbps) - _parts(traffic.offered[pair] * way.share)
            first = None if traffic.plant.habits.backpressure else way.legs[0].visit
            for leg in way.legs:
                lost[leg, leg.visit is first] += parts
        for (leg, unaware), parts in lost.items():
            yield from _rates(leg, parts)[len(leg.inside) if unaware else 0 :]

    def _not_ours(self) -> Iterator[Rate]:
        traffic, plant = self._traffic, self._traffic.plant
        lldp = round(LLDP_OCTETS / plant.habits.lldp_s * _PARTS)
        for arc, port in plant.layout.port.items():
            if plant.port(port).carrier:
                parts = _parts(min(traffic.foreign.get(arc, 0.0), plant.layout.capacity_mbps(arc)))
                parts += 0 if port.switch in plant.no_lldp else lldp
                yield plant.port(port).sent, parts
                if plant.carries(port):
                    yield plant.port(plant.layout.peer[port]).received, parts


def _parts(mbps: float) -> int:
    return round(mbps * OCTETS_PER_MBIT * _PARTS)


def _rates(leg: Leg, parts: int) -> list[Rate]:
    if not parts:
        return []
    larger = round(parts * leg.size)
    return [(slot, parts) for slot in leg.inside] + [(slot, larger) for slot in leg.leaving]
