"""Asking the strategy for a plan that is fit for a live network, and weighing the plan in force."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from math import fsum

from odl_green.control.estimate import most_loads
from odl_green.control.situation import Attempt
from odl_green.errors import OdlGreenError
from odl_green.model.network import Arc, Demand, Network, Pair
from odl_green.model.plan import Plan, Route, arc_loads
from odl_green.model.problem import Problem
from odl_green.planners.solve import Solution, solve

Rates = Mapping[Pair, float]

NOTICEABLE = 0.05
"""A smaller change of demand, or gain in peak load, is not worth a new plan."""


def rates_of(problem: Problem) -> dict[Pair, float]:
    return {(demand.src, demand.dst): demand.mbps for demand in problem.demands}


def at_rates(problem: Problem, rates: Rates) -> Problem:
    demands = tuple(Demand(d.src, d.dst, rates.get((d.src, d.dst), 0.0)) for d in problem.demands)
    return replace(problem, demands=demands)


def with_options(problem: Problem, **changed: object) -> Problem:
    return replace(problem, options=problem.options.model_copy(update=changed))


def routes_at(plan: Plan, rates: Rates) -> tuple[Route, ...]:
    """The plan's routes for the pairs in ``rates``, at those rates."""
    return tuple(
        Route(r.src, r.dst, rates[r.src, r.dst], r.paths) for r in plan.routes if (r.src, r.dst) in rates
    )


def carried_over(plan: Plan, problem: Problem, awake: Collection[str]) -> Plan:
    """The same routes on today's links at today's demand, for the evaluator to judge."""
    rates = rates_of(problem)
    return replace(
        plan,
        cables_on={link.id: link.cables if link.id in awake else 0 for link in problem.network.links},
        routes=routes_at(plan, rates),
        unrouted=(),
        ospf_costs=problem.ospf_costs,
        lower_bound_w=None,
    )


def only_links(problem: Problem, links: frozenset[str]) -> Problem:
    """The problem of doing the best with just these links, all awake."""
    network = problem.network
    kept = tuple(link for link in network.links if link.id in links)
    return replace(
        problem,
        network=replace(network, links=kept),
        pinned=frozenset(link.id for link in kept),
        background={arc: mbps for arc, mbps in problem.background.items() if arc.link in links},
    )


def utilization(network: Network, loads: Mapping[Arc, float]) -> dict[Arc, float]:
    links = network.link_by_id
    return {arc: load / links[arc.link].capacity_mbps for arc, load in loads.items() if arc.link in links}


def modelled_utilization(plan: Plan, problem: Problem, rates: Rates) -> dict[Arc, float]:
    routes = (*routes_at(plan, rates), *plan.control_routes)
    return utilization(problem.network, arc_loads(routes, problem.background))


def peak(plan: Plan, problem: Problem, rates: Rates) -> float:
    return max(modelled_utilization(plan, problem, rates).values(), default=0.0)


def live_solution(problem: Problem, measured: Rates, wake_utilization: float) -> Solution:
    """The strategy's plan; unsplit, if an unlucky hash could overload a link and whole paths fit."""
    solution = solve(problem)
    if any(len(route.paths) > 1 for route in solution.plan.routes):
        worst = most_loads(solution.plan.routes, measured)
        for arc, mbps in problem.background.items():
            worst[arc] = worst.get(arc, 0.0) + mbps
        if max(utilization(problem.network, worst).values(), default=0.0) > 1:
            whole = solve(with_options(problem, max_paths=1))
            if peak(whole.plan, problem, measured) < wake_utilization:
                return whole
    return solution


def urgent_solution(problem: Problem, measured: Rates, wake_utilization: float) -> tuple[Solution, str]:
    """As ``live_solution``, but traffic cannot wait: ``green`` steps in where the strategy has no answer.

    The text says why it did, or is empty.
    """
    strategy = problem.options.strategy
    can_step_in = strategy != "green" or bool(problem.options.controllers)
    can_step_in &= all(node.sdn for node in problem.network.nodes)
    try:
        solution = live_solution(problem, measured, wake_utilization)
    except OdlGreenError as error:
        if not can_step_in:
            raise
        every_link = frozenset(problem.network.link_by_id)
        plain = with_options(replace(problem, pinned=every_link), strategy="green", controllers=())
        note = f"{strategy} gave no plan ({error}), so every link is kept awake"
        return live_solution(plain, measured, wake_utilization), note
    hot = peak(solution.plan, problem, measured) >= wake_utilization
    overloads = hot and solution.evaluation.peak_utilization > 1 and strategy != "green"
    if can_step_in and (solution.plan.unrouted or overloads):
        other = live_solution(with_options(problem, strategy="green"), measured, wake_utilization)
        more_routed = len(solution.plan.unrouted) - len(other.plan.unrouted)
        gain = solution.evaluation.peak_utilization - other.evaluation.peak_utilization
        if more_routed > 0:
            return other, f"{strategy} left demands unrouted, so green planned instead"
        if overloads and more_routed == 0 and gain > NOTICEABLE:
            return other, f"{strategy} would overload a link, so green planned instead"
    return solution, ""


def repeats(attempt: Attempt | None, problem: Problem, rates: Rates) -> bool:
    """Whether a search on this input would only find again what that attempt did."""
    if attempt is None or attempt.pinned != problem.pinned:
        return False
    moves = [abs(rates.get(pair, 0.0) - attempt.rates.get(pair, 0.0)) for pair in {*rates, *attempt.rates}]
    narrowest = min((link.capacity_mbps for link in problem.network.links), default=0.0)
    if max(moves, default=0.0) > 2 * NOTICEABLE * narrowest:
        return False
    return fsum(moves) <= NOTICEABLE * max(sum(attempt.rates.values()), narrowest / 2)


def promise(solution: Solution) -> str:
    plan = solution.plan
    links = f"{len(plan.awake)} of {len(plan.cables_on)} links"
    return f"the new plan uses {links} and peaks at {solution.evaluation.peak_utilization:.0%}"
