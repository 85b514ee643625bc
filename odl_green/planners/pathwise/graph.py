"""A network by numbers, and the search for the cheapest path within a delay bound."""

from collections.abc import Callable, Collection, Iterable
from heapq import heappop, heappush
from math import inf

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from odl_green.model.network import Network
from odl_green.model.plan import Path

Hops = tuple[int, ...]
"""A path, as the numbers of its arcs."""

Cost = Callable[[int], float]
"""What it costs to use an arc; infinite where that is not allowed."""


def free(arc: int) -> float:
    """The cost under which the cheapest path is the one of least delay."""
    return 0.0


def both_ways(arcs: Iterable[int]) -> set[int]:
    return {each for arc in arcs for each in (arc, arc ^ 1)}


class Graph:
    """Link ``i`` has the arcs ``2i`` and ``2i + 1``. No path crosses a node of ``no_transit``."""

    def __init__(self, network: Network, no_transit: Collection[str] = ()) -> None:
        self.names = list(network.node_by_id)
        self.number = {name: number for number, name in enumerate(self.names)}
        self.closed = {self.number[name] for name in no_transit}
        self.arcs = [arc for link in network.links for arc in link.arcs]
        self.tail = [self.number[arc.src] for arc in self.arcs]
        self.head = [self.tail[arc ^ 1] for arc in range(len(self.arcs))]
        self.delay = [link.delay_ms for link in network.links for _ in link.arcs]
        self.capacity = [link.capacity_mbps for link in network.links for _ in link.arcs]
        self.out: list[list[tuple[int, int, float]]] = [[] for _ in self.names]
        for arc, tail in enumerate(self.tail):
            self.out[tail].append((arc, self.head[arc], self.delay[arc]))
        # In a matrix, a closed node is left through a copy of itself that nothing leads to.
        self.exit = np.arange(len(self.names), dtype=np.int32)
        self.exit[sorted(self.closed)] = len(self.names) + np.arange(len(self.closed))
        self._size = len(self.names) + len(self.closed)
        self._cell = self.exit[self.tail].astype(np.int64) * self._size + np.array(self.head, np.int64)
        self._delays = np.array(self.delay, float)
        self._by_delay = np.argsort(self._delays, kind="stable")
        self._whole = self.matrix(np.ones(len(self.arcs), bool))
        self._least: dict[int, list[float]] = {}

    def matrix(self, usable: NDArray[np.bool_]) -> "csr_array[np.float64]":
        """The delays of the usable arcs, the quickest of parallel ones. Rows are numbered by ``exit``."""
        arcs = self._by_delay[usable[self._by_delay]]
        cells, first = np.unique(self._cell[arcs], return_index=True)
        starts = np.searchsorted(cells, np.arange(self._size + 1) * self._size).astype(np.int32)
        columns = (cells % max(self._size, 1)).astype(np.int32)
        return csr_array((self._delays[arcs[first]], columns, starts), shape=(self._size, self._size))

    def least_delays(self, node: int) -> list[float]:
        """The least delay between ``node`` and each node, with every link awake."""
        if node not in self._least:
            self._least[node] = dijkstra(self._whole, indices=self.exit[[node]])[0].tolist()
            self._least[node][node] = 0.0
        return self._least[node]

    def cheapest(self, src: int, dst: int, cost: Cost, bound_ms: float = inf) -> Hops | None:
        """The path of least cost within the bound; among equals that of least delay, then of fewest hops."""
        ahead = self.least_delays(dst)
        if ahead[src] == inf:
            return None
        # Nodes are reached in order of cost, so a later arrival is of use only if it is quicker.
        quickest = dict.fromkeys(self.closed - {src, dst}, -1.0)
        queue: list[tuple[float, float, int, int, float, Hops]] = [(0.0, 0.0, 0, src, 0.0, ())]
        while queue:
            paid, _, length, node, delay, hops = heappop(queue)
            if node == dst:
                return hops
            if delay >= quickest.get(node, inf):
                continue
            quickest[node] = delay if bound_ms < inf else -1.0
            for arc, far, step_ms in self.out[node]:
                reached = delay + step_ms
                at_best = reached + ahead[far]
                if reached < quickest.get(far, inf) and at_best <= bound_ms and (price := cost(arc)) < inf:
                    heappush(queue, (paid + price, at_best, length + 1, far, reached, (*hops, arc)))
        return None

    def nodes(self, hops: Hops) -> list[int]:
        return [self.tail[hops[0]], *(self.head[arc] for arc in hops)]

    def path(self, hops: Hops, share: float) -> Path:
        nodes = tuple(self.names[node] for node in self.nodes(hops))
        return Path(nodes, tuple(self.arcs[arc].link for arc in hops), share)
