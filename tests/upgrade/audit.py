"""Checks a plan from its public values alone, with networkx and none of the planner's code."""

from collections import Counter
from itertools import pairwise
from math import ceil

import networkx as nx
import pytest


def ecmp_paths(network, costs, src, dst):
    """Each least-cost path, with its share when every hop splits evenly."""
    graph = nx.DiGraph([(a, b, {"cost": cost}) for (a, b), cost in costs.items()])
    paths = [tuple(path) for path in nx.all_shortest_paths(graph, src, dst, "cost")]
    fan = Counter(a for a, _ in {hop for path in paths for hop in pairwise(path)})
    shares = dict.fromkeys(paths, 1.0)
    for path in paths:
        for node in path[:-1]:
            shares[path] /= fan[node]
    return shares


def disjoint(paths):
    links = [frozenset(hop) for path in paths for hop in pairwise(path)]
    return len(paths) > 1 and len(set(links)) == len(links)


def audit(network, plan):
    options, spent, sdn = plan.options, 0, set()
    delays = nx.Graph([(link.a, link.b, {"ms": link.delay_ms}) for link in network.links])
    first = {(src, network.link_by_id[link].other(src)): x for (link, src), x in plan.initial_costs.items()}
    costs = dict(first)
    for number, stage in enumerate(plan.stages):
        spent, sdn = spent + stage.spent, sdn | set(stage.upgrade)
        assert spent <= options.budget * (number + 1) / options.stages + 1e-6
        costs |= {(change.src, change.dst): change.new for change in stage.cost_changes}
        assert all(1 <= cost <= 65535 for cost in costs.values())
        steered = {(r.src, r.dst): {path.nodes: path.share for path in r.paths} for r in stage.steered}
        loads, seen = Counter(), 0
        for src, dst, mbps, _ in network.demands:
            paths = steered.get((src, dst)) or ecmp_paths(network, costs, src, dst)
            if options.link_disjoint and disjoint(ecmp_paths(network, first, src, dst)):
                assert disjoint(paths)
            for path, share in paths.items():
                least = nx.shortest_path_length(delays, src, dst, "ms")
                assert nx.path_weight(delays, path, "ms") <= options.max_stretch * least + 1e-6
                loads.update(dict.fromkeys(pairwise(path), mbps * share * (1 + options.growth) ** number))
                seen += mbps * share * bool(sdn & set(path))
        assert stage.controllability == pytest.approx(seen / sum(each.mbps for each in network.demands))
        for each in stage.directions:
            limit = network.link_by_id[each.link].capacity_mbps / each.cables * options.max_utilization
            needed = ceil(loads[each.src, each.dst] / limit - 1e-7)
            assert needed <= each.cables
            sleeps = options.legacy_sleep or sdn & {each.src, each.dst}
            assert each.cables_on == (needed if sleeps else each.cables)
