"""The default strategy: put the least-loaded link to sleep for as long as every limit holds."""

from collections import defaultdict
from dataclasses import replace
from heapq import heappop, heappush
from math import ceil

from odl_green.model.evaluate import evaluate
from odl_green.model.graphs import bridges
from odl_green.model.network import Arc, Demand
from odl_green.model.plan import Path, Plan, Route, Unrouted
from odl_green.model.problem import Problem


def plan(problem: Problem) -> Plan:
    network = problem.network
    best = _routed(problem, set(network.link_by_id))
    judged = evaluate(problem, best)
    faults = {violation.demands for violation in judged.violations if violation.kind == "unrouted"}
    was_awake = problem.previous.awake if problem.previous else frozenset()
    load = {link.id: sum(judged.loads.get(arc, 0) for arc in link.arcs) for link in network.links}
    natural = bridges(network.links)
    for link_id in sorted(load.keys() - problem.pinned, key=lambda i: (i in was_awake, load[i], i)):
        awake = set(best.awake - {link_id})
        if problem.options.protection == "link":
            awake -= bridges(link for link in network.links if link.id in awake) - natural
        trial = _routed(problem, awake)
        if all(v.kind == "unrouted" and v.demands in faults for v in evaluate(problem, trial).violations):
            best = trial
    judged = evaluate(problem, best)
    cables = dict(best.cables_on)
    for link in network.links:
        if link.id in best.awake - problem.pinned:
            full = max(judged.utilization.get(arc, 0) for arc in link.arcs) / problem.options.max_utilization
            cables[link.id] = min(link.cables, max(1, ceil(full * link.cables)))
    return replace(best, cables_on=cables, lower_bound_w=problem.power.chassis_w * len(problem.terminals))


def _routed(problem: Problem, awake: set[str]) -> Plan:
    loads: dict[Arc, float] = defaultdict(float, problem.background)
    routes, unrouted = [], []
    for demand in sorted(problem.demands, key=lambda demand: -demand.mbps):
        path = _path(problem, awake, loads, demand)
        if path is None:
            unrouted.append(Unrouted(*demand[:3], "no path joins them"))
            continue
        routes.append(Route(*demand[:3], (path,)))
        for arc in path.arcs():
            loads[arc] += demand.mbps
    cables = {link.id: link.cables * (link.id in awake) for link in problem.network.links}
    return Plan("green", cables, tuple(routes), tuple(unrouted))


def _path(problem: Problem, awake: set[str], loads: dict[Arc, float], demand: Demand) -> Path | None:
    """The quickest of the paths that overload least."""
    heap = [(0.0, 0.0, Path((demand.src,), ()))]
    seen = set()
    while heap:
        excess, delay, path = heappop(heap)
        node = path.nodes[-1]
        if node == demand.dst:
            return path
        if node in seen or (path.links and node in problem.options.controllers):
            continue
        seen.add(node)
        for link in problem.network.links_at[node]:
            if link.id in awake:
                used = (loads[Arc(link.id, node)] + demand.mbps) / link.capacity_mbps
                longer = Path((*path.nodes, link.other(node)), (*path.links, link.id))
                over = max(0.0, used - problem.options.max_utilization)
                heappush(heap, (excess + over, delay + link.delay_ms, longer))
    return None
