"""Inequalities that every workable design keeps, learnt from the designs that failed."""

from copy import copy
from math import ceil

import numpy as np

from odl_green.planners.core.arrays import Bools, Design, Floats
from odl_green.planners.core.instance import Instance

SLACK = 1e-6


class Cuts:
    """Each row says ``weights @ design >= need``, scaled so that its greatest weight is 1.

    A row that is not ``proven`` is a guess: it steers the search, and stays out of the lower bound.
    """

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._free = instance.least < instance.most
        self._table = np.zeros((64, len(instance.most) + 2))
        self._seen: set[bytes] = set()

    def __len__(self) -> int:
        return len(self._seen)

    @property
    def weights(self) -> Floats:
        return self._table[: len(self), :-2]

    @property
    def need(self) -> Floats:
        return self._table[: len(self), -2]

    @property
    def proven(self) -> Bools:
        return self._table[: len(self), -1] > 0

    def copy(self) -> "Cuts":
        other = copy(self)
        other._table, other._seen = self._table.copy(), set(self._seen)
        return other

    def forget_guesses(self) -> None:
        kept = self._table[: len(self)][self.proven]
        self._table[: len(kept)] = kept
        self._seen = {row.astype(np.float32).tobytes() for row in kept}

    def slack(self, design: Design) -> Floats:
        """Below 0 where the design breaks a cut."""
        self._instance.effort.spend(10 + 0.0004 * self.weights.size)
        slack: Floats = self.weights @ design.astype(float) - self.need + SLACK
        return slack

    def allow(self, design: Design) -> bool:
        return bool(self.slack(design).min(initial=0) >= 0)

    def add(self, weights: Floats, need: float, *, proven: bool = True) -> None:
        """Tightens the cut where whole numbers of cables allow it."""
        self._instance.effort.spend(45 + 0.02 * len(weights))
        need -= float(weights @ self._instance.least)
        weights = weights * self._free
        if weights.min(initial=0) >= 0:
            if need <= 0:
                return
            weights = np.minimum(weights, need)
        top = np.abs(weights).max(initial=0) or abs(need) or 1.0
        weights, need = weights / top, need / top
        if (np.abs(weights - np.rint(weights)) < 1e-9).all():
            weights, need = np.rint(weights), ceil(need - SLACK)
        row = np.append(weights, (need, proven))
        key = row.astype(np.float32).tobytes()
        if key not in self._seen:
            if len(self) == len(self._table):
                self._table = np.concatenate([self._table, np.zeros_like(self._table)])
            self._table[len(self)] = row
            self._seen.add(key)

    def wake_one_of(self, units: Bools) -> None:
        self.add(units.astype(float), 1)

    def rule_out(self, design: Design) -> None:
        """For a design that failed with no cut to show for it: guess that it takes one more cable."""
        spare = design < self._instance.most
        need = float(design @ spare) + 1
        self.add(np.where(design == 0, need, spare), need, proven=False)
