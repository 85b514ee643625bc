"""Makes a design workable by waking as little as it can."""

import numpy as np

from odl_green.planners.core.arrays import Design
from odl_green.planners.core.oracle import Oracle, Workable
from odl_green.planners.core.routing import Routing


def repair(oracle: Oracle, design: Design, near: Routing, until: float) -> Workable | None:
    """Wakes the cable that mends most cuts for its watts, again and again. None if that does not do."""
    instance, cuts, watts = oracle.instance, oracle.cuts, oracle.instance.watts
    design = design.copy()
    while not (found := oracle.check(design, near, until)):
        slack = cuts.slack(design)
        if not instance.effort.below(until):
            return None
        while len(broken := np.flatnonzero(slack < 0)):
            lack = -slack[broken, None]
            gain = (np.clip(cuts.weights[broken], 0, lack) / lack).sum(axis=0) * (design < instance.most)
            if not gain.any():
                return None
            unit = (gain / (watts.to_wake(watts.in_use(design)) + watts.per_cable + 1e-9)).argmax()
            design[unit] += 1
            slack += cuts.weights[:, unit]
            instance.effort.spend(70 + 0.005 * len(broken) * len(design))
    return found
