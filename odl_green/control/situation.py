"""What goes into a decision, and what comes out. Plain values, so that a cycle can be saved and replayed.

A tuple is saved by position, so a new field goes last and has a default.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from odl_green.control.defaults import DEFAULT_SLEEP_AFTER_S, DEFAULT_WAKE_UTILIZATION
from odl_green.control.peaks import Peaks
from odl_green.model.evaluate import Cut
from odl_green.model.network import Arc, Demand, Link, Pair
from odl_green.model.options import PlanOptions
from odl_green.model.plan import Detour, Plan, Route
from odl_green.model.power import PowerProfile
from odl_green.model.problem import Problem

Rates = Mapping[Pair, float]


class Setback(NamedTuple):
    """The last step did not take the switches to the plan."""

    cause: str
    switches: tuple[str, ...] = ()
    """Those that refused, or did not answer in time."""


class Finding(NamedTuple):
    """What a search for savings came back with."""

    plan: Plan | None = None
    peak: float = 0.0
    """The lowest peak utilisation that it saw at the watts that it chose."""
    failure: str | None = None
    spare: tuple[str, ...] = ()


@dataclass(frozen=True)
class Situation:
    now: float
    problem: Problem
    """Every link that is up or can be woken, and the latest demands."""
    ready: frozenset[str]
    """The links that are up."""
    loads: Mapping[Arc, float]
    """Mbit/s that were measured on links since the last change."""
    measured_at: float | None
    """Every counter is at least this new. None after a gap in what we know: the wait for sleep restarts."""
    certain: bool = True
    """Whether the view is whole and every counter is known. Only then may links be given up."""
    installed: tuple[Route, ...] | None = None
    """The routes that the switches hold, and that work. None in a study, where they are as planned."""
    installed_detours: tuple[Detour, ...] = ()
    sleep_after_s: float = DEFAULT_SLEEP_AFTER_S
    wake_utilization: float = DEFAULT_WAKE_UTILIZATION
    setback: Setback | None = None
    frozen: frozenset[str] = frozenset()
    """Switches that forward but cannot be written to: they refuse, or the controller has lost them."""
    waking: frozenset[str] = frozenset()
    """Links that are on their way up already, so that a plan may as well use them."""
    blind_s: float = 0.0
    """For how long some counter has stood still while the controller answered."""
    new_options: bool = False
    """The installed routes were planned under other options."""
    searching: bool = False
    """A search for savings is under way."""
    finding: Finding | None = None


class Terms(NamedTuple):
    """All that a plan depends on, apart from measured rates."""

    links: tuple[Link, ...]
    pinned: frozenset[str]
    edge_nodes: frozenset[str]
    declared: tuple[Demand, ...] | None
    options: PlanOptions
    power: PowerProfile
    ospf_costs: Mapping[Arc, int] | None = None
    frozen: frozenset[str] = frozenset()

    @classmethod
    def of(cls, situation: Situation) -> "Terms":
        p, frozen = situation.problem, situation.frozen
        return cls(
            p.network.links, p.pinned, p.edge_nodes, p.declared, p.options, p.power, p.ospf_costs, frozen
        )


class Attempt(NamedTuple):
    """A search that was made, so that it is not repeated on much the same input."""

    time: float
    rates: Rates
    pinned: frozenset[str]


class Harm(NamedTuple):
    """Traffic is being lost, or was a moment ago."""

    since: float
    full_at: float | None = None
    """When a link was last seen full."""
    throttled: Mapping[Pair, float] = {}
    """The pairs that a full link may be holding back, and the most that each was seen to send."""
    last_resort: bool = False


@dataclass(frozen=True)
class Memory:
    goal: Plan | None = None
    """The plan that we want, whose links may still be waking."""
    interim: Plan | None = None
    """The plan to forward by until the goal's links are up."""
    waiting_since: float | None = None
    """Since when the goal has waited for links."""
    spare: tuple[str, ...] = ()
    """Links that the last search could do without, and that later steps will give up."""
    draining_since: float | None = None
    """Since when the next of those steps has waited for the links of the last to fall asleep."""
    terms: Terms | None = None
    ready: frozenset[str] = frozenset()
    peaks: Peaks = field(default_factory=Peaks)
    watched_since: float | None = None
    held_until: Mapping[str, float] = field(default_factory=dict)
    """Links that woke lately, and stay awake for now."""
    given_up_at: Mapping[str, float] = field(default_factory=dict)
    last_relief: Attempt | None = None
    last_cut_relief: Attempt | None = None
    last_interim: Attempt | None = None
    last_saving: Attempt | None = None
    roomy_peak: float = 0.0
    """The lowest peak utilisation since a plan was last sought afresh."""
    harm: Harm | None = None

    @property
    def active(self) -> Plan | None:
        """The plan to forward by now."""
        return self.interim or self.goal

    @property
    def wanted(self) -> frozenset[str]:
        """The links that must be up."""
        return frozenset().union(*(plan.awake for plan in (self.goal, self.interim) if plan))

    @property
    def urgent(self) -> bool:
        """A link is full, so traffic must move even if the move overloads another for a moment."""
        return self.harm is not None and self.harm.full_at is not None


class Reason(NamedTuple):
    cause: str
    outcome: str = ""

    def __str__(self) -> str:
        return "; ".join(filter(None, self))


class Decision(NamedTuple):
    memory: Memory
    """Holds the plans, and goes into the next decision."""
    reason: Reason | None = None
    """Why a plan changed; None when none did."""
    warning: str | None = None
    """A limit that the best plan found does not keep."""
    loss: str | None = None
    """Why traffic is being lost, although no link that could help is left asleep."""
    search: bool = False
    """A search for savings is due. Its finding belongs in a later situation."""
    worst_cut: Cut | None = None
    """The one cut that would load some link most, under the plan that was in force."""
    writes_wait: bool = False
    """The rules stay as they are for a moment, since the links that the plan needs are about to be up."""
