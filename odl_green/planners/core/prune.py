"""Puts things to sleep, the least loaded first, until nothing more can."""

from collections.abc import Callable, Sequence
from math import inf

import numpy as np

from odl_green.planners.core.arrays import Bools, Design, Floats, Ints
from odl_green.planners.core.instance import TOLERANCE
from odl_green.planners.core.oracle import Oracle, Workable
from odl_green.planners.core.routing import Routing

EARNED = 25_000
BATCH_SHARE = 8
"""At most one in so many of the candidates that are left go before the traffic is routed again."""


class Pruner:
    """Units go by the lowest ``rank``, and then by what ``weigh`` makes of their arcs.

    Work stops when the effort reaches ``until``, or when ``patience`` is spent. Each gain earns some more.
    """

    def __init__(
        self,
        oracle: Oracle,
        rank: Floats | None = None,
        until: float = inf,
        patience: float = inf,
        weigh: Callable[[Routing], Floats] = lambda routing: routing.load,
        progress: Callable[[float], None] = lambda done: None,
    ) -> None:
        self._oracle, self._instance, self._until, self._progress = oracle, oracle.instance, until, progress
        self._patience, self._weigh = patience, weigh
        self._done = 0.0
        self._rank = np.zeros(len(oracle.instance.most)) if rank is None else rank

    def everything(self, start: Workable) -> Workable:
        return self.cables(self.links(self.groups(start)))

    def groups(self, start: Workable, ranks: Floats | None = None) -> Workable:
        """Chassis and line cards: by their ``ranks``, then those that carry least for their watts first."""
        instance, watts = self._instance, self._instance.watts
        free = [g for g, units in enumerate(watts.members) if not instance.least[units].any()]
        members = [watts.members[group] for group in free]
        rank = np.array([self._rank[units].mean() for units in members]) if ranks is None else ranks[free]

        def order(load: Floats) -> Ints:
            carried = np.array([load[units].sum() for units in members])
            return np.lexsort((carried / watts.per_group[free], rank))

        return self._drop(start, members, order, whole=True) if free else start

    def links(self, start: Workable) -> Workable:
        return self._drop_units(start, start.design > self._instance.least, whole=True)

    def cables(self, start: Workable) -> Workable:
        """Single cables of bundles: first those that the routing leaves unused."""
        instance = self._instance
        if not instance.bundled:
            return start
        needed = start.routing.load / (instance.per_cable * (instance.ceiling + TOLERANCE / 2))
        needed = np.ceil(needed).astype(np.intp).reshape(-1, instance.arcs_per_unit).max(axis=1)
        design = np.minimum(start.design, np.maximum(needed, np.maximum(instance.least, 1)))
        if instance.failure_ceiling is None:
            start = Workable(design, start.routing)
        elif (design < start.design).any():
            # Detours may need the cables that no route does.
            start = self._oracle.check(design, start.routing, self._until) or start
        return self._drop_units(start, start.design > instance.least, whole=False)

    def _drop_units(self, start: Workable, which: Bools, whole: bool) -> Workable:
        fatal = 1 if self._instance.terminal.all() else 2
        units = np.flatnonzero(which & (self._oracle.shape.harm(start.design) < fatal))
        return self._drop(
            start, list(units[:, None]), lambda load: np.lexsort((load[units], self._rank[units])), whole
        )

    def _drop(
        self, best: Workable, items: Sequence[Ints], order: Callable[[Floats], Ints], whole: bool
    ) -> Workable:
        """Routing is the slow test, so it judges a batch, which grows while all goes well."""
        instance = self._instance
        waiting, batch = np.ones(len(items), bool), 1
        until = min(self._until, instance.effort.spent + self._patience)
        while waiting.any() and instance.effort.below(until):
            self._done = max(self._done, 1 - float(waiting.mean()))
            self._progress(self._done)
            queue = order(instance.per_unit(self._weigh(best.routing)))
            design, taken, seen = best.design, [], []
            for item in queue[waiting[queue]].tolist():
                seen.append(item)
                if (smaller := self._without(design, items[item], whole)) is not None:
                    design = smaller
                    taken.append(item)
                elif not taken:
                    waiting[item] = False
                if len(taken) == batch or not instance.effort.below(until):
                    break
            if not taken:
                break
            if found := self._oracle.check(design, best.routing, until + EARNED):
                best, until = found, min(self._until, until + EARNED * len(taken))
                waiting[seen] = False
                waiting[taken] = not whole
                batch = max(1, min(2 * batch, int(waiting.sum()) // BATCH_SHARE))
            else:
                waiting[taken[0]] = len(taken) > 1
                batch = max(1, len(taken) // 2)
        return best

    def _without(self, design: Design, units: Ints, whole: bool) -> Design | None:
        if not design[units].any():
            return None
        smaller = design.copy()
        smaller[units] = 0 if whole else design[units] - 1
        return self._oracle.reduced(design, smaller)
