"""Whether every demand still has a path within its delay bound."""

from math import inf

import numpy as np

from odl_green.model.cached import cached_property
from odl_green.planners.core.arrays import Design, Floats
from odl_green.planners.core.cuts import Cuts
from odl_green.planners.core.instance import Instance

MOST_CUTS = 12
FEW_SOURCES = 24
"""With no more than these, one search from all of them is quicker than finding which ones matter."""
ANY_PATH = 1e300


class Delays:
    """Both tests are for designs that keep their shape."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._sources, self._row = np.unique(instance.src, return_inverse=True)
        self._bound = np.minimum(instance.bound, ANY_PATH)
        longest_path = instance.delay[::2].sum()
        self.bind = bool(len(self._bound)) and (not instance.symmetric or self._bound.min() < longest_path)

    def hold(self, design: Design, cuts: Cuts | None = None) -> bool:
        """If they do not, ``cuts`` learns why."""
        if not self.bind:
            return True
        instance = self._instance
        table = instance.graph.distances(instance.awake(design, instance.delay), self._sources)
        lateness = table[self._row, instance.dst] / self._bound
        instance.effort.spend(20 + 0.01 * len(lateness))
        late = np.flatnonzero(lateness > 1)
        if cuts is not None and len(late):
            late = late[np.argsort(-lateness[late], kind="stable")]
            one_a_source = np.sort(np.unique(self._row[late], return_index=True)[1])
            for demand in late[one_a_source[:MOST_CUTS]]:
                self._learn(demand, table[self._row[demand]], cuts)
        return not len(late)

    def hold_without(self, before: Design, after: Design) -> bool:
        """For a design that held them, and has since lost units."""
        instance = self._instance
        lost = np.flatnonzero((before > 0) & (after == 0))
        if not self.bind or not len(lost):
            return True
        if len(lost) > 1 or not instance.symmetric or len(self._sources) <= FEW_SOURCES:
            return self.hold(after)
        graph, arc, lengths = instance.graph, 2 * lost[0], instance.awake(after, instance.delay)
        from_a, from_b = graph.distances(lengths, np.array([graph.tail[arc], graph.head[arc]]))
        delay = instance.delay[arc]
        # Only paths from the nodes behind one end to those behind the other can have used the link.
        near, far = np.flatnonzero(from_a + delay < from_b), np.flatnonzero(from_b + delay < from_a)
        bound = self._pair_bound[np.ix_(near, far)]
        relied = from_a[near, None] + delay + from_b[far] <= bound
        detour = np.minimum(from_a[near, None] + from_a[far], from_b[near, None] + from_b[far])
        doubtful = relied & (detour > bound)
        instance.effort.spend(70 + 0.015 * bound.size)
        if not doubtful.any():
            return True
        if doubtful.any(axis=1).sum() > doubtful.any(axis=0).sum():
            near, far, bound, doubtful = far, near, bound.T, doubtful.T
        rows = doubtful.any(axis=1)
        return bool((graph.distances(lengths, near[rows])[:, far] <= bound[rows]).all())

    @cached_property
    def _pair_bound(self) -> Floats:
        instance = self._instance
        bound = np.full((instance.graph.nodes,) * 2, inf)
        bound[instance.src, instance.dst] = self._bound
        either_way: Floats = np.minimum(bound, bound.T)
        return either_way

    def _learn(self, demand: int, reached: Floats, cuts: Cuts) -> None:
        """A path that is in time must get ahead of the best one now, which takes a sleeping arc."""
        instance, graph = self._instance, self._instance.graph
        arrival = reached[graph.start] + instance.delay
        if instance.bound[demand] < inf:
            in_time = arrival + instance.to_go[instance.dst[demand], graph.head] <= instance.bound[demand]
            helps = in_time & (arrival < reached[graph.head])
        else:
            helps = (arrival < inf) & (reached[graph.head] == inf)
        cuts.wake_one_of(instance.per_unit(helps.astype(float)) > 0)
