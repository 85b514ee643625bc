"""Why no plan can exist, found before any search."""

from collections.abc import Sequence

import numpy as np

from odl_green.errors import InputError
from odl_green.model.graphs import components
from odl_green.model.network import Demand, Network
from odl_green.planners.core.headroom import largest_multiple
from odl_green.studies.upgrade.instance import SLACK, Instance

ADVICE = "lower --scale or --growth, or raise the capacity, --max-utilization or --max-stretch"


def check_joined(network: Network, demands: Sequence[Demand]) -> None:
    if not demands:
        raise InputError(f"{network.name} has no traffic; --demands takes a file, or gravity")
    part = components(network.node_by_id, network.links)
    for demand in demands:
        if part[demand.src] != part[demand.dst]:
            raise InputError(f"the demand from {demand.src} to {demand.dst} cannot fit: no path joins them")


def check_possible(instance: Instance) -> None:
    graph, options = instance.graph, instance.options
    cheapest = instance.prices[-1][~instance.owned].min()
    if cheapest > options.budget * (1 + SLACK) and not options.legacy_sleep:
        raise InputError(
            f"the budget of {options.budget:,.10g} is below every price: "
            f"the cheapest switch costs {cheapest:,.10g} even in stage {options.stages}"
        )
    for stage in instance.stages:
        for arc in np.flatnonzero(instance.fill(instance.forced, stage) * (1 - SLACK) > graph.cables):
            need = instance.forced[arc] * instance.growth[stage]
            raise InputError(
                f"the demand cannot fit in stage {stage + 1}: {need:,.6g} Mbit/s have no other way within "
                f"their delay bound than {describe_arc(instance, int(arc))}; {ADVICE}"
            )
    if not instance.allows(instance.initial, instance.stages[-1]):
        limits = instance.per_cable * graph.cables
        most = largest_multiple(graph, limits, 2 * instance.growth[-1], options.time_limit / 4)
        for stage in (stage for stage in instance.stages if instance.growth[stage] > most * (1 + 1e-6)):
            raise InputError(
                f"the demand cannot fit in stage {stage + 1}: however it is routed, the links carry at most "
                f"{most / instance.growth[stage]:.1%} of it; {ADVICE}"
            )


def describe_arc(instance: Instance, arc: int) -> str:
    graph = instance.graph
    ends = f"from {graph.arcs[arc].src} to {graph.names[graph.head[arc]]}"
    limit = instance.per_cable[arc] * graph.cables[arc]
    return f"link {graph.arcs[arc].link} {ends}, which may carry {limit:,.6g}"


def ospf_overload(instance: Instance) -> str:
    """What is wrong with the initial routing in the last stage."""
    loads = instance.initial.loads * instance.growth[-1]
    fill = loads / (instance.per_cable * instance.graph.cables)
    if fill.max() <= 1:
        return "whole OSPF costs cannot keep every path within the delay bound"
    arc = int(fill.argmax())
    return f"OSPF puts {loads[arc]:,.6g} Mbit/s on {describe_arc(instance, arc)}"
