"""Spreads a great many small demands by gradient steps, which is far quicker than a linear program."""

from typing import NamedTuple

import numpy as np

from odl_green.planners.core.arrays import Design, Floats, Ints
from odl_green.planners.core.instance import Instance
from odl_green.planners.core.routing import Routing, along, stacked

MANY_DEMANDS = 20_000
MOST_MOVES = 4000
STEEPNESS = (12, 16, 20, 25, 30, 35, 40, 50, 60, 70, 80, 90, *[100] * 6, *[150] * 6, *[250] * 6)


class Relief(NamedTuple):
    routing: Routing
    proof: Floats | None = None
    """Prices at which the demands cost more than the design is worth, if any were met."""


def relieve(instance: Instance, design: Design, routing: Routing, to_fit: bool = True) -> Relief:
    """Moves whole pieces to lower a cost that grows ever more steeply with utilisation.

    With ``to_fit`` it stops as soon as the routing fits or is shown never to.
    """
    per_mbps, room = instance.per_mbps(design), instance.room(design)
    random = np.random.default_rng(instance.problem.options.seed)
    for steepness in STEEPNESS if len(instance.demands) >= MANY_DEMANDS else ():
        if (
            (to_fit and routing.fits(design, instance.ceiling))
            or not routing.flow.any()
            or instance.effort.overdue
        ):
            break
        per_load = per_mbps / instance.ceiling
        per_load *= steepness / (routing.load * per_load).max()
        prices = np.exp(routing.load * per_load - steepness) * per_load
        prices = prices / prices.max() + 1e-6 * instance.span / instance.span.mean()
        src, dst = instance.src[routing.demand], instance.dst[routing.demand]
        trees = instance.graph.trees(instance.awake(design, prices), src)
        cost, paid = trees.distance(src, dst), routing.lengths(prices)
        if to_fit and cost @ routing.flow > 1.001 * (prices @ room):
            return Relief(routing, prices)
        gain = np.where(cost < 0.95 * paid, (paid - cost) * routing.flow, 0) * random.random(len(cost))
        pieces = np.flatnonzero(gain > 1e-4 * gain.max())
        pieces = pieces[np.argsort(-gain[pieces], kind="stable")[:MOST_MOVES]]
        paths = trees.paths(src[pieces], dst[pieces])
        in_time = along(paths, instance.delay) <= instance.bound[routing.demand[pieces]]
        instance.effort.spend(500 + 0.06 * len(cost) + 0.05 * paths.size)
        routing = _stepped(routing, pieces[in_time], paths[in_time], per_load, steepness)
    return Relief(routing.tidied())


def _stepped(routing: Routing, pieces: Ints, paths: Ints, per_load: Floats, steepness: float) -> Routing:
    """Goes through the moves in growing bunches, and makes each bunch that lowers the cost."""
    pad, load = len(per_load), routing.load
    made = np.zeros(len(pieces), bool)

    def burden(arcs: Ints, flow: Floats) -> Floats:
        return np.bincount(arcs.ravel(), flow.repeat(arcs.shape[1]), pad + 1)[:-1].astype(float)

    def cost(load: Floats) -> float:
        return float(np.exp(np.minimum(load * per_load - steepness, 300)).sum())

    start, least = 0, cost(load)
    while start < len(pieces):
        bunch = slice(start, start + 1 + start // 12)
        flow = routing.flow[pieces[bunch]]
        after = load + burden(paths[bunch], flow) - burden(routing.arcs[pieces[bunch]], flow)
        if (new := cost(after)) < least:
            load, least, made[bunch] = after, new, True
        start = bunch.stop
        routing.instance.effort.spend(25 + 0.015 * pad)
    arcs = stacked([routing.arcs, paths[:0]], pad)
    arcs[pieces[made]] = stacked([paths[made], arcs[:0]], pad)
    routing.instance.effort.spend(0.003 * arcs.size)
    return Routing(routing.instance, routing.demand, routing.share, arcs)
