"""A network as arrays, and its shortest paths."""

from collections.abc import Collection, Iterable, Sequence
from heapq import heappop, heappush
from math import inf

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from odl_green.model.cached import cached_property
from odl_green.model.network import Network
from odl_green.model.plan import Path
from odl_green.planners.core.arrays import Floats, Ints
from odl_green.planners.core.effort import Effort


class Graph:
    """Nodes go by their position, and link ``i`` has the arcs ``2i`` and ``2i + 1``.

    Lengths are given per arc, infinite for one that is asleep. No path crosses a node of ``no_transit``:
    in a table, such a node is left through a copy of itself that nothing leads to.
    """

    def __init__(
        self, network: Network, no_transit: Collection[str] = (), effort: Effort | None = None
    ) -> None:
        self.network = network
        self.effort = effort or Effort()
        self.names = list(network.node_by_id)
        self.number = {name: number for number, name in enumerate(self.names)}
        self.closed = {self.number[name] for name in no_transit if name in self.number}
        self.nodes = len(self.names)
        self.size = self.nodes + len(self.closed)
        self.arcs = [arc for link in network.links for arc in link.arcs]
        self.tail = self.numbers(arc.src for arc in self.arcs)
        self.head: Ints = self.tail[np.arange(len(self.arcs)) ^ 1]
        self.delay: Floats = np.repeat([float(link.delay_ms) for link in network.links], 2)
        self.capacity: Floats = np.repeat([float(link.capacity_mbps) for link in network.links], 2)
        self.cables: Ints = np.array([link.cables for link in network.links], np.intp).repeat(2)
        self.exit = np.arange(self.nodes)
        self.exit[sorted(self.closed)] = np.arange(self.nodes, self.size)
        self.start: Ints = self.exit[self.tail]
        self._least: dict[int, list[float]] = {}
        hop = self.start * self.size + self.head
        self._by_hop = np.argsort(hop, kind="stable")
        self._hops, self._first = np.unique(hop[self._by_hop], return_index=True)
        self._hop_of = np.searchsorted(self._hops, hop)
        rows = np.searchsorted(self._hops, np.arange(self.size + 1) * self.size).astype(np.int32)
        columns = (self._hops % max(self.size, 1)).astype(np.int32)
        self._matrix = csr_array((np.ones(len(columns)), columns, rows), shape=(self.size, self.size))

    def numbers(self, names: Iterable[str]) -> Ints:
        return np.array([self.number[name] for name in names], np.intp)

    @cached_property
    def out(self) -> list[list[tuple[int, int, float]]]:
        """For each node, the arcs that leave it, each with its head and its delay."""
        found: list[list[tuple[int, int, float]]] = [[] for _ in self.names]
        ends = zip(self.tail.tolist(), self.head.tolist(), self.delay.tolist(), strict=True)
        for arc, (tail, head, delay) in enumerate(ends):
            found[tail].append((arc, head, delay))
        return found

    @cached_property
    def leaving(self) -> list[list[int]]:
        return [[arc for arc, _, _ in out] for out in self.out]

    def visited(self, hops: Sequence[int]) -> list[int]:
        """The nodes of a path, first to last."""
        return [int(self.tail[hops[0]]), *self.head[list(hops)].tolist()]

    def path(self, hops: Sequence[int], share: float) -> Path:
        arcs = [self.arcs[arc] for arc in hops]
        nodes = (*(arc.src for arc in arcs), self.arcs[hops[-1] ^ 1].src)
        return Path(nodes, tuple(arc.link for arc in arcs), share)

    def least_delays(self, node: int) -> list[float]:
        """The least delay between ``node`` and each node, with every link awake."""
        if node not in self._least:
            self._least[node] = self.distances(self.delay, np.array([node]))[0].tolist()
            self._least[node][node] = 0.0
        return self._least[node]

    def _weigh(self, lengths: Floats, sources: int) -> None:
        self.effort.spend(90 + sources * (0.07 * self.size + 0.012 * len(self.arcs)))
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

    def predecessors(self, lengths: Floats, sources: Ints) -> tuple[Floats, np.typing.NDArray[np.int32]]:
        """As ``distances``, and the node before each one on its path; below 0 where there is none."""
        self._weigh(lengths, len(sources))
        return dijkstra(self._matrix, indices=self.exit[sources], return_predecessors=True)

    def trees(self, lengths: Floats, sources: Ints) -> "Trees":
        """The shortest paths from ``sources``, in which nodes may repeat."""
        roots = np.flatnonzero(np.bincount(sources, minlength=self.nodes))
        table, before = self.predecessors(lengths, roots)
        best = self._by_hop
        if len(self._hops) < len(self.arcs):
            best = np.lexsort((lengths[: len(self.arcs)], self._hop_of))[self._first]
        self._arc_of_hop[self._hops] = best
        hop = np.where(before < 0, self.size**2, before.astype(np.intp) * self.size + np.arange(self.size))
        row = np.zeros(self.nodes, np.intp)
        row[roots] = np.arange(len(roots))
        return Trees(self, row, table, self._arc_of_hop[hop].astype(np.intp))

    @cached_property
    def _arc_of_hop(self) -> np.typing.NDArray[np.int32]:
        return np.full(self.size**2 + 1, len(self.arcs), np.int32)

    def cheapest(self, src: int, dst: int, costs: Floats, latest: Sequence[float]) -> list[int] | None:
        """The arcs, last first, of the cheapest path that reaches each node by its ``latest`` delay."""
        cost_of, out = costs.tolist(), self.out
        bounded = latest[dst] < inf
        quickest = [inf] * self.nodes
        for node in self.closed - {src, dst}:
            quickest[node] = -1
        trail = [(0, 0)]
        heap = [(0.0, 0.0, src, 0)]
        while heap and heap[0][2] != dst:
            cost, delay, node, step = heappop(heap)
            if delay >= quickest[node]:
                continue
            quickest[node] = delay if bounded else -1
            for arc, head, step_ms in out[node]:
                later = delay + step_ms
                if cost_of[arc] < inf and later < quickest[head] and later <= latest[head]:
                    heappush(heap, (cost + cost_of[arc], later, head, len(trail)))
                    trail.append((arc, step))
        self.effort.spend(30 + 0.05 * len(self.arcs) + 2 * len(trail))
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
            ended = arc == len(graph.arcs)
            arc = last_arc[offset + np.where(ended, root, start[arc])]
            if arc.min(initial=len(graph.arcs)) == len(graph.arcs):
                break
            columns.append(arc)
        graph.effort.spend(30 + len(columns) * (10 + 0.012 * len(src)))
        return np.array(columns).T
