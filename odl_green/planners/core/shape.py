"""The limits on the shape of a design: terminals stay connected, and protection makes no new bridge."""

from collections import Counter

import numpy as np

from odl_green.planners.core.arrays import Bools, Design, Floats
from odl_green.planners.core.cuts import Cuts
from odl_green.planners.core.forest import Forest
from odl_green.planners.core.instance import Instance

MOST_CUTS = 8


class Shape:
    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        graph = instance.graph
        self._neighbours: list[list[tuple[int, int]]] = [[] for _ in range(graph.nodes)]
        for arc, (tail, head) in enumerate(zip(graph.tail.tolist(), graph.head.tolist(), strict=True)):
            self._neighbours[tail].append((arc // 2, head))
        self._link = np.arange(len(instance.most)) * instance.arcs_per_unit // 2
        self._a, self._b = graph.tail[2 * self._link], graph.head[2 * self._link]
        self.whole = self.forest(instance.most)
        self.protected = instance.problem.options.protection == "link"
        self._may_bridge = np.array([not (self.protected and cycles) for cycles in self.whole.cycles], bool)
        self._terminals: list[int] = np.flatnonzero(instance.terminal).tolist()
        self._terminals_in = Counter(self.whole.root[node] for node in self._terminals)
        self._is_terminal: list[int] = instance.terminal.astype(int).tolist()
        anchored = instance.terminal.copy()
        anchored[self._a[instance.least > 0]] = anchored[self._b[instance.least > 0]] = True
        self._anchored: list[int] = anchored.astype(int).tolist()

    def links_awake(self, design: Design) -> Bools:
        return design > 0 if self._instance.arcs_per_unit == 2 else design[::2] + design[1::2] > 0

    def forest(self, design: Design, first: int = 0) -> Forest:
        self._instance.effort.spend(12 + 0.7 * len(self._neighbours) + 0.2 * len(self._link))
        return Forest(self._neighbours, self.links_awake(design).tolist(), first)

    def trimmed(self, design: Design) -> Design | None:
        """Without the links that lead nowhere or are left unprotected; None if the shape cannot be kept."""
        forest = self.forest(design)
        if self._stranded(forest):
            return None
        unprotected = self._unprotected(forest)
        if not unprotected and all(self._anchored):
            return design
        if set(unprotected).intersection(forest.splitting(self._is_terminal)):
            return None
        useful = forest.splitting(self._anchored)
        drop = np.zeros(len(self._may_bridge), bool)
        drop[[forest.uplink[node] for node in set(forest.bridged).difference(useful).union(unprotected)]] = (
            True
        )
        adrift = np.array(forest.below(self._anchored))[forest.root] == 0
        smaller = np.where(drop[self._link] | adrift[self._a], 0, design)
        return smaller if (smaller >= self._instance.least).all() else None

    def holds(self, design: Design, cuts: Cuts) -> bool:
        """Whether the design keeps the shape. If not, ``cuts`` learns why."""
        forest = self.forest(design)
        if stranded := self._stranded(forest):
            for root in stranded[:MOST_CUTS]:
                self._join(np.array(forest.root) == root, design, cuts)
            return False
        unprotected = self._unprotected(forest)
        needed = forest.splitting(self._is_terminal) if unprotected else []
        for node in unprotected[:MOST_CUTS]:
            if node in needed:
                self._join(forest.subtree(node), design, cuts)
            else:
                self._accompany(forest.uplink[node], forest.subtree(node), cuts)
        return not unprotected

    def seed(self, cuts: Cuts) -> None:
        """Starts ``cuts`` off with the links that a terminal needs, and a protected relay's second."""
        nothing = np.zeros_like(self._instance.most)
        for node in self._terminals:
            if self._terminals_in[self.whole.root[node]] > 1:
                self._join(np.arange(len(self._neighbours)) == node, nothing, cuts)
        for node in np.flatnonzero(~self._instance.terminal).tolist():
            alone = np.arange(len(self._neighbours)) == node
            for link, _ in self._neighbours[node]:
                if not self._may_bridge[link]:
                    self._accompany(link, alone, cuts)

    def harm(self, design: Design) -> Floats:
        """For each unit, what losing a cable does: 2 cuts terminals off, 1 leaves a new bridge."""
        forest = self.forest(design)
        harm = np.zeros(len(self._may_bridge))
        if self.protected:
            sharing = Counter(forest.cycles)
            harm[:] = [cycles > 0 and sharing[cycles] > 1 for cycles in forest.cycles]
        harm[[forest.uplink[node] for node in forest.splitting(self._is_terminal)]] = 2
        harm[np.bincount(self._link, design) != 1] = 0
        return harm[self._link]

    def _stranded(self, forest: Forest) -> list[int]:
        """The roots of the trees that hold some, but not all, of the terminals that belong together."""
        held = Counter(map(forest.root.__getitem__, self._terminals))
        return [root for root, count in held.items() if count < self._terminals_in[self.whole.root[root]]]

    def _unprotected(self, forest: Forest) -> list[int]:
        if not self.protected:
            return []
        return [node for node in forest.bridged if not self._may_bridge[forest.uplink[node]]]

    def _crossing(self, side: Bools) -> Bools:
        crossing: Bools = side[self._a] != side[self._b]
        return crossing

    def _accompany(self, link: int, side: Bools, cuts: Cuts) -> None:
        """``link`` may sleep. While it is awake, another one must leave ``side`` too."""
        own = self._link == link
        cuts.add((self._crossing(side) & ~own) - own / self._instance.most[own].sum(), 0)

    def _join(self, side: Bools, design: Design, cuts: Cuts) -> None:
        """``side`` has terminals within and without, and too few links across."""
        crossing = self._crossing(side)
        need = 1 if self._may_bridge[self._link[crossing]].any() else 2
        cuts.add(crossing.astype(float), need)
        if design @ crossing >= need:
            cuts.wake_one_of(crossing & ~self.links_awake(design)[self._link])
