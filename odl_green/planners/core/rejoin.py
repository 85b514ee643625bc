"""New paths for the demands whose links sleep, which turn as few next hops as they can."""

import numpy as np

from odl_green.planners.core.arrays import Design, Floats, Ints
from odl_green.planners.core.failures.search import Searches
from odl_green.planners.core.instance import Instance
from odl_green.planners.core.routing import Routing, along, backwards

SAME_HOP = 0.5
"""A switch's next hop toward a destination counts as this share of its length."""
OFF_TREE = 10
"""Where paths that stay hold a switch to its next hop, any other counts as so many times its length."""


def rejoined(instance: Instance, design: Design, old: Routing) -> Routing:
    """As ``old.on(design)``, but new paths follow the old ones where the delay bound allows."""
    pad = len(instance.arcs)
    kept = old.only(old.lengths((design[instance.unit] == 0).astype(float)) == 0)
    demands = np.flatnonzero(kept.paths_per_demand == 0)
    if not len(demands) or not instance.symmetric:
        return old.on(design)
    roots, row = np.unique(instance.dst[demands], return_inverse=True)
    before, most_before = _paths_toward(old, roots)
    staying, most_staying = _paths_toward(kept, roots)
    weight = np.where((before > 0) & (before == most_before), SAME_HOP, 1)
    weight = np.where(most_staying > 0, np.where(staying == most_staying, SAME_HOP, OFF_TREE), weight)
    # As with OSPF's costs, a narrow link counts as longer: a burst that the others would bear could fill it.
    capacity = np.maximum(instance.capacity(instance.most), 1e-9)
    lengths = (weight * (instance.span + instance.tie_break) * (capacity.max() / capacity))[
        :, np.arange(pad) ^ 1
    ]
    paths = backwards(Searches(instance, design, roots, lengths).paths(row, instance.src[demands]), pad)
    good = (paths[:, 0] < pad) & (along(paths, instance.delay) <= instance.bound[demands])
    return old.joined(Routing(instance, demands, np.ones(len(demands)), paths).only(good)).on(design)


def _paths_toward(routing: Routing, roots: Ints) -> tuple[Floats, Floats]:
    """For each root and arc: the paths to the root that take it, and the most on any arc from its tail."""
    graph, pad = routing.instance.graph, len(routing.instance.arcs)
    cells = routing.instance.dst[routing.demand, None] * (pad + 1) + routing.arcs
    counts = np.bincount(cells.ravel(), minlength=graph.nodes * (pad + 1)).reshape(-1, pad + 1)[roots, :-1]
    most = np.zeros((graph.nodes, len(roots)))
    np.maximum.at(most, graph.tail, counts.T)
    return counts.astype(float), most[graph.tail].T
