"""Where the network is short of room, and whether traffic is being lost."""

from collections.abc import Mapping
from typing import NamedTuple

from odl_green.control.loads import avoidable, modelled_utilization, route_utilization, utilization
from odl_green.control.situation import Harm, Memory, Situation
from odl_green.control.size import is_large, is_small
from odl_green.model.evaluate import TOLERANCE, Cut
from odl_green.model.failures import Failures
from odl_green.model.graphs import components
from odl_green.model.network import Arc, Pair
from odl_green.model.plan import Plan, Route
from odl_green.model.problem import Problem
from odl_green.model.route_table import route_table
from odl_green.text import counted

FULL = 0.95
HYSTERESIS = 0.05
"""Plans stay at least this far below the wake threshold."""
UNHIDDEN = 1.05
"""Demands that add up to more than this on a link were counted before it dropped any, so none is hidden."""
CALM_S = 15.0
"""It takes a few polls to see what a move did, so a link that was full is not trusted sooner."""
PATIENCE_S = 8.0
"""Harm that lasts longer calls for the last resort, which must still fit within half a minute."""
LARGE_PATIENCE_S = 18.0
"""In a large network, two tries at a repair take this long."""


class Strain(NamedTuple):
    hot: Mapping[Arc, float]
    """Directions at the wake threshold, under the goal or as measured."""
    hopeless: Mapping[Arc, float]
    """The same for links with no way round them, which no plan can relieve."""
    full: Mapping[Arc, float]
    throttled: frozenset[Pair]
    cut_off: tuple[Pair, ...]
    """Pairs that have no working route, although links could join them."""
    worst_cut: Cut | None
    """Under the plan in force. It is not worked out while a link is full."""
    exposed: Cut | None
    """The goal's worst cut, if that would take a link over the limit for failures."""

    @property
    def harm(self) -> str | None:
        if self.full:
            return at_level(self.full)
        if self.cut_off:
            return f"there is no route for {counted(len(self.cut_off), 'pair')}"
        return None


def at_level(levels: Mapping[Arc, float]) -> str:
    arc = max(levels, key=lambda arc: (levels[arc], arc))
    return f"link {arc.link} is at {levels[arc]:.0%} from {arc.src}"


def in_force(memory: Memory, situation: Situation) -> tuple[Route, ...]:
    if situation.installed is not None:
        return situation.installed
    return memory.active.routes if memory.active else ()


def assess(memory: Memory, situation: Situation) -> Strain:
    assert memory.goal
    problem, threshold = situation.problem, situation.wake_utilization - 1e-9
    rates, routes = problem.rates, in_force(memory, situation)
    seen = utilization(problem.network, situation.loads)
    planned = modelled_utilization(memory.goal, problem, rates)
    modelled = planned if routes == memory.goal.routes else route_utilization(routes, problem, rates)
    cut_off = _cut_off(routes, situation)
    # Until a cut is repaired, what is measured is the load of its detours, and says nothing of the goal.
    repairing = cut_off and not is_small(problem) and not (memory.harm and memory.harm.last_resort)
    measured = {} if memory.interim or repairing else seen
    levels = planned | {arc: used for arc, used in measured.items() if used > planned.get(arc, 0.0)}
    high = {arc: used for arc, used in levels.items() if used >= threshold}
    hot = avoidable(problem, high)
    full = avoidable(problem, {a: u for a, u in (modelled | seen).items() if u >= max(FULL, threshold)})
    # In a large network most demands were counted before the link filled.
    hiding = {arc for arc in full if modelled.get(arc, 0.0) <= UNHIDDEN or is_large(problem)}
    crossing = route_table(routes).crossing(hiding) if hiding else ()
    worst = None if full else _worst_cut(memory.goal, problem)
    return Strain(
        hot=hot,
        hopeless={arc: used for arc, used in high.items() if arc not in hot},
        full=full,
        throttled=frozenset(routes[place][:2] for place in crossing).intersection(rates),
        cut_off=cut_off,
        worst_cut=_worst_cut(memory.interim, problem) if memory.interim and not full else worst,
        exposed=worst if worst and worst.violation else None,
    )


def _worst_cut(plan: Plan, problem: Problem) -> Cut | None:
    if problem.options.protection != "link":
        return None
    peaks = Failures(problem.network, plan).peaks(problem.rates, problem.background)
    if not peaks:
        return None
    link, limit = max(peaks, key=lambda link: peaks[link].utilization), problem.options.failure_limit
    return Cut(link, *peaks[link], limit is not None and peaks[link].utilization > limit + TOLERANCE)


def _cut_off(routes: tuple[Route, ...], situation: Situation) -> tuple[Pair, ...]:
    """Waking links does nothing for a switch that cannot be written to, so its own pairs are left out."""
    problem = situation.problem
    routed = set(route_table(routes).pairs)
    lacking = [
        (src, dst)
        for src, dst, *_ in problem.demands
        if (src, dst) not in routed and src not in situation.frozen and dst not in situation.frozen
    ]
    part = components(problem.network.node_by_id, problem.network.links) if lacking else {}
    return tuple((src, dst) for src, dst in lacking if part[src] == part[dst])


def follow_harm(harm: Harm | None, strain: Strain, situation: Situation) -> Harm | None:
    now = situation.now
    if not strain.harm:
        return harm if harm and harm.full_at is not None and now - harm.full_at < CALM_S else None
    harm = harm or Harm(now)
    if strain.full:
        # Senders that a full link has slowed take a while to catch up, so what they sent before counts.
        recent = harm.throttled if now - harm.since < CALM_S else {}
        rates = situation.problem.rates
        throttled = {pair: max(rates[pair], recent.get(pair, 0.0)) for pair in strain.throttled}
        harm = harm._replace(full_at=now, throttled=throttled)
    patience_s = LARGE_PATIENCE_S if is_large(situation.problem) else PATIENCE_S
    return harm._replace(last_resort=now - harm.since >= patience_s)
