"""The paths of a demand within its delay bound, quickest first."""

from collections.abc import Iterator
from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np

from odl_green.planners.core.arrays import Floats
from odl_green.planners.core.demand_graph import DemandGraph

Hops = tuple[int, ...]
"""A path, as its arcs."""

_WALKS_PER_PATH = 30


class Found(NamedTuple):
    paths: list[Hops]
    complete: bool
    """There are no others."""


class _Tree(NamedTuple):
    """Toward one destination: each node's quickest arc (-1 at the end), and what its other arcs add."""

    onward: list[int]
    detours: list[list[tuple[float, int]]]


class Candidates:
    """A path is the quickest one with some detours, so each is found from another in a few steps."""

    def __init__(self, graph: DemandGraph, spare_ms: Floats) -> None:
        self._graph, self._spare = graph, spare_ms
        self._head: list[int] = graph.head.tolist()
        # The small addition keeps links of no delay from forming loops in the trees.
        self._ranking = graph.delay + 1e-12 * (graph.delay.sum() or 1)
        self._ranks = graph.to_targets(self._ranking)
        self._least = graph.to_targets(graph.delay)
        self._trees: dict[int, _Tree] = {}
        self._found: dict[tuple[int, int], Found] = {}

    def of(self, demand: int, most: int) -> Found:
        if (demand, most) not in self._found:
            paths = []
            for walks, path in enumerate(self._walks(demand)):
                if path:
                    paths.append(path)
                if len(paths) > most or walks > _WALKS_PER_PATH * most:
                    self._found[demand, most] = Found(paths[:most], False)
                    break
            else:
                self._found[demand, most] = Found(paths, True)
        return self._found[demand, most]

    def _walks(self, demand: int) -> Iterator[Hops | None]:
        """None stands for a walk that ran into itself."""
        onward, detours = self._tree(int(self._graph.row[demand]))
        head, spare, source = self._head, float(self._spare[demand]), int(self._graph.source[demand])
        queue: list[tuple[float, Hops]] = [(0.0, ())]
        while queue:
            added, path = heappop(queue)
            node = head[path[-1]] if path else source
            seen = {source, *map(head.__getitem__, path)}
            while (arc := onward[node]) >= 0:
                for more, other in detours[node]:
                    if added + more > spare:
                        break
                    if head[other] not in seen:
                        heappush(queue, (added + more, (*path, other)))
                node = head[arc]
                if node in seen:
                    yield None
                    break
                seen.add(node)
                path += (arc,)
            else:
                yield path

    def _tree(self, row: int) -> _Tree:
        if row not in self._trees:
            graph = self._graph
            reaches = np.isfinite(self._least[row])
            least = np.where(reaches, self._least[row], 0)
            added = (graph.delay + least[graph.head] - least[graph.tail]).tolist()
            rank = (self._ranking + self._ranks[row, graph.head]).tolist()
            onward = [min(arcs, key=rank.__getitem__, default=-1) for arcs in graph.leaving]
            onward[graph.targets[row]] = -1
            detours = [
                sorted((added[arc], arc) for arc in arcs if arc != first)
                for arcs, first in zip(graph.leaving, onward, strict=True)
            ]
            self._trees[row] = _Tree(onward, detours)
        return self._trees[row]
