"""How much of the offered traffic gets through, and so how fast each counter runs."""

from collections import defaultdict

from odl_green.model.network import Arc, Pair
from odl_green.sim.traffic import Stream, Traffic, Way

OCTETS_PER_MBIT = 125_000
LLDP_OCTETS = 85


def throughput(traffic: Traffic) -> list[tuple[Pair, Way, float]]:
    """The Mbit/s of each way. The fullest link cuts all that cross it by one factor, then the next does."""
    traffic.refresh()
    layout = traffic.plant.layout
    ways = [(pair, way) for pair in traffic.offered for way in traffic.ways[Stream(*pair)]]
    mbps = [traffic.offered[pair] * way.share for pair, way in ways]
    room = {
        arc: max(layout.capacity_mbps(arc) - traffic.foreign.get(arc, 0.0), 0.0)
        for arc in layout.port
        if traffic.load(arc) > layout.capacity_mbps(arc)
    }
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
    """Runs the counters as time passes."""

    def __init__(self, traffic: Traffic) -> None:
        self._traffic = traffic
        self._version = -1

    def run_to(self, time: float) -> None:
        if self._version != self._traffic.version:
            self._set_rates()
            self._version = self._traffic.version
        self._traffic.plant.counters.run_to(time)

    def _set_rates(self) -> None:
        traffic, plant = self._traffic, self._traffic.plant
        slots: list[int] = []
        rates: list[float] = []
        for pair, way, mbps in throughput(traffic):
            entering = mbps if plant.habits.backpressure else traffic.offered[pair] * way.share
            slots += way.entry_slots + way.slots
            rates += [entering * OCTETS_PER_MBIT] * len(way.entry_slots)
            rates += [mbps * OCTETS_PER_MBIT * size for size in way.sizes]
        for arc, port in plant.layout.port.items():
            if plant.port(port).carrier:
                foreign = min(traffic.foreign.get(arc, 0.0), plant.layout.capacity_mbps(arc))
                slots += plant.port(port).sent, plant.port(plant.layout.peer[port]).received
                rates += [foreign * OCTETS_PER_MBIT + LLDP_OCTETS / plant.habits.lldp_s] * 2
        plant.counters.set_rates(slots, rates)
