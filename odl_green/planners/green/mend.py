"""Makes the plan in force keep the limits again, or come as near as any plan, by waking little."""

import numpy as np

from odl_green.planners.core.arrays import Design
from odl_green.planners.core.failures.protect import as_it_is, protect
from odl_green.planners.core.failures.unavoidable import excusing, least_overload
from odl_green.planners.core.instance import Instance
from odl_green.planners.core.oracle import Oracle, Workable
from odl_green.planners.core.overload import best_protection, carrying
from odl_green.planners.core.routing import Routing
from odl_green.planners.green.budget import Budget
from odl_green.planners.green.repair import repair

FAILURE_PATIENCE = 6
WORTH_WAKING = 0.01
"""An overload after a failure that cannot be ended wakes links only if that eases it by this much."""
SLACK = 0.01
"""The last of an overload takes many small moves to remove. This much may stay, if no link is to sleep."""


def mend(
    instance: Instance, old: Design, routes: Routing, budget: Budget, hopeless: bool
) -> tuple[Oracle, Workable]:
    """``hopeless`` says that the last plan could not keep every limit, so this one is unlikely to."""
    effort, oracle = instance.effort, Oracle(instance)
    if instance.failure_ceiling is None:
        found = repair(oracle, old, routes, effort.spent + budget.prune)
        return (oracle, found) if found else _overloaded(instance, old, routes, budget)
    if not hopeless and (found := repair(oracle, old, routes, effort.spent + budget.repair)):
        return oracle, found
    plain, found = mend(instance.with_failures(None), old, routes, budget, hopeless)
    if plain.instance.all_awake:
        instance = plain.instance.with_failures(instance.failure_ceiling)
    until = effort.spent + budget.repair
    near = protect(instance, found.design, found.routing, routes.detours, patience=0, until=until, keep=True)
    best = as_it_is(instance, instance.most, near.routing)
    if hopeless:
        wider = least_overload(instance, [best.routing], FAILURE_PATIENCE, budget.repair)
    else:
        wider = best_protection(instance, best.routing)
    if wider.better_than(best, WORTH_WAKING):
        best = wider
    oracle = Oracle(excusing(instance, best))
    if effort.overdue:
        # There was no time to see what waking would ease.
        return oracle, Workable(instance.most, best.routing)
    design = np.maximum(found.design, oracle.instance.least)
    if not near.fits:
        design = _woken_for(instance, design, best.routing)
    mended = repair(oracle, design, best.routing, effort.spent + budget.prune)
    return oracle, mended or Workable(instance.most, best.routing)


def _overloaded(instance: Instance, old: Design, routes: Routing, budget: Budget) -> tuple[Oracle, Workable]:
    relaxed, everything = carrying(instance, routes, SLACK if (instance.least >= old).all() else 0.0)
    oracle = Oracle(relaxed)
    if relaxed is instance:
        return oracle, everything
    found = repair(oracle, old.clip(relaxed.least), everything.routing, instance.effort.spent + budget.prune)
    return oracle, found or everything


def _woken_for(instance: Instance, design: Design, routing: Routing) -> Design:
    """With the links that the routing and the detours round its links use."""
    assert routing.detours
    used = np.append(routing.paths_per_arc() > 0, False)
    used[routing.detours.around[used[:-1]]] = True
    used[routing.detours.own] = True
    return np.where((design == 0) & used[:-1].reshape(-1, 2).any(axis=1), instance.most, design)
