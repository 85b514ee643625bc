"""Looks for a cheaper choice of chassis and line cards: switch some on, then see which others can go."""

from random import Random

import numpy as np

from odl_green.planners.core.arrays import Bools, Design, Floats
from odl_green.planners.core.bound import Bound
from odl_green.planners.core.oracle import Oracle, Workable
from odl_green.planners.core.prune import Pruner


class Regrouper:
    def __init__(self, oracle: Oracle, start: Workable, random: Random) -> None:
        self._oracle, self._instance, self._watts = oracle, oracle.instance, oracle.instance.watts
        self._random = np.random.default_rng(random.getrandbits(32))
        self._current = start
        self._visits: dict[bytes, int] = {}

    def seek(self, watts: float, bound: Bound, until: float) -> Workable | None:
        """A workable design that draws less than ``watts``. It drifts among choices that cost the same."""
        model = self._watts
        while self._instance.effort.below(until):
            found = self._shake(until)
            if found is None:
                continue
            groups = model.of_groups(found.design)
            if groups <= model.of_groups(self._current.design) + 1e-9:
                self._current = found
            key = model.in_use(found.design).tobytes()
            visits = self._visits[key] = self._visits.get(key, 0) + 1
            if model.fixed + groups + model.per_cable * bound.cables < watts and visits.bit_count() == 1:
                rank = self._random.random(len(found.design)) if visits > 1 else None
                pruner = Pruner(self._oracle, rank, until)
                found = pruner.cables(pruner.links(found))
                if model(found.design) < watts:
                    return found
        return None

    def _shake(self, until: float) -> Workable | None:
        model, random = self._watts, self._random
        on = model.in_use(self._current.design)
        self._instance.effort.spend(150)
        kind = random.random()
        if kind < 0.5:
            wanted = model.in_use(self._sketch(on))
        else:
            wanted = ~on & (
                random.random(len(on)) < (3 / max(1, (~on).sum()) if kind < 0.8 else random.random())
            )
        design = self._instance.most * (model.to_wake(on | wanted) == 0)
        trimmed = self._oracle.shape.trimmed(design)
        found = None if trimmed is None else self._oracle.check(trimmed, self._current.routing, until)
        if found is None or random.random() < 0.05:
            return found
        return Pruner(self._oracle, until=until).groups(found, wanted + random.random(len(on)))

    def _sketch(self, on: Bools) -> Design:
        """Joins the terminals by cheap paths, at prices that are blurred and favour what is on by chance."""
        instance, random = self._instance, self._random
        free = on & (random.random(len(on)) < random.random())
        blur = random.uniform(0.7, 1.3, len(instance.most))
        sketch = np.zeros_like(instance.most)
        if not instance.terminal.any():
            return sketch
        first = np.array([random.choice(np.flatnonzero(instance.terminal))])
        for _ in range(1 + self._oracle.shape.protected):
            # With protection, a second tree avoids the links of the first.
            avoid = (sketch > 0) * self._watts.per_group.sum()
            sketch |= self._tree(first, free | self._watts.in_use(sketch), blur, avoid)
        return sketch

    def _tree(self, first: Design, free: Bools, blur: Floats, avoid: Floats) -> Design:
        """Grows from ``first`` to the nearest terminal that is not yet reached, until none is left."""
        instance, model = self._instance, self._watts
        tree = np.zeros_like(instance.most)
        waiting = np.flatnonzero(instance.terminal)
        step = 1e-3 * model.per_group.min()
        while len(waiting):
            prices = (model.to_wake(free | model.in_use(tree)) + step) * blur + avoid
            trees = instance.graph.trees(np.where(tree > 0, 0, prices)[instance.unit], first)
            far = trees.distance(first, waiting)
            reachable = far < np.inf
            nearest = reachable & (far <= max(far.min(), 500 * step))
            arcs = trees.paths(first, waiting[nearest]).ravel()
            tree[instance.unit[arcs[arcs < len(instance.unit)]]] = 1
            waiting = waiting[reachable & ~nearest]
            instance.effort.spend(120)
        return tree
