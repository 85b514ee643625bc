"""The links that the limits keep awake although no path uses them."""

from collections import Counter
from collections.abc import Iterable
from math import inf

from odl_green.model.graphs import bridges, components
from odl_green.model.problem import Problem
from odl_green.planners.core.graph import Graph
from odl_green.planners.papers.pathwise.search import both_ways, cheapest

_CONTROLLER_COST = 1e9
_LINK_COST = 1e-3
"""Keeps the number of links down under a profile whose ports draw nothing."""


def completed(problem: Problem, arcs: Iterable[int]) -> set[int]:
    """``arcs``, and those that join the terminals and give protection at the fewest watts found."""
    awake = _Awake(problem, arcs)
    for src, dst in () if problem.control_on_demand else terminal_pairs(problem):
        awake.join(src, dst)
        awake.join(dst, src)
    if problem.options.protection == "link":
        awake.protect()
    return awake.arcs


def terminal_pairs(problem: Problem) -> list[tuple[str, str]]:
    """Pairs that, once joined, join all the terminals that can be."""
    part = components(problem.network.node_by_id, problem.network.links)
    anchors: dict[int, str] = {}
    terminals = sorted(problem.terminals, key=lambda node: (node in problem.options.controllers, node))
    pairs = ((anchors.setdefault(part[node], node), node) for node in terminals)
    return [(anchor, node) for anchor, node in pairs if anchor != node]


class _Awake:
    def __init__(self, problem: Problem, arcs: Iterable[int]) -> None:
        self._problem = problem
        self._graph = Graph(problem.network)
        self._nodes_on = {self._graph.number[node] for node in problem.terminals}
        self.arcs: set[int] = set()
        self._wake(arcs, together=not problem.options.one_way)

    def _wake(self, arcs: Iterable[int], *, together: bool) -> None:
        woken = both_ways(arcs) if together else set(arcs)
        self.arcs |= woken
        self._nodes_on.update(self._graph.head[arc] for arc in both_ways(woken))

    def _cost(self, arc: int) -> float:
        problem, far = self._problem, self._graph.head[arc]
        cost = _CONTROLLER_COST if self._graph.names[far] in problem.options.controllers else 0.0
        if arc not in self.arcs:
            cost += _LINK_COST + 2 * problem.power.port_w * problem.network.links[arc // 2].cables
        if problem.chassis_sleep and far not in self._nodes_on:
            cost += problem.power.chassis_w
        return cost

    def join(self, src: str, dst: str) -> None:
        ends = self._graph.number[src], self._graph.number[dst]
        if cheapest(self._graph, *ends, lambda arc: 0.0 if arc in self.arcs else inf) is None:
            hops = cheapest(self._graph, *ends, self._cost) or ()
            self._wake(hops, together=not self._problem.options.one_way)

    def protect(self) -> None:
        """Give each new bridge a way round, those at leaves first, then drop detours that others replace."""
        graph, links = self._graph, self._problem.network.links
        unavoidable = bridges(links)

        def exposed(arcs: set[int]) -> set[str]:
            return bridges(links[number] for number in {arc // 2 for arc in arcs}) - unavoidable

        detours = []
        while names := exposed(self.arcs):
            degree = Counter(graph.tail[arc] for arc in both_ways(self.arcs))
            candidates = (arc for arc, each in enumerate(graph.arcs) if each.link in names)
            detours.append(self._go_round(min(candidates, key=lambda arc: degree[graph.tail[arc]])))
        for detour in detours:
            if not exposed(self.arcs - detour):
                self.arcs -= detour

    def _go_round(self, bridge: int) -> set[int]:
        """Wake a way round the bridge, and return the arcs of the links that were wholly asleep."""
        graph = self._graph
        hops = cheapest(
            graph,
            graph.tail[bridge],
            graph.head[bridge],
            lambda arc: inf if arc == bridge else self._cost(arc),
        )
        woken = both_ways(hops or ()) - both_ways(self.arcs)
        self._wake(woken, together=True)
        return woken
