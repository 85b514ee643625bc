"""Keeps detours short: every awake link needs a way round it of few hops."""

from collections.abc import Sequence

import numpy as np

from odl_green.planners.core.arrays import Design
from odl_green.planners.core.cuts import Cuts
from odl_green.planners.core.instance import Instance

MOST_HOPS = 12
STRETCH = 2
"""A way round may also have this many times the hops that it has with every link awake."""
MOST_CUTS = 6


class WaysRound:
    """For designs that keep their shape. It remembers each link's last way round, as a bit for each link."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._binds = instance.short_detours and instance.graph.nodes > MOST_HOPS + 1
        self._known = [0 if bridge else -1 for bridge in instance.bridge[::2].tolist()] if self._binds else []
        self._allowed: dict[int, int] = {}

    def hold(self, design: Design, cuts: Cuts | None = None) -> bool:
        """If they do not, ``cuts`` learns why."""
        if not self._binds:
            return True
        known, awake, faults = self._known, (design > 0).tolist(), 0
        asleep = int.from_bytes(np.packbits(design == 0, bitorder="little").tobytes(), "little")
        self._instance.effort.spend(10 + 0.08 * len(awake))
        for link in np.flatnonzero(design).tolist():
            if not known[link] & asleep:
                continue
            way = self._shortest(link, awake)
            ring = sum(1 << each for each in (link, *way))
            if 0 < len(way) <= MOST_HOPS:
                for each in link, *way:
                    known[each] = ring
            elif 0 < len(way) <= self._most_hops(link):
                known[link] = ring
            else:
                faults += 1
                if cuts is not None:
                    self._learn(link, design, cuts)
                if cuts is None or faults == MOST_CUTS:
                    break
        return not faults

    def _most_hops(self, link: int) -> int:
        if link not in self._allowed:
            fewest = len(self._shortest(link, [True] * len(self._known)))
            self._allowed[link] = max(MOST_HOPS, STRETCH * fewest)
        return self._allowed[link]

    def _shortest(self, link: int, awake: Sequence[bool]) -> list[int]:
        """The links of the way round with the fewest hops; empty if there is none."""
        start, end = self._instance.graph.visited([2 * link])
        reached, way = self._reach(start, end, link, awake), []
        while end in reached and end != start:
            _, end, by = reached[end]
            way.append(by)
        return way

    def _reach(
        self, start: int, end: int, link: int, awake: Sequence[bool]
    ) -> dict[int, tuple[int, int, int]]:
        """Breadth first, until ``end``: for each node its hops, and the node and link that lead to it."""
        out, reached, queue = self._instance.graph.out, {start: (0, -1, -1)}, [start]
        for node in queue:
            if end in reached:
                break
            hops = reached[node][0] + 1
            for arc, far, _ in out[node]:
                if far not in reached and awake[arc >> 1] and arc >> 1 != link:
                    reached[far] = hops, node, arc >> 1
                    queue.append(far)
        self._instance.effort.spend(10 + 0.7 * len(reached))
        return reached

    def _learn(self, link: int, design: Design, cuts: Cuts) -> None:
        """While the link is awake, so is one that gets ahead of the best way now. The bound ignores this."""
        instance, graph = self._instance, self._instance.graph
        start, end = graph.visited([2 * link])
        hops = np.full((2, graph.nodes), np.inf)
        for row, (node, awake) in enumerate(((start, design > 0), (end, instance.most > 0))):
            reached = self._reach(node, -1, link, awake.tolist())
            hops[row, list(reached)] = [each[0] for each in reached.values()]
        arrival = hops[0, graph.tail] + 1
        helps = (arrival < hops[0, graph.head]) & (arrival + hops[1, graph.head] <= self._most_hops(link))
        weights = np.minimum(instance.per_unit(helps.astype(float)), 1)
        weights[link] = -1 / instance.most[link]
        cuts.add(weights, 0, proven=False)
