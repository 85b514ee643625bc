"""The graph with its demands, for methods that route toward every destination at once."""

from collections.abc import Mapping, Sequence

import numpy as np

from odl_green.model.network import Arc, Demand, Network
from odl_green.planners.core.arrays import Bools, Floats, Ints
from odl_green.planners.core.graph import Graph


class DemandGraph(Graph):
    """A table has a row for each destination of the demands, and a column for each node or arc."""

    def __init__(self, network: Network, demands: Sequence[Demand]) -> None:
        super().__init__(network)
        self.source = self.numbers(demand.src for demand in demands)
        self.targets, self.row = np.unique(self.numbers(each.dst for each in demands), return_inverse=True)
        self.mbps: Floats = np.array([demand.mbps for demand in demands], float)

    def by_arc(self, values: Mapping[Arc, float]) -> Floats:
        return np.array([values.get(arc, 0) for arc in self.arcs], float)

    def named_costs(self, costs: Floats) -> dict[Arc, int]:
        return dict(zip(self.arcs, map(int, costs), strict=True))

    def to_targets(self, weights: Floats, rows: Ints | None = None) -> Floats:
        """From each node to each destination, or to those of ``rows``. An infinite weight is no arc."""
        targets = self.targets if rows is None else self.targets[rows]
        return self.distances(weights.reshape(-1, 2)[:, ::-1].ravel(), targets)

    def least_cost_arcs(self, costs: Floats, distances: Floats) -> Bools:
        through = distances[:, self.head] + costs
        found: Bools = (through == distances[:, self.tail]) & (through < np.inf)
        return found

    def at_tails(self, table: Bools | Floats) -> Floats:
        """For each node, the sum over the arcs that leave it."""
        size = len(self.names)
        cells = np.arange(len(table))[:, None] * size + self.tail
        return np.bincount(cells.ravel(), table.ravel(), len(table) * size).reshape(-1, size).astype(float)

    def even_split(self, used: Bools) -> Floats:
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

    def longest_delays(self, used: Bools) -> Floats:
        """From each node, over the slowest of the paths that ``used`` allows, which has no loop."""
        _, arcs, tails, heads = self._cells(used)
        delays = self.delay[arcs]
        longest = np.zeros(len(used) * len(self.names))
        while (longer := (through := longest[heads] + delays) > longest[tails]).any():
            np.maximum.at(longest, tails[longer], through[longer])
        return longest.reshape(len(used), len(self.names))

    def _cells(self, used: Bools) -> tuple[Ints, Ints, Ints, Ints]:
        """The row and arc of each entry, and where its two ends lie in a flattened table of nodes."""
        rows, arcs = np.nonzero(used)
        start = rows * len(self.names)
        return rows, arcs, start + self.tail[arcs], start + self.head[arcs]


def net_outflow(flows: Sequence[int], leaving: Sequence[int]) -> list[tuple[int, float]]:
    """What leaves a node less what enters it, as terms over a program's variables, one for each arc."""
    return [*((flows[arc], 1) for arc in leaving), *((flows[arc ^ 1], -1) for arc in leaving)]
