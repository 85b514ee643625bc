"""The one judge of plans. It believes no strategy's figures, and works each one out from the plan."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from math import inf, isclose
from typing import Literal, NamedTuple

import numpy as np

from odl_green.model.failures import Failures
from odl_green.model.graphs import bridges, components, shortest_delays, strong_components
from odl_green.model.network import Arc, Network, Pair
from odl_green.model.options import PlanOptions
from odl_green.model.ospf import ospf_faults
from odl_green.model.plan import Path, Plan, Route
from odl_green.model.power import watts
from odl_green.model.problem import Problem
from odl_green.model.route_table import Floats, route_loads, route_table

TOLERANCE = 1e-6

Kind = Literal[
    "malformed", "unrouted", "overload", "cut", "delay", "paths", "protection", "pinned", "connectivity"
]


class Violation(NamedTuple):
    """``malformed`` is a fault of the strategy; every other kind is a limit that the plan does not keep."""

    kind: Kind
    message: str
    arc: Arc | None = None
    demands: tuple[Pair, ...] = ()
    unavoidable: bool = False
    """Whether it is an overload that is no smaller with every link awake."""


class Cut(NamedTuple):
    """The fullest direction while one link is cut, as the switches alone forward."""

    link: str
    utilization: float
    fullest: Arc | None
    violation: bool
    """Whether it is over the limit, and worse than with every link awake."""


@dataclass(frozen=True)
class Evaluation:
    violations: tuple[Violation, ...]
    loads: Mapping[Arc, float]
    """Mbit/s on each loaded direction, background traffic included."""
    utilization: Mapping[Arc, float]
    """Load over the capacity of the cables that are on."""
    nodes_off: frozenset[str]
    power_w: float
    power_ports_only_w: float
    """The power if ports go down but no chassis or line card does, which is all that OpenFlow can do."""
    power_all_on_w: float
    max_stretch: float
    mean_stretch: float
    """Path delay over the shortest with every link awake, weighted by traffic."""
    cuts: Mapping[str, Cut] = field(default_factory=dict)
    """For each awake link; empty without link protection."""

    @property
    def worst_cut(self) -> Cut | None:
        return max(self.cuts.values(), key=lambda cut: cut.utilization, default=None)

    @property
    def avoidable(self) -> tuple[Violation, ...]:
        return tuple(each for each in self.violations if not each.unavoidable)

    @property
    def ok(self) -> bool:
        return not self.violations

    @property
    def peak_utilization(self) -> float:
        return max(self.utilization.values(), default=0.0)


def evaluate(problem: Problem, plan: Plan) -> Evaluation:
    network = problem.network
    violations = list(_malformed(problem, plan))
    violations = violations or [Violation("malformed", fault) for fault in ospf_faults(network, plan)]
    loads: dict[Arc, float] = {}
    utilization: dict[Arc, float] = {}
    stretch = (1.0, 1.0)
    cuts: dict[str, Cut] = {}
    if not violations:
        loads = route_loads(plan.routes, problem.rates, plan.control_routes, problem.background)
        for arc, load in loads.items():
            link = network.link_by_id[arc.link]
            capacity = link.capacity_mbps * plan.cables_on[link.id] / link.cables
            utilization[arc] = load / capacity if capacity else inf
        too_long, stretch = _delays(problem, plan)
        cuts = judged_cuts(problem, plan)
        violations = [
            *_route_limits(problem, plan),
            *_overloads(problem, plan, utilization),
            *_overloading_cuts(problem, cuts),
            *too_long,
            *_graph_limits(problem, plan),
        ]
    nodes_off = frozenset(
        node
        for node, links in network.links_at.items()
        if problem.chassis_sleep
        and node not in problem.terminals
        and not any(link.id in plan.awake for link in links)
    )
    all_on = {link.id: link.cables for link in network.links}
    power, on, one_way = problem.power, plan.cables_on, plan.arcs_asleep
    return Evaluation(
        violations=tuple(violations),
        loads=loads,
        utilization=utilization,
        nodes_off=nodes_off,
        power_w=watts(
            network, power, on, nodes_off=nodes_off, cards_sleep=problem.cards_sleep, arcs_asleep=one_way
        ),
        power_ports_only_w=watts(network, power, on, cards_sleep=False, arcs_asleep=one_way),
        power_all_on_w=watts(network, power, all_on),
        max_stretch=stretch[0],
        mean_stretch=stretch[1],
        cuts=cuts,
    )


def judged_cuts(problem: Problem, plan: Plan) -> dict[str, Cut]:
    """The cut of each awake link, at the problem's demands whatever rates the plan was made for."""
    if problem.options.protection != "link":
        return {}
    peaks = Failures(problem.network, plan).peaks(problem.rates, problem.background)
    limit = problem.options.failure_limit or inf
    over = {link for link, peak in peaks.items() if peak.utilization > limit + TOLERANCE}
    if not _saves(problem, plan):
        over.clear()
    elif over and plan.all_awake:
        excused = Failures(problem.network, plan.all_awake).peaks(problem.rates, problem.background)
        uncut = max(_with_all_awake(problem, plan).values(), default=0.0)
        over -= {
            link
            for link, peak in excused.items()
            if link in over and peaks[link].utilization <= max(peak.utilization, uncut) + TOLERANCE
        }
    return {link: Cut(link, *peak, link in over) for link, peak in peaks.items()}


def _saves(problem: Problem, plan: Plan) -> bool:
    links = problem.network.links
    return bool(plan.arcs_asleep) or any(plan.cables_on.get(link.id, 0) < link.cables for link in links)


def _with_all_awake(problem: Problem, plan: Plan) -> dict[Arc, float]:
    """The utilisation of each direction under ``plan.all_awake``, at the problem's demands."""
    if plan.all_awake is None:
        return {}
    best = plan.all_awake
    loads = route_loads(best.routes, problem.rates, best.control_routes, problem.background)
    links = problem.network.link_by_id
    return {
        arc: load / max(links[arc.link].capacity_mbps, 1e-9)
        for arc, load in loads.items()
        if arc.link in links
    }


def _overloading_cuts(problem: Problem, cuts: Mapping[str, Cut]) -> Iterator[Violation]:
    for link, utilization, arc, violation in sorted(cuts.values(), key=lambda cut: -cut.utilization):
        if violation and arc:
            limit = problem.options.failure_limit
            message = f"cutting link {link} takes link {arc.link} to {utilization:.1%}, over {limit:.0%}"
            yield Violation("cut", message, arc)


def _malformed(problem: Problem, plan: Plan) -> Iterator[Violation]:
    network = problem.network
    if plan.cables_on.keys() != network.link_by_id.keys():
        yield Violation("malformed", "the plan does not list exactly the network's links")
        return
    for link in network.links:
        if not 0 <= plan.cables_on[link.id] <= link.cables:
            yield Violation("malformed", f"link {link.id} has {link.cables} cables, not so many")
    if plan.arcs_asleep and not problem.options.one_way:
        yield Violation("malformed", "single directions sleep, but one_way is off")
    yield from _misplaced(problem, plan)
    leads_to: dict[tuple[str, str], str] = {
        arc: link.other(arc.src)
        for link in network.links
        for arc in link.arcs
        if link.id in plan.awake and arc not in plan.arcs_asleep
    }
    table = route_table(plan.routes)
    sound = table.is_well_formed and all(leads_to.get((link, src)) == dst for link, src, dst in table.hops)
    for route in plan.control_routes if sound else plan.routes + plan.control_routes:
        if fault := _route_fault(route, leads_to):
            yield Violation("malformed", f"the route from {route.src} to {route.dst} {fault}")


def _misplaced(problem: Problem, plan: Plan) -> Iterator[Violation]:
    placed = [each[:3] for each in plan.routes + plan.unrouted]
    if placed == [each[:3] for each in problem.demands]:
        return
    wanted = dict(problem.rates)
    for src, dst, mbps in placed:
        if not isclose(wanted.pop((src, dst), -1.0), mbps, rel_tol=TOLERANCE):
            yield Violation(
                "malformed", f"{src} to {dst} at {mbps:g} Mbit/s is no demand, or is listed twice"
            )
    for src, dst in wanted:
        yield Violation("malformed", f"the demand from {src} to {dst} is missing")


def _route_fault(route: Route, leads_to: Mapping[tuple[str, str], str]) -> str | None:
    if not isclose(sum(path.share for path in route.paths), 1, abs_tol=TOLERANCE):
        return "has shares that do not add up to 1"
    for path in route.paths:
        nodes = path.nodes
        if not path.share > 0:
            return "has a path with no share"
        if len(nodes) != len(path.links) + 1 or (nodes[0], nodes[-1]) != (route.src, route.dst):
            return "has a path that does not join its ends"
        if len(set(nodes)) != len(nodes):
            return "has a path with a loop"
        if tuple(map(leads_to.get, zip(path.links, nodes, strict=False))) != nodes[1:]:
            return "uses a link that is asleep or does not join those nodes"
    return None


def _route_limits(problem: Problem, plan: Plan) -> Iterator[Violation]:
    for each in plan.unrouted:
        message = f"{each.src} to {each.dst} has no route: {each.reason}"
        yield Violation("unrouted", message, demands=((each.src, each.dst),))
    controllers = set(problem.options.controllers)
    for route in plan.routes if route_table(plan.routes).splits else ():
        pair = (route.src, route.dst)
        if len(route.paths) > problem.options.max_paths:
            message = f"{route.src} to {route.dst} takes {len(route.paths)} paths"
            yield Violation(
                "paths", f"{message}, over the limit of {problem.options.max_paths}", None, (pair,)
            )
    for route in (*plan.routes, *plan.control_routes) if controllers else ():
        pair = (route.src, route.dst)
        if any(controllers.intersection(path.nodes[1:-1]) for path in route.paths):
            yield Violation("paths", f"{route.src} to {route.dst} crosses a controller", None, (pair,))


def _overloads(problem: Problem, plan: Plan, utilization: Mapping[Arc, float]) -> Iterator[Violation]:
    """The fullest direction first, each with its demands, the largest first."""
    cap = problem.options.max_utilization
    users: dict[Arc, dict[Pair, float]] = {
        arc: defaultdict(float) for arc, used in utilization.items() if used > cap + TOLERANCE
    }
    for place in sorted(route_table(plan.routes).crossing(users)) if users else ():
        route = plan.routes[place]
        for path in route.paths:
            for arc in users.keys() & path.arcs():
                users[arc][route.src, route.dst] += route.mbps * path.share
    at_best = _with_all_awake(problem, plan) if users else {}
    for arc in sorted(users, key=lambda arc: (-utilization[arc], arc)):
        far = problem.network.link_by_id[arc.link].other(arc.src)
        message = f"link {arc.link} from {arc.src} to {far} is at {utilization[arc]:.1%}, over {cap:.0%}"
        largest = sorted(users[arc], key=users[arc].__getitem__, reverse=True)
        yield Violation(
            "overload", message, arc, tuple(largest), utilization[arc] <= at_best.get(arc, 0) + TOLERANCE
        )


def path_delay_ms(network: Network, path: Path) -> float:
    links = network.link_by_id
    return sum(links[link].delay_ms for link in path.links)


def delay_bounds_ms(options: PlanOptions, shortest_ms: Floats) -> Floats:
    distinct, which = np.unique(shortest_ms, return_inverse=True)
    return np.array([options.delay_bound_ms(each) for each in distinct.tolist()], float)[which]


def _delays(problem: Problem, plan: Plan) -> tuple[list[Violation], tuple[float, float]]:
    """The routes over the delay bound, and the greatest and mean stretch."""
    table, links = route_table(plan.routes), problem.network.link_by_id
    shortest = shortest_delays(problem.network, dict(table.pairs), problem.options.controllers)
    least = np.array([shortest[src][dst] for src, dst in table.pairs], float)
    bound = delay_bounds_ms(problem.options, least)
    delay, longest = table.along(links[hop.link].delay_ms for hop in table.hops), np.zeros(len(least))
    np.maximum.at(longest, table.route, delay)
    too_long = []
    for place in np.flatnonzero(longest > bound * (1 + TOLERANCE) + TOLERANCE):
        src, dst = table.pairs[place]
        message = f"{src} to {dst} takes {longest[place]:.3g} ms, over its bound of {bound[place]:.3g} ms"
        too_long.append(Violation("delay", message, demands=((src, dst),)))
    counts = (least > 0) & (least < inf)
    mean = np.bincount(table.route, delay * table.share, len(least))[counts] / least[counts]
    mbps = table.mbps(problem.rates)[counts]
    greatest = float((longest[counts] / least[counts]).max(initial=1.0))
    return too_long, (greatest, float(mean @ mbps / mbps.sum()) if mbps.any() else 1.0)


def _graph_limits(problem: Problem, plan: Plan) -> Iterator[Violation]:
    network = problem.network
    awake = [link for link in network.links if link.id in plan.awake]
    for link in network.links:
        if link.id in problem.pinned and (
            plan.cables_on[link.id] < link.cables or not plan.arcs_asleep.isdisjoint(link.arcs)
        ):
            yield Violation("pinned", f"link {link.id} must stay awake")
    if problem.options.protection == "link":
        for link_id in sorted(bridges(awake) - bridges(network.links)):
            yield Violation("protection", f"link {link_id} is left with no way round it")
    hops = [
        (arc.src, link.other(arc.src)) for link in awake for arc in link.arcs if arc not in plan.arcs_asleep
    ]
    if problem.control_on_demand:  # The way from a controller is woken when it is needed.
        hops += [
            (controller, node) for controller in problem.options.controllers for node in network.node_by_id
        ]
    before, after = components(network.node_by_id, network.links), strong_components(network.node_by_id, hops)
    first: dict[int, str] = {}
    for node in sorted(problem.terminals):
        anchor = first.setdefault(before[node], node)
        if after[node] != after[anchor]:
            yield Violation("connectivity", f"{node} is cut off from {anchor}")
