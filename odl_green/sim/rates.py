"""How much of the offered traffic gets through, and so how fast each counter runs."""

from collections import defaultdict
from collections.abc import Hashable, Iterator

import numpy as np

from odl_green.model.network import Arc, Pair
from odl_green.sim.traffic import Stream, Traffic, Way, Ways
from odl_green.sim.visits import Leg

OCTETS_PER_MBIT = 125_000
LLDP_OCTETS = 85
_PARTS = 1024
"""Rates are summed in whole parts of an octet a second, so that taking one away leaves nothing behind."""

Rate = tuple[int, int]
"""A counter's slot, and parts."""


def throughput(traffic: Traffic) -> list[tuple[Pair, Way, float]]:
    """The Mbit/s of each way."""
    traffic.refresh()
    ways = [(pair, way) for pair in traffic.offered for way in traffic.ways[Stream(*pair)]]
    return _squeezed(traffic, ways, _room_on_full_links(traffic))


def _room_on_full_links(traffic: Traffic) -> dict[Arc, float]:
    layout = traffic.plant.layout
    return {
        arc: max(layout.capacity_mbps(arc) - traffic.foreign.get(arc, 0.0), 0.0)
        for arc in layout.port
        if traffic.load(arc) > layout.capacity_mbps(arc)
    }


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
        self._shares: dict[Hashable, list[Rate]] = {}
        """What each leg, and each other cause, adds to the sums."""
        self._sums: dict[int, int] = defaultdict(int)
        self._rates = np.zeros(0)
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
        shares: dict[Hashable, list[Rate]] = {leg: _rates(leg, self._flows[leg]) for leg in self._touched()}
        if self._version != traffic.version:
            shares["not ours"], self._version = list(self._not_ours()), traffic.version
        if moved:
            self._hindered = self._find_hindered()
        shares["losses"] = list(self._losses())
        sums, slots = self._sums, set[int]()
        for cause, rates in shares.items():
            for slot, parts in [(slot, -parts) for slot, parts in self._shares.pop(cause, ())] + rates:
                sums[slot] += parts
                slots.add(slot)
            if rates:
                self._shares[cause] = rates
            elif isinstance(cause, Leg) and not self._flows[cause]:
                del self._flows[cause]
        if (short := max(slots, default=-1) + 1 - len(self._rates)) > 0:
            self._rates = np.pad(self._rates, (0, short))
        self._rates[list(slots)] = [max(sums[slot], 0) / _PARTS for slot in slots]
        traffic.plant.counters.set_all_rates(self._rates)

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
        every = ((pair, way) for pair, (ways, _) in self._counted.items() for way in ways) if room else ()
        return _squeezed(
            self._traffic, [each for each in every if not room.keys().isdisjoint(each[1].arcs)], room
        )

    def _losses(self) -> Iterator[Rate]:
        """Without backpressure, the first switch still counts all that is offered."""
        traffic = self._traffic
        for pair, way, mbps in self._hindered:
            lost = _parts(mbps) - _parts(traffic.offered[pair] * way.share)
            for leg in way.legs:
                unaware = leg.visit is way.legs[0].visit and not traffic.plant.habits.backpressure
                yield from _rates(leg, lost)[len(leg.inside) if unaware else 0 :]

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
