"""Shortest paths over numbered arcs. Arcs ``2i`` and ``2i + 1`` are the directions of link ``i``."""

from collections.abc import Sequence
from functools import cached_property
from heapq import heappop, heappush
from math import inf

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from odl_green.planners.engine.arrays import Floats, Ints
from odl_green.planners.engine.effort import Effort


class Graph:
    """Lengths are given per arc, infinite for one that is asleep.

    A node that must not be crossed is left through a copy of itself that nothing leads to.
    """

    def __init__(self, nodes: int, ends: Ints, no_transit: Sequence[int], effort: Effort) -> None:
        self.nodes = nodes
        self.size = nodes + len(no_transit)
        self.arcs = ends.size
        self.effort = effort
        self.exit = np.arange(nodes)
        self.exit[list(no_transit)] = np.arange(nodes, self.size)
        self.tail: Ints = ends.ravel()
        self.head: Ints = ends[:, ::-1].ravel()
        self.start: Ints = self.exit[self.tail]
        hop = self.start * self.size + self.head
        self._by_hop = np.argsort(hop, kind="stable")
        self._hops, self._first = np.unique(hop[self._by_hop], return_index=True)
        self._hop_of = np.searchsorted(self._hops, hop)
        rows = np.searchsorted(self._hops, np.arange(self.size + 1) * self.size).astype(np.int32)
        columns = (self._hops % max(self.size, 1)).astype(np.int32)
        self._matrix = csr_array((np.ones(len(columns)), columns, rows), shape=(self.size, self.size))

    def _weigh(self, lengths: Floats, sources: int) -> None:
        self.effort.spend(90 + sources * (0.07 * self.size + 0.012 * self.arcs))
        if self.arcs:
            self._matrix.data[:] = np.minimum.reduceat(lengths[self._by_hop], self._first)

    def distances(self, lengths: Floats, sources: Ints) -> Floats:
        """A row for each source."""
        self._weigh(lengths, len(sources))
        return dijkstra(self._matrix, indices=self.exit[sources])

    def distances_to(self, lengths: Floats, targets: Ints) -> Floats:
        """A row for each target, given lengths that are the same both ways."""
        table = self.distances(lengths, targets)
        crossing = np.flatnonzero(self.exit != np.arange(self.nodes))
        table[:, self.exit[crossing]] = table[:, crossing]
        table[:, crossing] = inf
        table[np.arange(len(targets)), targets] = 0
        return table

    def trees(self, lengths: Floats, sources: Ints) -> "Trees":
        """The shortest paths from ``sources``, in which nodes may repeat."""
        roots = np.flatnonzero(np.bincount(sources, minlength=self.nodes))
        self._weigh(lengths, len(roots))
        table, before = dijkstra(self._matrix, indices=self.exit[roots], return_predecessors=True)
        best = self._by_hop
        if len(self._hops) < self.arcs:
            best = np.lexsort((lengths[: self.arcs], self._hop_of))[self._first]
        self._arc_of_hop[self._hops] = best
        hop = np.where(before < 0, self.size**2, before.astype(np.intp) * self.size + np.arange(self.size))
        row = np.zeros(self.nodes, np.intp)
        row[roots] = np.arange(len(roots))
        return Trees(self, row, table, self._arc_of_hop[hop].astype(np.intp))

    @cached_property
    def _arc_of_hop(self) -> np.typing.NDArray[np.int32]:
        return np.full(self.size**2 + 1, self.arcs, np.int32)

    @cached_property
    def _leaving(self) -> list[list[tuple[int, int]]]:
        found: list[list[tuple[int, int]]] = [[] for _ in range(self.size)]
        for arc, (start, head) in enumerate(zip(self.start.tolist(), self.head.tolist(), strict=True)):
            found[start].append((arc, head))
        return found

    def cheapest(
        self, src: int, dst: int, costs: Floats, delays: Sequence[float], latest: Sequence[float]
    ) -> list[int] | None:
        """The arcs, last first, of the cheapest path that reaches each node by its ``latest`` delay."""
        cost_of, leaving = costs.tolist(), self._leaving
        bounded = latest[dst] < inf
        quickest = [inf] * self.size
        trail = [(0, 0)]
        heap = [(0.0, 0.0, int(self.exit[src]), 0)]
        while heap and heap[0][2] != dst:
            cost, delay, node, step = heappop(heap)
            if delay >= quickest[node]:
                continue
            quickest[node] = delay if bounded else -1
            for arc, head in leaving[node]:
                later = delay + delays[arc]
                if cost_of[arc] < inf and later < quickest[head] and later <= latest[head]:
                    heappush(heap, (cost + cost_of[arc], later, head, len(trail)))
                    trail.append((arc, step))
        self.effort.spend(30 + 0.05 * self.arcs + 2 * len(trail))
        if not heap:
            return None
        path, step = [], heap[0][3]
        while step:
            arc, step = trail[step]
            path.append(arc)
        return path


class Trees:
    """Shortest paths from some sources to every node."""

    def __init__(self, graph: Graph, row: Ints, table: Floats, last_arc: Ints) -> None:
        self._graph, self._row, self._table, self._last_arc = graph, row, table, last_arc

    def distance(self, src: Ints, dst: Ints) -> Floats:
        return self._table[self._row[src], dst]

    def paths(self, src: Ints, dst: Ints) -> Ints:
        """A row of arcs for each pair, last arc first, padded with the number of arcs."""
        graph, last_arc = self._graph, self._last_arc.ravel()
        offset = self._row[src] * graph.size
        arc = last_arc[offset + dst]
        columns = [arc]
        start = np.append(graph.start, 0)
        root = graph.exit[src]
        while True:
            ended = arc == graph.arcs
            arc = last_arc[offset + np.where(ended, root, start[arc])]
            if arc.min(initial=graph.arcs) == graph.arcs:
                break
            columns.append(arc)
        graph.effort.spend(30 + len(columns) * (10 + 0.012 * len(src)))
        return np.array(columns).T
