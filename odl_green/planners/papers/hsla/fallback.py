"""Algorithm 1's fallback: a demand that finds no room takes the first of its k shortest paths that has some.

The paper gives no k, so there is no limit, and one search over the arcs with room finds that path.
A path may leave OSPF only at SDN nodes, since a legacy router forwards by destination.
"""

from dataclasses import replace
from math import inf
from time import monotonic

import numpy as np

from odl_green.planners.core.arrays import Floats
from odl_green.planners.papers.hsla.spreading import SLACK, Spread, Spreader
from odl_green.planners.papers.pathwise.search import Hops, cheapest


def with_fallback(spreader: Spreader, spread: Spread, deadline: float) -> Spread:
    """The spread with demands steered off its overloaded arcs; unchanged unless that makes it fit.

    Live switches hold one rule a destination, so under given costs no demand is steered.
    """
    if spread.late or not spread.overload or spreader.problem.ospf_costs is not None:
        return spread
    steering = _Steering(spreader, spread, deadline)
    hottest_first = np.argsort(-spread.utilization, kind="stable").tolist()
    if not all(map(steering.relieve, hottest_first)):
        return spread
    utilization = spreader.problem.options.max_utilization - np.array(steering.room) / spreader.graph.capacity
    return replace(spread, utilization=utilization, overload=0, steered=steering.steered)


class _Steering:
    def __init__(self, spreader: Spreader, spread: Spread, deadline: float) -> None:
        self._spreader, self._spread, self._deadline = spreader, spread, deadline
        self._graph = graph = spreader.graph
        open_to = spread.on & (spreader.sdn[graph.tail] | (spread.split == 1))
        self._costs: Floats = np.where(open_to, spread.costs, inf)
        spare = spreader.problem.options.max_utilization - spread.utilization
        self.room: list[float] = (spare * graph.capacity).tolist()
        """The Mbit/s that each arc can still take; below 0 where it is overloaded."""
        self.steered: dict[int, Hops] = {}

    def relieve(self, arc: int) -> bool:
        """Steer the arc's demands, those that put the most on it first, until it is within the cap."""
        least = -SLACK * self._graph.capacity[arc]
        if self.room[arc] >= least:
            return True
        loads = self._loads_on(arc)
        loads[list(self.steered)] = 0
        untried = float(loads.sum())
        for demand in np.argsort(-loads, kind="stable")[: np.count_nonzero(loads)].tolist():
            if self.room[arc] + untried < least or monotonic() > self._deadline:
                break
            untried -= loads[demand]
            self._steer(demand)
            if self.room[arc] >= least:
                return True
        return False

    def _loads_on(self, arc: int) -> Floats:
        """What each demand puts on the arc before any is steered."""
        graph, split = self._graph, self._spread.split
        crossing, reaching = np.zeros(self._spreader.offered.shape), np.zeros(split.shape)
        reaching[:, arc] = split[:, arc]
        while (shares := graph.at_tails(reaching)).any():
            crossing += shares
            reaching = split * shares[:, graph.head]
        return crossing[graph.row, graph.source] * graph.mbps

    def _steer(self, demand: int) -> None:
        graph, room = self._graph, self.room.copy()
        row, source, mbps = int(graph.row[demand]), int(graph.source[demand]), float(graph.mbps[demand])
        for hops, share in self._spreader.paths(self._spread, demand).items():
            for arc in hops:
                room[arc] += share * mbps
        costs: list[float] = self._costs[row].tolist()
        target, bound = int(graph.targets[row]), float(self._spreader.bounds[row, source])
        if found := cheapest(
            graph, source, target, lambda arc: costs[arc] if room[arc] >= mbps else inf, bound
        ):
            for arc in found:
                room[arc] -= mbps
            self.room, self.steered[demand] = room, found
