"""Task 1 knows which pairs talk and nothing of their rates. Task 2 sees the rates, and starts from Task 1."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from math import inf
from typing import Any

from odl_green.model.network import Demand
from odl_green.model.plan import Plan
from odl_green.model.problem import Problem
from odl_green.planners.papers.inband import control_demands
from odl_green.planners.papers.pathwise.awake import completed, terminal_pairs
from odl_green.planners.papers.pathwise.bookings import ROUNDING, Bookings, Flow
from odl_green.planners.papers.pathwise.placing import Placer, least_delay
from odl_green.planners.papers.pathwise.search import Hops, both_ways, cheapest
from odl_green.planners.papers.tsdn.degradation import throughput_degradation
from odl_green.planners.papers.tsdn.pruning import pruned

CONGESTED = 0.9
"""A link that is at least this full is congested. So is one over the utilisation cap."""


def plan(problem: Problem) -> Plan:
    bookings, flows, baseline = _task_1(problem)
    congested, blocked = _admit(bookings, flows, baseline)
    rounds = _task_2(bookings, congested, baseline, blocked)
    names = bookings.graph.names
    return _finish(
        bookings,
        "t-sdn",
        baseline,
        congested_links=sorted({bookings.graph.arcs[arc].link for arc in blocked}),
        congestion_list=[[names[flow.src], names[flow.dst]] for flow in congested],
        task_2_rounds=rounds,
    )


def plan_static(problem: Problem) -> Plan:
    """Offline, congestion is left for the evaluator to report. On a live network it ends the saving."""
    bookings, flows, baseline = _task_1(problem)
    for flow in flows:
        if hops := _shortest(bookings, flow, baseline):
            bookings.add(flow, {hops: 1.0})
    congested = {
        arc.link for number, arc in enumerate(bookings.graph.arcs) if _is_congested(bookings, number)
    }
    live = problem.previous is not None or bool(problem.edge_nodes)
    if congested and live:
        _wake_all(bookings)
    return _finish(bookings, "t-sdn-static", baseline, congested_links=sorted(congested))


def _task_1(problem: Problem) -> tuple[Bookings, list[Flow], set[int]]:
    """Empty bookings, the flows to route, and the baseline: the arcs that the pairs and the limits need.

    Pairs that were not declared count too, since their traffic must arrive all the same.
    """
    control = control_demands(problem)
    bookings = Bookings(problem)
    flows = [*(bookings.flow(demand, control=True) for demand in control), *bookings.flows]
    nodes = bookings.graph.number.keys()
    declared = [bookings.flow(each) for each in problem.declared or () if nodes >= {each.src, each.dst}]
    joined = [bookings.flow(Demand(*pair, 0.0))._replace(bound_ms=inf) for pair in terminal_pairs(problem)]
    problem.progress("Pruning for the declared matrix", 0.0)
    left = pruned(bookings, [*flows, *declared, *joined], range(len(bookings.load)), keep=_held(bookings))
    return bookings, flows, both_ways(completed(problem, left))


def _task_2(bookings: Bookings, flows: list[Flow], baseline: set[int], blocked: set[int]) -> int:
    """Prune and route again for the congested flows, without the congested arcs, until none is left.

    The paper's recursion as a loop; it returns the depth. What is awake costs nothing more, and is kept.
    """
    usable = set(range(len(bookings.load)))
    waiting, rounds = flows, 0
    while waiting and not bookings.out_of_time():
        rounds += 1
        bookings.problem.progress("Rerouting congested flows", 1 - len(waiting) / len(flows))
        usable -= blocked
        left = pruned(bookings, waiting, usable, keep=baseline | _held(bookings))
        waiting, blocked = _admit(bookings, waiting, left)
    # The paper leaves a flow with no way round on its congested path; the cap may still be met.
    placer = Placer(bookings, lambda flow: lambda arc: float(arc not in baseline and not bookings.holds[arc]))
    for flow in flows:
        if flow not in bookings.routes:
            placer.place(flow)
    placer.relieve()
    return rounds


def _admit(bookings: Bookings, flows: Sequence[Flow], arcs: Collection[int]) -> tuple[list[Flow], set[int]]:
    """Book each flow on its shortest path. Return those that would congest it, and the arcs where."""
    congested, blocked = [], set[int]()
    for flow in flows:
        if hops := _shortest(bookings, flow, arcs):
            if full := [arc for arc in hops if flow.mbps and _is_congested(bookings, arc, flow.mbps)]:
                congested.append(flow)
                blocked.update(full)
            else:
                bookings.add(flow, {hops: 1.0})
    return congested, blocked


def _wake_all(bookings: Bookings) -> None:
    flows = list(bookings.routes)
    for flow in flows:
        bookings.remove(flow)
    bookings.holds[:] = [1] * len(bookings.holds)
    placer = Placer(bookings, least_delay)
    for flow in flows:
        placer.place(flow)
    placer.relieve()


def _is_congested(bookings: Bookings, arc: int, more_mbps: float = 0.0) -> bool:
    load, capacity = bookings.load[arc] + more_mbps, float(bookings.graph.capacity[arc])
    return load >= CONGESTED * capacity * (1 - ROUNDING) or load > bookings.limit[arc] * (1 + ROUNDING)


def _shortest(bookings: Bookings, flow: Flow, arcs: Collection[int]) -> Hops | None:
    return cheapest(
        bookings.graph, flow.src, flow.dst, lambda arc: 0.0 if arc in arcs else inf, flow.bound_ms
    )


def _held(bookings: Bookings) -> set[int]:
    return both_ways(arc for arc, holds in enumerate(bookings.holds) if holds)


def _finish(bookings: Bookings, strategy: str, baseline: set[int], **details: Any) -> Plan:
    """The paper's graph is undirected, so both directions of a link stay awake even with ``one_way``."""
    routed = bookings.plan(strategy, baseline | _held(bookings))
    in_baseline = {bookings.graph.arcs[arc].link for arc in baseline}
    details |= {
        "baseline_links_awake": len(in_baseline),
        "links_woken": sorted(routed.awake - in_baseline),
        "throughput_degradation": throughput_degradation(bookings.problem, routed),
    }
    return replace(routed, details=details)
