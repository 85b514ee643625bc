"""The Hybrid Spreading Load Algorithm (Galán-Jiménez et al.), for networks that are only partly SDN."""

from collections.abc import Callable
from time import monotonic

import numpy as np

from odl_green.errors import InputError
from odl_green.model.network import Arc
from odl_green.model.plan import Plan
from odl_green.model.problem import Problem
from odl_green.planners.papers.hsla import costs, milp
from odl_green.planners.papers.hsla.fallback import with_fallback
from odl_green.planners.papers.hsla.result import as_plan
from odl_green.planners.papers.hsla.spreading import Spread, Spreader
from odl_green.planners.papers.hsla.switch_off import GENERATIONS, GREEDY_FOUNDERS, SwitchOff


def plan(problem: Problem) -> Plan:
    """Spread the load, with every link on."""
    return _plan("hsla", problem, None)


def plan_l3a(problem: Problem) -> Plan:
    return _plan("hsla-l3a", problem, SwitchOff.least_loaded_first)


def plan_ga(problem: Problem, founders: int = GREEDY_FOUNDERS, generations: int = GENERATIONS) -> Plan:
    return _plan("hsla-ga", problem, lambda search: search.evolve(founders, generations))


def plan_milp(problem: Problem) -> Plan:
    """The optimum if it is found in time; never worse than ``hsla-l3a``."""
    deadline = monotonic() + problem.options.time_limit
    spreader = Spreader(problem)
    graph = spreader.graph
    if len(graph.targets) * len(graph.arcs) > milp.MAX_ENTRIES:
        raise InputError(f"{problem.network.name} is too large for hsla-milp; use hsla-ga")
    best = _switched_off(spreader, _balanced(spreader, deadline), SwitchOff.least_loaded_first, deadline)
    if not spreader.demands:
        return as_plan("hsla-milp", spreader, best, {})
    answer = milp.Milp(spreader, deadline).solve(best)
    if answer.spread:
        best = min(answer.spread, best, key=lambda each: (not each.fits, each.on.sum(), round(each.peak, 6)))
    gap = 1 - answer.fewest_arcs / int(best.on.sum()) if best.fits else None
    return as_plan("hsla-milp", spreader, best, {"optimal": answer.optimal, "gap": gap})


def steady_costs(problem: Problem) -> dict[Arc, int]:
    """The costs that these strategies want whatever the traffic, for routers that are set by hand."""
    spreader = Spreader(problem)
    return spreader.graph.named_costs(costs.within_delay(spreader)[1].costs)


def _plan(strategy: str, problem: Problem, method: Callable[[SwitchOff], Spread] | None) -> Plan:
    deadline = monotonic() + problem.options.time_limit
    spreader = Spreader(problem)
    spread = _balanced(spreader, deadline)
    as_published = np.array_equal(spread.costs, costs.whole_costs(spreader, costs.paper_weights(spreader)))
    if method:
        spread = _switched_off(spreader, spread, method, deadline)
    return as_plan(strategy, spreader, spread, {"paper_weights": as_published})


def _balanced(spreader: Spreader, deadline: float) -> Spread:
    if (fixed := spreader.problem.ospf_costs) is not None:
        return spreader.spread(spreader.graph.by_arc(fixed), spreader.all_on)
    return costs.balanced(spreader, deadline)


def _switched_off(
    spreader: Spreader, start: Spread, method: Callable[[SwitchOff], Spread], deadline: float
) -> Spread:
    """Nothing sleeps in a network that already breaks a limit."""
    if not start.fits:
        return start
    spread = method(SwitchOff(spreader, start, deadline))
    if spreader.problem.ospf_costs is not None:
        return spread
    untied = spreader.spread(costs.untied(spreader, spread.costs, spread.on), spread.on)
    single_paths = with_fallback(spreader, untied, deadline)
    return single_paths if single_paths.fits else spread
