"""A spanning forest of the awake links, which shows their components, bridges and cuts of two links."""

from collections.abc import Sequence

import numpy as np

from odl_green.planners.core.arrays import Bools

Neighbours = Sequence[Sequence[tuple[int, int]]]
"""For each node, its links and their other ends."""


class Forest:
    """Each link outside the forest closes one cycle. ``cycles`` has a bit for each that a link lies on.

    So an awake link with no bit is a bridge, and two with the same bits cut the graph between them.
    """

    def __init__(self, neighbours: Neighbours, awake: Sequence[bool], first: int = 0) -> None:
        nodes = len(neighbours)
        self.root = root = [-1] * nodes
        self.parent = parent = [-1] * nodes
        self.uplink = uplink = [-1] * nodes
        self.cycles = cycles = [0] * len(awake)
        self.order: list[int] = []
        open_cycles, bit = [0] * nodes, 1
        for start in (*range(first, nodes), *range(first)):
            if root[start] >= 0:
                continue
            root[start] = start
            queue = [start]
            for node in queue:
                for link, far in neighbours[node]:
                    if not awake[link]:
                        continue
                    if root[far] < 0:
                        root[far], parent[far], uplink[far] = start, node, link
                        queue.append(far)
                    elif link != uplink[node] and not cycles[link]:
                        cycles[link] = bit
                        open_cycles[node] ^= bit
                        open_cycles[far] ^= bit
                        bit <<= 1
            self.order += queue
        self.bridged: list[int] = []
        """The nodes whose uplink is a bridge."""
        for node in reversed(self.order):
            if parent[node] >= 0:
                cycles[uplink[node]] = open_cycles[node]
                open_cycles[parent[node]] ^= open_cycles[node]
                if not open_cycles[node]:
                    self.bridged.append(node)

    def below(self, counts: Sequence[int]) -> list[int]:
        """The sum of ``counts`` over each node's subtree."""
        total, parent = list(counts), self.parent
        for node in reversed(self.order):
            if parent[node] >= 0:
                total[parent[node]] += total[node]
        return total

    def splitting(self, counts: Sequence[int]) -> list[int]:
        """Those of ``bridged`` whose bridge has a counted node on each side."""
        below = self.below(counts)
        return [node for node in self.bridged if 0 < below[node] < below[self.root[node]]]

    def subtree(self, top: int) -> Bools:
        inside = [False] * (len(self.order) + 1)
        for node in self.order:
            inside[node] = node == top or inside[self.parent[node]]
        return np.array(inside[:-1])

    def subtrees(self) -> Bools:
        """A row for each node, true at the nodes of its subtree."""
        above = np.eye(len(self.order), dtype=bool)
        for node in self.order:
            if self.parent[node] >= 0:
                above[node] |= above[self.parent[node]]
        return above.T
