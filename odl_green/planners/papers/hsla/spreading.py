"""Routing under given costs: legacy routers take the least-cost hop, SDN nodes spread over equal paths."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from odl_green.errors import InputError
from odl_green.model.cached import cached_property
from odl_green.model.graphs import bridges, components
from odl_green.model.problem import Problem
from odl_green.planners.core.arrays import Bools, Floats
from odl_green.planners.core.demand_graph import DemandGraph
from odl_green.planners.papers.pathwise.search import Hops

EQUAL_WITHIN = 0.002
"""Path costs this close count as equal at an SDN node. The tie-breaks of legacy routers stay inside it."""
SLACK = 1e-9


@dataclass(frozen=True)
class Spread:
    """How every node forwards toward every destination, and how far that is from the limits."""

    costs: Floats
    on: Bools
    split: Floats
    utilization: Floats
    late: int
    """Demands over their delay bound, or with no path."""
    overload: float
    """Utilisation over the cap, summed over the arcs."""
    steered: Mapping[int, Hops] = field(default_factory=dict)
    """The demands, by number, that take a path of their own in place of ``split``."""

    @property
    def fits(self) -> bool:
        return not self.late and not self.overload

    @cached_property
    def peak(self) -> float:
        return float(self.utilization.max(initial=0))


class Spreader:
    """A problem as arrays. Demands between parts that nothing joins are left out."""

    def __init__(self, problem: Problem) -> None:
        if problem.options.controllers:
            raise InputError("the hsla strategies plan no in-band control paths; leave out the controllers")
        network = problem.network
        self.problem = problem
        self._part = components(network.node_by_id, network.links)
        self.demands = [each for each in problem.demands if self._part[each.src] == self._part[each.dst]]
        self.graph = graph = DemandGraph(network, self.demands)
        self.sdn: Bools = np.array([node.sdn for node in network.nodes], bool)
        self.all_on: Bools = np.ones(len(graph.arcs), bool)
        self.background = graph.by_arc(problem.background)
        self.offered = graph.offered(graph.mbps)
        bound = np.vectorize(problem.options.delay_bound_ms, otypes=[float])
        self.bounds: Floats = bound(graph.to_targets(graph.delay)) * (1 + SLACK) + SLACK
        self.bridges = bridges(network.links)
        # Each node's arcs, padded with one more arc that is never a next hop.
        self._leaving = np.full((len(graph.names), max([1, *map(len, graph.leaving)])), len(graph.arcs))
        for node, arcs in enumerate(graph.leaving):
            self._leaving[node, : len(arcs)] = arcs

    def spread(self, costs: Floats, on: Bools) -> Spread:
        graph = self.graph
        live = np.where(on, costs, np.inf)
        distances = graph.to_targets(live)
        split, longest = self._split(live, distances)
        utilization = (graph.carry(split, self.offered).sum(axis=0) + self.background) / graph.capacity
        late = ((longest > self.bounds) | np.isinf(distances))[graph.row, graph.source]
        over = np.maximum(utilization - self.problem.options.max_utilization - SLACK, 0)
        return Spread(costs, on, split, utilization, int(late.sum()), float(over.sum()))

    def _split(self, costs: Floats, distances: Floats) -> tuple[Floats, Floats]:
        """Each arc's share of its node's traffic, and each node's longest delay.

        Nodes are taken outward from the destination. An SDN node keeps its quickest equal-cost hop, and
        the others while the delay bound and the number of paths allow.
        """
        graph = self.graph
        here, there = distances[:, graph.tail], distances[:, graph.head]
        within = np.where(self.sdn[graph.tail], 1 + EQUAL_WITHIN, 1)
        allowed = np.pad(
            (there + costs <= here * within) & (there < here) & (here < np.inf), ((0, 0), (0, 1))
        )
        head, delay = np.append(graph.head, 0), np.append(graph.delay, 0)
        rows = np.arange(len(distances))[:, None]
        paths, longest, split = (distances == 0) * 1.0, np.zeros(distances.shape), np.zeros(allowed.shape)
        for nodes in np.argsort(distances, axis=1).T[1:, :, None]:
            arcs = self._leaving[nodes[:, 0]]
            delays = np.where(allowed[rows, arcs], delay[arcs] + longest[rows, head[arcs]], np.inf)
            quickest = np.argsort(delays, axis=1, kind="stable")
            arcs, delays = arcs[rows, quickest], delays[rows, quickest]
            counts, sdn = paths[rows, head[arcs]], self.sdn[nodes]
            fits = (counts.cumsum(axis=1) <= self.problem.options.max_paths) & (
                delays <= self.bounds[rows, nodes]
            )
            fits[:, 0] = True
            kept = (fits | ~sdn) & (delays < np.inf)
            weights = np.where(sdn, counts, 1) * kept
            split[rows, arcs] = weights / np.maximum(weights.sum(axis=1, keepdims=True), 1)
            paths[rows, nodes] = (counts * kept).sum(axis=1, keepdims=True)
            longest[rows, nodes] = np.where(kept, delays, 0).max(axis=1, keepdims=True)
        return split[:, :-1], longest

    def paths(self, spread: Spread, demand: int) -> dict[Hops, float]:
        """Each path of a demand, with its share."""
        if demand in spread.steered:
            return {spread.steered[demand]: 1.0}
        graph, row = self.graph, self.graph.row[demand]
        split, target = spread.split[row].tolist(), int(graph.targets[row])
        found: dict[Hops, float] = {}
        under_way: list[tuple[int, Hops, float]] = [(int(graph.source[demand]), (), 1.0)]
        while under_way:
            node, hops, share = under_way.pop()
            if node == target:
                found[hops] = share
            for arc, far, _ in reversed(graph.out[node]):
                if split[arc]:
                    under_way.append((far, (*hops, arc), share * split[arc]))
        return found

    def holds_together(self, on: Bools) -> bool:
        """Whether the links that are on keep the terminals joined, and protected where that is asked."""
        network = self.problem.network
        awake = [link for link, up in zip(network.links, on[::2] | on[1::2], strict=True) if up]
        part = self.parts(on)
        pairs = {(self._part[node], part[node]) for node in self.problem.terminals}
        if len(pairs) > len({whole for whole, _ in pairs}):
            return False
        return self.problem.options.protection == "none" or bridges(awake) <= self.bridges

    def parts(self, on: Bools) -> dict[str, int]:
        """A number for each node, the same for nodes that reach each other both ways."""
        graph = self.graph
        ends = graph.tail[on].astype(np.int32), graph.head[on].astype(np.int32)
        arcs = csr_array((np.ones(len(ends[0])), ends), shape=(len(graph.names),) * 2)
        return dict(
            zip(graph.names, connected_components(arcs, connection="strong")[1].tolist(), strict=True)
        )

    def leaves_legacy_alone(self, costs: Floats, on: Bools) -> bool:
        """Whether legacy routers keep their next hops as the arcs that are off go down, in any order.

        A live router cannot be drained from outside, and loses packets while OSPF converges.
        """
        graph = self.graph
        before, after = graph.to_targets(costs), graph.to_targets(np.where(on, costs, np.inf))
        best = graph.least_cost_arcs(costs, before)
        was, now = before[:, graph.head] + costs, np.where(on, after[:, graph.head] + costs, np.inf)
        others = np.pad(np.where(best, np.inf, was), ((0, 0), (0, 1)), constant_values=np.inf)
        runner_up = others[:, self._leaving].min(axis=2)[:, graph.tail]
        kept = np.where(graph.at_tails(best)[:, graph.tail] > 1, now == was, now < runner_up)
        return bool(kept[best & ~self.sdn[graph.tail]].all())

    @cached_property
    def may_sleep(self) -> Bools:
        """For each arc. Only an SDN switch can be told to put a link down."""
        graph, problem = self.graph, self.problem
        free = np.array([arc.link not in problem.pinned for arc in graph.arcs], bool)
        found: Bools = free & (self.sdn[graph.tail] | self.sdn[graph.head] | problem.options.legacy_sleep)
        return found
