"""Task 1 knows which pairs talk and nothing of their rates. Task 2 sees the rates, and starts from Task 1."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from math import inf
from typing import Any

from odl_green.model.network import Demand
from odl_green.model.plan import Plan
from odl_green.model.problem import Problem
from odl_green.planners.inband import control_demands
from odl_green.planners.pathwise.awake import completed, terminal_pairs
from odl_green.planners.pathwise.graph import Hops, both_ways
from odl_green.planners.pathwise.ledger import ROUNDING, Flow, Ledger
from odl_green.planners.pathwise.placing import Placer, least_delay
from odl_green.planners.tsdn.degradation import throughput_degradation
from odl_green.planners.tsdn.pruning import pruned

CONGESTED = 0.9
"""A link that is at least this full is congested. So is one over the utilisation cap."""


def plan(problem: Problem) -> Plan:
    ledger, flows, baseline = _task_1(problem)
    congested, blocked = _admit(ledger, flows, baseline)
    rounds = _task_2(ledger, congested, baseline, blocked)
    names = ledger.graph.names
    return _finish(
        ledger,
        "t-sdn",
        baseline,
        congested_links=sorted({ledger.graph.arcs[arc].link for arc in blocked}),
        congestion_list=[[names[flow.src], names[flow.dst]] for flow in congested],
        task_2_rounds=rounds,
    )


def plan_static(problem: Problem) -> Plan:
    """Offline, congestion is left for the evaluator to report. On a live network it ends the saving."""
    ledger, flows, baseline = _task_1(problem)
    for flow in flows:
        if hops := _shortest(ledger, flow, baseline):
            ledger.add(flow, {hops: 1.0})
    congested = {arc.link for number, arc in enumerate(ledger.graph.arcs) if _is_congested(ledger, number)}
    live = problem.previous is not None or bool(problem.edge_nodes)
    if congested and live:
        _wake_all(ledger)
    return _finish(ledger, "t-sdn-static", baseline, congested_links=sorted(congested))


def _task_1(problem: Problem) -> tuple[Ledger, list[Flow], set[int]]:
    """An empty ledger, the flows to route, and the baseline: the arcs that the pairs and the limits need.

    Pairs that were not declared count too, since their traffic must arrive all the same.
    """
    control = control_demands(problem)
    ledger = Ledger(problem)
    flows = [*(ledger.flow(demand, control=True) for demand in control), *ledger.flows]
    nodes = ledger.graph.number.keys()
    declared = [ledger.flow(each) for each in problem.declared or () if nodes >= {each.src, each.dst}]
    joined = [ledger.flow(Demand(*pair, 0.0))._replace(bound_ms=inf) for pair in terminal_pairs(problem)]
    problem.progress("Pruning for the declared matrix", 0.0)
    left = pruned(ledger, [*flows, *declared, *joined], range(len(ledger.load)), keep=_held(ledger))
    return ledger, flows, both_ways(completed(problem, left))


def _task_2(ledger: Ledger, flows: list[Flow], baseline: set[int], blocked: set[int]) -> int:
    """Prune and route again for the congested flows, without the congested arcs, until none is left.

    The paper's recursion as a loop; it returns the depth. What is awake costs nothing more, and is kept.
    """
    usable = set(range(len(ledger.load)))
    waiting, rounds = flows, 0
    while waiting and not ledger.out_of_time():
        rounds += 1
        ledger.problem.progress("Rerouting congested flows", 1 - len(waiting) / len(flows))
        usable -= blocked
        left = pruned(ledger, waiting, usable, keep=baseline | _held(ledger))
        waiting, blocked = _admit(ledger, waiting, left)
    # The paper leaves a flow with no way round on its congested path; the cap may still be met.
    placer = Placer(ledger, lambda flow: lambda arc: float(arc not in baseline and not ledger.holds[arc]))
    for flow in flows:
        if flow not in ledger.routes:
            placer.place(flow)
    placer.relieve()
    return rounds


def _admit(ledger: Ledger, flows: Sequence[Flow], arcs: Collection[int]) -> tuple[list[Flow], set[int]]:
    """Book each flow on its shortest path. Return those that would congest it, and the arcs where."""
    congested, blocked = [], set[int]()
    for flow in flows:
        if hops := _shortest(ledger, flow, arcs):
            if full := [arc for arc in hops if flow.mbps and _is_congested(ledger, arc, flow.mbps)]:
                congested.append(flow)
                blocked.update(full)
            else:
                ledger.add(flow, {hops: 1.0})
    return congested, blocked


def _wake_all(ledger: Ledger) -> None:
    flows = list(ledger.routes)
    for flow in flows:
        ledger.remove(flow)
    ledger.holds[:] = [1] * len(ledger.holds)
    placer = Placer(ledger, least_delay)
    for flow in flows:
        placer.place(flow)
    placer.relieve()


def _is_congested(ledger: Ledger, arc: int, more_mbps: float = 0.0) -> bool:
    load, capacity = ledger.load[arc] + more_mbps, ledger.graph.capacity[arc]
    return load >= CONGESTED * capacity * (1 - ROUNDING) or load > ledger.limit[arc] * (1 + ROUNDING)


def _shortest(ledger: Ledger, flow: Flow, arcs: Collection[int]) -> Hops | None:
    return ledger.graph.cheapest(flow.src, flow.dst, lambda arc: 0.0 if arc in arcs else inf, flow.bound_ms)


def _held(ledger: Ledger) -> set[int]:
    return both_ways(arc for arc, holds in enumerate(ledger.holds) if holds)


def _finish(ledger: Ledger, strategy: str, baseline: set[int], **details: Any) -> Plan:
    """The paper's graph is undirected, so both directions of a link stay awake even with ``one_way``."""
    routed = ledger.plan(strategy, baseline | _held(ledger))
    in_baseline = {ledger.graph.arcs[arc].link for arc in baseline}
    details |= {
        "baseline_links_awake": len(in_baseline),
        "links_woken": sorted(routed.awake - in_baseline),
        "throughput_degradation": throughput_degradation(ledger.problem, routed),
    }
    return replace(routed, details=details)
