"""A problem as arrays."""

from copy import copy
from math import inf
from typing import TYPE_CHECKING

import numpy as np

from odl_green.errors import InputError
from odl_green.model.cached import cached_property
from odl_green.model.digest import digest
from odl_green.model.evaluate import delay_bounds_ms
from odl_green.model.graphs import bridges, components
from odl_green.model.network import Demand
from odl_green.model.problem import Problem
from odl_green.planners.core.arrays import Bools, Design, Floats, Ints
from odl_green.planners.core.effort import Effort
from odl_green.planners.core.graph import Graph
from odl_green.planners.core.watts import Watts
from odl_green.planners.papers.inband import control_demands

if TYPE_CHECKING:
    from odl_green.planners.core.routing import Routing

MOST_NODES = 10_000
"""Some tables have an entry for each pair of nodes."""
OUTPUT_TIMES, REPLAN_OUTPUT_TIMES = 10, 3
"""Writing a plan out and judging it take about so many times as long as reading its problem."""
TOLERANCE = 2e-7
"""In utilisation, and relative in delay. It is tighter than the evaluator's."""


class Instance:
    """Nodes, arcs and demands are numbered. Demands that no path serves are left out."""

    def __init__(self, problem: Problem) -> None:
        if len(problem.network.nodes) > MOST_NODES:
            raise InputError(f"strategy {problem.options.strategy} plans at most {MOST_NODES:,} nodes")
        self.problem = problem
        self.effort = Effort(problem.options.time_limit, problem.give_way)
        self.graph = Graph(problem.network, problem.options.controllers, self.effort)
        self._read_links()
        self._read_demands()
        self.terminal: Bools = np.array([node in problem.terminals for node in self.graph.names], bool)
        self.watts = Watts(problem, self.unit)
        self.excused: dict[int, Floats] = {}
        """For a link whose failure must overload some arcs: the further Mbit/s that each may then carry."""
        self.all_awake: Routing | None = None
        """The routing with every link awake from which higher ceilings and excuses were taken, if any."""
        self.effort.reserve(REPLAN_OUTPUT_TIMES if problem.previous else OUTPUT_TIMES)

    def _read_links(self) -> None:
        problem, options = self.problem, self.problem.options
        self.arcs = self.graph.arcs
        self.arcs_per_unit = 1 if options.one_way else 2
        self.unit: Ints = np.arange(len(self.arcs)) // self.arcs_per_unit
        self.per_cable: Floats = np.maximum(self.graph.capacity, 1e-9) / self.graph.cables
        self.delay = self.graph.delay
        # Delay plus a trifle, so that of two equally quick paths the one with fewer hops is the shorter.
        self.span: Floats = self.delay + 1e-10 * (self.delay.max(initial=0) or 1e10)
        self.background: Floats = np.array([problem.background.get(arc, 0) for arc in self.arcs], float)
        # The utilisation that each arc may reach.
        limit = options.failure_limit
        self.ceiling: Floats = np.full(len(self.arcs), min(options.max_utilization, limit or inf))
        # The same after a failure, and never lower.
        self.failure_ceiling: Floats | None = None if limit is None else np.full(len(self.arcs), limit)
        kept = problem.pinned.union(
            options.keep_awake, (arc.link for arc, m in problem.background.items() if m)
        )
        on_units = self.arcs[:: self.arcs_per_unit]
        self.most: Design = self.graph.cables[:: self.arcs_per_unit].copy()
        self.least: Design = self.most * np.array([arc.link in kept for arc in on_units], np.intp)

    def _read_demands(self) -> None:
        """Control traffic and probes follow the data: one path each, and no delay bound."""
        problem, options = self.problem, self.problem.options
        wanted = [*problem.demands, *(control_demands(problem) if options.controllers else _probes(problem))]
        src = self.graph.numbers(demand.src for demand in wanted)
        dst = self.graph.numbers(demand.dst for demand in wanted)
        sources, row = np.unique(src, return_inverse=True)
        quickest = self.graph.distances(self.delay, sources)[row, dst] if wanted else np.zeros(0)
        served = np.flatnonzero(quickest < inf)
        self.unserved: list[Demand] = [
            wanted[each] for each in np.flatnonzero(quickest == inf) if each < len(problem.demands)
        ]
        self.demands: list[Demand] = [wanted[each] for each in served.tolist()]
        self.src: Ints = src[served]
        self.dst: Ints = dst[served]
        self.mbps: Floats = np.array([demand.mbps for demand in self.demands], float)
        self.control: Bools = served >= len(problem.demands)
        self.max_paths: Ints = np.where(self.control, 1, min(options.max_paths, len(self.arcs) + 1))
        bounds = delay_bounds_ms(options, quickest[served])
        self.bound: Floats = np.where(self.control, inf, bounds * (1 + TOLERANCE) + TOLERANCE)

    def with_ceiling(self, ceiling: Floats) -> "Instance":
        other = copy(self)
        other.ceiling = ceiling
        return other

    def with_failures(self, ceiling: Floats | None) -> "Instance":
        other = copy(self)
        other.failure_ceiling = None if ceiling is None else np.maximum(ceiling, self.ceiling)
        return other

    @property
    def short_detours(self) -> bool:
        return self.failure_ceiling is not None and self.problem.options.strategy == "green"

    @cached_property
    def bridge(self) -> Bools:
        """The arcs that have no way round even with every link awake."""
        links = bridges(self.problem.network.links)
        return np.array([arc.link in links for arc in self.arcs], bool)

    @cached_property
    def tie_break(self) -> Floats:
        """Added to ``span``, it settles a tie between two paths the same way in every design."""
        draws = [digest(link.id) / 2**64 for link in self.problem.network.links]
        return np.repeat(draws, 2) * 0.01 * (self.span - self.delay)

    @cached_property
    def bundled(self) -> bool:
        return bool((self.most > 1).any())

    @cached_property
    def symmetric(self) -> bool:
        """Whether every path can be walked backwards, and joined to any other."""
        return self.arcs_per_unit == 2 and self.graph.size == self.graph.nodes

    @cached_property
    def to_go(self) -> Floats:
        """The least delay with every link awake, by destination and then by node."""
        return self.graph.distances_to(self.delay, np.arange(self.graph.nodes))

    def capacity(self, design: Design) -> Floats:
        return self.per_cable * design[self.unit]

    def room(self, design: Design) -> Floats:
        """The Mbit/s that each arc may take from the demands."""
        return self.ceiling * self.capacity(design) - self.background

    def per_mbps(self, design: Design) -> Floats:
        """The utilisation that one Mbit/s causes; 0 on arcs that sleep."""
        capacity = self.capacity(design)
        return np.divide(1, capacity, out=np.zeros(len(capacity)), where=capacity > 0)

    def awake(self, design: Design, lengths: Floats) -> Floats:
        """``lengths``, made infinite on the arcs that sleep."""
        return np.where(design[self.unit] > 0, lengths, inf)

    def per_unit(self, values: Floats) -> Floats:
        """Sums values of arcs, along the last axis."""
        return values if self.arcs_per_unit == 1 else values[..., ::2] + values[..., 1::2]

    def cheapest(self, demand: int, costs: Floats) -> list[int] | None:
        """The cheapest path for a demand within its delay bound."""
        dst, bound = int(self.dst[demand]), self.bound[demand]
        latest = (bound - self.to_go[dst]).tolist() if bound < inf else [inf] * self.graph.size
        return self.graph.cheapest(int(self.src[demand]), dst, costs, latest)


def _probes(problem: Problem) -> list[Demand]:
    """With ``one_way``, empty demands that make the terminals reach each other in both directions."""
    if not problem.options.one_way:
        return []
    part = components(problem.network.node_by_id, problem.network.links)
    first: dict[int, str] = {}
    pairs = [(first.setdefault(part[node], node), node) for node in sorted(problem.terminals)]
    return [Demand(*ends, 0.0) for a, b in pairs if a != b for ends in ((a, b), (b, a))]
