"""Choose each demand's subflow paths by residual capacity, and reroute those that meet congestion."""

from collections.abc import Mapping
from dataclasses import replace

from odl_green.model.network import Pair
from odl_green.model.plan import Plan, Route
from odl_green.model.problem import Problem
from odl_green.planners.papers.inband import control_demands
from odl_green.planners.papers.mptcp.candidates import candidates
from odl_green.planners.papers.mptcp.measures import measures
from odl_green.planners.papers.pathwise.bookings import Bookings, Flow, Shares
from odl_green.planners.papers.pathwise.placing import Placer, least_delay, reroute_congested
from odl_green.planners.papers.pathwise.search import Hops

_LEAST_SHARE = 0.01
"""A path with less than this share of the residual capacity is not worth a subflow, if the rest suffice."""


def plan(problem: Problem) -> Plan:
    control = control_demands(problem)
    bookings = Bookings(problem)
    placer = Placer(bookings, least_delay)
    for demand in control:
        placer.place(bookings.flow(demand, control=True))
    in_force = (
        {(route.src, route.dst): route for route in problem.previous.routes} if problem.previous else {}
    )
    for flow in bookings.arrivals():
        if paths := _select(bookings, flow):
            bookings.add(flow, _unchanged(bookings, flow, paths, in_force) or _spread(bookings, flow, paths))
    first_choice, congested = dict(bookings.routes), bookings.overloaded()

    def reroute(flow: Flow) -> None:
        bookings.remove(flow)
        if flow.control:
            placer.place(flow)
        else:
            bookings.add(flow, _spread(bookings, flow, _reselect(bookings, flow)))

    reroute_congested(bookings, reroute)
    routed = bookings.plan("sr-mptcp")
    rerouting = {
        "directions_congested_before_rerouting": len(congested),
        "demands_rerouted": sum(shares != first_choice[flow] for flow, shares in bookings.routes.items()),
    }
    return replace(routed, details=measures(problem, routed) | rerouting)


def _select(bookings: Bookings, flow: Flow, avoid: frozenset[int] = frozenset()) -> list[Hops]:
    """The first ``max_paths`` candidates, or the widest ones once later candidates are needed for room.

    With one path allowed, this is the paper's rule: the first candidate whose capacity covers the demand.
    """
    count = 1 if bookings.out_of_time() else bookings.problem.options.max_paths
    chosen: list[Hops] = []
    for hops in candidates(bookings.graph, flow, avoid):
        chosen.append(hops)
        if len(chosen) > bookings.problem.options.max_paths:
            chosen.remove(min(reversed(chosen), key=bookings.room))
        if len(chosen) >= count and _room(bookings, chosen) >= flow.mbps:
            break
    return chosen


def _reselect(bookings: Bookings, flow: Flow) -> list[Hops]:
    """Where the candidates lack room, generate new ones, leaving out ever more of the tightest arcs."""
    best = paths = _select(bookings, flow)
    avoid = frozenset[int]()
    while paths and _room(bookings, best) < flow.mbps:
        tightest = min(paths, key=bookings.room)
        avoid |= {min(tightest, key=lambda arc: bookings.limit[arc] - bookings.load[arc])}
        paths = _select(bookings, flow, avoid)
        best = max(best, paths, key=lambda each: _room(bookings, each))
    return best


def _room(bookings: Bookings, paths: list[Hops]) -> float:
    return sum(map(bookings.room, paths))


def _spread(bookings: Bookings, flow: Flow, paths: list[Hops]) -> Shares:
    """In proportion to residual capacity. What does not fit is spread in proportion to whole capacity."""
    weights = {hops: bookings.room(hops) for hops in paths}
    total = sum(weights.values())
    worthwhile = {hops: room for hops, room in weights.items() if room > _LEAST_SHARE * total}
    if worthwhile and sum(worthwhile.values()) >= flow.mbps:
        weights = worthwhile
    elif total < flow.mbps or not total:
        widths = {hops: min(bookings.limit[arc] for arc in hops) for hops in paths}
        per_width = (flow.mbps - total or 1.0) / sum(widths.values())
        weights = {hops: room + per_width * widths[hops] for hops, room in weights.items()}
    total = sum(weights.values())
    return {hops: weight / total for hops, weight in weights.items() if weight}


def _unchanged(
    bookings: Bookings, flow: Flow, paths: list[Hops], in_force: Mapping[Pair, Route]
) -> Shares | None:
    """The shares in force, if they are over these paths and congest none. New ones would move subflows."""
    graph = bookings.graph
    route = in_force.get((graph.names[flow.src], graph.names[flow.dst]))
    if route is None:
        return None
    share_of = {path.links: path.share for path in route.paths}
    shares = {hops: share_of.pop(graph.path(hops, 1.0).links, 0.0) for hops in paths}
    fits = all(share and share * flow.mbps <= bookings.room(hops) for hops, share in shares.items())
    return shares if fits and not share_of else None
