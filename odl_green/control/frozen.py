"""Planning round switches that forward but cannot be written to.

Traffic that enters at such a switch keeps its route. Traffic to it needs no new rule there. Traffic through
it may stay as it is or leave, and no other is sent through it unless there is no other way.
"""

from collections.abc import Collection, Iterable
from dataclasses import replace

from odl_green.control.loads import avoidable_peak, links_of, on_network, rerated, restricted
from odl_green.model.evaluate import evaluate
from odl_green.model.graphs import components
from odl_green.model.network import Pair
from odl_green.model.plan import Route, arc_loads
from odl_green.model.problem import Problem
from odl_green.planners.solve import Solution, solve


def solve_around(problem: Problem, frozen: frozenset[str], installed: Iterable[Route]) -> Solution:
    network = problem.network
    frozen = frozen.intersection(network.node_by_id)
    # Legacy routers and control paths leave no freedom to piece a plan together.
    if not frozen or problem.ospf_costs is not None or problem.options.controllers:
        return solve(problem)
    rates = problem.rates
    working = [route for route in rerated(installed, rates) if links_of([route]) <= network.link_by_id.keys()]
    entering = [route for route in working if route.src in frozen]
    passing = [route for route in working if route.src not in frozen and _passes(route, frozen)]
    solution = _with_fixed(problem, frozen, entering + passing)
    peak = avoidable_peak(solution.plan, problem, rates)
    if passing and peak > problem.options.max_utilization:
        other = _with_fixed(problem, frozen, entering)
        if avoidable_peak(other.plan, problem, rates) < peak:
            return other
    return solution


def _passes(route: Route, frozen: frozenset[str]) -> bool:
    return any(not frozen.isdisjoint(path.nodes[1:-1]) for path in route.paths)


def _with_fixed(problem: Problem, frozen: frozenset[str], fixed: list[Route]) -> Solution:
    """Pairs that cannot do without a frozen switch are routed first, and the rest on the other switches."""
    network = problem.network
    others = restricted(network, network.node_by_id.keys() - frozen, network.link_by_id)
    part = components(others.node_by_id, others.links)
    taken = {route[:2] for route in fixed}
    bound = {
        (src, dst)
        for src, dst, *_ in problem.demands
        if (src, dst) not in taken and (src not in part or part[src] != part.get(dst))
    }
    first = solve(_beside(problem, fixed)).plan if bound else None
    settled = fixed + [route for route in (first.routes if first else ()) if route[:2] in bound]
    unrouted = tuple(each for each in (first.unrouted if first else ()) if each[:2] in bound)
    rest = on_network(_beside(problem, settled, bound), others)
    solution = solve(replace(rest, edge_nodes=rest.edge_nodes - frozen))
    # A frozen switch keeps its links, since its own rules for a failure cannot be changed.
    kept = (
        problem.pinned | (problem.previous.awake if problem.previous else set())
    ) - others.link_by_id.keys()
    awake = solution.plan.awake | kept | links_of(settled)
    plan = replace(
        solution.plan,
        cables_on={link.id: link.cables * (link.id in awake) for link in network.links},
        routes=(*solution.plan.routes, *settled),
        unrouted=solution.plan.unrouted + unrouted,
        lower_bound_w=None,
    )
    return Solution(problem, plan, evaluate(problem, plan), solution.seconds)


def _beside(problem: Problem, fixed: list[Route], left_out: Collection[Pair] = ()) -> Problem:
    """What remains to be planned, with the fixed routes as load that is there already."""
    done = {route[:2] for route in fixed}.union(left_out)
    return replace(
        problem,
        demands=tuple(demand for demand in problem.demands if demand[:2] not in done),
        declared=problem.declared and tuple(each for each in problem.declared if each[:2] not in done),
        background=arc_loads(fixed, problem.background),
        pinned=problem.pinned | links_of(fixed),
    )
