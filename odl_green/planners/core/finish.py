"""The routing that goes out with a design."""

from dataclasses import replace

import numpy as np

from odl_green.planners.core.arrays import Bools, Design
from odl_green.planners.core.balance import Balancer
from odl_green.planners.core.failures.protect import protect, simplified
from odl_green.planners.core.failures.search import mended
from odl_green.planners.core.instance import TOLERANCE, Instance
from odl_green.planners.core.mover import Mover
from odl_green.planners.core.oracle import Workable
from odl_green.planners.core.rejoin import rejoined
from odl_green.planners.core.relief import relieve
from odl_green.planners.core.rounding import truncated, within_path_limits
from odl_green.planners.core.routing import Routing, quickest
from odl_green.planners.core.take_back import taken_back

PATIENCE = 60
NEAR_PEAK = 1.002
FAILURE_PATIENCE = 6


def best_routing(instance: Instance, found: Workable) -> Routing:
    """The lowest peak and then the shortest paths, with demands split only where they would not fit."""
    design = found.design
    if instance.failure_ceiling is None:
        return balanced(instance, found)
    if instance.all_awake and (design == instance.most).all():
        return instance.all_awake
    if instance.effort.overdue:
        return found.routing
    return simplified(instance, design, _protected(instance, found))


def _protected(instance: Instance, found: Workable) -> Routing:
    """The search leaves splits and detours behind that are no longer needed, so its routing comes last."""
    design = found.design
    until = instance.effort.spent + 600_000 + 50 * len(instance.demands)
    fresh = protect(instance, design, balanced(instance, found), None, patience=FAILURE_PATIENCE, until=until)
    if fresh.fits:
        return fresh.routing
    whole = _rounded(instance, design, found.routing, np.ones(len(instance.demands), bool)) or found.routing
    for routing, detours in (whole, None), (whole, found.routing.detours), (found.routing, None):
        if (fresh := protect(instance, design, routing, detours, patience=0, until=until)).fits:
            return fresh.routing
    return found.routing


def balanced(instance: Instance, found: Workable) -> Routing:
    """As ``best_routing``, but with no thought for failures."""
    design = found.design
    if not instance.mbps.any():
        return quickest(instance, design)
    work = 150_000 + 25 * len(instance.demands)
    until = instance.effort.spent + work
    start = quickest(instance, design)
    balancer = Balancer(instance, design, relieve(instance, design, start, to_fit=False).routing, until)
    if balancer.flatten() > TOLERANCE / 2:
        balancer = Balancer(instance, design, found.routing, until + work)
        balancer.flatten()
    balancer.shorten(instance.span)
    ideal = balancer.routing()
    everyone = np.ones(len(instance.demands), bool)
    mover = Mover(instance, design, _rounded(instance, design, ideal, everyone) or found.routing)
    mover.lower_peak(ideal.peak(design) * NEAR_PEAK)
    mover.shorten()
    return mover.routing()


def nearest_routing(instance: Instance, found: Workable, old: Routing) -> Routing:
    """Keeps the ``old`` paths and detours wherever they are awake and still fit."""
    design = found.design
    start = rejoined(instance, design, old)
    routing = _nearest(instance, found, start, old)
    if instance.failure_ceiling is None:
        return taken_back(instance, design, routing, start)
    until = instance.effort.spent + 300_000
    near = protect(instance, design, routing, old.detours, patience=1, until=until, keep=True)
    start = replace(start, detours=mended(instance, design, old.detours))
    routing = taken_back(instance, design, near.routing if near.fits else found.routing, start)
    return simplified(instance, design, routing, start.detours)


def _nearest(instance: Instance, found: Workable, start: Routing, old: Routing) -> Routing:
    """A few large moves come first, since the linear program would as soon make many small ones."""
    design = found.design
    if not start.fits(design, instance.ceiling):
        mover = Mover(instance, design, start)
        mover.shed()
        start = mover.routing()
    if start.fits(design, instance.ceiling):
        return start
    settled = old.paths_per_demand > 0
    settled[old.demand[old.lengths((design[instance.unit] == 0).astype(float)) > 0]] = False
    balancer = Balancer(instance, design, start)
    if not balancer.fit():
        return found.routing
    balancer.disturb_least(settled)
    moved = balancer.routing()
    return _rounded(instance, design, moved, moved.paths_per_demand > start.paths_per_demand) or found.routing


def _rounded(instance: Instance, design: Design, routing: Routing, to_unsplit: Bools) -> Routing | None:
    """Switches hash flows unevenly over a split, so a single path is the safer one wherever it fits."""
    mover = Mover(instance, design, routing)
    mover.unsplit(np.flatnonzero(to_unsplit & (routing.paths_per_demand > 1)))
    routing = mover.routing()
    if (to_unsplit & (routing.paths_per_demand > 1)).any():
        mover = Mover(instance, design, truncated(routing, np.where(to_unsplit, 1, instance.max_paths)))
        if mover.negotiate(PATIENCE):
            return mover.routing()
    rounded = within_path_limits(instance, design, routing, PATIENCE)
    return rounded if rounded is not None and rounded.fits(design, instance.ceiling) else None
