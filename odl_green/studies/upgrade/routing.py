"""A routing is OSPF costs, and the few demands that SDN switches steer away from OSPF."""

from collections import defaultdict
from collections.abc import Collection, Mapping

import numpy as np

from odl_green.model.cached import cached_property
from odl_green.planners.core.arrays import Bools, Floats
from odl_green.planners.core.demand_graph import DemandGraph
from odl_green.studies.upgrade.candidates import Hops

Shares = Mapping[Hops, float]
"""The paths of one demand."""

MAX_PATHS = 32
"""A demand that OSPF spreads over more paths than this is never handled path by path."""


class Ospf:
    """Where ECMP takes traffic under one set of costs: an even split at each hop."""

    def __init__(self, graph: DemandGraph, costs: Floats) -> None:
        self.graph, self.costs = graph, costs
        self.distances = graph.to_targets(costs)
        self.used = graph.least_cost_arcs(costs, self.distances)
        self.split = graph.even_split(self.used)
        self._hops: dict[int, list[list[int]]] = {}
        self._paths: dict[tuple[int, int], Shares | None] = {}

    @cached_property
    def longest_delays(self) -> Floats:
        """For each demand."""
        return self.graph.longest_delays(self.used)[self.graph.row, self.graph.source]

    def flows(self, without: Collection[int] = ()) -> Floats:
        """A table of the first stage's traffic on each arc, leaving some demands out."""
        mbps = self.graph.mbps.copy()
        mbps[list(without)] = 0
        return self.graph.carry(self.split, self.graph.offered(mbps))

    def hops(self, row: int) -> list[list[int]]:
        """Each node's next hops toward one destination."""
        if row not in self._hops:
            used = self.used[row].tolist()
            self._hops[row] = [[arc for arc in arcs if used[arc]] for arcs in self.graph.leaving]
        return self._hops[row]

    def paths_of(self, demand: int) -> Shares | None:
        return self.paths(int(self.graph.row[demand]), int(self.graph.source[demand]))

    def paths(self, row: int, start: int) -> Shares | None:
        """None when there are more than ``MAX_PATHS``."""
        known, hops, head = self._paths, self.hops(row), self.graph.head
        waiting = [start]
        while waiting:
            node = waiting.pop()
            if (row, node) in known:
                continue
            if missing := [far for arc in hops[node] if (row, far := int(head[arc])) not in known]:
                waiting += node, *missing
                continue
            onward = [(arc, known[row, int(head[arc])]) for arc in hops[node]]
            found = {
                (arc, *rest): share / len(onward)
                for arc, rests in onward
                for rest, share in (rests or {}).items()
            }
            few = len(found) <= MAX_PATHS and all(rests for _, rests in onward)
            known[row, node] = (found or {(): 1.0}) if few else None
        return known[row, start]


class Routing:
    def __init__(self, ospf: Ospf, steered: Mapping[int, Shares] | None = None) -> None:
        self.ospf = ospf
        self.steered = {
            demand: shares
            for demand, shares in (steered or {}).items()
            if not _alike(shares, ospf.paths_of(demand))
        }

    @cached_property
    def loads(self) -> Floats:
        """Of the first stage's traffic. Every demand grows alike, so later loads are multiples."""
        loads: Floats = self.ospf.flows(self.steered).sum(axis=0)
        for demand, shares in self.steered.items():
            for path, share in shares.items():
                loads[list(path)] += share * self.ospf.graph.mbps[demand]
        return loads

    @cached_property
    def longest_delays(self) -> Floats:
        longest = self.ospf.longest_delays.copy()
        for demand, shares in self.steered.items():
            longest[demand] = max(self.ospf.graph.delay[list(path)].sum() for path in shares)
        return longest

    @cached_property
    def steering_nodes(self) -> Bools:
        """The nodes at which some demand leaves otherwise than OSPF would send it."""
        graph = self.ospf.graph
        found = np.zeros(len(graph.names), bool)
        for demand, shares in self.steered.items():
            forks: dict[Hops, dict[int, float]] = defaultdict(lambda: defaultdict(float))
            for path, share in shares.items():
                for done, arc in enumerate(path):
                    forks[path[:done]][arc] += share
            ecmp = self.ospf.split[graph.row[demand]]
            for branches in forks.values():
                whole = sum(branches.values())
                if any(abs(share / whole - ecmp[arc]) > 1e-7 for arc, share in branches.items()):
                    found[graph.tail[next(iter(branches))]] = True
        return found

    def paths_of(self, demand: int) -> Shares | None:
        return self.steered.get(demand) or self.ospf.paths_of(demand)


def _alike(one: Shares, other: Shares | None) -> bool:
    if other is None or one.keys() != other.keys():
        return False
    return all(abs(share - other[path]) < 1e-9 for path, share in one.items())


def link_disjoint(paths: Collection[Hops] | None) -> bool:
    """Whether these are two or more paths, no two of which share a link."""
    links = [arc >> 1 for path in paths or () for arc in path]
    return len(paths or ()) > 1 and len(set(links)) == len(links)


def has_loop(graph: DemandGraph, path: Hops) -> bool:
    return len(np.unique(graph.tail[list(path)])) < len(path)
