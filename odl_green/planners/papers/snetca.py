"""SNetCA (Fernández-Fernández et al.): prune a network, and share its switches among the controllers.

It looks at the topology alone, so its result does not change with the traffic.
"""

from collections import Counter
from collections.abc import Callable, Container, Iterable, Mapping
from math import inf
from typing import NamedTuple

from odl_green.model.problem import Problem
from odl_green.planners.core.graph import Graph
from odl_green.planners.papers.pathwise.search import Hops, both_ways, cheapest


class Configuration(NamedTuple):
    kept: frozenset[int]
    """The arcs that are not pruned."""
    controller_of: Mapping[str, str]
    """By switch, in the order in which their control paths are made."""


Order = Callable[[Graph], Iterable[int]]
"""The arcs, as they are tried for pruning. The paper leaves this open."""


def busiest_first(graph: Graph) -> list[int]:
    """Switches with many links go first, since they can best spare them."""
    return [arc for leaving in sorted(graph.leaving, key=len, reverse=True) for arc in leaving]


def snetca(problem: Problem, graph: Graph, order: Order = busiest_first) -> Configuration:
    """The placement must be admissible. With no controller, the links between switches are still pruned."""
    controllers = [graph.number[name] for name in problem.options.controllers]
    pinned = {number for number, arc in enumerate(graph.arcs) if arc.link in problem.pinned}
    kept = set(range(len(graph.arcs)))
    attached: dict[int, int] = {}
    for controller in controllers:
        uplinks = _uplinks(graph, controller)
        uplink = next((arc for arc in uplinks if graph.head[arc] not in attached), uplinks[0])
        attached.setdefault(int(graph.head[uplink]), controller)
        kept -= both_ways(uplinks) - both_ways([uplink]) - pinned
    _prune(graph, kept, (arc for arc in order(graph) if arc not in pinned), problem.options.one_way)
    assigned = _assign(graph, kept, controllers, attached, problem.options.one_way) if controllers else {}
    return Configuration(
        frozenset(kept), {graph.names[switch]: graph.names[owner] for switch, owner in assigned.items()}
    )


def _uplinks(graph: Graph, controller: int) -> list[int]:
    """The arcs from a controller to switches, first those to the neighbour that most shortest paths visit."""
    first_hop = {far: far for _, far, _ in graph.out[controller] if far not in graph.closed}
    queue = list(first_hop)
    for node in queue:
        for _, far, _ in graph.out[node]:
            if far not in first_hop and far not in graph.closed:
                first_hop[far] = first_hop[node]
                queue.append(far)
    betweenness = Counter(first_hop.values())
    arcs = [arc for arc, far, _ in graph.out[controller] if far not in graph.closed]
    return sorted(arcs, key=lambda arc: (-betweenness[int(graph.head[arc])], -graph.capacity[arc]))


def _prune(graph: Graph, kept: set[int], arcs: Iterable[int], one_way: bool) -> None:
    """The switches stay strongly connected without an arc exactly if its tail still reaches its head."""
    for arc in arcs:
        ends = int(graph.tail[arc]), int(graph.head[arc])
        if arc in kept and graph.closed.isdisjoint(ends):
            trial = {arc} if one_way else both_ways([arc])
            kept -= trial
            if not _reaches(graph, kept, *ends):
                kept |= trial


def _reaches(graph: Graph, arcs: Container[int], src: int, dst: int) -> bool:
    seen, queue = {src, *graph.closed}, [src]
    for node in queue:
        for arc, far, _ in graph.out[node]:
            if far not in seen and arc in arcs:
                if far == dst:
                    return True
                seen.add(far)
                queue.append(far)
    return False


def _assign(
    graph: Graph, kept: set[int], controllers: list[int], attached: dict[int, int], one_way: bool
) -> dict[int, int]:
    """Each switch goes to the controller that it reaches over the fewest new links, of those not yet full."""
    switches = [node for node in range(len(graph.names)) if node not in graph.closed]
    assigned: dict[int, int] = {}
    count = Counter(attached.values())
    active: set[int] = set()

    def new_link(arc: int) -> float:
        return inf if arc not in kept else float(arc not in active)

    def is_full(controller: int) -> bool:
        """Shares differ by one at most, so only some controllers may go over the even share."""
        even, spare = divmod(len(switches), len(controllers))
        return count[controller] >= even + (sum(taken > even for taken in count.values()) < spare)

    def rank(choice: tuple[int, Hops]) -> tuple[bool, float, int]:
        controller, hops = choice
        return is_full(controller), sum(map(new_link, hops)), len(hops)

    for switch in dict.fromkeys([*attached, *switches]):
        choices = [attached[switch]] if switch in attached else controllers
        paths = {each: hops for each in choices if (hops := cheapest(graph, switch, each, new_link))}
        assigned[switch], hops = min(paths.items(), key=rank)
        count[assigned[switch]] += switch not in attached
        active.update(hops if one_way else both_ways(hops))
    return assigned
