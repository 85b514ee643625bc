"""The paper's MILP: links, OSPF costs and SDN splits chosen together, for the least power and then the
lowest peak utilisation.

Flows are summed by destination, as legacy routers forward them. To the paper's rows it adds the delay
bound, the limit on paths and link protection.
"""

from collections.abc import Iterator
from math import ceil, inf
from time import monotonic
from typing import NamedTuple

import numpy as np

from odl_green.model.graphs import bridges, components
from odl_green.planners.core.arrays import Bools, Floats
from odl_green.planners.core.demand_graph import net_outflow
from odl_green.planners.core.mip import MipBuilder, MipResult
from odl_green.planners.papers.hsla.spreading import Spread, Spreader

MAX_ENTRIES = 4000
"""Destinations times arcs. HiGHS finds nothing in minutes well before this."""
_MAX_WEIGHT = 100


class Answer(NamedTuple):
    spread: Spread | None
    """None when the search found nothing."""
    fewest_arcs: float
    """No plan keeps fewer directions on."""
    optimal: bool
    """For power and then for the peak."""


class Milp:
    def __init__(self, spreader: Spreader, deadline: float) -> None:
        self._spreader, self._graph, self._options = spreader, spreader.graph, spreader.problem.options
        self._began, self._deadline = monotonic(), deadline
        self._program = program = MipBuilder()
        self._on: list[int] = []
        for arc, free in enumerate(spreader.may_sleep):
            shared = arc % 2 and not self._options.one_way
            self._on.append(self._on[-1] if shared else program.variable(0 if free else 1, 1, whole=True))
        self._awake = [self._either(*self._on[arc : arc + 2]) for arc in range(0, len(self._on), 2)]
        self._costs = [program.variable(1, _MAX_WEIGHT, whole=True) for _ in self._on]
        self._peak = program.variable(0, self._options.max_utilization)
        self._flows: list[list[int]] = []
        self._used: list[list[int]] = []
        for row in range(len(self._graph.targets)):
            self._add_destination(row)
        self._add_capacity()
        self._join_terminals()

    def solve(self, start: Spread) -> Answer:
        """The best that is found in time, with no more links on than ``start`` if that fits."""
        program, arcs_on = self._program, [(variable, 1.0) for variable in self._on]
        if start.fits:
            program.require(arcs_on, high=int(start.on.sum()))
        program.minimize((variable, self._on.count(variable)) for variable in self._on)
        first = self._search(0.7, start.on if start.fits else None)
        fewest = ceil(first.bound - 1e-6) if -inf < first.bound < inf else 0
        if first.values is None:
            return Answer(None, fewest, False)
        spread = self._spread(program.polished(first.values))
        program.require(arcs_on, high=int(spread.on.sum()))
        program.minimize([(self._peak, 1)])
        second = self._search(1, spread.on)
        if second.values is not None:
            spread = min(spread, self._spread(program.polished(second.values)), key=lambda each: each.peak)
        return Answer(spread, fewest, first.finished and second.finished and second.values is not None)

    def _search(self, share_of_time: float, hint: Bools | None) -> MipResult:
        """Solve, and again with more rows for as long as the answer has a new bridge."""
        span = self._deadline - self._began

        def tick() -> None:
            self._spreader.problem.progress("solving the MILP", min((monotonic() - self._began) / span, 1))

        start = None if hint is None else dict(zip(self._on, map(float, hint), strict=True))
        while True:
            seconds = self._began + share_of_time * span - monotonic()
            outcome = self._program.solve(seconds, start=start, tick=tick)
            if outcome.values is None or self._spreader.holds_together(outcome.values[self._on] > 0.5):
                return outcome
            for terms in self._cuts(outcome.values[self._awake] > 0.5):
                self._program.require(terms, low=0)
            if not outcome.finished:
                return outcome._replace(values=None)

    def _cuts(self, awake: Bools) -> Iterator[list[tuple[int, float]]]:
        """For each part that hangs by a new bridge: a link that leaves it needs a second one."""
        network = self._graph.network
        kept = [link for link, up in zip(network.links, awake, strict=True) if up]
        weak = bridges(kept) - self._spreader.bridges
        part = components(network.node_by_id, [link for link in kept if link.id not in weak])
        for number in set(part.values()):
            cut = {
                variable: link
                for variable, link in zip(self._awake, network.links, strict=True)
                if (part[link.a] == number) != (part[link.b] == number)
            }
            for variable, link in cut.items():
                if link.id not in self._spreader.bridges:
                    yield [*((other, 1) for other in cut), (variable, -2)]

    def _join_terminals(self) -> None:
        """A token can travel from each terminal to the first of its part, and another back."""
        graph, program = self._graph, self._program
        part, terminals = self._spreader.parts(self._spreader.all_on), self._spreader.problem.terminals
        supply, first = np.zeros(len(graph.names)), dict[int, int]()
        for node, name in enumerate(graph.names):
            if name in terminals:
                supply[node] += 1
                supply[first.setdefault(part[name], node)] -= 1
        for sign in 1, -1:
            tokens = [program.variable() for _ in self._on]
            for token, on in zip(tokens, self._on, strict=True):
                program.require([(token, 1), (on, -len(terminals))], high=0)
            for arcs, amount in zip(graph.leaving, sign * supply, strict=True):
                program.require(net_outflow(tokens, arcs), amount, amount)

    def _either(self, one: int, other: int) -> int:
        if one == other:
            return one
        either = self._program.binary()
        self._program.require([(either, 1), (one, -1), (other, -1)], high=0)
        for direction in one, other:
            self._program.require([(either, 1), (direction, -1)], low=0)
        return either

    def _add_destination(self, row: int) -> None:
        """Flow is conserved, and legacy routers send it to their next hop only (Eq. 4, 7 and 8)."""
        graph, program, target = self._graph, self._program, self._graph.targets[row]
        # Shares of the destination's traffic. A demand of nothing still needs a way, so `used` leads on.
        offered = self._spreader.offered[row] / (self._spreader.offered[row].sum() or 1)
        sources = set(graph.source[graph.row == row].tolist())
        hop = [program.variable(0, int(tail != target), whole=True) for tail in graph.tail]
        used = [
            program.variable(0, int(tail != target), whole=True) if self._spreader.sdn[tail] else hop[arc]
            for arc, tail in enumerate(graph.tail)
        ]
        flow = [program.variable(0, 1) for _ in hop]
        for arc, on in enumerate(self._on):
            for lesser, greater in (flow[arc], used[arc]), (used[arc], on), (hop[arc], on):
                program.require([(lesser, 1), (greater, -1)], high=0)
        for node, arcs in enumerate(graph.leaving):
            if node == target:
                continue
            program.require(net_outflow(flow, arcs), offered[node], offered[node])
            program.require([(hop[arc], 1) for arc in arcs], high=1)
            for chosen in hop, used:
                onward = [(chosen[arc], 1) for arc in arcs]
                program.require(onward, low=int(node in sources))
                for arc in arcs:
                    program.require([*onward, (chosen[arc ^ 1], -1)], low=0)
        self._add_shortest_paths(target, hop)
        self._add_path_limits(row, used, sources)
        self._flows.append(flow)
        self._used.append(used)

    def _add_shortest_paths(self, target: int, hop: list[int]) -> None:
        """The next hop, and no other that is on, lies on a least-cost path (Eq. 9 to 11)."""
        graph, program = self._graph, self._program
        most = _MAX_WEIGHT * len(graph.names)
        distance = [program.variable(0, 0 if node == target else most) for node in range(len(graph.names))]
        for arc, (tail, head) in enumerate(zip(graph.tail, graph.head, strict=True)):
            slack = [(distance[head], 1), (self._costs[arc], 1), (distance[tail], -1)]
            program.require([*slack, (hop[arc], 2 * most)], high=2 * most)
            program.require([*slack, (hop[arc], 1), (self._on[arc], -most)], low=1 - most)

    def _add_path_limits(self, row: int, used: list[int], sources: set[int]) -> None:
        """Along the arcs in use there is no loop, no path is too slow, and there are not too many."""
        graph, program, most = self._graph, self._program, self._options.max_paths
        size, slowest = len(graph.names), float(graph.delay.sum())
        bounds = [self._spreader.bounds[row, node] if node in sources else inf for node in range(size)]
        delay = [program.variable(0, min(bound, slowest)) for bound in bounds]
        rank = [program.variable(0, size - 1) for _ in bounds]
        paths = [program.variable(1, most) for _ in bounds]
        onward = [program.variable(0, most) for _ in used]
        for arc, (tail, head) in enumerate(zip(graph.tail, graph.head, strict=True)):
            program.require([(rank[tail], 1), (rank[head], -1), (used[arc], -size)], low=1 - size)
            program.require([(onward[arc], 1), (paths[head], -1), (used[arc], -most)], low=-most)
            if self._options.max_stretch != "none":
                off = min(bounds[head], slowest)
                terms = [(delay[tail], 1), (delay[head], -1), (used[arc], -off - graph.delay[arc])]
                program.require(terms, low=-off)
        for node, arcs in enumerate(graph.leaving):
            program.require([(paths[node], 1), *((onward[arc], -1) for arc in arcs)], low=0)

    def _add_capacity(self) -> None:
        """Eq. 5 and 6."""
        totals, cap = self._spreader.offered.sum(axis=1), self._options.max_utilization
        for arc, capacity in enumerate(self._graph.capacity):
            load = [(flow[arc], total / capacity) for flow, total in zip(self._flows, totals, strict=True)]
            others = self._spreader.background[arc] / capacity
            self._program.require([*load, (self._on[arc], -cap)], high=-others)
            self._program.require([*load, (self._peak, -1)], high=-others)

    def _spread(self, values: Floats) -> Spread:
        graph, spreader = self._graph, self._spreader
        used = values[np.array(self._used)] > 0.5
        flows = np.where(used & (values[np.array(self._flows)] > 1e-9), values[np.array(self._flows)], 0)
        leaving = graph.at_tails(flows)[:, graph.tail]
        split = np.where(leaving > 0, flows / np.where(leaving > 0, leaving, 1), graph.even_split(used))
        loads = graph.carry(split, spreader.offered).sum(axis=0) + spreader.background
        return Spread(
            values[self._costs].round(), values[self._on] > 0.5, split, loads / graph.capacity, 0, 0
        )
