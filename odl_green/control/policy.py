"""When to replan, wake and sleep. The daemon and ``replay`` both decide here.

Links wake as soon as load reaches the wake threshold, a cut would overload a link, or the plan breaks. If
traffic is still being lost some seconds later, or counters have stood still for a minute, every link wakes.
A link is given up only when a plan without it would have carried the peak of every demand for all of
``sleep_after_s``. Plans keep clear of the thresholds, so load that hovers at one changes nothing.

Nothing is believed because it was decided: loads are those of the installed routes, and after a setback
the next plan starts from what the switches hold.
"""

from dataclasses import replace
from math import inf

from odl_green.control import loads, relief, saving
from odl_green.control.situation import Decision, Finding, Memory, Reason, Situation, Terms
from odl_green.control.strain import FULL, HYSTERESIS, Strain, assess, at_level, follow_harm
from odl_green.model.evaluate import evaluate
from odl_green.model.plan import Plan
from odl_green.model.problem import Problem
from odl_green.model.route_table import route_table
from odl_green.text import listed

BLIND_S = 60.0
RELAPSE_HOLD = 3
"""A link that is needed again soon after it was given up is held this many times as long."""


def decide(memory: Memory, situation: Situation) -> Decision:
    wanted, given = memory.wanted, situation.problem
    situation = replace(situation, problem=capped(situation))
    memory, broken = _follow_network(memory, situation)
    strain = assess(memory, replace(situation, problem=given))
    memory = _watch(memory, situation, strain)
    if emergency := _emergency(memory, situation, strain):
        decision = relief.wake_everything(memory, situation, emergency)
    elif broken:
        decision = relief.repair(memory, situation, broken)
    else:
        decision = _relieve_or_save(memory, situation, strain, given)
    decision = relief.meanwhile(decision, memory.active, situation)
    if situation.setback and not decision.reason:
        decision = decision._replace(reason=Reason(situation.setback.cause, "the routes in force stay"))
    loss = _loss(memory, situation, strain)
    return decision._replace(
        memory=_hold(decision.memory, wanted, situation), loss=loss, worst_cut=strain.worst_cut
    )


def search(decision: Decision, situation: Situation) -> Finding:
    """The search for savings that a decision asked for."""
    return saving.search(decision.memory, replace(situation, problem=capped(situation)))


def decide_and_search(memory: Memory, situation: Situation) -> Decision:
    """For a study, in which a search takes no time."""
    decision = decide(memory, situation)
    if not decision.search:
        return decision
    return decide(decision.memory, replace(situation, finding=search(decision, situation)))


def capped(situation: Situation) -> Problem:
    """The problem, with its limits on load kept clear of the levels at which links wake."""
    options = situation.problem.options
    limits = {"max_utilization": min(options.max_utilization, situation.wake_utilization - HYSTERESIS)}
    if options.failure_limit:
        limits["failure_utilization"] = options.failure_limit * (1 - HYSTERESIS)
    return loads.with_options(situation.problem, **limits)


def _follow_network(memory: Memory, situation: Situation) -> tuple[Memory, str | None]:
    """Fit the goal to today's links and limits, and say why it no longer holds, if it does not."""
    problem, terms, ready = situation.problem, Terms.of(situation), situation.ready
    if memory.goal and not situation.setback:
        goal, arrived = memory.goal, ready - memory.goal.awake - memory.ready
        if terms == memory.terms and not arrived and not situation.new_options:
            return replace(memory, ready=ready), None
    else:
        routes = situation.installed or ()
        goal, arrived = (
            Plan(problem.options.strategy, {}, routes, detours=situation.installed_detours),
            ready | memory.wanted,
        )
        memory = replace(memory, interim=None, last_interim=None, spare=(), watched_since=None)
    carried = loads.carried_over(goal, problem, goal.awake | arrived | (problem.pinned & ready))
    redeclared = memory.terms is not None and memory.terms.declared != terms.declared
    if terms != memory.terms or situation.setback:
        memory = replace(memory, last_relief=None, last_cut_relief=None)
    return (
        replace(memory, goal=carried, terms=terms, ready=ready, last_saving=None),
        _why_broken(goal, carried, situation, redeclared),
    )


def _why_broken(goal: Plan, carried: Plan, situation: Situation, redeclared: bool) -> str | None:
    """Long routes wait for the next search. Measured load and cuts have thresholds of their own."""
    bearable = {"delay", "paths", "cut"} | (set() if redeclared else {"overload"})
    lost = sorted(goal.awake - carried.awake)
    if not situation.setback and not route_table(goal.routes).links.isdisjoint(lost):
        return f"the plan has lost {listed(lost)}"
    violations = [v for v in evaluate(situation.problem, carried).violations if v.kind not in bearable]
    if situation.setback:
        return situation.setback.cause if violations else None
    if not goal.routes and not goal.cables_on and situation.problem.demands:
        return "no plan is in force yet"
    if situation.new_options:
        return "the planning options changed"
    if violations and lost:
        return f"the plan has lost {listed(lost)}"
    return f"the plan no longer holds: {violations[0].message}" if violations else None


def _watch(memory: Memory, situation: Situation, strain: Strain) -> Memory:
    since = memory.watched_since
    if situation.measured_at is None or strain.full:
        since = None
    elif since is None and situation.certain:
        since = situation.now
    peaks = memory.peaks.add(situation.problem.rates, situation.now, situation.sleep_after_s)
    harm = follow_harm(memory.harm, strain, situation)
    watched = replace(memory, watched_since=since, peaks=peaks, harm=harm)
    if _rung(watched) > _rung(memory):
        return replace(watched, last_relief=None, last_interim=None)
    return watched


def _rung(memory: Memory) -> int:
    """Each rung allows more than the one before, so what failed on that one is worth trying again."""
    return memory.urgent + bool(memory.harm and memory.harm.last_resort)


def _emergency(memory: Memory, situation: Situation, strain: Strain) -> str | None:
    """Why every link must wake, unless they all have."""
    assert memory.goal
    if memory.goal.awake.issuperset(situation.problem.network.link_by_id):
        return None
    if memory.harm and memory.harm.last_resort and strain.harm:
        return f"{strain.harm} after {situation.now - memory.harm.since:.0f} s"
    if situation.blind_s >= BLIND_S:
        return f"some counters have stood still for {situation.blind_s:.0f} s"
    return None


def _relieve_or_save(memory: Memory, situation: Situation, strain: Strain, given: Problem) -> Decision:
    """A link that no plan can relieve does not stop sleep elsewhere."""
    urgent = relief.relieve(memory, situation, strain) if strain.hot else Decision(memory)
    if strain.exposed and not (urgent.reason or memory.harm):
        room = relief.make_room_for_cuts(urgent.memory, situation, strain.exposed, given)
        urgent = room._replace(warning=urgent.warning or room.warning)
    if urgent.reason:
        return urgent
    decision = saving.save(urgent.memory, situation)
    return decision._replace(warning=urgent.warning or decision.warning or _no_way_round(strain, 0, FULL))


def _no_way_round(strain: Strain, least: float, most: float) -> str | None:
    if strain.hopeless and least <= max(strain.hopeless.values()) < most:
        return f"{at_level(strain.hopeless)}, and there is no way round it"
    return None


def _loss(memory: Memory, situation: Situation, strain: Strain) -> str | None:
    if not (strain.harm and memory.harm and memory.harm.last_resort):
        return _no_way_round(strain, FULL, inf)
    obstacles = []
    if waking := sorted(situation.problem.network.link_by_id.keys() - situation.ready):
        obstacles.append(f"{listed(waking)} must wake first")
    if situation.frozen:
        obstacles.append(f"the rules on {listed(sorted(situation.frozen))} cannot be changed")
    if situation.setback:
        obstacles.append(situation.setback.cause)
    why = "; ".join(obstacles) or "no routing found so far carries the traffic"
    return f"{strain.harm}, and every link has been woken: {why}"


def _hold(memory: Memory, before: frozenset[str], situation: Situation) -> Memory:
    now, hold, wanted = situation.now, situation.sleep_after_s, memory.wanted
    given_up = {link: at for link, at in memory.given_up_at.items() if now - at < 2 * hold}
    held = {link: until for link, until in memory.held_until.items() if link in wanted}
    for link in wanted - before if before else ():
        held[link] = now + hold * (RELAPSE_HOLD if link in given_up else 1)
    given_up |= dict.fromkeys((before - wanted) & situation.ready, now)
    return replace(memory, held_until=held, given_up_at=given_up)
