"""How much more traffic a network could carry, if demands might be split and routed in any way."""

from odl_green.planners.core.arrays import Floats
from odl_green.planners.core.demand_graph import DemandGraph, net_outflow
from odl_green.planners.core.mip import MipBuilder


def largest_multiple(graph: DemandGraph, limits: Floats, at_most: float, seconds: float) -> float:
    """No routing carries a larger multiple of the demands within each arc's limit. Exact if found in time."""
    program = MipBuilder()
    multiple = program.variable(0, at_most, cost=-1)
    flows = [[program.variable() for _ in limits] for _ in graph.targets]
    for target, flow, offered in zip(
        graph.targets, flows, graph.offered(graph.mbps / limits.max()), strict=True
    ):
        for node, arcs in enumerate(graph.leaving):
            if node != target:
                program.require([*net_outflow(flow, arcs), (multiple, -offered[node])], 0, 0)
    for arc, limit in enumerate(limits / limits.max()):
        program.require(((flow[arc], 1) for flow in flows), high=limit)
    return -program.solve(seconds).bound
