"""The two ways to switch links off once the load is spread: L3A and GA-LSO."""

from collections.abc import Iterable
from time import monotonic

import numpy as np

from odl_green.planners.core.arrays import Bools, Ints
from odl_green.planners.papers.hsla.draining import drains_safely
from odl_green.planners.papers.hsla.fallback import with_fallback
from odl_green.planners.papers.hsla.spreading import Spread, Spreader

POPULATION = 20
GENERATIONS = 80
GREEDY_FOUNDERS = 8


class SwitchOff:
    """A gene is a link that may sleep, or one direction of it with ``one_way``; true is on."""

    def __init__(self, spreader: Spreader, start: Spread, deadline: float) -> None:
        self._spreader, self._start, self._deadline = spreader, start, deadline
        self._progress = spreader.problem.progress
        width = 1 if spreader.problem.options.one_way else 2
        self._genes: Ints = np.flatnonzero(spreader.may_sleep).reshape(-1, width)
        self._fitness: dict[bytes, tuple[float, float]] = {}

    def least_loaded_first(self) -> Spread:
        """L3A: try each link once, the least loaded first, and leave it off if everything still fits."""
        return self._spread(self._greedy(self._by_load(), 0, 1))

    def evolve(self, founders: int, generations: int) -> Spread:
        """GA-LSO, from every link on and from greedy ``founders``, which the paper does not have.

        The first founder is L3A's result and the best always survive, so with one it is never worse.
        """
        if len(self._genes) < 2:
            return self.least_loaded_first()
        random = np.random.default_rng(self._spreader.problem.options.seed)
        orders = [random.permutation(len(self._genes)) if n else self._by_load() for n in range(founders)]
        step = 0.5 / max(founders, 1)
        population = [self._greedy(order, number * step, step) for number, order in enumerate(orders)]
        population = self._fittest([*population, np.ones(len(self._genes), bool)])
        for generation in range(generations):
            self._progress("evolving the links to switch off", 0.5 + 0.5 * generation / generations)
            for child in [self._child(population, random) for _ in range(POPULATION)]:
                if monotonic() < self._deadline and self._may_survive(child, population):
                    population = self._fittest([*population, child])
        return self._spread(population[0])

    def _by_load(self) -> Ints:
        """Links that sleep in the plan in force come first, so that plans stay steady."""
        graph, previous = self._spreader.graph, self._spreader.problem.previous
        loads = (self._start.utilization * graph.capacity)[self._genes].sum(axis=1)
        awake = [previous is None or graph.arcs[gene[0]].link in previous.awake for gene in self._genes]
        return np.lexsort((loads, awake))

    def _greedy(self, order: Iterable[int], done: float, span: float) -> Bools:
        genes = np.ones(len(self._genes), bool)
        for tried, gene in enumerate(order):
            if monotonic() > self._deadline:
                break
            self._progress("switching links off", done + span * tried / len(genes))
            genes[gene] = False
            genes[gene] = self._score(genes)[0] == np.inf
        return genes

    def _child(self, ranked: list[Bools], random: np.random.Generator) -> Bools:
        """Two tournaments of two, single-point crossover, and one uniform mutation on average."""
        first, second = (ranked[rank] for rank in random.integers(len(ranked), size=(2, 2)).min(axis=1))
        cut = random.integers(1, len(first))
        child: Bools = np.concatenate((first[:cut], second[cut:])) ^ (
            random.random(len(first)) < 1 / len(first)
        )
        return child

    def _may_survive(self, child: Bools, ranked: list[Bools]) -> bool:
        return len(ranked) < POPULATION or bool(child.sum() <= ranked[-1].sum())

    def _fittest(self, population: Iterable[Bools]) -> list[Bools]:
        distinct = {genes.tobytes(): genes for genes in population if self._score(genes)[0] < np.inf}
        return sorted(distinct.values(), key=self._score)[:POPULATION]

    def _score(self, genes: Bools) -> tuple[float, float]:
        """The genes that are on, then the peak utilisation; infinite when a limit is broken."""
        key = genes.tobytes()
        if key not in self._fitness:
            self._fitness[key] = (np.inf, np.inf)
            if self._is_safe(self._on(genes)) and (spread := self._spread(genes, self._deadline)).fits:
                self._fitness[key] = (int(genes.sum()), spread.peak)
        return self._fitness[key]

    def _is_safe(self, on: Bools) -> bool:
        spreader, costs = self._spreader, self._start.costs
        if not spreader.holds_together(on):
            return False
        if spreader.problem.can_drain:
            return drains_safely(spreader, costs, on)
        return spreader.problem.ospf_costs is None or spreader.leaves_legacy_alone(costs, on)

    def _on(self, genes: Bools) -> Bools:
        on = self._spreader.all_on.copy()
        on[self._genes[~genes]] = False
        return on

    def _spread(self, genes: Bools, deadline: float = np.inf) -> Spread:
        if genes.all():
            return self._start
        return with_fallback(
            self._spreader, self._spreader.spread(self._start.costs, self._on(genes)), deadline
        )
