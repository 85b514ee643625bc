"""What no plan within the limits can go below."""

from collections import Counter
from math import ceil, inf
from typing import NamedTuple

import numpy as np

from odl_green.planners.core.instance import Instance
from odl_green.planners.core.master import least_fractional
from odl_green.planners.core.oracle import Oracle


class Bound(NamedTuple):
    links: int
    """Awake links; with ``one_way``, awake directions."""
    cables: int
    groups_w: float
    """The watts of the chassis and line cards that could be off."""
    total_w: float = 0.0
    """All watts, where more is known of their sum than of each part."""

    def watts(self, instance: Instance) -> float:
        return max(
            self.total_w, instance.watts.fixed + instance.watts.per_cable * self.cables + self.groups_w
        )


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
    least = least_fractional(oracle, 1.0, np.zeros(0))
    cables = max(known.cables, ceil(least - 1e-4))
    groups_w = known.groups_w
    if len(model.members):
        step = float(model.per_group.min())
        least = least_fractional(oracle, 0.0, model.per_group)
        whole = np.allclose(model.per_group, step, rtol=1e-12)
        groups_w = max(groups_w, ceil(least / step - 1e-4) * step if whole else least - 1e-6)
    return Bound(known.links if instance.bundled else cables, cables, groups_w, known.total_w)


def with_total(instance: Instance, known: Bound, total_w: float) -> Bound:
    """Where only cables differ, a bound on the watts is one on the cables."""
    model = instance.watts
    cables = known.cables
    if model.per_cable and not model.members:
        cables = max(cables, round((total_w - model.fixed) / model.per_cable))
    return Bound(
        known.links if instance.bundled else cables, cables, known.groups_w, max(known.total_w, total_w)
    )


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
