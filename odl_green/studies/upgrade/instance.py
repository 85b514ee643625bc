"""An upgrade problem as arrays, and the limits that every method keeps."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from odl_green.model.cached import cached_property
from odl_green.model.network import Demand, Network
from odl_green.model.ospf import MAX_COST
from odl_green.planners.core.arrays import Bools, Floats, Ints
from odl_green.planners.core.demand_graph import DemandGraph
from odl_green.studies.upgrade.candidates import Candidates
from odl_green.studies.upgrade.link_costs import fit_costs
from odl_green.studies.upgrade.options import UpgradeOptions
from odl_green.studies.upgrade.routing import Ospf, Routing, link_disjoint

CANDIDATES = 12
"""The paths of each demand that the heuristics consider."""
SLACK = 1e-9


class Choice(NamedTuple):
    """What holds in one stage."""

    sdn: Bools
    routing: Routing


class Instance:
    """Stages count from 0. The two directions of a cable sleep separately, as in the paper."""

    def __init__(
        self,
        network: Network,
        demands: Sequence[Demand],
        prices: Mapping[str, float],
        options: UpgradeOptions,
    ) -> None:
        self.graph = graph = DemandGraph(network, demands)
        self.demands, self.options = demands, options
        self.stages = range(options.stages)
        self.owned: Bools = np.array([node.sdn for node in network.nodes], bool)
        first = np.array([0 if node.sdn else prices[node.id] for node in network.nodes], float)
        self.prices = [first * (1 - options.price_fall) ** stage for stage in self.stages]
        self.growth = [(1 + options.growth) ** stage for stage in self.stages]
        self.per_cable: Floats = graph.capacity / graph.cables * options.max_utilization
        self.least_delay: Floats = graph.to_targets(graph.delay)[graph.row, graph.source]
        self.bounds: Floats = np.full(len(demands), np.inf)
        if options.max_stretch != "none":
            self.bounds = self.least_delay * options.max_stretch * (1 + SLACK) + SLACK
        self.candidates = Candidates(graph, self.bounds - self.least_delay)

    def allowance(self, stage: int) -> float:
        """The most that may have been spent by the end of a stage."""
        return self.options.budget * (stage + 1) / len(self.stages)

    def fill(self, loads: Floats, stage: int) -> Floats:
        """The first stage's loads as so many cables' worth in a given stage."""
        return loads * (self.growth[stage] / self.per_cable)

    def needed(self, loads: Floats, stage: int) -> Ints:
        return np.ceil(self.fill(loads, stage) * (1 - SLACK)).astype(np.intp)

    def may_sleep(self, sdn: Bools) -> Bools:
        found: Bools = sdn[self.graph.tail] | sdn[self.graph.head] | self.options.legacy_sleep
        return found

    def cables_off(self, choice: Choice, stage: int) -> Ints:
        return (self.graph.cables - self.needed(choice.routing.loads, stage)) * self.may_sleep(choice.sdn)

    def total_off(self, choices: Sequence[Choice]) -> int:
        return sum(int(self.cables_off(choice, stage).sum()) for stage, choice in enumerate(choices))

    def late(self, routing: Routing) -> int:
        return int((routing.longest_delays > self.bounds).sum())

    def keeps_disjoint(self, routing: Routing) -> bool:
        return all(link_disjoint(routing.paths_of(demand)) for demand in self.protected)

    def allows(self, routing: Routing, stage: int) -> bool:
        fits = (self.needed(routing.loads, stage) <= self.graph.cables).all()
        return bool(fits) and not self.late(routing) and self.keeps_disjoint(routing)

    @cached_property
    def initial(self) -> Routing:
        """OSPF with costs in proportion to delay, in the smallest whole numbers that keep three digits."""
        graph = self.graph
        unit = 10 ** np.floor(np.log10(MAX_COST / 10 / (graph.delay.max() or 1)))
        whole = np.maximum((graph.delay * unit).round(), 1).astype(np.intp)
        rounded = Routing(Ospf(graph, whole / np.gcd.reduce(whole)))
        if not self.late(rounded):
            return rounded
        fine = np.maximum((graph.delay * unit * 1e9).round(), 1)
        costs = fit_costs(graph, Ospf(graph, fine).flows() > 0, whole.astype(float))
        return rounded if costs is None else Routing(Ospf(graph, costs))

    @cached_property
    def protected(self) -> frozenset[int]:
        """The demands that must keep link-disjoint paths."""
        demands = range(len(self.demands)) if self.options.link_disjoint else ()
        return frozenset(demand for demand in demands if link_disjoint(self.initial.paths_of(demand)))

    @cached_property
    def forced(self) -> Floats:
        """On each arc, the first stage's traffic that has no other way within its delay bound."""
        graph = self.graph
        least = graph.to_targets(graph.delay)
        quickest = least[:, graph.head] + graph.delay <= least[:, graph.tail] * (1 + SLACK)
        loads = np.zeros(len(graph.arcs))
        for arc in range(len(loads)):
            if len(rows := np.flatnonzero(quickest[:, arc])):
                delays, around = graph.delay.copy(), least.copy()
                delays[arc] = np.inf
                around[rows] = graph.to_targets(delays, rows)
                detour = around[graph.row, graph.source]
                loads[arc] = graph.mbps[(detour > self.bounds) | np.isinf(detour)].sum()
        return loads

    def fewest(self, stage: int) -> Ints:
        """No routing needs fewer cables."""
        return self.needed(self.forced, stage)
