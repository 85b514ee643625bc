"""The planning problem as a mixed-integer program.

Demands flow as one splittable commodity for each destination, which knows nothing of delay or of how many
paths. Those named ``explicit`` get a choice of arcs for each of their paths instead, which is exact and slow.
The links named as ``failures`` get room for their traffic to go round.
"""

from collections.abc import Collection
from math import inf

import numpy as np
from numpy.typing import ArrayLike

from odl_green.errors import InputError
from odl_green.planners.core.arrays import Bools, Design, Floats, Ints
from odl_green.planners.core.mip import MipBuilder, MipResult
from odl_green.planners.core.oracle import Oracle
from odl_green.planners.core.routing import Routing, padded
from odl_green.planners.exact.failures import require_room

MOST_VARIABLES = 2_000_000
NOWHERE_ZERO = 5
"""A graph has no bridge exactly when 1 to 5 units can circulate on every link (the six-flow theorem)."""


class Model:
    def __init__(self, oracle: Oracle, explicit: Bools, failures: Collection[int]) -> None:
        self._oracle, self._instance, self._graph = oracle, oracle.instance, oracle.instance.graph
        instance = oracle.instance
        self._program = program = MipBuilder(
            mip_feasibility_tolerance=1e-7, random_seed=instance.problem.options.seed % 2**31
        )
        self._size = 0
        self._targets, self._row = np.unique(instance.dst, return_inverse=True)
        self._mbps = instance.mbps / (scale := float(np.median(instance.per_cable)))
        self._power()
        self._connectivity()
        if oracle.shape.protected:
            self._protection()
        self._choices: dict[int, tuple[Ints, Ints]] = {}
        flows = self._commodities(~explicit)
        carried = {demand: self._paths(demand) for demand in np.flatnonzero(explicit).tolist()}
        arcs = np.arange(len(self._graph.arcs))
        if carried:
            flows = self._summed(flows, carried)
        room = (arcs, self._cables[instance.unit], -instance.ceiling * instance.per_cable / scale)
        program.require_rows(len(arcs), room, (arcs, flows, 1), high=-instance.background / scale)
        for link in failures:
            self._grow(2 * flows.size)
            require_room(program, instance, link, flows, self._cables, 1 / scale)
        cuts = oracle.cuts
        weights = cuts.weights
        row, unit = np.nonzero(weights)
        program.require_rows(len(weights), (row, self._cables[unit], weights[row, unit]), low=cuts.need)

    def solve(self, hint: Design) -> MipResult:
        """Takes at most the time that is left. The bound is in watts."""
        effort, problem = self._instance.effort, self._instance.problem

        def tick() -> None:
            problem.progress("Solving", min(1.0, 1 - effort.seconds_left / problem.options.time_limit))

        start = dict(zip(self._cables.tolist(), hint.tolist(), strict=True))
        result = self._program.solve(effort.seconds_left, start=start, tick=tick)
        return result._replace(bound=result.bound + self._instance.watts.fixed)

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
            self._instance, np.array(demands, np.intp), np.array(shares), padded(paths, len(self._graph.arcs))
        )
        return routing.rescaled(routing.demand).tidied()

    def _variables(
        self,
        shape: int | tuple[int, ...],
        high: ArrayLike = 1,
        *,
        low: ArrayLike = 0,
        cost: float = 0,
        whole: bool = False,
    ) -> Ints:
        self._grow(int(np.prod(shape)))
        return self._program.variables(shape, low, high, cost=cost, whole=whole)

    def _grow(self, variables: int) -> None:
        self._size += variables
        if self._size > MOST_VARIABLES:
            raise InputError(f"strategy exact needs over {MOST_VARIABLES:,} variables here; use green")

    def _power(self) -> None:
        instance, program, watts = self._instance, self._program, self._instance.watts
        units = len(instance.most)
        self._cables = self._variables(
            units, instance.most, low=instance.least, cost=watts.per_cable, whole=True
        )
        self._awake = self._cables
        if instance.bundled:
            self._awake = self._variables(units, whole=True)
            program.require_each((self._cables, 1), (self._awake, -1), low=0)
            program.require_each((self._cables, 1), (self._awake, -instance.most), high=0)
        self._linked = self._awake
        if instance.arcs_per_unit == 1:
            self._linked = self._variables(units // 2, whole=True)
            program.require_each((self._awake, 1), (self._linked.repeat(2), -1), high=0)
            program.require_each((self._linked, 1), (self._awake[::2], -1), (self._awake[1::2], -1), high=0)
            # Two directions that are both awake have the same cables on.
            back = self._cables[np.arange(units) ^ 1]
            program.require_each(
                (self._cables, 1), (back, -1), (self._awake, -instance.most), low=-instance.most
            )
        for members, drawn in zip(watts.members, watts.per_group, strict=True):
            program.require_each(
                (self._awake[members], 1), (self._variables(1, cost=drawn, whole=True), -1), high=0
            )

    def _conserve(self, flow: Ints, supply: Floats, start: Ints) -> None:
        """For each row of ``flow``, what leaves a node less what arrives is its ``supply``."""
        first = np.arange(len(flow))[:, None] * supply.shape[1]
        terms = (first + start, flow, 1), (first + self._graph.head, flow, -1)
        self._program.require_rows(supply.size, *terms, low=supply.ravel(), high=supply.ravel())

    def _connectivity(self) -> None:
        """The first terminal of each component sends one unit to each of the others."""
        graph, root = self._graph, self._oracle.shape.whole.root
        supply, first = np.zeros((1, graph.nodes)), dict[int, int]()
        for node in np.flatnonzero(self._instance.terminal).tolist():
            supply[0, first.setdefault(root[node], node)] += 1
            supply[0, node] -= 1
        flow = self._variables((1, len(graph.arcs)), inf)
        self._conserve(flow, supply, graph.tail)
        self._program.require_each((flow, 1), (self._linked.repeat(2), -supply.max()), high=0)
        self._program.require_rows(1, (0, self._linked, 1), low=-supply[supply < 0].sum())

    def _protection(self) -> None:
        graph, program = self._graph, self._program
        on_a_ring = np.array([cycles > 0 for cycles in self._oracle.shape.whole.cycles])
        turned = self._variables((1, len(graph.arcs)), on_a_ring.repeat(2), whole=True)
        flow = self._variables((1, len(graph.arcs)), NOWHERE_ZERO)
        program.require_each(
            (turned[0, ::2], 1), (turned[0, 1::2], 1), (self._linked, -1.0 * on_a_ring), low=0, high=0
        )
        program.require_each((flow, 1), (turned, -1), low=0)
        program.require_each((flow, 1), (turned, -NOWHERE_ZERO), high=0)
        self._conserve(flow, np.zeros((1, graph.nodes)), graph.tail)
        # Implied, but it tightens the relaxation: a link on a ring has a second one at each end.
        for node in range(graph.nodes):
            links = self._linked[np.flatnonzero((graph.tail == node) & on_a_ring.repeat(2)) // 2]
            rows = np.arange(len(links))
            program.require_rows(len(links), (rows[:, None], links, 1), (rows, links, -2), low=0)

    def _commodities(self, which: Bools) -> Ints:
        instance, graph, targets = self._instance, self._graph, self._targets
        supply = np.zeros((len(targets), graph.size))
        np.add.at(supply, (self._row[which], graph.exit[instance.src[which]]), self._mbps[which])
        supply[np.arange(len(targets)), targets] -= supply.sum(axis=1)
        flow = self._variables((len(targets), len(graph.arcs)), inf)
        self._conserve(flow, supply, graph.start)
        return flow

    def _summed(self, flows: Ints, carried: dict[int, Ints]) -> Ints:
        """Each destination's commodity, with the shares that its explicit demands carry."""
        total, rows = self._variables(flows.shape, inf), np.arange(flows.size).reshape(flows.shape)
        own = ((rows[self._row[demand]], shares, self._mbps[demand]) for demand, shares in carried.items())
        self._program.require_rows(flows.size, (rows, total, -1), (rows, flows, 1), *own, low=0, high=0)
        return total

    def _paths(self, demand: int) -> Ints:
        """Each path is a unit flow over chosen arcs, and carries its share on each of them."""
        instance, graph, program = self._instance, self._graph, self._program
        count = int(instance.max_paths[demand]) if instance.mbps[demand] else 1
        ends = np.zeros(graph.size)
        ends[[graph.exit[instance.src[demand]], instance.dst[demand]]] = 1, -1
        chosen = self._variables((count, len(graph.arcs)), whole=True)
        share, carried = self._variables(count), self._variables((count, len(graph.arcs)))
        self._conserve(chosen, np.tile(ends, (count, 1)), graph.start)
        program.require_each((chosen, 1), (self._awake[instance.unit], -1), high=0)
        program.require_rows(
            count, (np.arange(count)[:, None], chosen, instance.delay), high=instance.bound[demand]
        )
        program.require_rows(1, (0, share, 1), low=1, high=1)
        program.require_each((share[:-1], 1), (share[1:], -1), low=0)
        program.require_each((carried, 1), (chosen, -1), (share[:, None], -1), low=-1)
        terms = (graph.start, carried, 1), (graph.head, carried, -1)
        program.require_rows(graph.size, *terms, low=ends, high=ends)
        self._choices[demand] = chosen, share
        return carried
