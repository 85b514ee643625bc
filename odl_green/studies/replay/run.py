"""Each interval's decision, judged on the traffic that then came."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import permutations

from odl_green.control.replan import Rates, modelled_utilization, peak, routes_at, with_options
from odl_green.errors import InputError
from odl_green.formats.series import Interval, Series
from odl_green.model.evaluate import path_delay_ms
from odl_green.model.network import Demand, Network, Pair
from odl_green.model.plan import Plan
from odl_green.model.power import watts
from odl_green.model.problem import Problem, no_progress
from odl_green.planners.solve import solve
from odl_green.studies.inputs import check_scale
from odl_green.studies.replay.drivers import Driver, Oracle, Policy, Turn
from odl_green.studies.replay.options import ReplayOptions


@dataclass(frozen=True)
class Outcome:
    time: datetime
    hours: float
    awake: frozenset[str]
    demand_mbps: float
    unrouted_mbps: float
    utilization: Mapping[str, float]
    """By link: the most in either direction, at any time in the interval."""
    peak_utilization_all_on: float
    """With every link awake and each demand on its shortest path."""
    unforeseeable: bool
    """An overload that would not have been, had no pair sent more than it ever had before."""
    power_w: float
    delay_ms: float
    """The mean over all traffic."""
    delay_all_on_ms: float
    reason: str | None

    @property
    def peak_utilization(self) -> float:
        return max(self.utilization.values(), default=0.0)


@dataclass(frozen=True)
class Replay:
    problem: Problem
    options: ReplayOptions
    outcomes: tuple[Outcome, ...]
    power_all_on_w: float


def replay(problem: Problem, series: Series, options: ReplayOptions) -> Replay:
    """As on a live network, every pair of nodes has a route at all times, and only whole links sleep."""
    if problem.options.one_way:
        raise InputError("--one-way is not for replay: the daemon cannot sleep one direction of a link")
    network, progress = problem.network, problem.progress
    problem = replace(
        problem,
        demands=tuple(Demand(src, dst, 0.0) for src, dst in permutations(network.node_by_id, 2)),
        edge_nodes=frozenset(network.node_by_id),
        chassis_sleep=False,
        cards_sleep=False,
        progress=no_progress,
    )
    every_link = frozenset(network.link_by_id)
    always_on = solve(with_options(replace(problem, pinned=every_link), strategy="shortest")).plan
    driver: Driver = Oracle(problem) if options.oracle else Policy(problem, options)
    ever: dict[Pair, float] = {}
    outcomes = []
    for number, interval in enumerate(series.intervals):
        progress("replaying", number / len(series.intervals))
        check_scale(interval.demands, problem.options.scale)
        rates = {(src, dst): mbps * problem.options.scale for src, dst, mbps, _ in interval.demands}
        outcomes.append(_judged(problem, interval, driver.turn(interval, rates), always_on, rates, ever))
        ever |= {pair: mbps for pair, mbps in rates.items() if mbps > ever.get(pair, 0.0)}
    return Replay(problem, options, tuple(outcomes), _watts(problem, every_link))


def _judged(
    problem: Problem, interval: Interval, turn: Turn, always_on: Plan, rates: Rates, ever: Rates
) -> Outcome:
    by_link: dict[str, float] = {}
    for plan in turn.plans:
        for arc, used in modelled_utilization(plan, problem, rates).items():
            by_link[arc.link] = max(used, by_link.get(arc.link, 0.0))
    as_before = {pair: min(mbps, ever.get(pair, 0.0)) for pair, mbps in rates.items()}
    overloaded = max(by_link.values(), default=0.0) > 1
    last = turn.plans[-1]
    return Outcome(
        time=interval.time,
        hours=interval.duration.total_seconds() / 3600,
        awake=turn.awake,
        demand_mbps=sum(rates.values()),
        unrouted_mbps=sum(rates.get((each.src, each.dst), 0.0) for each in last.unrouted),
        utilization=by_link,
        peak_utilization_all_on=peak(always_on, problem, rates),
        unforeseeable=overloaded and all(peak(plan, problem, as_before) <= 1 for plan in turn.plans),
        power_w=_watts(problem, turn.awake),
        delay_ms=_mean_delay_ms(problem.network, last, rates),
        delay_all_on_ms=_mean_delay_ms(problem.network, always_on, rates),
        reason=turn.reason,
    )


def _watts(problem: Problem, awake: frozenset[str]) -> float:
    cables_on = {link.id: link.cables * (link.id in awake) for link in problem.network.links}
    return watts(problem.network, problem.power, cables_on, cards_sleep=False)


def _mean_delay_ms(network: Network, plan: Plan, rates: Rates) -> float:
    routes = routes_at(plan, rates)
    total = sum(route.mbps for route in routes)
    carried = sum(r.mbps * path.share * path_delay_ms(network, path) for r in routes for path in r.paths)
    return carried / total if total else 0.0
