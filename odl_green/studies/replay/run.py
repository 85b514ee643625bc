"""Each interval's decision, judged on the traffic that then came."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import permutations

from odl_green.control.loads import routes_at, with_options
from odl_green.control.margin import with_margin
from odl_green.control.situation import Rates
from odl_green.errors import InputError
from odl_green.formats.series import Interval, Series
from odl_green.model.cached import cached_property
from odl_green.model.evaluate import path_delay_ms
from odl_green.model.failures import Failures
from odl_green.model.network import Demand, Network, Pair
from odl_green.model.plan import Plan, arc_loads
from odl_green.model.problem import Problem, no_progress
from odl_green.planners.solve import solve
from odl_green.studies.inputs import check_scale
from odl_green.studies.replay.bundles import Bundles, whole_links
from odl_green.studies.replay.drivers import Driver, Foresight, Policy, Turn
from odl_green.studies.replay.hardware import Hardware, Saved
from odl_green.studies.replay.options import ReplayOptions


@dataclass(frozen=True)
class Outcome:
    time: datetime
    hours: float
    cables_on: Mapping[str, int]
    demand_mbps: float
    unrouted_mbps: float
    utilization: Mapping[str, float]
    """By link: the most in either direction, at any time in the interval."""
    peak_utilization_all_on: float
    """With every link awake and each demand on its shortest path."""
    worst_cut_utilization: float | None
    """The fullest direction after the worst cut of one link. None where links are not protected."""
    worst_cut_utilization_all_on: float | None
    unforeseeable: bool
    """An overload that would not have been, had no pair sent more than it ever had before."""
    power_w: float
    saved: Saved
    delay_ms: float
    """The mean over all traffic."""
    delay_all_on_ms: float
    reason: str | None

    @cached_property
    def awake(self) -> frozenset[str]:
        return frozenset(link for link, cables in self.cables_on.items() if cables)

    @property
    def peak_utilization(self) -> float:
        return max(self.utilization.values(), default=0.0)


@dataclass(frozen=True)
class Replay:
    problem: Problem
    options: ReplayOptions
    outcomes: tuple[Outcome, ...]
    power_all_on_w: float
    estimated: bool
    """Whether the decisions were made on estimates of the demands."""


def replay(
    problem: Problem, series: Series, options: ReplayOptions, estimates: Series | None = None
) -> Replay:
    """With ``estimates`` of each interval, it decides on those plus a margin, and is judged on ``series``."""
    if problem.options.one_way:
        raise InputError("--one-way is not for replay: the daemon cannot sleep one direction of a link")
    progress, scale = problem.progress, problem.options.scale
    problem = _as_live(problem, estimates or series, options)
    hardware = Hardware(problem, options)
    driver, judge = _driver(problem, options, hardware), _Judge(problem, hardware)
    outcomes = []
    for number, interval in enumerate(series.intervals):
        progress("replaying", number / len(series.intervals))
        known = rates = scaled(interval, scale)
        if estimates:
            known = with_margin(scaled(estimates.intervals[number], scale), options.margin)
        outcomes.append(judge.outcome(interval, driver.turn(interval, known), rates))
    return Replay(problem, options, tuple(outcomes), hardware.all_on_w, estimates is not None)


def scaled(interval: Interval, scale: float) -> dict[Pair, float]:
    check_scale(interval.demands, scale)
    return {(src, dst): mbps * scale for src, dst, mbps, _ in interval.demands}


def always_on(problem: Problem) -> Plan:
    """Every link awake, and every pair on its path of least delay."""
    network = problem.network
    demands = _idle_pairs(problem.edge_nodes or network.node_by_id, network)
    whole = replace(problem, demands=demands, pinned=frozenset(network.link_by_id), progress=no_progress)
    return solve(with_options(whole, strategy="shortest")).plan


def _idle_pairs(ends: Collection[str], network: Network) -> tuple[Demand, ...]:
    in_order = (node for node in network.node_by_id if node in ends)
    return tuple(Demand(src, dst, 0.0) for src, dst in permutations(in_order, 2))


def _as_live(problem: Problem, series: Series, options: ReplayOptions) -> Problem:
    """Every pair of nodes has a route at all times, except that a chassis may sleep if it has no traffic."""
    ends = frozenset(problem.network.node_by_id)
    if options.sleep_chassis:
        pairs = {each[:2] for interval in series.intervals for each in interval.demands if each.mbps}
        ends = frozenset(node for pair in pairs for node in pair) or ends
    return replace(
        problem,
        demands=_idle_pairs(ends, problem.network),
        edge_nodes=ends,
        chassis_sleep=options.sleep_chassis,
        cards_sleep=options.sleep_cards,
        progress=no_progress,
    )


def _driver(problem: Problem, options: ReplayOptions, hardware: Hardware) -> Driver:
    if options.oracle:
        return Foresight(problem)
    if all(link.cables == 1 for link in problem.network.links):
        return Policy(problem, options, hardware)
    return Bundles(Policy(whole_links(problem), options, hardware), problem, options)


class _Judge:
    def __init__(self, problem: Problem, hardware: Hardware) -> None:
        self._network, self._hardware = problem.network, hardware
        self._protected = problem.options.protection == "link"
        self._always_on = always_on(problem)
        self._failures: list[tuple[Plan, Failures]] = []
        self._ever: dict[Pair, float] = {}

    def outcome(self, interval: Interval, turn: Turn, rates: Rates) -> Outcome:
        by_link = self._utilization(turn.plans, rates)
        as_before = {pair: min(mbps, self._ever.get(pair, 0.0)) for pair, mbps in rates.items()}
        self._ever |= {pair: mbps for pair, mbps in rates.items() if mbps > self._ever.get(pair, 0.0)}
        overloaded = max(by_link.values(), default=0.0) > 1
        last, saved = turn.plans[-1], self._hardware.saved(turn.cables_on)
        *worst_cuts, worst_cut_all_on = self._worst_cuts((*turn.plans, self._always_on), rates)
        return Outcome(
            time=interval.time,
            hours=interval.duration.total_seconds() / 3600,
            cables_on=turn.cables_on,
            demand_mbps=sum(rates.values()),
            unrouted_mbps=sum(rates.get((each.src, each.dst), 0.0) for each in last.unrouted),
            utilization=by_link,
            peak_utilization_all_on=self._peak((self._always_on,), rates),
            worst_cut_utilization=max(worst_cuts) if self._protected else None,
            worst_cut_utilization_all_on=worst_cut_all_on if self._protected else None,
            unforeseeable=overloaded and self._peak(turn.plans, as_before) <= 1,
            power_w=self._hardware.all_on_w - sum(saved),
            saved=saved,
            delay_ms=_mean_delay_ms(self._network, last, rates),
            delay_all_on_ms=_mean_delay_ms(self._network, self._always_on, rates),
            reason=turn.reason,
        )

    def _utilization(self, plans: Iterable[Plan], rates: Rates) -> dict[str, float]:
        by_link: dict[str, float] = {}
        for plan in plans:
            for arc, mbps in arc_loads((*routes_at(plan, rates), *plan.control_routes)).items():
                link = self._network.link_by_id[arc.link]
                used = mbps * link.cables / (link.capacity_mbps * plan.cables_on[link.id])
                by_link[link.id] = max(used, by_link.get(link.id, 0.0))
        return by_link

    def _peak(self, plans: Iterable[Plan], rates: Rates) -> float:
        return max(self._utilization(plans, rates).values(), default=0.0)

    def _worst_cuts(self, plans: Sequence[Plan], rates: Rates) -> list[float]:
        if not self._protected:
            return [0.0] * len(plans)
        known = {id(plan): failures for plan, failures in self._failures}
        self._failures = [(plan, known.get(id(plan)) or Failures(self._network, plan)) for plan in plans]
        return [
            max((peak.utilization for peak in failures.peaks(rates).values()), default=0.0)
            for _, failures in self._failures
        ]


def _mean_delay_ms(network: Network, plan: Plan, rates: Rates) -> float:
    routes = routes_at(plan, rates)
    total = sum(route.mbps for route in routes)
    carried = sum(r.mbps * path.share * path_delay_ms(network, path) for r in routes for path in r.paths)
    return carried / total if total else 0.0
