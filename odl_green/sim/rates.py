"""How much of the offered traffic gets through, and so how fast each counter runs."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from odl_green.model.network import Arc, Pair
from odl_green.sim.traffic import Stream, Traffic, Way, Ways

OCTETS_PER_MBIT = 125_000
LLDP_OCTETS = 85
_PARTS = 1024
"""Rates are summed in whole parts of an octet a second, so that taking one away leaves nothing behind."""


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
    """Runs the counters as time passes. A change costs in proportion to the pairs that it touches."""

    def __init__(self, traffic: Traffic) -> None:
        self._traffic = traffic
        self._version = -1
        self._counted: dict[Pair, tuple[Ways, float]] = {}
        self._unhindered = np.zeros(0, np.int64)
        """The rate of each slot if no link were full."""

    def run_to(self, time: float) -> None:
        if self._version != self._traffic.version:
            self._set_rates()
            self._version = self._traffic.version
        self._traffic.plant.counters.run_to(time)

    def _set_rates(self) -> None:
        self._traffic.refresh()
        self._unhindered = _added(self._unhindered, self._changes())
        rates = _added(_added(self._unhindered, self._losses()), self._not_ours())
        running = np.flatnonzero(rates > 0)
        self._traffic.plant.counters.set_rates(running.tolist(), (rates[running] / _PARTS).tolist())

    def _changes(self) -> Iterator[tuple[int, float]]:
        traffic = self._traffic
        while traffic.changed:
            pair = traffic.changed.pop()
            ways, mbps = self._counted.pop(pair, ((), 0.0))
            for way in ways:
                yield from _rates(way, -mbps * way.share)
            if pair in traffic.offered:
                ways, mbps = self._counted[pair] = traffic.ways[Stream(*pair)], traffic.offered[pair]
                for way in ways:
                    yield from _rates(way, mbps * way.share)

    def _losses(self) -> Iterator[tuple[int, float]]:
        traffic = self._traffic
        if room := _room_on_full_links(traffic):
            every = ((pair, way) for pair, (ways, _) in self._counted.items() for way in ways)
            hindered = [(pair, way) for pair, way in every if not room.keys().isdisjoint(way.arcs)]
            for pair, way, mbps in _squeezed(traffic, hindered, room):
                felt = way if traffic.plant.habits.backpressure else way._replace(entry_slots=())
                yield from _rates(felt, -traffic.offered[pair] * way.share)
                yield from _rates(felt, mbps)

    def _not_ours(self) -> Iterator[tuple[int, float]]:
        traffic, plant = self._traffic, self._traffic.plant
        for arc, port in plant.layout.port.items():
            if plant.port(port).carrier:
                rate = min(traffic.foreign.get(arc, 0.0), plant.layout.capacity_mbps(arc)) * OCTETS_PER_MBIT
                rate += 0 if port.switch in plant.no_lldp else LLDP_OCTETS / plant.habits.lldp_s
                yield plant.port(port).sent, rate
                if plant.carries(port):
                    yield plant.port(plant.layout.peer[port]).received, rate


def _rates(way: Way, mbps: float) -> list[tuple[int, float]]:
    """Octets a second, by slot."""
    rate = mbps * OCTETS_PER_MBIT
    onward = [(slot, rate * size) for slot, size in zip(way.slots, way.sizes, strict=True)]
    return [(slot, rate) for slot in way.entry_slots] + onward


def _added(sums: NDArray[np.int64], rates: Iterable[tuple[int, float]]) -> NDArray[np.int64]:
    found = np.fromiter(rates, np.dtype([("slot", np.intp), ("rate", float)]))
    sums = np.pad(sums, (0, max(0, int(found["slot"].max(initial=-1)) + 1 - len(sums))))
    np.add.at(sums, found["slot"], np.rint(found["rate"] * _PARTS).astype(np.int64))
    return sums
