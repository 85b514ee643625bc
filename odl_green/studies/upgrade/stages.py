"""From a method's choices to the operator's stages, each proven by the OSPF simulation."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from odl_green.errors import OdlGreenError
from odl_green.model.ospf import disagreements
from odl_green.model.plan import Path, Route
from odl_green.studies.upgrade.instance import Choice, Instance
from odl_green.studies.upgrade.result import CostChange, Direction, Stage

_HOURS_A_YEAR = 8760


def proven_stages(instance: Instance, choices: Sequence[Choice], cable_w: float) -> Iterator[Stage]:
    graph, options = instance.graph, instance.options
    ends = [(link, src, graph.names[head]) for (link, src), head in zip(graph.arcs, graph.head, strict=True)]
    before, spent = Choice(instance.owned, instance.initial), 0.0
    for stage, choice in enumerate(choices):
        routes = _routes(instance, choice, stage)
        _prove(instance, choice, stage, routes)
        prices = instance.prices[stage].tolist()
        bought = {graph.names[node]: prices[node] for node in np.flatnonzero(choice.sdn & ~before.sdn)}
        spent += sum(bought.values())
        loads, off = choice.routing.loads * instance.growth[stage], instance.cables_off(choice, stage)
        on = graph.cables - off
        old, new = (each.routing.ospf.costs.astype(int).tolist() for each in (before, choice))
        kwh = int(off.sum()) * cable_w * _HOURS_A_YEAR * options.stage_years / 1000
        timed = instance.least_delay > 0
        yield Stage(
            number=stage + 1,
            upgrade=bought,
            sdn=tuple(graph.names[node] for node in np.flatnonzero(choice.sdn)),
            carried_over=max(instance.allowance(stage) - spent, 0.0),
            directions=tuple(
                Direction(*end, int(graph.cables[arc]), int(on[arc]), float(loads[arc]), new[arc])
                for arc, end in enumerate(ends)
            ),
            cost_changes=tuple(
                CostChange(*end, old[arc], new[arc]) for arc, end in enumerate(ends) if old[arc] != new[arc]
            ),
            steered=tuple(route for route in routes if route.paths),
            demand_mbps=sum(route.mbps for route in routes),
            controllability=_controllability(instance, choice),
            peak_utilization=float((loads * graph.cables / graph.capacity / np.maximum(on, 1)).max()),
            max_stretch=float(
                (choice.routing.longest_delays[timed] / instance.least_delay[timed]).max(initial=1)
            ),
            kwh_saved=kwh,
            money_saved=kwh * options.kwh_price,
        )
        before = choice


def _routes(instance: Instance, choice: Choice, stage: int) -> list[Route]:
    """A route for each demand, with no paths where it is left to OSPF."""
    arcs, routes = instance.graph.arcs, []
    for number, demand in enumerate(instance.demands):
        paths = tuple(
            Path((*(arcs[arc].src for arc in path), demand.dst), tuple(arcs[arc].link for arc in path), share)
            for path, share in choice.routing.steered.get(number, {}).items()
        )
        routes.append(Route(demand.src, demand.dst, demand.mbps * instance.growth[stage], paths))
    return routes


def _prove(instance: Instance, choice: Choice, stage: int, routes: Sequence[Route]) -> None:
    graph = instance.graph
    nodes = (replace(node, sdn=bool(sdn)) for node, sdn in zip(graph.network.nodes, choice.sdn, strict=True))
    network = replace(graph.network, nodes=tuple(nodes))
    loads = dict(zip(graph.arcs, (choice.routing.loads * instance.growth[stage]).tolist(), strict=True))
    faults = disagreements(network, graph.named_costs(choice.routing.ospf.costs), routes, loads)
    if not instance.allows(choice.routing, stage):
        faults.append("it breaks a limit")
    if faults:
        raise OdlGreenError(f"the plan for stage {stage + 1} is faulty: {faults[0]}")


def _controllability(instance: Instance, choice: Choice) -> float:
    """Traffic that meets no SDN switch goes where the costs alone send it."""
    graph, legacy = instance.graph, ~choice.sdn
    split = choice.routing.ospf.split * (legacy[graph.tail] & legacy[graph.head])
    arrives = graph.head == graph.targets[:, None]
    unseen = graph.carry(split, graph.offered(graph.mbps))[arrives].sum()
    return max(float(1 - unseen / graph.mbps.sum()), 0.0)
