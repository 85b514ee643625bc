"""Chooses among designs that draw the same watts."""

from collections.abc import Iterator
from random import Random

import numpy as np

from odl_green.planners.core.arrays import Bools, Design
from odl_green.planners.core.balance import Balancer
from odl_green.planners.core.bound import Bound
from odl_green.planners.core.instance import TOLERANCE
from odl_green.planners.core.oracle import Oracle, Workable
from odl_green.planners.core.watts import EQUAL_W
from odl_green.planners.green.regroup import Regrouper
from odl_green.planners.green.repair import repair
from odl_green.planners.green.swaps import Walk

PEAK_STEP = 0.98


def widen(oracle: Oracle, best: Workable, until: float, old: Design | None = None) -> Workable:
    """Swaps links for wider ones, parallel links first. No swap adds to the changes from ``old``."""
    instance = oracle.instance
    width = instance.per_unit(instance.per_cable)
    tail, head = instance.graph.tail, instance.graph.head
    ends = (np.minimum(tail, head) * instance.graph.nodes + np.maximum(tail, head))[:: instance.arcs_per_unit]
    for parallel in True, False:
        before = None
        while best is not before:
            before = best
            for unit in np.argsort(-width, kind="stable").tolist():
                if best.design[unit]:
                    continue
                narrower = (best.design > 0) & (width < width[unit]) & ((ends == ends[unit]) == parallel)
                if old is not None and not old[unit]:
                    narrower &= old == 0
                swaps = _swaps(oracle, best.design, unit, narrower, until)
                for design in sorted(swaps, key=lambda each: -(width @ each)):
                    if width @ design > width @ best.design and (
                        found := oracle.check(design, best.routing, until)
                    ):
                        best = found
                        break
                    if not instance.effort.below(until):
                        break
    return best


def lower_peak(oracle: Oracle, best: Workable, bound: Bound, until: float) -> tuple[Oracle, Workable]:
    """Searches again under ever lower ceilings. The oracle returned holds designs to the peak reached."""
    instance = oracle.instance
    random, watts = Random(instance.problem.options.seed), instance.watts(best.design) + EQUAL_W
    cuts = oracle.cuts
    while True:
        balancer = Balancer(instance, best.design, best.routing, until)
        balancer.flatten()
        peak = balancer.routing().peak(best.design)
        tighter = Oracle(instance.with_ceiling(np.minimum(instance.ceiling, peak * PEAK_STEP)), cuts.copy())
        found = _equal(tighter, best, watts, bound, random, until) if peak > 10 * TOLERANCE else None
        if found is None or instance.watts(found.design) > watts:
            return Oracle(instance.with_ceiling(np.minimum(instance.ceiling, peak)), cuts), best
        best, cuts = found, tighter.cuts


def _equal(
    oracle: Oracle, start: Workable, watts: float, bound: Bound, random: Random, until: float
) -> Workable | None:
    """A design that draws no more than ``watts``, near a ``start`` that no longer works."""
    instance = oracle.instance
    choice_of_groups = not instance.watts.in_use(start.design).all()
    first = (instance.effort.spent + until) / 2 if choice_of_groups else until
    found = Walk(oracle, start, random).seek(int(start.design.sum()), first)
    if found is None and choice_of_groups and (wider := repair(oracle, start.design, start.routing, until)):
        return Regrouper(oracle, wider, random).seek(watts, bound, until)
    return found


def shorten(oracle: Oracle, best: Workable, until: float) -> Workable:
    """Swaps links, never for narrower ones, while that shortens the quickest paths, weighted by traffic."""
    instance = oracle.instance
    sources, row = np.unique(instance.src, return_inverse=True)
    width = instance.per_unit(instance.per_cable)
    weight = instance.mbps + 1e-6 * (instance.mbps.max(initial=0) or 1)

    def length(design: Design) -> float:
        return float(
            instance.graph.distances(instance.awake(design, instance.span), sources)[row, instance.dst]
            @ weight
        )

    improved = bool(len(sources))
    while improved and instance.effort.below(until):
        improved, shortest = False, length(best.design)
        for unit in np.flatnonzero(best.design == 0).tolist():
            for design in _swaps(
                oracle, best.design, unit, (best.design > 0) & (width <= width[unit]), until
            ):
                if (new := length(design)) < shortest * (1 - 1e-12) and (
                    found := oracle.check(design, best.routing, until)
                ):
                    best, shortest, improved = found, new, True
                    break
    return best


def closer_to(oracle: Oracle, best: Workable, old: Design, until: float) -> Workable:
    """Takes back the swaps that saved nothing."""
    for unit in np.flatnonzero((best.design == 0) & (old > 0)).tolist():
        for design in _swaps(oracle, best.design, unit, (best.design > 0) & (old == 0), until):
            if found := oracle.check(design, best.routing, until):
                best = found
                break
    return best


def _swaps(oracle: Oracle, design: Design, unit: int, may_sleep: Bools, until: float) -> Iterator[Design]:
    """The designs, no dearer, in which ``unit`` takes the place of another."""
    instance = oracle.instance
    if not may_sleep.any() or not instance.effort.below(until):
        return
    watts, wider = instance.watts(design) + EQUAL_W, design.copy()
    wider[unit] = 1
    for other in np.flatnonzero(may_sleep & (instance.least == 0) & (oracle.shape.harm(wider) == 0)):
        swapped = design.copy()
        swapped[unit], swapped[other] = min(design[other], instance.most[unit]), 0
        if instance.effort.below(until) and oracle.cuts.allow(swapped) and instance.watts(swapped) <= watts:
            yield swapped
