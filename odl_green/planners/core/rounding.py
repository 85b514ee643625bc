"""Keeps each demand within its number of paths."""

import numpy as np

from odl_green.planners.core.arrays import Design, Ints
from odl_green.planners.core.balance import Balancer
from odl_green.planners.core.instance import Instance
from odl_green.planners.core.mover import Mover
from odl_green.planners.core.routing import Routing

DIVES = 8


def truncated(routing: Routing, most: Ints) -> Routing:
    """Each demand on its ``most`` largest pieces."""
    order = np.lexsort((-routing.share, routing.demand))
    rank = np.empty(len(order), np.intp)
    rank[order] = np.arange(len(order)) - np.searchsorted(routing.demand[order], routing.demand[order])
    kept = rank < most[routing.demand]
    return routing.only(kept).rescaled(routing.demand[~kept])


def within_path_limits(instance: Instance, design: Design, routing: Routing, patience: int) -> Routing | None:
    """Rounds a routing that fits to one that also keeps ``max_paths``. It may miss one that exists."""
    frozen = np.zeros(len(instance.demands), bool)
    for _ in range(DIVES):
        if (routing.paths_per_demand <= instance.max_paths).all():
            return routing
        mover = Mover(instance, design, routing)
        mover.unsplit(np.flatnonzero(routing.paths_per_demand > instance.max_paths))
        routing = mover.routing()
        frozen |= routing.paths_per_demand > instance.max_paths
        routing = truncated(routing, instance.max_paths)
        if routing.fits(design, instance.ceiling):
            return routing
        balancer = Balancer(instance, design, routing, frozen=frozen)
        if not balancer.fit():
            break
        routing = balancer.routing()
    mover = Mover(instance, design, truncated(routing, instance.max_paths))
    return mover.routing() if mover.negotiate(patience) else None
