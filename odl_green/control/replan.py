"""Asking the strategy for a plan that is fit for a live network."""

from math import fsum
from typing import NamedTuple

from odl_green.control.frozen import solve_around
from odl_green.control.loads import all_awake, avoidable, avoidable_peak, utilization, with_options
from odl_green.control.situation import Attempt, Memory, Rates, Situation
from odl_green.control.size import is_small, planning_s
from odl_green.control.strain import FULL, in_force
from odl_green.errors import OdlGreenError
from odl_green.model.evaluate import TOLERANCE
from odl_green.model.plan import Plan, Route
from odl_green.model.problem import Problem
from odl_green.model.route_table import route_table
from odl_green.planners.solve import Solution

NOTICEABLE = 0.05
"""A smaller change of demand, or gain in peak load, is not worth a new plan."""
URGENT_S = 3.0
"""The time limit of a plan that traffic is waiting for, beyond what its size calls for."""
QUICK_STAND_INS = {"exact": "green", "hsla-milp": "hsla"}
"""A solver may take long over its first answer, so these plan only in the search for savings."""


class Live(NamedTuple):
    """What a live network adds to a planning problem."""

    measured: Rates
    wake_utilization: float
    frozen: frozenset[str] = frozenset()
    installed: tuple[Route, ...] = ()

    @classmethod
    def of(cls, memory: Memory, situation: Situation) -> "Live":
        rates = situation.problem.rates
        return cls(rates, situation.wake_utilization, situation.frozen, in_force(memory, situation))


def live_solution(problem: Problem, live: Live) -> Solution:
    """The strategy's plan; unsplit, if an unlucky hash could overload a link and whole paths fit."""
    solution = solve_around(problem, live.frozen, live.installed)
    table = route_table(solution.plan.routes)
    if not table.splits:
        return solution
    most, planned = table.most(live.measured), table.planned(live.measured)
    worst = most | {arc: most.get(arc, 0.0) + mbps for arc, mbps in problem.background.items()}
    overloads = max(avoidable(problem, utilization(problem.network, worst)).values(), default=0.0) > 1
    skew = utilization(problem.network, {arc: most[arc] - planned.get(arc, 0.0) for arc in most})
    if overloads or _may_overload_in_a_cut(solution, max(skew.values(), default=0.0)):
        whole = solve_around(with_options(problem, max_paths=1), live.frozen, live.installed)
        fits = avoidable_peak(whole.plan, problem, live.measured) < live.wake_utilization
        if fits and (overloads or _is_as_safe(whole, solution)):
            return whole
    return solution


def _may_overload_in_a_cut(solution: Solution, skew: float) -> bool:
    """``skew`` is the most that a hash can add to a link. Only a small network has time for a second plan."""
    problem = solution.problem
    has_limit = problem.options.failure_limit is not None and is_small(problem)
    return has_limit and _worst_cut(solution) + skew > 1


def _is_as_safe(whole: Solution, split: Solution) -> bool:
    limit = whole.problem.options.failure_limit or 0.0
    return not whole.evaluation.avoidable and _worst_cut(whole) <= max(limit, _worst_cut(split)) + TOLERANCE


def _worst_cut(solution: Solution) -> float:
    worst = solution.evaluation.worst_cut
    return worst.utilization if worst else 0.0


def urgent_solution(problem: Problem, live: Live) -> tuple[Solution, str]:
    """As ``live_solution``, but traffic cannot wait: delivering it comes before the strategy and its limits.

    The text says what was set aside, or is empty.
    """
    options = problem.options
    strategy = QUICK_STAND_INS.get(options.strategy, options.strategy)
    limit_s = min(options.time_limit, URGENT_S + planning_s(problem))
    problem = with_options(problem, strategy=strategy, time_limit=limit_s)
    if not all(node.sdn for node in problem.network.nodes):
        return live_solution(problem, live), ""
    try:
        solution = live_solution(problem, live)
    except OdlGreenError as error:
        if strategy == "green" and not options.controllers:
            raise
        plain = with_options(all_awake(problem), strategy="green", controllers=())
        return live_solution(plain, live), f"{strategy} gave no plan ({error}), so every link is kept awake"
    note = ""
    if strategy != "green":
        problem = with_options(problem, strategy="green")
        solution, note = _green_instead(solution, problem, live)
    if (
        options.max_stretch != "none"
        and (was := avoidable_peak(solution.plan, problem, live.measured)) >= FULL
    ):
        free = live_solution(with_options(problem, max_stretch="none"), live)
        if avoidable_peak(free.plan, problem, live.measured) < was - NOTICEABLE / 5:
            return free, "the traffic does not fit within planning.max_stretch, so that limit is set aside"
    return solution, note


def _green_instead(solution: Solution, problem: Problem, live: Live) -> tuple[Solution, str]:
    strategy, peak = solution.problem.options.strategy, solution.evaluation.peak_utilization
    overloads = peak > 1 and avoidable_peak(solution.plan, problem, live.measured) >= live.wake_utilization
    if solution.plan.unrouted or overloads:
        other = live_solution(problem, live)
        more_routed = len(solution.plan.unrouted) - len(other.plan.unrouted)
        if more_routed > 0:
            return other, f"{strategy} left demands unrouted, so green planned instead"
        if overloads and more_routed == 0 and peak - other.evaluation.peak_utilization > NOTICEABLE:
            return other, f"{strategy} would overload a link, so green planned instead"
    return solution, ""


def repeats(attempt: Attempt | None, problem: Problem, rates: Rates, within: float = NOTICEABLE) -> bool:
    """Whether a search on this input would only find again what that attempt did."""
    if attempt is None or attempt.pinned != problem.pinned:
        return False
    moves = [abs(rates.get(pair, 0.0) - attempt.rates.get(pair, 0.0)) for pair in {*rates, *attempt.rates}]
    narrowest = min((link.capacity_mbps for link in problem.network.links), default=0.0)
    if max(moves, default=0.0) > 2 * within * narrowest:
        return False
    return fsum(moves) <= within * max(sum(attempt.rates.values()), narrowest / 2)


def promise(plan: Plan, peak: float) -> str:
    return f"the new plan uses {len(plan.awake)} of {len(plan.cables_on)} links and peaks at {peak:.0%}"
