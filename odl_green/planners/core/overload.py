"""The start with every link awake, and what to do when even that cannot carry the demands."""

from collections.abc import Iterator

import numpy as np

from odl_green.planners.core.arrays import Design
from odl_green.planners.core.balance import Balancer
from odl_green.planners.core.failures.protect import Protection
from odl_green.planners.core.failures.unavoidable import excusing, least_overload
from odl_green.planners.core.finish import balanced
from odl_green.planners.core.instance import TOLERANCE, Instance
from odl_green.planners.core.mover import Mover
from odl_green.planners.core.oracle import Workable
from odl_green.planners.core.relief import relieve
from odl_green.planners.core.rounding import DIVES, truncated, within_path_limits
from odl_green.planners.core.routing import Routing
from odl_green.planners.core.take_back import taken_back

PATIENCE = 600
MOST_WORK = 15e6
FAILURE_PATIENCE = 15
ATTEMPTS = 6


def all_awake(instance: Instance, near: Routing) -> tuple[Instance, Workable]:
    """As ``carrying``, with detours. An overload after a failure is accepted in the same way."""
    instance, (design, routing) = carrying(instance, near)
    if instance.failure_ceiling is None:
        return instance, Workable(design, routing)
    best = best_protection(instance, routing)
    return excusing(instance, best), Workable(design, best.routing)


def best_protection(instance: Instance, routing: Routing) -> Protection:
    """With every link awake. What this does not mend is excused, so it tries hard."""
    work = min(100_000 + 40_000 * len(instance.most), 1_500_000) + 100 * len(instance.demands)
    return least_overload(instance, _starts(instance, routing), FAILURE_PATIENCE, work)


def _starts(instance: Instance, routing: Routing) -> Iterator[Routing]:
    yield routing
    even = balanced(instance, Workable(instance.most, routing))
    for attempt in range(1, ATTEMPTS):
        yield even if attempt % 2 else routing


def carrying(instance: Instance, near: Routing, slack: float = 0.0) -> tuple[Instance, Workable]:
    """Where an overload cannot be avoided, the instance returned accepts the least one that was found.

    The overloaded links are pinned with their ceiling raised to their load. So whatever eases the overload
    stays awake, and the rest of the network may sleep as usual. To stay ``near``, utilisation may be
    ``slack`` higher than the least, short of 100%.
    """
    design = instance.most
    routing = near.on(design)
    if not routing.fits(design, instance.ceiling):
        routing = _least_excess(instance, design, routing)
    if routing.fits(design, instance.ceiling):
        return instance, Workable(design, routing)
    if slack:
        least = np.maximum(routing.utilization(design), instance.ceiling)
        lenient = instance.with_ceiling(np.clip(1, least, least + slack))
        routing = taken_back(lenient, design, routing, near.on(design))
    used = routing.utilization(design)
    over = used > instance.ceiling + TOLERANCE
    relaxed = instance.with_ceiling(np.where(over, used, instance.ceiling))
    relaxed.least = np.where(instance.per_unit(over.astype(float)) > 0, instance.most, instance.least)
    relaxed.all_awake = routing
    return relaxed.with_failures(instance.failure_ceiling), Workable(design, routing)


def _least_excess(instance: Instance, design: Design, start: Routing) -> Routing:
    until = instance.effort.spent + MOST_WORK
    relieved = relieve(instance, design, start).routing
    balancer = Balancer(instance, design, relieved, until)
    if balancer.fit() and (found := within_path_limits(instance, design, balancer.routing(), PATIENCE)):
        return found
    frozen = np.zeros(len(instance.demands), bool)
    routing = start
    for _ in range(DIVES):
        if balancer.flatten() > 0:
            balancer.confine()
        balancer.disturb_least(np.ones(len(frozen), bool))
        loose = balancer.routing()
        routing = truncated(loose, instance.max_paths)
        if len(routing.demand) == len(loose.demand):
            break
        frozen |= loose.paths_per_demand > instance.max_paths
        balancer = Balancer(instance, design, routing, until, frozen)
    if frozen.any():
        routing = _eased(instance, design, routing)
    return min(start, routing, key=lambda each: _overload(instance, design, each))


def _eased(instance: Instance, design: Design, routing: Routing) -> Routing:
    """Wins back some of what keeping ``max_paths`` has cost."""
    no_ceiling = instance.with_ceiling(np.full(len(instance.arcs), np.inf))
    mover = Mover(no_ceiling, design, routing)
    mover.lower_peak(float(instance.ceiling.max()))
    return mover.routing()


def _overload(instance: Instance, design: Design, routing: Routing) -> tuple[float, float]:
    excess = np.maximum(routing.utilization(design) - instance.ceiling, 0)
    return round(float(excess.max()), 6), round(float(excess.sum()), 6)
