"""When to replan, wake and sleep. The daemon and ``replay`` both decide here.

Links wake as soon as load reaches the wake threshold or the plan breaks. A link is given up only when a plan
without it would have carried the peak of every demand for all of ``sleep_after_s``, within the utilisation
cap. The cap lies below the threshold, so load that hovers at either changes nothing.
"""

from collections.abc import Mapping
from dataclasses import replace

from odl_green.control import replan
from odl_green.control.replan import NOTICEABLE, Rates
from odl_green.control.saving import save
from odl_green.control.situation import Attempt, Decision, Memory, Situation, Terms
from odl_green.model.evaluate import evaluate
from odl_green.model.network import Arc
from odl_green.model.plan import Plan
from odl_green.model.problem import Problem
from odl_green.planners.solve import Solution
from odl_green.text import listed

HYSTERESIS = 0.05
"""Plans stay at least this far below the wake threshold."""
FULL = 0.95
HIDDEN_DEMAND = 1.5
"""A full link hides demand, so what crosses one is planned for at this multiple of its measured rate."""
RECOVERY_S = 15.0
RELAPSE_HOLD = 3
"""A link that is needed again soon after it was given up is held this many times as long."""


def decide(memory: Memory, situation: Situation) -> Decision:
    situation = replace(situation, problem=capped(situation))
    before = memory.wanted
    memory, broken = _follow_network(memory, situation)
    measured = replan.rates_of(situation.problem)
    hot, rates = _congestion(memory, situation, measured)
    memory = _watch(memory, situation, rates)
    if broken:
        decision = _repair(memory, situation, measured, broken)
    elif hot:
        decision = _relieve(memory, situation, measured, rates, hot)
    else:
        decision = save(replace(memory, last_relief=_recent_relief(memory, situation)), situation)
    decision = _activate(decision, situation, measured)
    return decision._replace(memory=_hold(decision.memory, before, situation))


def capped(situation: Situation) -> Problem:
    """The problem, with its utilisation cap kept clear of the wake threshold."""
    problem, cap = situation.problem, situation.wake_utilization - HYSTERESIS
    return (
        replan.with_options(problem, max_utilization=cap)
        if problem.options.max_utilization > cap
        else problem
    )


def _follow_network(memory: Memory, situation: Situation) -> tuple[Memory, str | None]:
    """Fit the goal to today's links and limits, and say why it no longer holds, if it does not."""
    problem, terms = situation.problem, Terms.of(situation.problem)
    goal = memory.goal or Plan(problem.options.strategy, {}, situation.installed)
    arrived = situation.ready - goal.awake - (memory.ready if memory.goal else frozenset())
    if memory.goal and terms == memory.terms and not arrived:
        return replace(memory, ready=situation.ready), None
    carried = replan.carried_over(goal, problem, goal.awake | arrived | (problem.pinned & situation.ready))
    violations = evaluate(problem, carried).violations
    broken = None
    if not goal.routes and not memory.goal and problem.demands:
        broken = "no plan is in force yet"
    elif memory.terms and memory.terms.options != terms.options:
        broken = "the planning options changed"
    elif violations and (lost := sorted(goal.awake - carried.awake)):
        broken = f"the plan has lost {listed(lost)}"
    elif violations:
        broken = f"the plan no longer holds: {violations[0].message}"
    active = carried if memory.active is memory.goal else memory.active
    return replace(
        memory, goal=carried, active=active, terms=terms, ready=situation.ready, last_saving=None
    ), broken


def _congestion(memory: Memory, situation: Situation, measured: Rates) -> tuple[Mapping[Arc, float], Rates]:
    """The directions at the wake threshold, and the rates to plan for."""
    assert memory.goal
    assert memory.active
    seen = replan.utilization(situation.problem.network, situation.loads)
    full = {arc for arc, used in seen.items() if used >= max(FULL, situation.wake_utilization)}
    rates = dict(measured)
    for route in memory.active.routes if full else ():
        if (route.src, route.dst) in rates and any(full.intersection(p.arcs()) for p in route.paths):
            rates[route.src, route.dst] *= HIDDEN_DEMAND
    levels = replan.modelled_utilization(memory.goal, situation.problem, measured)
    if memory.active is memory.goal:
        levels |= {arc: used for arc, used in seen.items() if used > levels.get(arc, 0.0)}
    return {arc: used for arc, used in levels.items() if used >= situation.wake_utilization - 1e-9}, rates


def _watch(memory: Memory, situation: Situation, rates: Rates) -> Memory:
    since = memory.watched_since
    if situation.measured_at is None:
        since = None
    elif since is None and situation.certain:
        since = situation.now
    return replace(
        memory, watched_since=since, peaks=memory.peaks.add(rates, situation.now, situation.sleep_after_s)
    )


def _waking_problem(memory: Memory, situation: Situation, rates: Rates) -> Problem:
    """Nothing sleeps in haste: every link that is wanted now stays."""
    problem = situation.problem
    pinned = problem.pinned | memory.wanted.intersection(problem.network.link_by_id)
    return replace(replan.at_rates(problem, rates), pinned=pinned, previous=memory.goal)


def _repair(memory: Memory, situation: Situation, measured: Rates, why: str) -> Decision:
    problem = _waking_problem(memory, situation, memory.peaks.highest())
    solution, note = replan.urgent_solution(problem, measured, situation.wake_utilization)
    return Decision(
        replace(memory, goal=solution.plan), f"{why}; {replan.promise(solution)}", note or _breach(solution)
    )


def _relieve(
    memory: Memory, situation: Situation, measured: Rates, rates: Rates, hot: Mapping[Arc, float]
) -> Decision:
    assert memory.goal
    # Senders that a full link has slowed are still catching up, so what they sent just before counts.
    if recent := _recent_relief(memory, situation):
        rates = {pair: max(mbps, recent.rates.get(pair, 0.0)) for pair, mbps in rates.items()}
    problem = _waking_problem(memory, situation, rates)
    arc = max(hot, key=lambda arc: (hot[arc], arc))
    why = f"link {arc.link} is at {hot[arc]:.0%} from {arc.src} (threshold {situation.wake_utilization:.0%})"
    stuck = f"{why}, but no better plan was found"
    if replan.repeats(memory.last_relief, problem, rates):
        return Decision(memory, warning=stuck if memory.active is memory.goal else None)
    solution, note = replan.urgent_solution(problem, measured, situation.wake_utilization)
    if not _eases(solution.plan, memory.goal, problem, rates, hot):
        memory = replace(memory, last_relief=Attempt(situation.now, rates, problem.pinned))
        return Decision(memory, warning=stuck)
    attempt = Attempt(situation.now, rates, problem.pinned | solution.plan.awake)
    memory = replace(
        memory,
        goal=solution.plan,
        last_relief=attempt,
        last_saving=None,
        roomy_peak=0.0,
        watched_since=situation.now,
    )
    if rates == measured:
        return Decision(memory, f"{why}; {replan.promise(solution)}", note or _breach(solution))
    # The margin is a guess, so the plan is judged by what was measured.
    plan = replace(solution.plan, routes=replan.routes_at(solution.plan, measured))
    as_measured = solution._replace(evaluation=evaluate(replan.at_rates(problem, measured), plan))
    margin = f"{solution.evaluation.peak_utilization:.0%} with a margin for demand that a full link hides"
    return Decision(
        memory, f"{why}; {replan.promise(as_measured)}, or {margin}", note or _breach(as_measured)
    )


def _recent_relief(memory: Memory, situation: Situation) -> Attempt | None:
    last = memory.last_relief
    return last if last and situation.now - last.time < RECOVERY_S else None


def _eases(new: Plan, old: Plan, problem: Problem, rates: Rates, hot: Mapping[Arc, float]) -> bool:
    """Whether the peak falls, or else the summed overload: one hopeless link must not hide the rest."""
    cap = problem.options.max_utilization
    levels = replan.modelled_utilization(old, problem, rates)
    was = sum(max(0.0, used - cap) for used in levels.values())
    would = sum(max(0.0, used - cap) for used in replan.modelled_utilization(new, problem, rates).values())
    worst = max((*levels.values(), *hot.values()))
    if replan.peak(new, problem, rates) < worst - NOTICEABLE and _routes_differ(new, old):
        return True
    return would < was - NOTICEABLE / 2


def _routes_differ(one: Plan, other: Plan) -> bool:
    return {(r.src, r.dst): r.paths for r in one.routes} != {(r.src, r.dst): r.paths for r in other.routes}


def _activate(decision: Decision, situation: Situation, measured: Rates) -> Decision:
    """Forward by the goal once its links are up. Until then keep the routes in force, if they still work."""
    memory, ready = decision.memory, situation.ready
    assert memory.goal
    assert memory.active
    if memory.goal.awake <= ready:
        if memory.active is memory.goal:
            return decision
        reason = decision.reason or "the links that the plan waited for are up"
        return decision._replace(memory=replace(memory, active=memory.goal), reason=reason)
    used = {link for route in memory.active.routes for path in route.paths for link in path.links}
    if used <= ready and memory.active.awake <= ready and memory.active.routes:
        return decision
    problem = replace(replan.only_links(situation.problem, ready), previous=memory.active)
    solution, _ = replan.urgent_solution(problem, measured, situation.wake_utilization)
    reason = (
        f"{decision.reason or 'a link in use is gone'}; the links that are up carry the traffic meanwhile"
    )
    return decision._replace(memory=replace(memory, active=solution.plan), reason=reason)


def _hold(memory: Memory, before: frozenset[str], situation: Situation) -> Memory:
    now, hold, wanted = situation.now, situation.sleep_after_s, memory.wanted
    given_up = {link: at for link, at in memory.given_up_at.items() if now - at < 2 * hold}
    held = {link: until for link, until in memory.held_until.items() if link in wanted}
    for link in wanted - before if before else ():
        held[link] = now + hold * (RELAPSE_HOLD if link in given_up else 1)
    given_up |= dict.fromkeys((before - wanted) & situation.ready, now)
    return replace(memory, held_until=held, given_up_at=given_up)


def _breach(solution: Solution) -> str | None:
    violations = solution.evaluation.violations
    return f"no plan keeps every limit: {listed((v.message for v in violations), 1)}" if violations else None
