"""The plain method, as a yardstick: drop the least-loaded link while a flow program stays feasible."""

import numpy as np

from odl_green.model.plan import Plan
from odl_green.model.problem import Problem
from odl_green.planners.core.arrays import Floats
from odl_green.planners.core.balance import Balancer
from odl_green.planners.core.finish import best_routing
from odl_green.planners.core.instance import Instance
from odl_green.planners.core.oracle import Oracle, Workable
from odl_green.planners.core.overload import all_awake
from odl_green.planners.core.plans import to_plan
from odl_green.planners.core.routing import quickest


def plan(problem: Problem) -> Plan:
    """The loads are those of the routing with the fewest hops that fits, worked out again after each drop."""
    instance = Instance(problem)
    instance, best = all_awake(instance, quickest(instance, instance.most))
    oracle = Oracle(instance)
    waiting = best.design > instance.least
    load = _load(instance, best)
    while waiting.any() and instance.effort.seconds_left > 0:
        problem.progress("Pruning", 1 - float(waiting.mean()))
        unit = np.where(waiting, load, np.inf).argmin()
        smaller = best.design.copy()
        smaller[unit] -= 1
        trimmed = oracle.reduced(best.design, smaller)
        found = None if trimmed is None else oracle.check(trimmed, best.routing)
        if found:
            best, load = found, _load(instance, found)
        waiting[unit] = found is not None
        waiting &= best.design > 0
    return to_plan("greedy", instance, Workable(best.design, best_routing(instance, best)), None, {})


def _load(instance: Instance, found: Workable) -> Floats:
    if not instance.mbps.any():
        return np.zeros(len(found.design))
    balancer = Balancer(instance, found.design, found.routing)
    balancer.shorten(np.ones(len(instance.arcs)))
    return instance.per_unit(balancer.routing().load)
