"""What no plan within the limits can go below."""

from collections import Counter
from math import ceil, inf
from typing import NamedTuple

import numpy as np

from odl_green.planners.engine.arrays import Floats
from odl_green.planners.engine.highs import add_columns, add_rows, solver
from odl_green.planners.engine.instance import Instance
from odl_green.planners.engine.oracle import Oracle

MOST_ENTRIES = 400_000


class Bound(NamedTuple):
    links: int
    """Awake links; with ``one_way``, awake directions."""
    cables: int
    groups_w: float
    """The watts of the chassis and line cards that could be off."""

    def watts(self, instance: Instance) -> float:
        return instance.watts.fixed + instance.watts.per_cable * self.cables + self.groups_w


def counted(oracle: Oracle) -> Bound:
    """From the shape alone: it takes so many links and switches to join the terminals."""
    instance, model = oracle.instance, oracle.instance.watts
    pinned = instance.least > 0
    relays = _relays(oracle)
    links = max(_links_to_join(oracle, relays), int(pinned.sum()))
    cables = links + int((instance.least - pinned).sum())
    chassis_w = instance.problem.power.chassis_w * instance.problem.chassis_sleep * sum(relays.values())
    return Bound(links, cables, max(chassis_w, model.of_groups(instance.least)))


def from_cuts(oracle: Oracle, known: Bound) -> Bound:
    """Adds what the cuts learnt so far prove, by linear programs over them."""
    instance, model = oracle.instance, oracle.instance.watts
    units = len(instance.most)
    least = _minimum(oracle, np.ones(units), np.zeros(0))
    cables = max(known.cables, ceil(least - 1e-4))
    groups_w = known.groups_w
    if len(model.members):
        step = model.per_group.min()
        least = _minimum(oracle, np.zeros(units), model.per_group)
        whole = np.allclose(model.per_group, step, rtol=1e-12)
        groups_w = max(groups_w, ceil(least / step - 1e-4) * step if whole else least - 1e-6)
    return Bound(known.links if instance.bundled else cables, cables, groups_w)


def _relays(oracle: Oracle) -> dict[int, int]:
    """For each component, how many nodes that are no terminals lie between its farthest two terminals."""
    instance, root = oracle.instance, oracle.shape.whole.root
    terminals = np.flatnonzero(instance.terminal)
    if instance.terminal.all() or not len(terminals):
        return {}
    table = instance.graph.distances((~instance.terminal[instance.graph.head]).astype(float), terminals)[
        :, terminals
    ]
    relays: dict[int, int] = {}
    for node, farthest in zip(terminals, np.where(table < inf, table, 0).max(axis=1), strict=True):
        relays[root[node]] = max(relays.get(root[node], 0), int(farthest))
    return relays


def _links_to_join(oracle: Oracle, relays: dict[int, int]) -> int:
    """A tree; with protection, one more link for each part that must hold a ring."""
    instance, whole = oracle.instance, oracle.shape.whole
    terminals = np.flatnonzero(instance.terminal).tolist()
    links = len(terminals) - len({whole.root[node] for node in terminals}) + sum(relays.values())
    if not oracle.shape.protected:
        return links
    needed = set(terminals)
    for node in whole.splitting(instance.terminal.astype(int).tolist()):
        needed |= {node, whole.parent[node]}
    part: dict[int, int] = {}
    tops = set(whole.bridged)
    for node in whole.order:
        part[node] = node if node in tops or whole.parent[node] < 0 else part[whole.parent[node]]
    rings = sum(count > 1 for count in Counter(part[node] for node in needed).values())
    return max(links, len(needed) - len({whole.root[node] for node in needed})) + rings


def _minimum(oracle: Oracle, per_cable: Floats, per_group: Floats) -> float:
    """The least cost that keeps the proven cuts, with fractions of cables and groups allowed."""
    instance, cuts = oracle.instance, oracle.cuts
    rows = np.flatnonzero(cuts.proven)
    rows = rows[np.cumsum(np.count_nonzero(cuts.weights[rows], axis=1)) <= MOST_ENTRIES]
    weights, units, groups = cuts.weights[rows], len(per_cable), len(per_group)
    highs = solver(presolve="off", simplex_iteration_limit=3000)
    add_columns(highs, per_cable, instance.least.astype(float), instance.most.astype(float))
    add_columns(highs, per_group, np.zeros(groups), np.ones(groups))
    row, column = np.nonzero(weights)
    add_rows(highs, cuts.need[rows] - 1e-6, np.full(len(rows), inf), row, column, weights[row, column])
    if groups:
        members = instance.watts.members
        unit = np.concatenate(members)
        group = units + np.repeat(np.arange(groups), list(map(len, members)))
        columns = np.column_stack([unit, group]).ravel()
        values = np.column_stack([-np.ones(len(unit)), instance.most[unit]]).ravel()
        add_rows(
            highs, np.zeros(len(unit)), np.full(len(unit), inf), np.arange(len(columns)) // 2, columns, values
        )
    highs.run()
    info = highs.getInfo()
    instance.effort.spend(600 + 0.3 * len(row) + info.simplex_iteration_count * (10 + 0.004 * len(row)))
    return info.objective_function_value if highs.getModelStatus().name == "kOptimal" else 0.0
