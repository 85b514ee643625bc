"""A network as arrays, for methods that route toward every destination at once."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from odl_green.model.network import Arc, Demand, Network

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]


class ArcGraph:
    """Nodes go by their position; link ``i`` has the arcs ``2i`` and ``2i + 1``.

    A table has a row for each destination of the demands, and a column for each node or arc.
    """

    def __init__(self, network: Network, demands: Sequence[Demand]) -> None:
        self.network = network
        self.names = list(network.node_by_id)
        self.index = {name: number for number, name in enumerate(self.names)}
        self.arcs = [arc for link in network.links for arc in link.arcs]
        self.tail = self._numbers(arc.src for arc in self.arcs)
        self.head = self.tail[np.arange(len(self.arcs)) ^ 1]
        self.delay: Floats = np.repeat([float(link.delay_ms) for link in network.links], 2)
        self.capacity: Floats = np.repeat([float(link.capacity_mbps) for link in network.links], 2)
        self.cables: Ints = np.repeat([link.cables for link in network.links], 2)
        self.leaving: list[list[int]] = [[] for _ in self.names]
        for arc, node in enumerate(self.tail.tolist()):
            self.leaving[node].append(arc)

        self.source = self._numbers(demand.src for demand in demands)
        self.targets, self.row = np.unique(self._numbers(each.dst for each in demands), return_inverse=True)
        self.mbps: Floats = np.array([demand.mbps for demand in demands], float)

        size = len(self.names)
        hop = self.head * size + self.tail
        self._by_hop = np.argsort(hop, kind="stable")
        hops, self._first_of_hop = np.unique(hop[self._by_hop], return_index=True)
        ends = (hops // size).astype(np.int32), (hops % size).astype(np.int32)
        self._backward = csr_array((np.ones(len(hops)), ends), shape=(size, size))

    def _numbers(self, names: Iterable[str]) -> Ints:
        return np.array([self.index[name] for name in names], np.int64)

    def by_arc(self, values: Mapping[Arc, float]) -> Floats:
        return np.array([values.get(arc, 0) for arc in self.arcs], float)

    def named_costs(self, costs: Floats) -> dict[Arc, int]:
        return dict(zip(self.arcs, map(int, costs), strict=True))

    def distances(self, weights: Floats, rows: Ints | None = None) -> Floats:
        """From each node to each destination, or to those of ``rows``. An infinite weight is no arc."""
        self._backward.data = np.minimum.reduceat(weights[self._by_hop], self._first_of_hop)
        targets = self.targets if rows is None else self.targets[rows]
        return np.asarray(dijkstra(self._backward, indices=targets))

    def least_cost_arcs(self, costs: Floats, distances: Floats) -> Mask:
        through = distances[:, self.head] + costs
        found: Mask = (through == distances[:, self.tail]) & (through < np.inf)
        return found

    def at_tails(self, table: Mask | Floats) -> Floats:
        """For each node, the sum over the arcs that leave it."""
        size = len(self.names)
        cells = np.arange(len(table))[:, None] * size + self.tail
        return np.bincount(cells.ravel(), table.ravel(), len(table) * size).reshape(-1, size).astype(float)

    def even_split(self, used: Mask) -> Floats:
        return used / np.maximum(self.at_tails(used), 1)[:, self.tail]

    def offered(self, mbps: Floats) -> Floats:
        """A table of what enters at each node, given an amount for each demand."""
        table = np.zeros((len(self.targets), len(self.names)))
        table[self.row, self.source] = mbps
        return table

    def carry(self, split: Floats, offered: Floats) -> Floats:
        """The traffic on each arc when each node divides its own as ``split`` says, which has no loop."""
        rows, arcs, tails, heads = self._cells(split > 0)
        shares = split[rows, arcs]
        waiting, total = offered.ravel(), np.zeros(len(arcs))
        while (moving := waiting[tails] * shares).any():
            total += moving
            waiting = np.bincount(heads, moving, offered.size).astype(float, copy=False)
        flows = np.zeros(split.shape)
        flows[rows, arcs] = total
        return flows

    def longest_delays(self, used: Mask) -> Floats:
        """From each node, over the slowest of the paths that ``used`` allows, which has no loop."""
        _, arcs, tails, heads = self._cells(used)
        delays = self.delay[arcs]
        longest = np.zeros(len(used) * len(self.names))
        while (longer := (through := longest[heads] + delays) > longest[tails]).any():
            np.maximum.at(longest, tails[longer], through[longer])
        return longest.reshape(len(used), len(self.names))

    def _cells(self, used: Mask) -> tuple[Ints, Ints, Ints, Ints]:
        """The row and arc of each entry, and where its two ends lie in a flattened table of nodes."""
        rows, arcs = np.nonzero(used)
        start = rows * len(self.names)
        return rows, arcs, start + self.tail[arcs], start + self.head[arcs]


def net_outflow(flows: Sequence[int], leaving: Sequence[int]) -> list[tuple[int, float]]:
    """What leaves a node less what enters it, as terms over a program's variables, one for each arc."""
    return [*((flows[arc], 1) for arc in leaving), *((flows[arc ^ 1], -1) for arc in leaving)]
