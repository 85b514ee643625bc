"""The power of a design: a fixed part, a part for each cable, and a part for each group in use."""

from collections import defaultdict

import numpy as np

from odl_green.model.power import line_cards, watts
from odl_green.model.problem import Problem
from odl_green.planners.core.arrays import Bools, Design, Floats, Ints

EQUAL_W = 1e-7
"""Designs that differ by less draw the same."""


class Watts:
    """A group is a chassis or a line card that can be off. It draws while any of its units is awake."""

    def __init__(self, problem: Problem, unit: Ints) -> None:
        network, power = problem.network, problem.power
        self._one_way = problem.options.one_way
        self.per_cable = power.port_w * (1 if self._one_way else 2)
        groups = _groups(problem, unit)
        self.members: list[Ints] = [np.array(units, np.intp) for units in groups]
        self.per_group: Floats = np.array(list(groups.values()), float)
        self._unit = np.array([each for units in groups for each in units], np.intp)
        self._group = np.repeat(np.arange(len(groups)), [len(units) for units in groups])
        self._units = int(unit.max(initial=-1)) + 1
        lonely = [node for node, links in network.links_at.items() if not links and _can_sleep(problem, node)]
        all_on = watts(network, power, {link.id: link.cables for link in network.links}, nodes_off=lonely)
        ports = 2 * power.port_w * sum(link.cables for link in network.links)
        self.fixed = all_on - ports - float(self.per_group.sum())

    def __call__(self, design: Design) -> float:
        return self.fixed + self.per_cable * self.cables(design) + self.of_groups(design)

    def cables(self, design: Design) -> int:
        """Two directions that are both awake share one number of cables."""
        if not self._one_way:
            return int(design.sum())
        both = design.reshape(-1, 2)
        return int(both.max(axis=1, initial=0) @ (both > 0).sum(axis=1))

    def of_groups(self, design: Design) -> float:
        return float(self.per_group @ self.in_use(design))

    def in_use(self, design: Design) -> Bools:
        return np.bincount(self._group, design[self._unit], len(self.members)) > 0

    def to_wake(self, groups_on: Bools) -> Floats:
        """For each unit, the watts of the further groups that it needs."""
        further = (self.per_group * ~groups_on)[self._group]
        return np.bincount(self._unit, further, self._units).astype(float)


def _can_sleep(problem: Problem, node: str) -> bool:
    return problem.chassis_sleep and node not in problem.terminals


def _groups(problem: Problem, unit: Ints) -> dict[tuple[int, ...], float]:
    """The watts that hang on each set of units."""
    network, power = problem.network, problem.power
    units_of = {link.id: set(unit[2 * i : 2 * i + 2].tolist()) for i, link in enumerate(network.links)}
    cards: dict[str, dict[str, set[int]]] = defaultdict(lambda: defaultdict(set))
    for arc, card in line_cards(network, power).items():
        cards[arc.src][card] |= units_of[arc.link]
    groups: dict[tuple[int, ...], float] = defaultdict(float)
    for node, on_cards in cards.items():
        whole = tuple(sorted(set().union(*on_cards.values())))
        if _can_sleep(problem, node):
            ports = sum(link.cables for link in network.links_at[node])
            groups[whole] += power.chassis_w + power.port_idle_w * ports
            groups[whole] += 0 if problem.cards_sleep else power.line_card_w * len(on_cards)
        for units in on_cards.values() if problem.cards_sleep else ():
            groups[tuple(sorted(units))] += power.line_card_w
    return {units: drawn for units, drawn in groups.items() if drawn > 0}
