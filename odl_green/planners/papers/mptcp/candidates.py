"""Candidate paths: the shortest, then the shortest that shares no node with it, and so on."""

from collections.abc import Collection, Iterator
from math import inf

from odl_green.planners.core.graph import Graph
from odl_green.planners.papers.pathwise.bookings import Flow
from odl_green.planners.papers.pathwise.search import Hops, cheapest


def candidates(graph: Graph, flow: Flow, avoid: Collection[int] = ()) -> Iterator[Hops]:
    """Within the flow's delay bound, and off the arcs of ``avoid``. Each is found only when asked for."""
    arcs_taken = set(avoid)
    nodes_taken: set[int] = set()

    def cost(arc: int) -> float:
        return inf if arc in arcs_taken or graph.head[arc] in nodes_taken else 0.0

    for _ in range(min(len(graph.out[flow.src]), len(graph.out[flow.dst]))):
        hops = cheapest(graph, flow.src, flow.dst, cost, flow.bound_ms)
        if hops is None:
            return
        yield hops
        arcs_taken.update(hops)
        nodes_taken.update(graph.head[arc] for arc in hops[:-1])
