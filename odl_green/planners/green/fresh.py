"""Plans from scratch: prune, search for fewer watts, break ties, route."""

from collections.abc import Callable, Iterator
from math import inf

import numpy as np

from odl_green.model.problem import Progress
from odl_green.planners.core.bound import Bound, counted
from odl_green.planners.core.finish import best_routing
from odl_green.planners.core.instance import Instance
from odl_green.planners.core.oracle import Oracle, Workable
from odl_green.planners.core.overload import all_awake
from odl_green.planners.core.prune import Pruner
from odl_green.planners.core.routing import quickest
from odl_green.planners.green import ties
from odl_green.planners.green.budget import Budget
from odl_green.planners.green.search import Search

MANY_UNITS = 150
"""From here on the start matters, because the search cannot get far from it."""


def from_scratch(strict: Instance) -> tuple[Instance, Workable, Bound]:
    """The instance returned is the one that the plan keeps: ``strict``, unless no plan can."""
    progress, effort, budget = strict.problem.progress, strict.effort, Budget.of(strict)
    progress("Routing with every link awake", 0.0)
    instance, start = all_awake(strict, quickest(strict, strict.most))
    oracle = Oracle(instance)
    oracle.seed()
    pruning = _part(progress, "Pruning", 0.05, 0.35)
    starts = [Pruner(oracle, until=effort.spent + budget.prune, progress=pruning).everything(start)]
    until = effort.spent + budget.search
    starts += _other_starts(oracle, start, until - 0.2 * budget.search)
    search = Search(oracle, min(starts, key=lambda each: instance.watts(each.design)), counted(oracle))
    search.run(until - effort.spent, _part(progress, "Searching", 0.35, 0.85))
    progress("Lowering the peak load", 0.85)
    best = ties.widen(oracle, search.best, effort.spent + budget.ties)
    held, other = ties.lower_peak(oracle, best, search.bound, effort.spent + budget.ties)
    other = ties.widen(oracle, other, effort.spent + budget.ties / 2) if other is not best else other
    other = ties.shorten(held, other, effort.spent + budget.ties / 2)
    progress("Routing", 0.9)
    finalists = [best] if np.array_equal(other.design, best.design) else [best, other]
    routed = [Workable(each.design, best_routing(instance, each)) for each in finalists]
    return instance, min(routed, key=_merit), search.bound if instance is strict else counted(Oracle(strict))


def _part(progress: Progress, task: str, first: float, last: float) -> Callable[[float], None]:
    return lambda done: progress(task, first + (last - first) * done)


def _other_starts(oracle: Oracle, start: Workable, until: float) -> Iterator[Workable]:
    instance, graph = oracle.instance, oracle.instance.graph
    if instance.bundled:
        # Under heavy load, the detours round a sleeping link take more cables than it had.
        pruner = Pruner(oracle, until=until)
        yield pruner.everything(pruner.cables(start))
    if oracle.delays.bind and len(start.design) >= MANY_UNITS:
        # The quickest paths from the centre keep most delays low, so they go last.
        far = instance.to_go[:, : graph.nodes]
        centre = np.array([np.where(far < inf, far, instance.delay.sum()).sum(axis=1).argmin()])
        arcs = graph.trees(instance.span, centre).paths(centre, np.arange(graph.nodes))
        rank = np.zeros(len(start.design))
        rank[instance.unit[arcs[arcs < len(graph.arcs)]]] = 1
        yield Pruner(oracle, rank, until).everything(start)


def _merit(found: Workable) -> tuple[float, ...]:
    design, routing = found
    instance = routing.instance
    length = float(routing.lengths(instance.span) @ (routing.flow + 1e-9))
    capacity = float(instance.capacity(design).sum() / (instance.per_cable.sum() or 1))
    return round(instance.watts(design), 6), -round(capacity, 12), round(routing.peak(design), 6), length
