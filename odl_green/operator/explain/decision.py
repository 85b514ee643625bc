"""What a cycle decided, and whether the same input gives the same decision again."""

from datetime import UTC, datetime
from typing import Any

from odl_green.control.policy import decide, decide_and_search
from odl_green.control.situation import Decision
from odl_green.daemon.monitoring.saved import SavedCycle
from odl_green.operator.explain.account import Account, rate
from odl_green.text import counted, listed


def describe_cycle(cycle: SavedCycle) -> Account:
    account = _input(cycle)
    if cycle.decision is None:
        account.say("Deciding failed.")
    else:
        _outcome(account, cycle, cycle.decision)
    return account


def replay_cycle(cycle: SavedCycle) -> Account:
    """Decides again, from the input alone."""
    account = _input(cycle)
    again = (decide_and_search if cycle.searched_in_cycle else decide)(cycle.memory, cycle.situation)
    _outcome(account, cycle, again)
    saved = _essence(cycle.decision) if cycle.decision else {}
    differing = [part for part, value in _essence(again).items() if part not in saved or saved[part] != value]
    account.facts["same"] = account.sound = not differing
    if cycle.decision is None:
        account.say("Replayed: the daemon failed to decide on this input, and the replay did not.")
    elif differing:
        account.say(f"Replayed: the decision DIFFERS from the saved one in its {', '.join(differing)}.")
    else:
        account.say("Replayed: the decision is the same as the saved one, route for route.")
    return account


def _essence(decision: Decision) -> dict[str, Any]:
    plans = [plan for plan in (decision.memory.goal, decision.memory.active) if plan]
    return {
        "reason": (str(decision.reason), decision.warning),
        "links": [dict(plan.cables_on) for plan in plans],
        "routes": [{(route.src, route.dst): route.paths for route in plan.routes} for plan in plans],
    }


def _input(cycle: SavedCycle) -> Account:
    problem, moment = cycle.situation.problem, datetime.fromtimestamp(cycle.time, UTC)
    demand = sum(each.mbps for each in problem.demands)
    account = Account(facts={"cycle": cycle.number, "time": moment.isoformat(), "demand_mbps": demand})
    account.say(
        f"Cycle {cycle.number}, at {moment.astimezone():%Y-%m-%d %H:%M:%S}: "
        f"{len(cycle.situation.ready)} of {counted(len(problem.network.links), 'usable link')} up, "
        f"and {rate(demand)} between {counted(len(problem.demands), 'pair')}.",
        *(f"Nothing may sleep: {doubt}." for doubt in cycle.doubts),
    )
    return account


def _outcome(account: Account, cycle: SavedCycle, decision: Decision) -> None:
    wanted, ready = decision.memory.wanted, cycle.situation.ready
    wake, spare = sorted(wanted - ready), sorted(ready - wanted)
    account.facts |= {"reason": decision.reason and str(decision.reason), "warning": decision.warning}
    account.facts |= {"awake": sorted(wanted), "wake": wake, "spare": spare}
    account.say(f"A new plan: {decision.reason}." if decision.reason else "The plan stays as it is.")
    if decision.warning:
        account.say(f"Warning: {decision.warning}.")
    if decision.loss:
        account.say(f"Traffic is lost: {decision.loss}.")
    if wake:
        account.say(f"To wake: {listed(wake, 10)}.")
    if spare:
        account.say(f"Up, but not needed: {listed(spare, 10)}.")
