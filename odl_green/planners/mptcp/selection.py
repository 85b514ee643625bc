"""Choose each demand's subflow paths by residual capacity, and reroute those that meet congestion."""

from collections.abc import Mapping
from dataclasses import replace

from odl_green.model.network import Pair
from odl_green.model.plan import Plan, Route
from odl_green.model.problem import Problem
from odl_green.planners.inband import control_demands
from odl_green.planners.mptcp.candidates import candidates
from odl_green.planners.mptcp.measures import measures
from odl_green.planners.pathwise.graph import Hops
from odl_green.planners.pathwise.ledger import Flow, Ledger, Shares
from odl_green.planners.pathwise.placing import Placer, least_delay, reroute_congested

_LEAST_SHARE = 0.01
"""A path with less than this share of the residual capacity is not worth a subflow, if the rest suffice."""


def plan(problem: Problem) -> Plan:
    control = control_demands(problem)
    ledger = Ledger(problem)
    placer = Placer(ledger, least_delay)
    for demand in control:
        placer.place(ledger.flow(demand, control=True))
    in_force = (
        {(route.src, route.dst): route for route in problem.previous.routes} if problem.previous else {}
    )
    for flow in ledger.arrivals():
        if paths := _select(ledger, flow):
            ledger.add(flow, _unchanged(ledger, flow, paths, in_force) or _spread(ledger, flow, paths))
    first_choice, congested = dict(ledger.routes), ledger.overloaded()

    def reroute(flow: Flow) -> None:
        ledger.remove(flow)
        if flow.control:
            placer.place(flow)
        else:
            ledger.add(flow, _spread(ledger, flow, _reselect(ledger, flow)))

    reroute_congested(ledger, reroute)
    routed = ledger.plan("sr-mptcp")
    rerouting = {
        "directions_congested_before_rerouting": len(congested),
        "demands_rerouted": sum(shares != first_choice[flow] for flow, shares in ledger.routes.items()),
    }
    return replace(routed, details=measures(problem, routed) | rerouting)


def _select(ledger: Ledger, flow: Flow, avoid: frozenset[int] = frozenset()) -> list[Hops]:
    """The first ``max_paths`` candidates, or the widest ones once later candidates are needed for room.

    With one path allowed, this is the paper's rule: the first candidate whose capacity covers the demand.
    """
    count = 1 if ledger.out_of_time() else ledger.problem.options.max_paths
    chosen: list[Hops] = []
    for hops in candidates(ledger.graph, flow, avoid):
        chosen.append(hops)
        if len(chosen) > ledger.problem.options.max_paths:
            chosen.remove(min(reversed(chosen), key=ledger.room))
        if len(chosen) >= count and _room(ledger, chosen) >= flow.mbps:
            break
    return chosen


def _reselect(ledger: Ledger, flow: Flow) -> list[Hops]:
    """Where the candidates lack room, generate new ones, leaving out ever more of the tightest arcs."""
    best = paths = _select(ledger, flow)
    avoid = frozenset[int]()
    while paths and _room(ledger, best) < flow.mbps:
        tightest = min(paths, key=ledger.room)
        avoid |= {min(tightest, key=lambda arc: ledger.limit[arc] - ledger.load[arc])}
        paths = _select(ledger, flow, avoid)
        best = max(best, paths, key=lambda each: _room(ledger, each))
    return best


def _room(ledger: Ledger, paths: list[Hops]) -> float:
    return sum(map(ledger.room, paths))


def _spread(ledger: Ledger, flow: Flow, paths: list[Hops]) -> Shares:
    """In proportion to residual capacity. What does not fit is spread in proportion to whole capacity."""
    weights = {hops: ledger.room(hops) for hops in paths}
    total = sum(weights.values())
    worthwhile = {hops: room for hops, room in weights.items() if room > _LEAST_SHARE * total}
    if worthwhile and sum(worthwhile.values()) >= flow.mbps:
        weights = worthwhile
    elif total < flow.mbps or not total:
        widths = {hops: min(ledger.limit[arc] for arc in hops) for hops in paths}
        per_width = (flow.mbps - total or 1.0) / sum(widths.values())
        weights = {hops: room + per_width * widths[hops] for hops, room in weights.items()}
    total = sum(weights.values())
    return {hops: weight / total for hops, weight in weights.items() if weight}


def _unchanged(
    ledger: Ledger, flow: Flow, paths: list[Hops], in_force: Mapping[Pair, Route]
) -> Shares | None:
    """The shares in force, if they are over these paths and congest none. New ones would move subflows."""
    graph = ledger.graph
    route = in_force.get((graph.names[flow.src], graph.names[flow.dst]))
    if route is None:
        return None
    share_of = {path.links: path.share for path in route.paths}
    shares = {hops: share_of.pop(graph.path(hops, 1.0).links, 0.0) for hops in paths}
    fits = all(share and share * flow.mbps <= ledger.room(hops) for hops, share in shares.items())
    return shares if fits and not share_of else None
