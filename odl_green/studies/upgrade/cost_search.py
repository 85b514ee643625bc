"""A local search over OSPF costs for one stage, with every switch following OSPF."""

from collections.abc import Iterator, Sequence
from time import monotonic
from typing import NamedTuple

import numpy as np

from odl_green.model.ospf import MAX_COST
from odl_green.planners.core.arrays import Bools, Floats
from odl_green.studies.upgrade.instance import SLACK, Instance
from odl_green.studies.upgrade.routing import Ospf, Routing

_MOST_TRIALS = 300
_WORK = 6_000_000
"""Trials times destinations times arcs: large networks get fewer trials."""


class _Score(NamedTuple):
    overload: float
    cables: int
    """On, where they could sleep."""
    spread: float
    """Falls as traffic gathers, which leads toward the next cable that can sleep."""


class CostSearch:
    def __init__(self, instance: Instance, sdn: Bools, stage: int, deadline: float, attempt: int) -> None:
        self._instance, self._graph, self._stage = instance, instance.graph, stage
        self._deadline = deadline
        self._may_sleep, self._fewest = instance.may_sleep(sdn), instance.fewest(stage)
        self._random = np.random.default_rng([instance.options.seed, stage, attempt])
        self._shuffle = attempt > 0
        self._best = instance.initial
        self._score = self._scored(self._best)

    def run(self, in_force: Floats, starts: Sequence[Floats]) -> Ospf:
        """The best costs found, as near to those in force as they can be without loss."""
        for costs in reversed(starts):
            self._try(costs)
        trials = min(_MOST_TRIALS, _WORK // self._best.ospf.used.size)
        for _, costs in zip(range(trials), self._moves(), strict=False):
            if monotonic() > self._deadline:
                break
            self._try(costs)
        for arc in np.flatnonzero(self._best.ospf.costs != in_force).tolist():
            self._try(self._with(arc, in_force[arc]), tidying=True)
        return self._best.ospf

    def _moves(self) -> Iterator[Floats]:
        """Relieve each promising arc in turn, then nudge some costs at random, and so on."""
        while len(targets := self._targets()):
            if self._shuffle:
                self._random.shuffle(targets)
            for arc in targets:
                yield from self._reliefs(arc)
            for arc in self._random.integers(len(self._may_sleep), size=len(targets)):
                yield self._nudge(arc)

    def _targets(self) -> list[int]:
        """Overloaded arcs, then those with the least traffic in their last cable."""
        loads = self._best.loads
        fill, on = self._instance.fill(loads, self._stage), self._instance.needed(loads, self._stage)
        over = on > self._graph.cables
        arcs = np.flatnonzero(over | (self._may_sleep & (on > self._fewest)))
        return sorted(arcs.tolist(), key=lambda arc: (not over[arc], fill[arc] - on[arc]))

    def _reliefs(self, arc: int) -> Iterator[Floats]:
        """The least rise in an arc's cost that empties its last cable, and the tie just below it."""
        graph, ospf, load = self._graph, self._best.ospf, self._best.loads[arc]
        on = self._instance.needed(self._best.loads, self._stage)[arc]
        if on <= self._fewest[arc]:
            return
        keep = (
            min(on - 1, graph.cables[arc])
            * self._instance.per_cable[arc]
            / self._instance.growth[self._stage]
        )
        rows = np.flatnonzero(ospf.used[:, arc])
        around = ospf.distances.copy()
        around[rows] = graph.to_targets(np.where(np.arange(len(ospf.costs)) == arc, np.inf, ospf.costs), rows)
        patience = around[graph.row, graph.source] - ospf.distances[graph.row, graph.source]
        loyal = np.flatnonzero(patience > 0)
        loyal = loyal[np.argsort(-patience[loyal], kind="stable")]
        leaving = loyal[graph.mbps[loyal].cumsum() > keep * (1 + SLACK)]
        rise = patience[leaving[0]] if len(leaving) and load > keep else 0
        if rise < np.inf:
            trials = [self._with(arc, ospf.costs[arc] + rise + 1), self._with(arc, ospf.costs[arc] + rise)]
            yield from trials[: 2 if keep and rise else 1]

    def _nudge(self, arc: int) -> Floats:
        """Make an arc tie with, beat or lose to the best way toward some destination."""
        graph, ospf = self._graph, self._best.ospf
        distances = ospf.distances[self._random.integers(len(graph.targets))]
        here, there = distances[graph.tail[arc]], distances[graph.head[arc]]
        if here > there and not np.isclose(here - there, ospf.costs[arc]):
            return self._with(arc, here - there - self._random.integers(2))
        return self._with(arc, np.ceil(ospf.costs[arc] * self._random.uniform(0.5, 2)))

    def _with(self, arc: int, cost: float) -> Floats:
        costs = self._best.ospf.costs.copy()
        costs[arc] = min(max(cost, 1), MAX_COST)
        return costs

    def _try(self, costs: Floats, *, tidying: bool = False) -> None:
        instance, routing = self._instance, Routing(Ospf(self._graph, costs))
        score = self._scored(routing)
        better = score[:2] <= self._score[:2] if tidying else score <= self._score
        if better and not instance.late(routing) and instance.keeps_disjoint(routing):
            self._best, self._score = routing, score

    def _scored(self, routing: Routing) -> _Score:
        fill = self._instance.fill(routing.loads, self._stage)
        on = self._instance.needed(routing.loads, self._stage)
        last = np.where(on > self._fewest, fill - on + 1, 0)
        return _Score(
            round(float(np.where(on > self._graph.cables, fill - self._graph.cables, 0).sum()), 12),
            int(on[self._may_sleep].sum()),
            round(float(np.sqrt(last[self._may_sleep]).sum()), 9),
        )
