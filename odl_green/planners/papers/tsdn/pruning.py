"""Turn off switches, then links, for as long as every flow keeps a path within its delay bound."""

from collections.abc import Collection, Sequence
from random import Random

import numpy as np
from numpy.typing import NDArray

from odl_green.model.problem import Problem
from odl_green.planners.core.arrays import Floats, Ints
from odl_green.planners.core.graph import Graph
from odl_green.planners.papers.pathwise.bookings import Bookings, Flow
from odl_green.planners.papers.pathwise.search import both_ways

_UNUSED = -1


def pruned(
    bookings: Bookings, flows: Sequence[Flow], usable: Collection[int], keep: Collection[int]
) -> set[int]:
    """What is left of the usable arcs. Those of ``keep`` are not tried, nor is any past the time limit."""
    graph = bookings.graph
    paths = _Paths(graph, flows, usable)
    switches = [both_ways(arc for arc, _, _ in graph.out[node]) for node in _by_power(bookings.problem)]
    links = [both_ways([2 * link]) for link in _shuffled(bookings.problem)]
    for arcs in (*switches, *links):
        if arcs.isdisjoint(keep) and not bookings.out_of_time():
            paths.try_without(list(arcs))
    return set(np.flatnonzero(paths.usable).tolist())


def _by_power(problem: Problem) -> list[int]:
    """Switches share one profile, so the one with the most cables draws the most."""
    cables = [sum(link.cables for link in links) for links in problem.network.links_at.values()]
    return sorted(range(len(cables)), key=lambda node: -cables[node])


def _shuffled(problem: Problem) -> list[int]:
    """A random order of the links in which the loss of one does not move the others."""
    draws = [Random(f"{problem.options.seed} {link.id}").random() for link in problem.network.links]
    return sorted(range(len(draws)), key=draws.__getitem__)


class _Paths:
    """A shortest path for each flow that has one. Only sources whose paths lose an arc are searched again."""

    def __init__(self, graph: Graph, flows: Sequence[Flow], usable: Collection[int]) -> None:
        self._graph = graph
        self.usable = np.zeros(len(graph.arcs), bool)
        self.usable[list(usable)] = True
        rows = {src: row for row, src in enumerate(dict.fromkeys(flow.src for flow in flows))}
        self._sources = np.array(list(rows), np.intp)
        delays, before = self._search(self._sources)
        self._bounds = np.full(delays.shape, np.inf)
        self._wanted = np.zeros(delays.shape, bool)
        for flow in flows:
            cell = rows[flow.src], flow.dst
            if delays[cell] <= flow.bound_ms and delays[cell] < np.inf:
                self._wanted[cell] = True
                self._bounds[cell] = min(self._bounds[cell], flow.bound_ms)
        self._via = _on_paths(before, self._wanted)

    def _search(self, sources: Ints) -> tuple[Floats, NDArray[np.int32]]:
        return self._graph.predecessors(np.where(self.usable, self._graph.delay, np.inf), sources)

    def try_without(self, arcs: list[int]) -> None:
        were = self.usable[arcs]
        self.usable[arcs] = False
        rows = np.flatnonzero((self._via[:, self._graph.head[arcs]] == self._graph.start[arcs]).any(axis=1))
        if not len(rows):
            return
        # What one source needs is mostly needed by all, so a first look at one saves searching from the rest.
        for some in (rows[:1], rows) if len(rows) > 1 else (rows,):
            delays, before = self._search(self._sources[some])
            if (self._wanted[some] & ((delays > self._bounds[some]) | np.isinf(delays))).any():
                self.usable[arcs] = were
                return
        self._via[rows] = _on_paths(before, self._wanted[rows])


def _on_paths(before: NDArray[np.int32], wanted: NDArray[np.bool_]) -> NDArray[np.int32]:
    """``before``, each node's predecessor from each source, kept only on the paths to the wanted nodes."""
    via = np.full_like(before, _UNUSED)
    rows, nodes = np.nonzero(wanted)
    while len(rows):
        earlier = before[rows, nodes]
        fresh = (earlier >= 0) & (via[rows, nodes] == _UNUSED)
        via[rows[fresh], nodes[fresh]] = earlier[fresh]
        rows, nodes = rows[fresh], earlier[fresh]
    return via
