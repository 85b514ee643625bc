"""Improves a workable design until it meets the lower bound or the work allowed is spent."""

from collections.abc import Callable, Iterator
from random import Random

from odl_green.planners.core.arrays import Design
from odl_green.planners.core.bound import Bound, from_cuts, with_total
from odl_green.planners.core.capacity import FEW_UNITS
from odl_green.planners.core.master import least_whole
from odl_green.planners.core.oracle import Oracle, Workable
from odl_green.planners.core.watts import EQUAL_W
from odl_green.planners.green.regroup import Regrouper
from odl_green.planners.green.shake import shake
from odl_green.planners.green.swaps import Walk

SLICES = (0.03, 0.1, 0.3, 0.6, 1.0)
"""After each of these shares of the work, the search starts afresh from its best, without its guesses."""


class Search:
    def __init__(self, oracle: Oracle, start: Workable, bound: Bound, old: Design | None = None) -> None:
        self._oracle, self._instance, self._old = oracle, oracle.instance, old
        self._watts = oracle.instance.watts
        self._random = Random(oracle.instance.problem.options.seed)
        self.best, self.bound = start, bound

    @property
    def proven(self) -> bool:
        return self._watts(self.best.design) <= self.bound.watts(self._instance) + EQUAL_W

    def run(self, work: float, progress: Callable[[float], None]) -> None:
        effort = self._instance.effort
        start = effort.spent
        for share in SLICES:
            self._oracle.cuts.forget_guesses()
            if not self.proven and effort.seconds_left > 0:
                self.bound = from_cuts(self._oracle, self.bound)
            if share == SLICES[2] and len(self.best.design) <= FEW_UNITS:
                self._settle(start + work * 0.7)
            self._improve(start + share * work)
            progress(share)

    def run_briefly(self, patience: float, until: float) -> Iterator[Workable]:
        """Yields the best at each stage. It stops once ``patience`` has been spent with nothing to show."""
        effort, before = self._instance.effort, None
        while self.best is not before and effort.below(until):
            before = self.best
            self._improve(effort.spent + patience)
            if self.best is not before:
                yield self.best

    def _settle(self, until: float) -> None:
        """Solves a small network outright: tries the cheapest design that the cuts allow until one works."""
        oracle = self._oracle
        while not self.proven and self._instance.effort.below(until) and (cheapest := least_whole(oracle)):
            watts, design = cheapest
            if oracle.cuts.proven.all():
                self.bound = with_total(self._instance, self.bound, watts)
            if watts > self._watts(self.best.design) - EQUAL_W:
                return
            if found := oracle.check(design, self.best.routing):
                self._offer(found)
                return

    def _improve(self, until: float) -> None:
        self._regroup((self._instance.effort.spent + 2 * until) / 3)
        self._shake((self._instance.effort.spent + until) / 2)
        self._swap(until)

    def _shake(self, until: float) -> None:
        instance = self._instance
        if instance.terminal.all() and instance.symmetric and not instance.bundled:
            return
        while self._cables_to_spare() and (found := shake(self._oracle, self.best, self._random, until)):
            self.best = found

    def _cables_to_spare(self) -> bool:
        return int(self.best.design.sum()) > self.bound.cables and not self.proven

    def _regroup(self, until: float) -> None:
        watts = self._watts
        if watts.in_use(self._instance.least).all() or self._all_groups_needed():
            return
        regrouper = Regrouper(self._oracle, self.best, self._random)
        while not self.proven and (
            found := regrouper.seek(watts(self.best.design) - EQUAL_W, self.bound, until)
        ):
            self.best = found

    def _all_groups_needed(self) -> bool:
        return self.bound.groups_w >= float(self._watts.per_group.sum()) - EQUAL_W

    def _swap(self, until: float) -> None:
        walk = Walk(self._oracle, self.best, self._random, self._old)
        cables = int(self.best.design.sum())
        while cables > self.bound.cables and not self.proven and (found := walk.seek(cables - 1, until)):
            cables = int(found.design.sum())
            self._offer(found)

    def _offer(self, found: Workable) -> None:
        trimmed = self._oracle.shape.trimmed(found.design)
        if trimmed is not None and (trimmed < found.design).any():
            found = self._oracle.check(trimmed, found.routing) or found
        if self._watts(found.design) < self._watts(self.best.design) - EQUAL_W:
            self.best = found
