"""Plans from scratch: prune, search for fewer watts, break ties, route."""

import numpy as np

from odl_green.planners.engine.finish import best_routing
from odl_green.planners.engine.instance import Instance
from odl_green.planners.engine.oracle import Oracle, Workable
from odl_green.planners.engine.overload import all_awake
from odl_green.planners.engine.prune import Pruner
from odl_green.planners.engine.routing import quickest
from odl_green.planners.green import ties
from odl_green.planners.green.bound import Bound, counted
from odl_green.planners.green.budget import Budget
from odl_green.planners.green.search import Search


def from_scratch(instance: Instance) -> tuple[Workable, Bound]:
    progress, effort, budget = instance.problem.progress, instance.effort, Budget.of(instance)
    progress("Routing with every link awake", 0.0)
    instance, start = all_awake(instance, quickest(instance, instance.most))
    oracle = Oracle(instance)
    oracle.seed()
    pruner = Pruner(
        oracle,
        until=effort.spent + budget.prune,
        progress=lambda done: progress("Pruning", 0.05 + 0.3 * done),
    )
    best = pruner.everything(start)
    if instance.bundled:
        best = min(best, _cables_first(pruner, start), key=lambda each: instance.watts(each.design))
    search = Search(oracle, best, counted(oracle))
    search.run(budget.search, lambda done: progress("Searching", 0.35 + 0.5 * done))
    progress("Lowering the peak load", 0.85)
    held, other = ties.lower_peak(oracle, search.best, search.bound, effort.spent + budget.ties)
    other = ties.shorten(held, other, effort.spent + budget.ties / 2)
    progress("Routing", 0.9)
    finalists = [search.best] if np.array_equal(other.design, search.best.design) else [search.best, other]
    routed = [Workable(each.design, best_routing(instance, each)) for each in finalists]
    return min(routed, key=_merit), search.bound


def _cables_first(pruner: Pruner, start: Workable) -> Workable:
    """Under heavy load, detours round sleeping links take more cables than those links had."""
    return pruner.everything(pruner.cables(start))


def _merit(found: Workable) -> tuple[float, ...]:
    design, routing = found
    instance = routing.instance
    length = float(routing.lengths(instance.span) @ (routing.flow + 1e-9))
    return round(instance.watts(design), 6), round(routing.peak(design), 6), length
