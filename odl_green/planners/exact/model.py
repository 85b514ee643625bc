"""The planning problem as a mixed-integer program.

Demands flow as one splittable commodity for each source, which knows nothing of delay or of the number of
paths. Those named ``explicit`` get a choice of arcs for each of their paths instead, which is exact and slow.
"""

from math import inf

import numpy as np

from odl_green.planners.engine.arrays import Bools, Design, Floats, Ints
from odl_green.planners.engine.oracle import Oracle
from odl_green.planners.engine.routing import Routing, padded
from odl_green.planners.exact.program import Outcome, Program, Term

NOWHERE_ZERO = 5
"""A graph has no bridge exactly when 1 to 5 units can circulate on every link (the six-flow theorem)."""


class Model:
    def __init__(self, oracle: Oracle, explicit: Bools) -> None:
        self._oracle, self._instance, self._graph = oracle, oracle.instance, oracle.instance.graph
        instance = oracle.instance
        self._program = program = Program(instance.problem.options.seed)
        self._mbps = instance.mbps / (scale := float(np.median(instance.per_cable)))
        self._power()
        self._connectivity()
        if oracle.shape.protected:
            self._protection()
        self._choices: dict[int, tuple[Ints, Ints]] = {}
        loads = [self._commodities(~explicit), *map(self._paths, np.flatnonzero(explicit).tolist())]
        arcs = np.arange(self._graph.arcs)
        room = (arcs, self._cables[instance.unit], -instance.ceiling * instance.per_cable / scale)
        program.require(len(arcs), room, *loads, upper=-instance.background / scale)
        cuts = oracle.cuts
        weights = cuts.weights[cuts.proven]
        row, unit = np.nonzero(weights)
        program.require(
            len(weights), (row, self._cables[unit], weights[row, unit]), lower=cuts.need[cuts.proven]
        )

    def solve(self, hint: Design) -> Outcome:
        """Takes at most the time that is left. The bound is in watts."""
        effort, problem = self._instance.effort, self._instance.problem

        def tick() -> None:
            problem.progress("Solving", min(1.0, 1 - effort.seconds_left / problem.options.time_limit))

        values, bound = self._program.solve(max(effort.seconds_left, 0), (self._cables, hint), tick)
        return Outcome(values, bound + self._instance.watts.fixed)

    def design(self, values: Floats) -> Design:
        return np.rint(values[self._cables]).astype(np.intp)

    def routing(self, values: Floats) -> Routing:
        """The paths of the explicit demands."""
        demands, shares, paths = [], [], []
        for demand, (chosen, share) in self._choices.items():
            for arcs, part in zip(values[chosen] > 0.5, values[share], strict=True):
                if part > 1e-9 and (path := self._instance.cheapest(demand, np.where(arcs, 1.0, inf))):
                    demands.append(demand)
                    shares.append(part)
                    paths.append(path)
        routing = Routing(
            self._instance, np.array(demands, np.intp), np.array(shares), padded(paths, self._graph.arcs)
        )
        return routing.rescaled(routing.demand).tidied()

    def _power(self) -> None:
        instance, program, watts = self._instance, self._program, self._instance.watts
        units = len(instance.most)
        self._cables = program.variables(
            units, instance.most, lower=instance.least, cost=watts.per_cable, whole=True
        )
        self._awake = self._cables
        if instance.bundled:
            self._awake = program.variables(units, whole=True)
            program.each((self._cables, 1), (self._awake, -1), lower=0)
            program.each((self._cables, 1), (self._awake, -instance.most), upper=0)
        self._linked = self._awake
        if instance.arcs_per_unit == 1:
            self._linked = program.variables(units // 2, whole=True)
            program.each((self._awake, 1), (self._linked.repeat(2), -1), upper=0)
            program.each((self._linked, 1), (self._awake[::2], -1), (self._awake[1::2], -1), upper=0)
            # Two directions that are both awake have the same cables on.
            back = self._cables[np.arange(units) ^ 1]
            program.each((self._cables, 1), (back, -1), (self._awake, -instance.most), lower=-instance.most)
        for members, drawn in zip(watts.members, watts.per_group, strict=True):
            program.each(
                (self._awake[members], 1), (program.variables(1, cost=drawn, whole=True), -1), upper=0
            )

    def _conserve(self, flow: Ints, supply: Floats, start: Ints) -> None:
        """For each row of ``flow``, what leaves a node less what arrives is its ``supply``."""
        first = np.arange(len(flow))[:, None] * supply.shape[1]
        terms = (first + start, flow, 1), (first + self._graph.head, flow, -1)
        self._program.require(supply.size, *terms, lower=supply.ravel(), upper=supply.ravel())

    def _connectivity(self) -> None:
        """The first terminal of each component sends one unit to each of the others."""
        graph, root = self._graph, self._oracle.shape.whole.root
        supply, first = np.zeros((1, graph.nodes)), dict[int, int]()
        for node in np.flatnonzero(self._instance.terminal).tolist():
            supply[0, first.setdefault(root[node], node)] += 1
            supply[0, node] -= 1
        flow = self._program.variables((1, graph.arcs), inf)
        self._conserve(flow, supply, graph.tail)
        self._program.each((flow, 1), (self._linked.repeat(2), -supply.max()), upper=0)
        self._program.require(1, (0, self._linked, 1), lower=-supply[supply < 0].sum())

    def _protection(self) -> None:
        graph, program = self._graph, self._program
        on_a_ring = np.array([cycles > 0 for cycles in self._oracle.shape.whole.cycles])
        turned = program.variables((1, graph.arcs), on_a_ring.repeat(2), whole=True)
        flow = program.variables((1, graph.arcs), NOWHERE_ZERO)
        program.each(
            (turned[0, ::2], 1), (turned[0, 1::2], 1), (self._linked, -1.0 * on_a_ring), lower=0, upper=0
        )
        program.each((flow, 1), (turned, -1), lower=0)
        program.each((flow, 1), (turned, -NOWHERE_ZERO), upper=0)
        self._conserve(flow, np.zeros((1, graph.nodes)), graph.tail)
        # Implied, but it tightens the relaxation: a link on a ring has a second one at each end.
        for node in range(graph.nodes):
            links = self._linked[np.flatnonzero((graph.tail == node) & on_a_ring.repeat(2)) // 2]
            rows = np.arange(len(links))
            program.require(len(links), (rows[:, None], links, 1), (rows, links, -2), lower=0)

    def _commodities(self, which: Bools) -> Term:
        instance, graph = self._instance, self._graph
        sources, row = np.unique(instance.src[which], return_inverse=True)
        supply = np.zeros((len(sources), graph.size))
        np.add.at(supply, (row, instance.dst[which]), -self._mbps[which])
        supply[np.arange(len(sources)), graph.exit[sources]] -= supply.sum(axis=1)
        flow = self._program.variables((len(sources), graph.arcs), inf)
        self._conserve(flow, supply, graph.start)
        return np.arange(graph.arcs), flow, 1

    def _paths(self, demand: int) -> Term:
        """Each path is a unit flow over chosen arcs, and carries its share on each of them."""
        instance, graph, program = self._instance, self._graph, self._program
        count = int(instance.max_paths[demand]) if instance.mbps[demand] else 1
        ends = np.zeros(graph.size)
        ends[[graph.exit[instance.src[demand]], instance.dst[demand]]] = 1, -1
        chosen = program.variables((count, graph.arcs), whole=True)
        share, carried = program.variables(count), program.variables((count, graph.arcs))
        self._conserve(chosen, np.tile(ends, (count, 1)), graph.start)
        program.each((chosen, 1), (self._awake[instance.unit], -1), upper=0)
        program.require(
            count, (np.arange(count)[:, None], chosen, instance.delay), upper=instance.bound[demand]
        )
        program.require(1, (0, share, 1), lower=1, upper=1)
        program.each((share[:-1], 1), (share[1:], -1), lower=0)
        program.each((carried, 1), (chosen, -1), (share[:, None], -1), lower=-1)
        terms = (graph.start, carried, 1), (graph.head, carried, -1)
        program.require(graph.size, *terms, lower=ends, upper=ends)
        self._choices[demand] = chosen, share
        return np.arange(graph.arcs), carried, self._mbps[demand]
