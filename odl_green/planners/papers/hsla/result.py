"""From forwarding tables to a plan, with the paper's measures."""

from collections.abc import Mapping
from itertools import starmap
from typing import Any

import numpy as np

from odl_green.model.plan import Plan, Route, Unrouted
from odl_green.planners.papers.hsla.spreading import Spread, Spreader


def as_plan(strategy: str, spreader: Spreader, spread: Spread, details: Mapping[str, Any]) -> Plan:
    graph, network = spreader.graph, spreader.problem.network
    awake = spread.on[::2] | spread.on[1::2]
    routes = _routes(spreader, spread)
    routed = {(route.src, route.dst) for route in routes}
    return Plan(
        strategy,
        {link.id: link.cables if up else 0 for link, up in zip(network.links, awake, strict=True)},
        routes,
        tuple(
            Unrouted(each.src, each.dst, each.mbps, "no path joins them")
            for each in spreader.problem.demands
            if (each.src, each.dst) not in routed
        ),
        arcs_asleep=frozenset(graph.arcs[arc] for arc in np.flatnonzero(~spread.on & awake.repeat(2))),
        ospf_costs=graph.named_costs(spread.costs),
        details={**_measures(spreader, spread, routes), **details},
    )


def _routes(spreader: Spreader, spread: Spread) -> tuple[Route, ...]:
    return tuple(
        Route(
            demand.src,
            demand.dst,
            demand.mbps,
            tuple(starmap(spreader.graph.path, spreader.paths(spread, number).items())),
        )
        for number, demand in enumerate(spreader.demands)
    )


def _measures(spreader: Spreader, spread: Spread, routes: tuple[Route, ...]) -> dict[str, Any]:
    """A flow is controllable when it meets an SDN node, at an end or on the way."""
    sdn = {node.id for node in spreader.problem.network.nodes if node.sdn}
    met = [sum(path.share for path in route.paths if not sdn.isdisjoint(path.nodes)) for route in routes]
    flows = sum(share > 0 for share in met)
    mbps = sum(share * route.mbps for share, route in zip(met, routes, strict=True))
    return {
        "sdn_nodes": len(sdn),
        "controllable_flows": flows,
        "controllable_flow_share": flows / max(len(routes), 1),
        "controllable_mbps": mbps,
        "controllable_traffic_share": mbps / (sum(route.mbps for route in routes) or 1),
        "demands_steered": len(spread.steered),
        "peak_utilization": spread.peak,
        "link_power_saving": int((~spread.on).sum()) / max(len(spread.on), 1),
    }
