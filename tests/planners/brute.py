"""The optimum of a tiny problem, by trying every design. It shares no code with the planners."""

from collections import Counter
from itertools import combinations, product

import networkx as nx
import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from odl_green.model.evaluate import evaluate
from odl_green.model.network import Arc
from odl_green.model.plan import Plan, Unrouted


def least_watts(problem):
    """None if no design carries the demands."""
    links = problem.network.links
    paths = {demand: _paths_in_time(problem, demand) for demand in problem.demands}
    paths = {demand: own for demand, own in paths.items() if own}
    if not _carries(problem, paths, {link.id: link.cables for link in links}):
        return None
    unrouted = tuple(Unrouted(*demand[:3], "") for demand in problem.demands)
    shapely = []
    for cables in product(*(range(link.cables + 1) for link in links)):
        on = {link.id: count for link, count in zip(links, cables, strict=True)}
        if all(any(all(on[arc.link] for arc in path) for path in own) for own in paths.values()):
            judged = evaluate(problem, Plan("brute", on, (), unrouted))
            if all(violation.kind == "unrouted" for violation in judged.violations):
                shapely.append((judged.power_w, on))
    return next(
        watts for watts, on in sorted(shapely, key=lambda each: each[0]) if _carries(problem, paths, on)
    )


def fewest_links_with_room(problem):
    """For one path a demand and links of 100 Mbit/s: tries every design, routing and choice of detours."""
    ends = [(link.a, link.b) for link in problem.network.links]
    for count in range(len(problem.network.nodes), len(ends) + 1):
        for graph in map(nx.Graph, combinations(ends, count)):
            if len(graph) == len(problem.network.nodes) and nx.is_k_edge_connected(graph, 2):
                for paths in product(*(nx.all_simple_paths(graph, *each[:2]) for each in problem.demands)):
                    if _fits(problem, paths) and all(
                        _survives(problem, graph, paths, k) for k in graph.edges
                    ):
                        return count
    return None


def _fits(problem, paths):
    loads = Counter()
    for demand, path in zip(problem.demands, paths, strict=True):
        for hop in nx.utils.pairwise(path):
            loads[hop] += demand.mbps
    return max(loads.values()) <= 100


def _survives(problem, graph, paths, cut):
    """Each direction has a detour to its far end, and each destination may have its own instead."""
    rest = nx.restricted_view(graph, [], [cut])
    hit = {
        number: (at, hop)
        for number, path in enumerate(paths)
        for at, hop in enumerate(nx.utils.pairwise(path))
        if set(hop) == set(cut)
    }
    ways = {(hop, None): list(nx.all_simple_paths(rest, *hop)) for _, hop in hit.values()}
    for number, (_, hop) in hit.items():
        ways[hop, paths[number][-1]] = [None, *nx.all_simple_paths(rest, hop[0], paths[number][-1])]
    for choice in product(*ways.values()):
        way, after = dict(zip(ways, choice, strict=True)), list(paths)
        for number, (at, hop) in hit.items():
            path = paths[number]
            after[number] = path[:at] + (way[hop, path[-1]] or way[hop, None] + path[at + 2 :])
        if _fits(problem, after):
            return True
    return False


def _paths_in_time(problem, demand):
    graph = nx.MultiDiGraph()
    graph.add_nodes_from(problem.network.node_by_id)
    for link in problem.network.links:
        graph.add_edges_from([(link.a, link.b, link.id), (link.b, link.a, link.id)])
    delays = {
        tuple(Arc(link, src) for src, _, link in path): sum(
            problem.network.link_by_id[hop[2]].delay_ms for hop in path
        )
        for path in nx.all_simple_edge_paths(graph, demand.src, demand.dst)
    }
    return [
        path
        for path, delay in delays.items()
        if delay <= problem.options.delay_bound_ms(min(delays.values()))
    ]


def _carries(problem, paths, on):
    """A share and a yes or no for each path that is awake."""
    usable = [
        (demand, path) for demand, own in paths.items() for path in own if all(on[arc.link] for arc in path)
    ]
    if not usable:
        return True
    of_demand = np.array([[owner == demand for owner, _ in usable] for demand in paths], float)
    arcs = [(link, arc) for link in problem.network.links for arc in link.arcs]
    loads = np.array([[demand.mbps * (arc in path) for demand, path in usable] for _, arc in arcs], float)
    cap = problem.options.max_utilization
    room = [
        cap * link.capacity_mbps * on[link.id] / link.cables - problem.background.get(arc, 0)
        for link, arc in arcs
    ]
    each = np.eye(len(usable))
    limits = [
        LinearConstraint(np.hstack([of_demand, 0 * of_demand]), 1, 1),
        LinearConstraint(np.hstack([0 * of_demand, of_demand]), 0, problem.options.max_paths),
        LinearConstraint(np.hstack([loads, 0 * loads]), -np.inf, room),
        LinearConstraint(np.hstack([each, -each]), -np.inf, 0),
    ]
    whole = np.repeat([0, 1], len(usable))
    return milp(np.zeros(len(whole)), constraints=limits, integrality=whole, bounds=Bounds(0, 1)).success
