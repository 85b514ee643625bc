"""The DESRA paper's measures. They read a finished plan, so they apply to any strategy's."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from odl_green.model.evaluate import path_delay_ms
from odl_green.model.graphs import shortest_delays
from odl_green.model.network import Network
from odl_green.model.plan import Plan, Route, arc_loads
from odl_green.model.problem import Problem
from odl_green.planners.papers.inband import called_for

_PERCENTILES = {"min": 0, "p10": 10, "p25": 25, "p50": 50, "p75": 75, "p90": 90, "p99": 99, "max": 100}


def measures(problem: Problem, plan: Plan) -> dict[str, Any]:
    network = problem.network
    found: dict[str, Any] = {
        "directions_total": 2 * len(network.links),
        "directions_asleep": plan.directions_asleep,
        "data_latency_ms": _distribution(latencies_ms(network, plan.routes)),
        "utilization": _distribution(utilizations(problem, plan)),
        "rules_per_switch": rules_per_switch(network, plan),
    }
    if problem.options.controllers:
        owners = controller_of(problem, plan)
        shares = Counter(owners.values())
        over = Counter(control_over_lengths(problem, plan))
        found |= {
            "controller_of": owners,
            "switches_per_controller": {name: shares[name] for name in problem.options.controllers},
            "control_latency_ms": _distribution(latencies_ms(network, plan.control_routes)),
            "demands_by_control_over_length": {str(hops): over[hops] for hops in sorted(over)},
        }
    return found


def latencies_ms(network: Network, routes: Sequence[Route]) -> list[float]:
    return [path_delay_ms(network, path) for route in routes for path in route.paths]


def utilizations(problem: Problem, plan: Plan) -> list[float]:
    """Of every direction, those asleep too."""
    loads = arc_loads((*plan.routes, *plan.control_routes), problem.background)
    return [loads.get(arc, 0.0) / link.capacity_mbps for link in problem.network.links for arc in link.arcs]


def rules_per_switch(network: Network, plan: Plan) -> dict[str, int]:
    """The paper's count: a rule at every node of every path. Segment routing installs far fewer."""
    routes = (*plan.routes, *plan.control_routes)
    visits = Counter(node for route in routes for path in route.paths for node in path.nodes)
    return {node: visits[node] for node in network.node_by_id}


def controller_of(problem: Problem, plan: Plan) -> dict[str, str]:
    return {each.src: each.dst for each in plan.control_routes if each.src not in problem.options.controllers}


def control_over_lengths(problem: Problem, plan: Plan) -> list[int]:
    """For each demand, the most hops by which one of its control paths is longer than the shortest."""
    network, controllers = problem.network, problem.options.controllers
    by_hops = replace(network, links=tuple(replace(link, delay_ms=1.0) for link in network.links))
    fewest = shortest_delays(by_hops, controllers, controllers)
    extra = {}
    for route in plan.control_routes:
        least = fewest[route.src][route.dst] if route.src in fewest else fewest[route.dst][route.src]
        extra[route.src, route.dst] = max(len(path.links) for path in route.paths) - int(least)
    owners = controller_of(problem, plan)

    def over_length(route: Route) -> int:
        pairs = [pair for path in route.paths for pair in called_for(owners, path.nodes)]
        return max(extra.get(pair, 0) for pair in [(route.src, owners.get(route.src, route.src)), *pairs])

    return [over_length(route) for route in plan.routes]


def _distribution(values: Sequence[float]) -> dict[str, float]:
    if not values:
        return {}
    points = np.percentile(values, list(_PERCENTILES.values())).round(6).tolist()
    return dict(zip(_PERCENTILES, points, strict=True))
