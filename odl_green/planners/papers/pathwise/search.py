"""The cheapest path within a delay bound, at costs that are worked out only where the search goes."""

from collections.abc import Callable, Iterable
from heapq import heappop, heappush
from math import inf

from odl_green.planners.core.graph import Graph

Hops = tuple[int, ...]
"""A path, as the numbers of its arcs."""

Cost = Callable[[int], float]
"""What it costs to use an arc; infinite where that is not allowed."""


def free(arc: int) -> float:
    """The cost under which the cheapest path is the one of least delay."""
    return 0.0


def both_ways(arcs: Iterable[int]) -> set[int]:
    return {each for arc in arcs for each in (arc, arc ^ 1)}


def cheapest(graph: Graph, src: int, dst: int, cost: Cost, bound_ms: float = inf) -> Hops | None:
    """The path of least cost within the bound; among equals that of least delay, then of fewest hops."""
    ahead = graph.least_delays(dst)
    if ahead[src] == inf:
        return None
    # Nodes are reached in order of cost, so a later arrival is of use only if it is quicker.
    quickest = dict.fromkeys(graph.closed - {src, dst}, -1.0)
    queue: list[tuple[float, float, int, int, float, Hops]] = [(0.0, 0.0, 0, src, 0.0, ())]
    while queue:
        paid, _, length, node, delay, hops = heappop(queue)
        if node == dst:
            return hops
        if delay >= quickest.get(node, inf):
            continue
        quickest[node] = delay if bound_ms < inf else -1.0
        for arc, far, step_ms in graph.out[node]:
            reached = delay + step_ms
            at_best = reached + ahead[far]
            if reached < quickest.get(far, inf) and at_best <= bound_ms and (price := cost(arc)) < inf:
                heappush(queue, (paid + price, at_best, length + 1, far, reached, (*hops, arc)))
    return None
