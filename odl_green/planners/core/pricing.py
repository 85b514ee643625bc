"""Finds the paths that are worth offering to the routing program, given a price for each arc."""

from typing import NamedTuple

import numpy as np

from odl_green.planners.core.arrays import Design, Floats, Ints
from odl_green.planners.core.routing import Routing, along, padded, stacked

MOST_OFFERS = 1000
MOST_EXACT_SEARCHES = 60
DELAY_WEIGHTS = (1e-6, 0.3, 2.0)
"""How much delay counts beside price, in turn, for demands whose cheapest path is too slow."""
GAIN = 1e-7


class Offers(NamedTuple):
    pieces: Ints
    paths: Ints
    least_cost: float
    """No routing on this design costs less at these prices."""


def better_paths(routing: Routing, design: Design, prices: Floats, paid: Floats, ties: Floats) -> Offers:
    """Paths that cost less than ``paid``, for the pieces that gain most. The highest price is 1."""
    instance = routing.instance
    paying = np.flatnonzero((paid > GAIN) & (routing.flow > 0))
    if not len(paying):
        return Offers(paying, routing.arcs[paying], 0.0)
    src, dst = instance.src[routing.demand], instance.dst[routing.demand]
    trees = instance.graph.trees(instance.awake(design, prices + GAIN * ties), src[paying])
    cost = trees.distance(src[paying], dst[paying])
    least_cost = float(cost @ routing.flow[paying])
    gain = (paid[paying] - cost - GAIN) * routing.flow[paying]
    hopeful = paying[np.argsort(-gain, kind="stable")[: np.count_nonzero(gain > 0)]]
    for start in range(0, len(hopeful), MOST_OFFERS):
        pieces = hopeful[start : start + MOST_OFFERS]
        pieces, paths = _in_time(routing, design, prices, paid, pieces, trees.paths(src[pieces], dst[pieces]))
        if len(pieces):
            return Offers(pieces, paths, least_cost)
    return Offers(*_exactly(routing, design, prices, paid, hopeful[:MOST_EXACT_SEARCHES]), least_cost)


def _in_time(
    routing: Routing, design: Design, prices: Floats, paid: Floats, pieces: Ints, paths: Ints
) -> tuple[Ints, Ints]:
    """Those of ``paths`` that keep the delay bound, and quicker ones in place of the others."""
    instance = routing.instance
    found_pieces, found_paths = [], []
    for weight in (*DELAY_WEIGHTS, None):
        demands = routing.demand[pieces]
        cheaper = along(paths, prices) < paid[pieces] - GAIN
        in_time = along(paths, instance.delay) <= instance.bound[demands]
        found_pieces.append(pieces[cheaper & in_time])
        found_paths.append(paths[cheaper & in_time])
        pieces, demands = pieces[cheaper & ~in_time], demands[cheaper & ~in_time]
        if weight is None or not len(pieces):
            break
        lengths = prices + instance.span * (weight / instance.bound[demands].mean())
        src, dst = instance.src[demands], instance.dst[demands]
        paths = instance.graph.trees(instance.awake(design, lengths), src).paths(src, dst)
    return np.concatenate(found_pieces), stacked(found_paths, len(prices))


def _exactly(
    routing: Routing, design: Design, prices: Floats, paid: Floats, pieces: Ints
) -> tuple[Ints, Ints]:
    """The slow search, for the paths that no weighting of price and delay finds."""
    instance = routing.instance
    costs = instance.awake(design, prices)
    found = {}
    for piece in pieces.tolist():
        path = instance.cheapest(routing.demand[piece], costs)
        if path and prices[path].sum() < paid[piece] - GAIN:
            found[piece] = path
    return np.array(list(found), np.intp), padded(list(found.values()), len(prices))
