"""The failures that overload a link even with every link awake, which sleep then must not make worse."""

from collections.abc import Iterable
from copy import copy

import numpy as np

from odl_green.planners.core.failures.protect import Protection, as_it_is, protect
from odl_green.planners.core.instance import TOLERANCE, Instance
from odl_green.planners.core.routing import Routing

STAGES = 3
FRUITLESS = 3
"""It gives up after so many starts in a row that are no better."""


def least_overload(instance: Instance, starts: Iterable[Routing], patience: int, work: float) -> Protection:
    """With every link awake, from each of ``starts`` until one fits or the ``work`` is done."""
    until, best, found_at = instance.effort.spent + work, None, 0
    for attempt, start in enumerate(starts):
        found = _in_stages(instance, start, patience, until, attempt)
        if best is None or found.better_than(best):
            best, found_at = found, attempt
        if best.fits or attempt - found_at == FRUITLESS or not instance.effort.below(until):
            break
    assert best
    return best


def _in_stages(instance: Instance, start: Routing, patience: int, until: float, attempt: int) -> Protection:
    """The worst failures are excused in turn, so that they hide no other."""
    design = instance.most
    lenient, routing = instance, start
    for _ in range(STAGES):
        found = protect(
            lenient,
            design,
            routing,
            routing.detours,
            patience=patience,
            until=until,
            keep=True,
            attempt=attempt,
        )
        routing = found.routing
        worst = found.excess > found.excess.max(initial=0) / 3
        if worst.all():
            break
        whole = as_it_is(instance, design, routing)
        kept = np.isin(whole.stuck, [*found.stuck[worst], *lenient.excused])
        lenient = excusing(instance, Protection(routing, whole.stuck[kept], whole.used[kept]))
    return as_it_is(instance, design, routing)


def excusing(instance: Instance, best: Protection) -> Instance:
    """In each failure, the arcs that ``best`` overloads may reach its peak. They keep all their cables."""
    assert instance.failure_ceiling is not None
    if best.fits and instance.all_awake is None:
        return instance
    lenient, ceiling = copy(instance), instance.failure_ceiling
    over, utilization = best.used > 1, best.used * (ceiling + TOLERANCE)
    peaks = (utilization * over).max(axis=1, keepdims=True, initial=0)
    excused = over * (peaks - ceiling) * instance.capacity(instance.most)
    lenient.excused = dict(zip(best.stuck.tolist(), excused, strict=True))
    lenient.least = np.where(instance.per_unit(over.sum(axis=0)) > 0, instance.most, instance.least)
    lenient.all_awake = best.routing
    return lenient
