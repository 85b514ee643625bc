"""Why one link is awake or asleep."""

import re
from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace
from datetime import UTC, datetime

from odl_green.control import loads
from odl_green.control.links.wires import LinkState
from odl_green.control.policy import capped, decide
from odl_green.control.situation import Memory
from odl_green.daemon.monitoring.saved import SavedCycle
from odl_green.errors import InputError, suggestion
from odl_green.model.evaluate import Violation
from odl_green.model.network import Pair
from odl_green.model.plan import Plan
from odl_green.model.problem import Problem
from odl_green.operator.explain.account import Account, rate
from odl_green.operator.explain.trial import without_link
from odl_green.text import counted, listed

SHOWN = 5
IDLE_MBPS = 0.001
_GROWTH = (1.01, 2, 4)
"""The demands to try, as multiples of that which first brings a link to the wake threshold."""
_LIMITS = {
    "overload": "planning.max_utilization",
    "cut": "planning.failure_utilization",
    "delay": "planning.max_stretch",
    "protection": "planning.protection",
    "paths": "planning.max_paths",
}


def find_link(name: str, links: Collection[str]) -> str:
    """By its id either way round, by one of its ports, or by its two switches."""
    found = [link for link in links if name.strip() in _names(link)]
    if len(found) > 1:
        raise InputError(f"{name!r} could be any of {listed(found, 8)}")
    if not found:
        hint = suggestion(name, links) or "; odl-green status lists them"
        raise InputError(f"no link is known as {name!r}{hint}")
    return found[0]


def _names(link: str) -> set[str]:
    ends = re.fullmatch(r"((\w+:.+?):\d+)-((\w+:.+):\d+)", link)
    if not ends:
        return {link}
    a, switch_a, b, switch_b = ends.groups()
    return {link, f"{b}-{a}", a, b, f"{switch_a}-{switch_b}", f"{switch_b}-{switch_a}", switch_a, switch_b}


def explain_link(cycle: SavedCycle, name: str) -> Account:
    link = find_link(name, cycle.links)
    report, moment = cycle.links[link], datetime.fromtimestamp(cycle.time, UTC)
    account = Account(
        facts={
            "link": link,
            "state": report.state,
            "utilization": report.utilization,
            "time": moment.isoformat(),
        }
    )
    account.facts |= {"limits": [], "demands": []}
    load = "" if report.utilization is None else f", at {report.utilization:.1%} of its capacity"
    account.say(f"{link} is {report.state}{load}, as of {moment.astimezone():%Y-%m-%d %H:%M:%S}.")
    memory = cycle.decision.memory if cycle.decision else cycle.memory
    if link not in cycle.situation.problem.network.link_by_id or memory.goal is None:
        account.say(f"No plan can use it now: {report.reason}.")
        return account
    problem = _at_peak(cycle, memory)
    if link in memory.wanted:
        _users(account, memory.goal, problem, link)
        _why_awake(account, cycle, memory, problem, link)
    else:
        _why_spare(account, cycle, memory, problem, link)
    return account


def _at_peak(cycle: SavedCycle, memory: Memory) -> Problem:
    """What the policy asks of a plan before it gives up a link."""
    return loads.at_rates(capped(cycle.situation), memory.peaks.highest())


def _users(account: Account, plan: Plan, problem: Problem, link: str) -> None:
    carried: dict[Pair, float] = defaultdict(float)
    for route in loads.routes_at(plan, problem.rates):
        for path in route.paths:
            if link in path.links:
                carried[route.src, route.dst] += route.mbps * path.share
    ranked = sorted(carried.items(), key=lambda item: -item[1])
    account.facts["demands"] = [{"src": src, "dst": dst, "mbps": mbps} for (src, dst), mbps in ranked]
    busy = [(pair, mbps) for pair, mbps in ranked if mbps >= IDLE_MBPS]
    if not busy:
        account.say(f"The plan routes {counted(len(ranked), 'pair')} over it, with no traffic.")
        return
    account.say(f"The plan routes {counted(len(ranked), 'pair')} over it. At their recent peak, it carries:")
    account.say(*(f"  {src} to {dst}: {rate(mbps)}" for (src, dst), mbps in busy[:SHOWN]))
    if rest := busy[SHOWN:]:
        account.say(f"  {len(rest)} more: {rate(sum(mbps for _, mbps in rest))}")


def _why_awake(account: Account, cycle: SavedCycle, memory: Memory, problem: Problem, link: str) -> None:
    assert memory.goal
    if link in problem.pinned:
        foreign = sum(mbps for arc, mbps in problem.background.items() if arc.link == link)
        why = cycle.pins.get(link) or f"it has carried {rate(foreign)} that none of our rules sent"
        account.facts["limits"] = ["pinned" if link in cycle.pins else "foreign traffic"]
        account.say(f"It must stay awake: {why}.")
        return
    if link not in memory.goal.awake:
        account.say("It carries traffic only until the links that the plan waits for are up.")
        return
    trial = without_link(problem, memory.goal, link)
    if not trial.violations:
        peak = f"{trial.peak_utilization:.0%}"
        account.say(f"Tried without it: every limit holds, and the fullest link is at {peak}.")
        account.say(f"It is still awake because {_delay(cycle, memory, link)}.")
        return
    by_kind: dict[str, list[Violation]] = defaultdict(list)
    for violation in trial.violations:
        by_kind[violation.kind].append(violation)
    account.facts |= {"limits": list(by_kind), "proven": trial.proven}
    how = "no routing keeps the limits" if trial.proven else "the best routing found breaks a limit"
    account.say(f"It is needed. Tried without it, and with the other links as they are, {how}:")
    for kind, found in by_kind.items():
        more = f" (and {len(found) - 1} more)" if found[1:] else ""
        account.say(f"  {_LIMITS.get(kind, kind)}: {found[0].message}{more}")
        if pairs := dict.fromkeys(pair for each in found for pair in each.demands):
            account.say(f"    this concerns {listed((f'{src} to {dst}' for src, dst in pairs), SHOWN)}")


def _delay(cycle: SavedCycle, memory: Memory, link: str) -> str:
    """Why a link that could sleep does not yet."""
    situation = cycle.situation
    now, hold = situation.now, situation.sleep_after_s
    if cycle.doubts or not situation.certain or memory.watched_since is None:
        return f"nothing sleeps now: {listed(cycle.doubts) or 'there was a gap in the counters'}"
    if (watched := now - memory.watched_since) < hold:
        return f"demand has been watched for {watched:.0f} s, and sleep_after_s is {hold:g}"
    if (left := memory.held_until.get(link, now) - now) > 0:
        return f"it was needed lately, and is held for {left:.0f} s more"
    if memory.last_saving is None:
        return "no search for a saving has been made since the plan last had to change"
    strategy = situation.problem.options.strategy
    return (
        f"the latest search by {strategy} found no plan of fewer watts; "
        f"it searches when demand has changed, at most every {hold / 4:g} s"
    )


def _why_spare(account: Account, cycle: SavedCycle, memory: Memory, problem: Problem, link: str) -> None:
    assert memory.goal
    peak = loads.peak(memory.goal, problem, problem.rates)
    awake = counted(len(memory.goal.awake), "link")
    account.facts["peak_utilization"] = peak
    account.say(
        f"The plan does not need it: {awake} carry the recent peak of every demand, with the fullest at "
        f"{peak:.0%} (planning.max_utilization is {problem.options.max_utilization:.0%})."
    )
    if cycle.links[link].state != LinkState.ASLEEP:
        unused = "it is shut once no rule uses it and its counters show it idle"
        why = "this is a dry run" if cycle.dry_run else listed(cycle.doubts) or unused
        account.say(f"It is not asleep yet: {why}.")
    account.say(_on_growth(cycle, memory, link))


def _on_growth(cycle: SavedCycle, memory: Memory, link: str) -> str:
    """Raises every demand until a link reaches the threshold, and asks the policy what it would do."""
    assert memory.goal
    situation, problem = cycle.situation, cycle.situation.problem
    rates, threshold = problem.rates, situation.wake_utilization
    ours = loads.modelled_utilization(memory.goal, replace(problem, background={}), rates)
    theirs = loads.utilization(problem.network, problem.background)
    if sum(rates.values()) < IDLE_MBPS or not ours:
        return f"There is no traffic. Links wake when one reaches {threshold:.0%}, or when one fails."
    factor, arc = min(((threshold - theirs.get(arc, 0.0)) / used, arc) for arc, used in ours.items())
    factor = max(factor, 1.0)
    opening = f"{arc.link} reaches {threshold:.0%} at {factor:,.1f} times the present demand. Tried"
    for times in (factor * step for step in _GROWTH):
        grown = loads.at_rates(problem, {pair: mbps * times for pair, mbps in rates.items()})
        calm = replace(situation, problem=grown, loads={}, setback=None, finding=None)
        woken = decide(memory, calm).memory.wanted - memory.wanted
        if link in woken:
            return f"{opening} at {times:,.1f} times: this link would wake."
    others = f"; at the last, {listed(sorted(woken))} would" if woken else ""
    return f"{opening} up to {times:,.1f} times: this link would not wake{others}."
