"""How much of the offered traffic gets through, and so how fast each counter runs."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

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


class _Counted(NamedTuple):
    """A leg's counters inside its switch and after it, and the parts that it adds to each kind."""

    inside: tuple[int, ...]
    leaving: tuple[int, ...]
    inside_parts: int
    leaving_parts: int


class _Loss(NamedTuple):
    """The parts that full links take from a leg's counters inside its switch, and after it."""

    inside: int = 0
    leaving: int = 0


_NO_LOSS = _Loss()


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
        self._not_ours: list[Rate] = []
        self._sums = np.zeros(0)
        self._room: dict[Arc, float] = {}
        """What each full link has for our traffic."""
        self._losses: dict[Leg, _Loss] = {}

    def run_to(self, time: float) -> None:
        traffic = self._traffic
        traffic.refresh()
        if traffic.changed or traffic.visits.recounted or self._version != traffic.version:
            self._set_rates()
        traffic.plant.counters.run_to(time)

    def _set_rates(self) -> None:
        traffic = self._traffic
        moved, room = bool(traffic.changed), _room_on_full_links(traffic)
        touched = self._touched()
        if moved or room != self._room:
            before, self._room, self._losses = self._losses, room, self._find_losses(room)
            touched.update(leg for leg, _ in before.items() ^ self._losses.items())
        self._count_legs(touched)
        if self._version != traffic.version:
            self._count_not_ours()
            self._version = traffic.version
        traffic.plant.counters.set_all_rates(np.maximum(self._sums, 0) / _PARTS)

    def _count_legs(self, legs: Iterable[Leg]) -> None:
        slots: list[tuple[int, ...]] = []
        parts: list[int] = []
        for leg in legs:
            if old := self._legs.pop(leg, None):
                slots += old.inside, old.leaving
                parts += -old.inside_parts, -old.leaving_parts
            if flow := self._flows[leg]:
                inside, leaving = self._losses.get(leg, _NO_LOSS)
                new = _Counted(leg.inside, leg.leaving, flow - inside, round((flow - leaving) * leg.size))
                self._legs[leg] = new
                slots += new.inside, new.leaving
                parts += new.inside_parts, new.leaving_parts
            else:
                del self._flows[leg]
                self._legs_on[leg.outcome.arc].discard(leg)
        self._add(
            chain.from_iterable(slots), np.array(parts, float).repeat(np.fromiter(map(len, slots), np.intp))
        )

    def _count_not_ours(self) -> None:
        before, self._not_ours = self._not_ours, list(self._foreign_and_lldp())
        for sign, each in (-1, before), (1, self._not_ours):
            self._add((slot for slot, _ in each), np.array([sign * parts for _, parts in each], float))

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
                        self._legs_on[leg.outcome.arc].add(leg)
                    touched.update(way.legs)
        return touched

    def _find_losses(self, room: dict[Arc, float]) -> dict[Leg, _Loss]:
        """Without backpressure, the first switch still counts all that is offered."""
        traffic, lost, unseen = self._traffic, defaultdict[Leg, int](int), defaultdict[Leg, int](int)
        legs = (leg for arc in room for leg in self._legs_on[arc])
        pairs = {stream[:2] for leg in legs for stream in leg.visit.streams} & self._counted.keys()
        every = ((pair, way) for pair in sorted(pairs) for way in self._counted[pair][0])
        hindered = [each for each in every if not room.keys().isdisjoint(each[1].arcs)]
        for pair, way, mbps in _squeezed(traffic, hindered, room):
            parts = _parts(traffic.offered[pair] * way.share) - _parts(mbps)
            first = None if traffic.plant.habits.backpressure else way.legs[0].visit
            for leg in way.legs:
                lost[leg] += parts
                if leg.visit is first:
                    unseen[leg] += parts
        return {leg: _Loss(parts - unseen.get(leg, 0), parts) for leg, parts in lost.items()}

    def _foreign_and_lldp(self) -> Iterator[Rate]:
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
