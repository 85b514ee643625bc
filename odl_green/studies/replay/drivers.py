"""Who decides during a replay: the daemon's policy on the past, or an oracle that knows the interval."""

from collections.abc import Mapping
from typing import NamedTuple, Protocol

from odl_green.control.loads import at_rates, routes_at
from odl_green.control.policy import decide_and_search
from odl_green.control.situation import Memory, Rates, Situation
from odl_green.formats.series import Interval
from odl_green.model.network import Arc
from odl_green.model.plan import Plan, arc_loads
from odl_green.model.problem import Problem
from odl_green.planners.solve import solve
from odl_green.studies.replay.hardware import Hardware
from odl_green.studies.replay.options import ReplayOptions


class Turn(NamedTuple):
    cables_on: Mapping[str, int]
    """For every link, the cables that draw power, waking ones included."""
    plans: tuple[Plan, ...]
    """Each that forwards during the interval, in order."""
    reason: str | None


class Driver(Protocol):
    def turn(self, interval: Interval, rates: Rates) -> Turn: ...


class Foresight:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    def turn(self, interval: Interval, rates: Rates) -> Turn:
        plan = solve(at_rates(self._problem, rates)).plan
        return Turn(plan.cables_on, (plan,), None)


class Policy:
    """Sees an interval's traffic only once it is over. Every link is awake at the start."""

    def __init__(self, problem: Problem, options: ReplayOptions, hardware: Hardware) -> None:
        self._problem, self._options, self._hardware = problem, options, hardware
        self._memory = Memory()
        self._up_at = dict.fromkeys(problem.network.link_by_id, float("-inf"))
        self._seen: Rates | None = None
        self._loads: Mapping[Arc, float] = {}

    def turn(self, interval: Interval, rates: Rates) -> Turn:
        start = interval.time.timestamp()
        end = start + interval.duration.total_seconds()
        measured_at = None if self._seen is None or interval.after_gap else start
        plan, reason = self._decide(start, measured_at)
        plans, awake = [plan], self._memory.wanted
        # The daemon acts again when the links that it woke are up, with nothing new measured.
        if waking := [at for at in self._up_at.values() if start <= at < end]:
            self._loads = {}
            later, _ = self._decide(max(waking), measured_at)
            plans = [plan, later] if max(waking) > start else [later]
            awake |= self._memory.wanted
        self._seen, self._loads = rates, arc_loads(routes_at(plans[-1], rates))
        cables_on = {link.id: link.cables * (link.id in awake) for link in self._problem.network.links}
        return Turn(cables_on, tuple(plans), reason)

    def _decide(self, now: float, measured_at: float | None) -> tuple[Plan, str | None]:
        options = self._options
        situation = Situation(
            now=now,
            problem=at_rates(self._problem, self._seen or {}),
            ready=frozenset(link for link, at in self._up_at.items() if at <= now),
            loads=self._loads,
            measured_at=measured_at,
            certain=measured_at is not None,
            sleep_after_s=options.sleep_after_s,
            wake_utilization=options.wake_utilization,
        )
        decision = decide_and_search(self._memory, situation)
        self._memory, reason = decision.memory, decision.reason and str(decision.reason)
        self._up_at = {
            link: self._up_at[link] if link in self._up_at else self._hardware.up_at(link, now, self._up_at)
            for link in self._memory.wanted
        }
        assert self._memory.active
        return self._memory.active, reason
