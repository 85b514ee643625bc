"""The unhurried decisions: giving links up, and leaving room for demand to rise."""

from dataclasses import replace

from odl_green.control import replan
from odl_green.control.situation import Attempt, Decision, Memory, Situation
from odl_green.errors import OdlGreenError
from odl_green.model.evaluate import Evaluation, evaluate
from odl_green.model.problem import Problem
from odl_green.planners.solve import Solution

WORTH_MOVING = 0.15
"""Traffic is moved for the sake of room only if the peak utilisation falls by this much."""
EQUAL_W = 1e-9


def save(memory: Memory, situation: Situation) -> Decision:
    problem = _problem_if_due(memory, situation)
    if problem is None:
        return Decision(memory)
    goal, rates = memory.goal, replan.rates_of(problem)
    assert goal
    assert situation.measured_at is not None
    memory = replace(memory, last_saving=Attempt(situation.measured_at, rates, problem.pinned))
    current = evaluate(problem, replan.carried_over(goal, problem, goal.awake))
    try:
        near = replan.live_solution(problem, rates, situation.wake_utilization)
    except OdlGreenError as error:
        return Decision(memory, warning=f"nothing sleeps: {error}")
    saves = near.evaluation.ok and near.evaluation.power_w < current.power_w - EQUAL_W
    best, standing = (near, near.evaluation) if saves else (None, current)
    # A strategy keeps the links and routes in force for as long as they fit, which ends just under the
    # cap. A plan made afresh often has far more room at the same watts, but takes longer to find.
    peak = standing.peak_utilization
    roomy_peak = min(memory.roomy_peak, peak)
    if peak >= 2 * WORTH_MOVING and (saves or peak >= roomy_peak + WORTH_MOVING):
        best = _roomier(standing, problem, situation) or best
        roomy_peak = best.evaluation.peak_utilization if best else peak
    memory = replace(memory, roomy_peak=roomy_peak)
    if best is None:
        return Decision(memory)
    if (saved := current.power_w - best.evaluation.power_w) > EQUAL_W:
        window = f"{situation.sleep_after_s:g} s"
        why = f"the peak demand of the last {window} fits on fewer links, saving {saved:.2f} W"
    else:
        why = f"a link has reached {peak:.0%}, and there is more room at the same watts"
    return Decision(replace(memory, goal=best.plan), f"{why}; {replan.promise(best)}")


def _problem_if_due(memory: Memory, situation: Situation) -> Problem | None:
    assert memory.goal
    hold, last, at = situation.sleep_after_s, memory.last_saving, situation.measured_at
    # Time is counted on the counters, so it stands still when they do.
    if at is None or memory.watched_since is None or at - memory.watched_since < hold:
        return None
    if not situation.certain or memory.active is not memory.goal or (last and at - last.time < hold / 4):
        return None
    held = {link for link, until in memory.held_until.items() if until > at} & memory.goal.awake
    problem = replan.at_rates(situation.problem, memory.peaks.highest())
    problem = replace(problem, pinned=problem.pinned | held, previous=memory.goal)
    return None if replan.repeats(last, problem, replan.rates_of(problem)) else problem


def _roomier(than: Evaluation, problem: Problem, situation: Situation) -> Solution | None:
    try:
        fresh = replace(problem, previous=None)
        solution = replan.live_solution(fresh, replan.rates_of(problem), situation.wake_utilization)
    except OdlGreenError:
        return None
    new = solution.evaluation
    roomier = new.peak_utilization <= than.peak_utilization - WORTH_MOVING
    return solution if new.ok and roomier and new.power_w <= than.power_w + EQUAL_W else None
