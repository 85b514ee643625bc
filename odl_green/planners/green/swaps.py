"""Looks for a design with fewer cables by swapping one for another.

The walk is judged by the cuts alone, which is quick, and the oracle is asked only about a design that keeps
them all. A cut gains weight for as long as it stays broken, which pushes the walk out of dead ends.
"""

from random import Random

import numpy as np

from odl_green.planners.core.arrays import Bools, Design, Floats, Ints
from odl_green.planners.core.oracle import Oracle, Workable

HARM = np.array([0, 1e4, 1e9])
"""What a drop is charged for leaving a new bridge, and for cutting terminals off."""
NOISE = 0.02
TABU = 3
MOST_SWAPS = 2


class Walk:
    """It keeps to the chassis and line cards that ``start`` has on.

    Given the ``old`` design in force, it wakes few of the links that sleep there for each that it saves.
    """

    def __init__(self, oracle: Oracle, start: Workable, random: Random, old: Design | None = None) -> None:
        self._slept = np.zeros(len(start.design), bool) if old is None else old == 0
        self._oracle, self._instance, self._random = oracle, oracle.instance, random
        watts = oracle.instance.watts
        self._most = oracle.instance.most * (watts.to_wake(watts.in_use(start.design)) == 0)
        self._design, self._near = start.design.copy(), start.routing
        self._step = 0
        self._moved = np.zeros(len(start.design))
        self._free_at = np.zeros(len(start.design))
        self._weight = np.zeros(0)
        self._slack = np.zeros(0)

    def seek(self, cables: int, until: float) -> Workable | None:
        """A workable design with no more than ``cables``, if one turns up before ``until``."""
        instance = self._instance
        if cables < instance.least.sum():
            return None
        self._refresh()
        most_woken = np.count_nonzero(self._design[self._slept]) + MOST_SWAPS
        while instance.effort.below(until):
            self._step += 1
            while self._design.sum() > cables:
                too_far = np.count_nonzero(self._design[self._slept]) > most_woken
                self._drop((self._design > instance.least) & (self._slept | (not too_far)))
            broken = np.flatnonzero(self._slack < 0)
            if len(broken):
                self._weight[broken] += 1
                if not self._add(broken):
                    return None
            elif found := self._oracle.check(self._design.copy(), self._near, until):
                self._near = found.routing
                return found
            else:
                self._refresh()
        return None

    def _refresh(self) -> None:
        self._slack = self._oracle.cuts.slack(self._design)
        self._weight = np.append(self._weight, np.ones(len(self._slack) - len(self._weight)))

    def _add(self, broken: Ints) -> bool:
        """Adds the cable that helps most, of those that help one broken cut; False if none does."""
        weights = self._oracle.cuts.weights[broken]
        helps = (weights[self._random.randrange(len(broken))] > 0) & (self._design < self._most)
        if not helps.any():
            return False
        gain = self._weight[broken] @ np.minimum(weights, -self._slack[broken, None])
        self._instance.effort.spend(45 + 0.003 * weights.size)
        self._move(self._choose(helps, -gain), 1, 1)
        return True

    def _drop(self, allowed: Bools) -> None:
        """Drops the cable whose loss breaks least."""
        tight = np.flatnonzero(self._slack < 1)
        lack = self._oracle.cuts.weights[tight] - np.maximum(self._slack[tight, None], 0)
        loss = self._weight[tight] @ np.maximum(lack, 0)
        self._instance.effort.spend(60 + 0.003 * lack.size + 0.01 * len(self._slack))
        loss += HARM[self._oracle.shape.harm(self._design).astype(int)]
        self._move(self._choose(allowed, loss), -1, self._random.randint(1, TABU))

    def _choose(self, allowed: Bools, cost: Floats) -> int:
        """The cheapest unit that has not just moved; of equals, the one that has rested longest."""
        rested = allowed & (self._free_at < self._step)
        units = np.flatnonzero(rested if rested.any() else allowed)
        if self._random.random() < NOISE:
            cost = cost * (cost >= HARM[1])
        return int(units[np.lexsort((self._moved[units], cost[units].round(6)))[0]])

    def _move(self, unit: int, change: int, rest: int) -> None:
        self._design[unit] += change
        self._slack += change * self._oracle.cuts.weights[:, unit]
        self._moved[unit] = self._step + self._random.random()
        self._free_at[unit] = self._step + rest
