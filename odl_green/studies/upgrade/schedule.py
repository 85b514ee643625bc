"""Which switches to buy in which stage, when the idle cables of each stage are known."""

from collections.abc import Sequence
from math import floor, inf
from typing import NamedTuple

import numpy as np

from odl_green.planners.core.arrays import Bools, Floats, Ints
from odl_green.planners.core.mip import MipBuilder
from odl_green.studies.upgrade.instance import SLACK, Instance

_BRANCHES = 300


class Schedule(NamedTuple):
    sdn: list[Bools] | None
    """The SDN switches of each stage; None when nothing was found."""
    most_off: float
    """No schedule switches more of those cables off, over all stages."""


def add_purchases(program: MipBuilder, instance: Instance) -> list[list[int]]:
    """A variable for each stage and node, 1 once the node is SDN, within budgets that carry over."""
    sdn = [[program.variable(int(own), 1, whole=True) for own in instance.owned] for _ in instance.stages]
    spent: list[tuple[int, float]] = []
    # In thousandths of the budget, so that the solver's tolerance is a billionth of it.
    unit = instance.options.budget / 1000 or 1
    for stage in instance.stages:
        prices = np.minimum(instance.prices[stage] / unit, 2000)
        spent += zip(sdn[stage], prices, strict=True)
        if stage:
            spent += zip(sdn[stage - 1], -prices, strict=True)
            for before, now in zip(sdn[stage - 1], sdn[stage], strict=True):
                program.require([(now, 1), (before, -1)], low=0)
        program.require(spent, high=instance.allowance(stage) / unit)
    return sdn


def read_purchases(instance: Instance, sdn: Sequence[Sequence[int]], values: Floats) -> list[Bools] | None:
    """None if the solver's tolerance let it overspend."""
    stages = [values[list(variables)] > 0.5 for variables in sdn]
    spent = np.cumsum(spending(instance, stages))
    within = all(spent[stage] <= instance.allowance(stage) * (1 + SLACK) for stage in instance.stages)
    return stages if within else None


def spending(instance: Instance, sdn: Sequence[Bools]) -> list[float]:
    earlier = [instance.owned, *sdn]
    return [float(instance.prices[stage][now & ~earlier[stage]].sum()) for stage, now in enumerate(sdn)]


def best_schedule(instance: Instance, idle: Sequence[Ints], seconds: float) -> Schedule:
    if instance.options.legacy_sleep:
        return Schedule([instance.owned for _ in idle], sum(int(cables.sum()) for cables in idle))
    graph, program = instance.graph, MipBuilder()
    sdn = add_purchases(program, instance)
    for stage, cables in enumerate(idle):
        for link, count in enumerate(np.maximum(cables, 0).reshape(-1, 2).sum(axis=1)):
            ends = [(sdn[stage][graph.tail[arc]], -1) for arc in (2 * link, 2 * link + 1)]
            program.require([(program.variable(0, 1, cost=-count), 1), *ends], high=0)
    outcome = program.solve(seconds, gap=0.99, nodes=_BRANCHES)
    found = None if outcome.values is None else read_purchases(instance, sdn, outcome.values)
    return Schedule(found, whole_bound(outcome.bound))


def whole_bound(bound: float) -> float:
    """The most cables off, from the solver's bound on their negative."""
    return floor(-bound + 1e-4) if abs(bound) < inf else -bound
