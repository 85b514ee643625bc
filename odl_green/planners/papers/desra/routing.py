"""DESRA: each arriving demand, and the control paths that set it up, take the fewest new links."""

from collections.abc import Mapping
from dataclasses import replace

from odl_green.model.plan import Plan
from odl_green.model.problem import Problem
from odl_green.planners.papers.desra.measures import measures
from odl_green.planners.papers.inband import called_for, check_placement, control_traffic
from odl_green.planners.papers.pathwise.bookings import Bookings
from odl_green.planners.papers.pathwise.placing import Placer, Price
from odl_green.planners.papers.snetca import Order, busiest_first, snetca


def plan(problem: Problem, order: Order = busiest_first) -> Plan:
    check_placement(problem)
    bookings = Bookings(problem)
    arcs = len(bookings.graph.arcs)
    kept, controller_of = snetca(problem, bookings.graph, order)

    def new_links(arc: int) -> float:
        """A pruned link costs more than any path without one, so it wakes only where a limit needs it."""
        if bookings.holds[arc]:
            return 0
        return 1 if arc in kept else arcs

    route_arrivals(bookings, controller_of, lambda flow: new_links)
    routed = bookings.plan("desra")
    return replace(routed, details={"directions_pruned": arcs - len(kept), **measures(problem, routed)})


def route_arrivals(bookings: Bookings, controller_of: Mapping[str, str], price: Price) -> None:
    """Paths to the controllers first, then each demand with the control paths that it calls for.

    That is Algorithm 3. A real control session needs both directions, so the control paths that no
    demand called for come last, unless the problem has ``control_on_demand``.
    """
    graph, placer = bookings.graph, Placer(bookings, price)
    waiting = {
        (demand.src, demand.dst): bookings.flow(demand, control=True)
        for demand in control_traffic(graph, controller_of)
    }
    for pair in controller_of.items():
        placer.place(waiting.pop(pair))
    for flow in bookings.arrivals():
        placer.place(flow)
        for hops in bookings.routes.get(flow, ()) if waiting else ():
            for pair in called_for(controller_of, [graph.names[node] for node in graph.visited(hops)]):
                if pair in waiting:
                    placer.place(waiting.pop(pair))
    for flow in () if bookings.problem.control_on_demand else waiting.values():
        placer.place(flow)
    placer.relieve()
