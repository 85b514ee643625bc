"""The unhurried decisions: giving links up, and leaving room for demand to rise.

The search takes long, so it is a function of its own that the daemon runs beside its loop. What it finds is
judged again when it arrives, on the network and the demand of that moment.
"""

from dataclasses import replace

from odl_green.control import loads
from odl_green.control.replan import NOTICEABLE, Live, live_solution, promise, repeats
from odl_green.control.situation import Attempt, Decision, Finding, Memory, Reason, Situation
from odl_green.control.size import is_large
from odl_green.errors import OdlGreenError
from odl_green.model.evaluate import TOLERANCE, Evaluation, evaluate
from odl_green.model.plan import Plan
from odl_green.model.problem import Problem
from odl_green.planners.solve import Solution, solve

WORTH_MOVING = 0.15
"""Traffic is moved for the sake of room only if the peak utilisation falls by this much."""
LARGE_SAVING = 4
"""Giving up so many links rewrites much anyway, so any gain in room is taken then, and not later."""
EQUAL_W = 1e-9
STEP_LINKS, STEP_SHARE = 12, 0.17
"""One step gives up at most so many links, or this share of them all if that is more."""
DRAINING_S = 20.0
"""The next step waits this long for the links of the last one to fall asleep."""


def save(memory: Memory, situation: Situation) -> Decision:
    at, last = situation.measured_at, memory.last_saving
    if at is None or not _has_waited(memory, situation, at):
        return Decision(replace(memory, last_saving=None) if situation.finding else memory)
    if situation.finding:
        return _adopt(memory, situation, situation.finding)
    if memory.spare and situation.ready - memory.wanted:
        since = at if memory.draining_since is None else memory.draining_since
        if at - since < DRAINING_S:
            return Decision(replace(memory, draining_since=since))
    if situation.searching or (last and not memory.spare and at - last.time < situation.sleep_after_s / 4):
        return Decision(memory)
    problem = _at_peak(memory, situation)
    rates = problem.rates
    if not memory.spare and repeats(last, problem, rates):
        return Decision(memory)
    return Decision(replace(memory, last_saving=Attempt(at, rates, problem.pinned)), search=True)


def search(memory: Memory, situation: Situation) -> Finding:
    """For a decision that asked for it, with that decision's memory."""
    assert memory.goal
    problem = _at_peak(memory, situation)
    live = Live.of(memory, situation)._replace(measured=problem.rates)
    try:
        near, spare = _next_step(problem, live, memory.spare)
    except OdlGreenError as error:
        return Finding(failure=str(error))
    # In a large network a plan made afresh would rewrite too much for the room that it gains.
    if spare or is_large(problem):
        return Finding(near.plan if near.plan.awake != memory.goal.awake else None, spare=spare)
    current = _judged(memory.goal, problem)
    better = _is_no_worse(near.evaluation, current) and _gains(near.evaluation, current)
    best, standing = (near, near.evaluation) if better else (None, current)
    # A strategy keeps the links and routes in force for as long as they fit, which ends just under the
    # cap. A plan made afresh often has far more room at the same watts, but takes longer to find.
    peak = standing.peak_utilization
    roomy_peak = min(memory.roomy_peak, peak)
    is_tight = peak >= problem.options.max_utilization - WORTH_MOVING
    saves_much = better and len(memory.goal.awake - near.plan.awake) >= LARGE_SAVING
    if saves_much or (is_tight and (better or peak >= roomy_peak + WORTH_MOVING)):
        best = _roomier(standing, NOTICEABLE if saves_much else WORTH_MOVING, problem, live) or best
        roomy_peak = best.evaluation.peak_utilization if best else peak
    return Finding(best.plan if best else None, roomy_peak)


def _next_step(problem: Problem, live: Live, spare: tuple[str, ...]) -> tuple[Solution, tuple[str, ...]]:
    """A plan that gives up a few links, and the others that can follow. ``spare`` are known to be such."""
    assert problem.previous
    awake, most = problem.previous.awake, max(STEP_LINKS, int(STEP_SHARE * len(problem.network.links)))
    spare = tuple(link for link in spare if link in awake and link not in problem.pinned)
    if not spare:
        whole = live_solution(problem, live)
        # In this order the links of one switch go together, so that none is left as a dead end for long.
        dropped = awake - whole.plan.awake
        spare = tuple(link.id for link in problem.network.links if link.id in dropped)
        if len(spare) <= most:
            return whole, ()
        awake |= whole.plan.awake
    pinned = problem.pinned | awake.difference(spare[:most])
    return live_solution(replace(problem, pinned=pinned), live), spare[most:]


def _has_waited(memory: Memory, situation: Situation, measured_at: float) -> bool:
    """Time is counted on the counters, so it stands still when they do."""
    if not situation.certain or memory.interim or memory.harm or memory.watched_since is None:
        return False
    return measured_at - memory.watched_since >= situation.sleep_after_s


def _at_peak(memory: Memory, situation: Situation) -> Problem:
    assert memory.goal
    assert situation.measured_at is not None
    held = {link for link, until in memory.held_until.items() if until > situation.measured_at}
    problem = loads.at_rates(situation.problem, memory.peaks.highest())
    return replace(problem, pinned=problem.pinned | (held & memory.goal.awake), previous=memory.goal)


def _judged(plan: Plan, problem: Problem) -> Evaluation:
    return evaluate(problem, loads.carried_over(plan, problem, plan.awake))


def _adopt(memory: Memory, situation: Situation, finding: Finding) -> Decision:
    goal, memory = memory.goal, replace(memory, roomy_peak=finding.peak, spare=(), draining_since=None)
    assert goal
    if finding.plan is None:
        return Decision(memory, warning=finding.failure and f"nothing sleeps: {finding.failure}")
    problem = _at_peak(memory, situation)
    plan = loads.carried_over(finding.plan, problem, finding.plan.awake)
    new = evaluate(problem, plan)
    saved_w = _watts(goal, problem) - new.power_w
    # Judging the plan in force is slow in a large network, and a plain saving has no need of it.
    current = None if saved_w > EQUAL_W and not new.avoidable else _judged(goal, problem)
    if current and not _is_no_worse(new, current):
        return Decision(replace(memory, last_saving=None))
    if saved_w > EQUAL_W:
        window = f"{situation.sleep_after_s:g} s"
        cause = f"the peak demand of the last {window} fits on fewer links, saving {saved_w:.2f} W"
    elif current and _gains(new, current):
        cause = "the routes can be brought back within their limits"
    elif current and new.peak_utilization <= current.peak_utilization - NOTICEABLE:
        cause = f"a link has reached {current.peak_utilization:.0%}, and there is more room at the same watts"
    else:
        return Decision(memory)
    return Decision(
        replace(memory, goal=plan, spare=finding.spare), Reason(cause, promise(plan, new.peak_utilization))
    )


def _watts(plan: Plan, problem: Problem) -> float:
    idle = replace(problem, demands=(), edge_nodes=problem.terminals)
    return _judged(replace(plan, routes=(), control_routes=(), detours=(), all_awake=None), idle).power_w


def _is_no_worse(new: Evaluation, current: Evaluation) -> bool:
    """A limit that no plan can keep in one place must not stop sleep elsewhere, nor be broken further."""
    broken = {each for each in current.violations if each.kind != "malformed"}
    return all(
        new.utilization[each.arc] <= current.utilization.get(each.arc, 0.0) + NOTICEABLE / 50
        if each.kind == "overload" and each.arc
        else each in broken
        for each in new.avoidable
    )


def _gains(new: Evaluation, current: Evaluation) -> bool:
    """Whether it saves watts, or brings routes back within limits that were set aside in an emergency."""
    mended = {each.kind for each in current.violations} - {each.kind for each in new.violations}
    return current.power_w - new.power_w > EQUAL_W or not mended.isdisjoint(("delay", "paths"))


def _roomier(than: Evaluation, by: float, problem: Problem, live: Live) -> Solution | None:
    """The links of a plan made afresh, with the routes and detours in force wherever they leave the room."""
    assert problem.previous
    most = than.peak_utilization - by

    def will_do(solution: Solution) -> bool:
        new = solution.evaluation
        is_no_dearer = new.power_w <= than.power_w + EQUAL_W
        return new.peak_utilization <= most + TOLERANCE and is_no_dearer and _is_no_worse(new, than)

    try:
        if not _fits_under(most, problem):
            return None
        fresh = live_solution(replace(problem, previous=None), live)
        if not will_do(fresh):
            return None
        cap = min(most, fresh.evaluation.peak_utilization + NOTICEABLE)
        previous = replace(fresh.plan, routes=problem.previous.routes, detours=problem.previous.detours)
        near = live_solution(
            replace(loads.with_options(problem, max_utilization=cap), previous=previous), live
        )
    except OdlGreenError:
        return None
    return near if will_do(near) else fresh


def _fits_under(cap: float, problem: Problem) -> bool:
    """With every link awake and no thought for cuts, which is quick to find out."""
    if cap <= 0:
        return False
    options = {"strategy": "green", "max_utilization": cap, "failure_utilization": "none"}
    best = solve(loads.with_options(loads.all_awake(problem), **options))
    return best.evaluation.peak_utilization <= cap + TOLERANCE
