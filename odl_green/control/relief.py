"""The decisions that cannot wait: repairing a plan, relieving a link, and the last resort."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from odl_green.control import loads
from odl_green.control.replan import NOTICEABLE, Live, promise, repeats, urgent_solution
from odl_green.control.situation import Attempt, Decision, Memory, Rates, Reason, Situation
from odl_green.control.size import is_large, is_small, planning_s
from odl_green.control.strain import FULL, HYSTERESIS, Strain, at_level
from odl_green.model.evaluate import TOLERANCE, Cut
from odl_green.model.failures import Failures
from odl_green.model.network import Arc
from odl_green.model.plan import Plan
from odl_green.model.problem import Problem
from odl_green.model.route_table import route_table
from odl_green.planners.green.quick_relief import quick_relief
from odl_green.text import listed

MARGINS = (1.5, 1.2, 1.05)
"""A full link hides demand, so what crosses one is planned for at the first of these multiples that fits."""
LAST_RESORT_MARGIN = 2.2
LARGE_MARGINS = (1.2,)
"""In a large network each try takes seconds."""
BRIEF_WAIT_S = 2.0
"""Links that wake within this time spare the traffic a second move."""


class Proposal(NamedTuple):
    plan: Plan
    rates: Rates
    """What it was made for, which may include a guess."""
    outcome: str
    warning: str | None


def repair(memory: Memory, situation: Situation, cause: str) -> Decision:
    """A plan for the recent peaks, if one carries today's traffic well; else a plan for that alone."""
    problem, live = _waking_problem(memory, situation), Live.of(memory, situation)
    proposal = None if memory.urgent else _propose(problem, live, memory.peaks.highest())
    if not proposal or loads.avoidable_peak(proposal.plan, problem, proposal.rates) >= live.wake_utilization:
        proposal = _with_margin(problem, memory, live)
    return Decision(replace(memory, goal=proposal.plan), Reason(cause, proposal.outcome), proposal.warning)


def wake_everything(memory: Memory, situation: Situation, cause: str) -> Decision:
    """Every link awake. Routes are planned afresh to spread over them all, unless they are too many."""
    problem = loads.all_awake(_waking_problem(memory, situation))
    problem = replace(problem, previous=None) if is_small(problem) else problem
    proposal = _with_margin(problem, memory, Live.of(memory, situation))
    reason = Reason(f"{cause}, so every link wakes", proposal.outcome)
    return Decision(_relieved(memory, proposal.plan, situation), reason, proposal.warning)


def relieve(memory: Memory, situation: Situation, strain: Strain) -> Decision:
    assert memory.goal
    problem, live = _waking_problem(memory, situation), Live.of(memory, situation)
    if is_large(problem):
        problem = loads.with_options(problem, failure_utilization="none")
    cause = f"{at_level(strain.hot)} (threshold {live.wake_utilization:.0%})"
    stuck = None if memory.interim else f"{cause}, but no better plan was found"
    guess = next(_guesses(problem, memory, live))
    if repeats(memory.last_relief, problem, guess, _fineness(memory)):
        return Decision(memory, warning=stuck)
    proposal = _with_margin(problem, memory, live)
    if not _eases(proposal, memory.goal, problem, strain.hot):
        return Decision(
            replace(memory, last_relief=Attempt(situation.now, guess, problem.pinned)), None, stuck
        )
    memory = replace(memory, last_relief=Attempt(situation.now, guess, problem.pinned | proposal.plan.awake))
    reason = Reason(cause, proposal.outcome)
    return Decision(_relieved(memory, proposal.plan, situation), reason, proposal.warning)


def make_room_for_cuts(memory: Memory, situation: Situation, worst: Cut, given: Problem) -> Decision:
    """``given`` has the limit as the operator set it, which the situation's problem keeps clear of."""
    goal, limit = memory.goal, given.options.failure_limit
    assert goal
    assert limit
    assert worst.fullest
    problem, live = _waking_problem(memory, situation), Live.of(memory, situation)
    cause = f"cutting link {worst.link} would take link {worst.fullest.link} to {worst.utilization:.0%}"
    stuck = None if memory.interim else f"{cause}, and waking links would not help"
    if repeats(memory.last_cut_relief, problem, live.measured, NOTICEABLE / 2):
        return Decision(memory)
    # Load that is short of the wake threshold is no reason to move traffic, so the cap rises to meet it.
    borne = loads.avoidable_peak(goal, problem, live.measured)
    cap = max(problem.options.max_utilization, min(borne, live.wake_utilization - HYSTERESIS))
    proposal = _propose(loads.with_options(problem, max_utilization=cap), live, live.measured)
    was, would = (_cut_excess(plan, given, limit) for plan in (goal, proposal.plan))
    # Sleep must not make a hopeless cut worse. With every link awake, easing one is not worth the writes.
    sleeps = not goal.awake.issuperset(problem.network.link_by_id)
    gains = len(would) < len(was) or (sleeps and sum(was) - sum(would) > NOTICEABLE / 5)
    peak = loads.avoidable_peak(proposal.plan, problem, live.measured)
    safe = peak < live.wake_utilization or peak <= borne
    if not (gains and safe):
        tried = Attempt(situation.now, live.measured, problem.pinned)
        return Decision(replace(memory, last_cut_relief=tried), warning=stuck)
    tried = Attempt(situation.now, live.measured, problem.pinned | proposal.plan.awake)
    memory = _relieved(replace(memory, last_cut_relief=tried), proposal.plan, situation)
    return Decision(memory, Reason(f"{cause} (limit {limit:.0%})", proposal.outcome), proposal.warning)


def _cut_excess(plan: Plan, problem: Problem, limit: float) -> list[float]:
    """By how much each cut exceeds the limit, if it does. Cutting a link that sleeps changes nothing."""
    peaks = Failures(problem.network, plan).peaks(problem.rates, problem.background)
    uncut = loads.peak(plan, problem, problem.rates)
    levels = (peaks[link].utilization if link in peaks else uncut for link in problem.network.link_by_id)
    return [level - limit for level in levels if level > limit + TOLERANCE]


def meanwhile(decision: Decision, before: Plan | None, situation: Situation) -> Decision:
    """Forward by the goal once its links are up. Until then, make the most of each link that is."""
    memory, goal, ready = decision.memory, decision.memory.goal, situation.ready
    assert goal
    assert before
    if goal.awake <= ready:
        arrived = Reason("the links that the plan waited for are up") if memory.interim else None
        memory = replace(memory, interim=None, last_interim=None, waiting_since=None)
        return decision._replace(memory=memory, reason=decision.reason or arrived)
    intact = before.awake <= ready and route_table(before.routes).links <= ready
    lacking = len(before.routes) < len(goal.routes)
    since = situation.now if memory.waiting_since is None else memory.waiting_since
    memory = replace(memory, interim=before, waiting_since=since)
    can_wait = (intact and not lacking) or not is_small(situation.problem)
    if can_wait and situation.now - since < BRIEF_WAIT_S + planning_s(situation.problem):
        # Detours carry the traffic of one cut. After more, forwarding takes it round by the shortest paths.
        cut = route_table(before.routes).links - ready
        detoured = len(cut) == 1 and not lacking and situation.problem.options.protection == "link"
        return decision._replace(memory=memory, writes_wait=detoured or (intact and memory.urgent))
    problem, live = _waking_problem(memory, situation, ready), Live.of(memory, situation)
    guess = next(_guesses(problem, memory, live))
    strained = lacking or loads.avoidable_peak(before, problem, guess) >= live.wake_utilization
    if intact and (not strained or repeats(memory.last_interim, problem, guess, _fineness(memory))):
        return decision._replace(memory=memory)
    proposal = _with_margin(replace(problem, previous=before), memory, live)
    memory = replace(memory, last_interim=Attempt(situation.now, guess, problem.pinned))
    if (
        intact
        and len(proposal.plan.routes) <= len(before.routes)
        and not _eases(proposal, before, problem, {})
    ):
        return decision._replace(memory=memory)
    cause, outcome = decision.reason or Reason("the plan still waits for links to wake")
    outcome = "; ".join(filter(None, (outcome, "the links that are up carry the traffic meanwhile")))
    return decision._replace(memory=replace(memory, interim=proposal.plan), reason=Reason(cause, outcome))


def _relieved(memory: Memory, goal: Plan, situation: Situation) -> Memory:
    return replace(memory, goal=goal, spare=(), last_saving=None, roomy_peak=0.0, watched_since=situation.now)


def _waking_problem(memory: Memory, situation: Situation, only: frozenset[str] | None = None) -> Problem:
    """Nothing sleeps in haste: every link that is wanted now stays."""
    problem = situation.problem if only is None else loads.only_links(situation.problem, only)
    is_repair = memory.harm and memory.goal and memory.goal.routes
    if memory.urgent or (memory.harm and is_large(problem)) or (is_repair and not is_small(problem)):
        # Room for a cut is slow to plan, and is made once the traffic gets through.
        problem = loads.with_options(problem, failure_utilization="none")
    if memory.harm and memory.harm.last_resort and all(node.sdn for node in problem.network.nodes):
        problem = loads.with_options(problem, strategy="green", max_stretch="none")
    pinned = problem.pinned | (memory.wanted | situation.waking).intersection(problem.network.link_by_id)
    return replace(problem, pinned=pinned, previous=memory.goal)


def _fineness(memory: Memory) -> float:
    """While a link is full, even a small change of demand deserves another try."""
    return NOTICEABLE / 5 if memory.urgent else NOTICEABLE


def _guesses(problem: Problem, memory: Memory, live: Live) -> Iterator[Rates]:
    """The rates to plan for, from the most generous down to those that were measured."""
    throttled = memory.harm.throttled if memory.harm else {}
    margins = (LAST_RESORT_MARGIN, *MARGINS) if memory.harm and memory.harm.last_resort else MARGINS
    for margin in (LARGE_MARGINS if is_large(problem) else margins) if throttled else ():
        yield {pair: max(mbps, throttled.get(pair, 0.0) * margin) for pair, mbps in live.measured.items()}
    yield live.measured


def _with_margin(problem: Problem, memory: Memory, live: Live) -> Proposal:
    """A guess that does not fit would push measured traffic over capacity, so a smaller one is tried."""
    slowed = memory.harm.throttled if memory.harm else {}
    quick = (is_large(problem) or (memory.urgent and not is_small(problem))) and not live.frozen
    if quick and (plan := quick_relief(problem, slowed, live.wake_utilization)):
        return Proposal(plan, live.measured, promise(plan, loads.peak(plan, problem, live.measured)), None)
    proposal = None
    for rates in _guesses(problem, memory, live):
        if (
            proposal
            and rates != live.measured
            and loads.avoidable_peak(proposal.plan, problem, rates) <= FULL
        ):
            return proposal._replace(rates=rates)
        proposal = _propose(problem, live, rates)
        if loads.avoidable_peak(proposal.plan, problem, rates) <= 1:
            break
    assert proposal
    return proposal


def _propose(problem: Problem, live: Live, rates: Rates) -> Proposal:
    solution, note = urgent_solution(loads.at_rates(problem, rates), live)
    plan, violations = solution.plan, solution.evaluation.violations
    if problem.previous and not problem.options.failure_limit:
        # Detours that were not planned again stay, or each would be rewritten now and once more later.
        plan = replace(plan, detours=plan.detours or problem.previous.detours)
    outcome = promise(plan, loads.peak(plan, problem, live.measured))
    if any(rates.get(pair, 0.0) != mbps for pair, mbps in live.measured.items()):
        # A guess or a past peak that does not fit breaks no limit.
        violations = tuple(each for each in violations if each.kind not in ("overload", "cut"))
        outcome += f", or {solution.evaluation.peak_utilization:.0%} with a margin for more demand"
    breach = (
        f"no plan keeps every limit: {listed((v.message for v in violations), 1)}" if violations else None
    )
    return Proposal(plan, rates, outcome, note or breach)


def _eases(proposal: Proposal, old: Plan, problem: Problem, hot: Mapping[Arc, float]) -> bool:
    """Whether the peak falls, or else the summed overload: one hopeless link must not hide the rest."""
    new, rates = proposal.plan, proposal.rates
    was, would = (loads.modelled_utilization(plan, problem, rates) for plan in (old, new))

    def gain_above(level: float) -> float:
        return sum(max(0.0, u - level) for u in was.values()) - sum(
            max(0.0, u - level) for u in would.values()
        )

    worst = max((*loads.avoidable(problem, was).values(), *hot.values()), default=0.0)
    if loads.avoidable_peak(new, problem, rates) < worst - NOTICEABLE and _routes_differ(new, old):
        return True
    return gain_above(problem.options.max_utilization) > NOTICEABLE / 2 or gain_above(1) > NOTICEABLE / 50


def _routes_differ(one: Plan, other: Plan) -> bool:
    return {(r.src, r.dst): r.paths for r in one.routes} != {(r.src, r.dst): r.paths for r in other.routes}
