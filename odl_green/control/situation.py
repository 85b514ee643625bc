"""What goes into a decision, and what comes out. Plain values, so that a cycle can be saved and replayed."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from odl_green.control.defaults import DEFAULT_SLEEP_AFTER_S, DEFAULT_WAKE_UTILIZATION
from odl_green.control.peaks import Peaks
from odl_green.model.network import Arc, Demand, Link, Pair
from odl_green.model.options import PlanOptions
from odl_green.model.plan import Plan, Route
from odl_green.model.power import PowerProfile
from odl_green.model.problem import Problem


@dataclass(frozen=True)
class Situation:
    now: float
    problem: Problem
    """Every link that is up or can be woken, and the latest demands."""
    ready: frozenset[str]
    """The links that are up."""
    loads: Mapping[Arc, float]
    """Mbit/s that were measured on links under the plan in force."""
    measured_at: float | None
    """Every counter is at least this new. None after a gap in what we know: the wait for sleep restarts."""
    certain: bool = True
    """Whether the view is whole and every counter is known. Only then may links be given up."""
    installed: tuple[Route, ...] = ()
    """The routes found on the switches, which a daemon with no plan yet takes over."""
    sleep_after_s: float = DEFAULT_SLEEP_AFTER_S
    wake_utilization: float = DEFAULT_WAKE_UTILIZATION


class Terms(NamedTuple):
    """All that a plan depends on, apart from measured rates."""

    links: tuple[Link, ...]
    pinned: frozenset[str]
    edge_nodes: frozenset[str]
    declared: tuple[Demand, ...] | None
    options: PlanOptions
    power: PowerProfile
    ospf_costs: Mapping[Arc, int] | None = None

    @classmethod
    def of(cls, problem: Problem) -> "Terms":
        p = problem
        return cls(p.network.links, p.pinned, p.edge_nodes, p.declared, p.options, p.power, p.ospf_costs)


class Attempt(NamedTuple):
    """A search that was made, so that it is not repeated on much the same input."""

    time: float
    rates: Mapping[Pair, float]
    pinned: frozenset[str]


@dataclass(frozen=True)
class Memory:
    goal: Plan | None = None
    """The plan that we want, whose links may still be waking."""
    active: Plan | None = None
    """The plan to forward by now: the goal, once its links are up."""
    terms: Terms | None = None
    ready: frozenset[str] = frozenset()
    peaks: Peaks = field(default_factory=Peaks)
    watched_since: float | None = None
    held_until: Mapping[str, float] = field(default_factory=dict)
    """Links that woke lately, and stay awake for now."""
    given_up_at: Mapping[str, float] = field(default_factory=dict)
    last_relief: Attempt | None = None
    last_saving: Attempt | None = None
    roomy_peak: float = 0.0
    """The lowest peak utilisation since a plan was last sought afresh."""

    @property
    def wanted(self) -> frozenset[str]:
        """The links that must be up."""
        return frozenset().union(*(plan.awake for plan in (self.goal, self.active) if plan))


class Decision(NamedTuple):
    memory: Memory
    """Holds the plans, and goes into the next decision."""
    reason: str | None = None
    """Why a plan changed; None when none did."""
    warning: str | None = None
    """A limit that the best plan found does not keep."""
