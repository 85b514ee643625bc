"""Relief for a few busy links of a network in which planning every pair again takes too long."""

from collections.abc import Collection
from dataclasses import replace
from math import inf

import numpy as np

from odl_green.model.network import Pair
from odl_green.model.plan import Path, Plan, Route, arc_loads
from odl_green.model.problem import Problem
from odl_green.model.route_table import route_table
from odl_green.planners.core.arrays import Floats
from odl_green.planners.core.graph import Graph

MOST_TRIES = 1500
STEEPNESS = 8
"""How sharply a path's cost rises with its load."""
NEARLY_FULL = 0.95
"""The limit for rates that are only guessed."""
LARGE = 0.1
"""A pair that takes this share of a link may wake any. For another, that costs as much as filling one."""


def quick_relief(problem: Problem, slowed: Collection[Pair], below: float) -> Plan | None:
    """Moves the largest pairs off each link that is over its limit, to the emptiest paths, awake or not.

    A large pair that a full link has ``slowed`` may want any rate, so it gets as much room as can be made.
    None if more is wrong with the previous plan, or if this does not bring every link ``below`` that level.
    """
    previous, options, links = problem.previous, problem.options, problem.network.link_by_id
    if previous is None or options.failure_limit or options.controllers or problem.ospf_costs is not None:
        return None
    table = route_table(previous.routes)
    if options.strategy != "green" or len(table.pairs) != len(problem.demands) or table.links - links.keys():
        return None
    loads, measured = _Loads(problem, previous), table.mbps(problem.rates)
    if slowed:
        loads.relieve(loads.generous(measured, slowed), max(NEARLY_FULL, options.max_utilization))
    if loads.relieve(measured, options.max_utilization) >= below or not (moved := loads.moved):
        return None
    awake = previous.awake.union(problem.pinned, *(route.paths[0].links for route in moved.values()))
    return replace(
        previous,
        cables_on={link.id: link.cables * (link.id in awake) for link in links.values()},
        routes=tuple(moved.get(place, route) for place, route in enumerate(previous.routes)),
        all_awake=None,
    )


class _Loads:
    """Routes go by their places in the previous plan."""

    def __init__(self, problem: Problem, previous: Plan) -> None:
        self._options, self._routes = problem.options, previous.routes
        self._table, self._graph = route_table(previous.routes), Graph(problem.network)
        arcs, awake = self._graph.arcs, previous.awake | problem.pinned
        self._number = {arc: number for number, arc in enumerate(arcs)}
        self._background = problem.background
        self._asleep = np.array([arc.link not in awake for arc in arcs])
        self.moved: dict[int, Route] = {}

    def generous(self, mbps: Floats, slowed: Collection[Pair]) -> Floats:
        """Each large pair among the ``slowed`` fills the narrowest link of its path to the limit."""
        mbps, capacity = mbps.copy(), self._graph.capacity
        for place in np.flatnonzero(mbps >= LARGE * capacity.min()):
            if (route := self._routes[place])[:2] in slowed:
                narrowest = min(capacity[self._arcs(path)].min() for path in route.paths)
                if mbps[place] >= LARGE * narrowest:
                    mbps[place] = max(mbps[place], self._options.max_utilization * narrowest)
        return mbps

    def relieve(self, mbps: Floats, limit: float) -> float:
        """Returns the peak utilisation that is left at these rates."""
        self._mbps, self._used = mbps, self._utilization(mbps)
        waiting: dict[int, list[int]] = {}
        stuck = np.zeros(len(self._used), bool)
        for _ in range(MOST_TRIES):
            arc = int(np.where(stuck, 0, self._used).argmax())
            if stuck[arc] or self._used[arc] <= limit:
                break
            if arc not in waiting:
                crossing = sorted(self._table.crossing({self._graph.arcs[arc]}) - self.moved.keys())
                waiting[arc] = sorted(crossing, key=mbps.__getitem__)
            if not waiting[arc]:
                stuck[arc] = True
            elif (place := waiting[arc].pop()) not in self.moved and (path := self._move(place, arc)):
                self.moved[place] = self._routes[place]._replace(paths=(path,))
        return float(self._used.max())

    def _utilization(self, mbps: Floats) -> Floats:
        staying = mbps.copy()
        staying[list(self.moved)] = 0
        moved = (route._replace(mbps=mbps[place]) for place, route in self.moved.items())
        loads = self._table.loads(staying), arc_loads(moved, self._background)
        total = [sum(each.get(arc, 0.0) for each in loads) for arc in self._graph.arcs]
        return np.array(total, float) / self._graph.capacity

    def _arcs(self, path: Path) -> list[int]:
        return [self._number[arc] for arc in path.arcs()]

    def _move(self, place: int, off: int) -> Path | None:
        """Only if each link of the new path then has less load than the busy one had."""
        graph, route = self._graph, self._routes[place]
        added, rest = self._mbps[place] / graph.capacity, self._used.copy()
        for path in route.paths:
            arcs = self._arcs(path)
            rest[arcs] -= added[arcs] * path.share
        waking = self._asleep * np.exp(STEEPNESS * self._options.max_utilization) * (added < LARGE)
        costs = np.exp(np.minimum(STEEPNESS * (rest + added), 100)) + waking
        costs[(rest + added >= self._used[off]) | (np.arange(len(costs)) == off)] = inf
        src, dst = graph.number[route.src], graph.number[route.dst]
        to_go = np.array(graph.least_delays(dst))
        latest = self._options.delay_bound_ms(to_go[src]) - np.where(to_go < inf, to_go, 0)
        if (hops := graph.cheapest(src, dst, costs, latest.tolist())) is None:
            return None
        rest[hops] += added[hops]
        self._used = rest
        self._asleep[np.append(hops, np.array(hops) ^ 1)] = False
        return graph.path(hops[::-1], 1.0)
