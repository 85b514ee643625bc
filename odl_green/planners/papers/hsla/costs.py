"""The OSPF costs that draw traffic to SDN nodes."""

from time import monotonic
from zlib import crc32

import numpy as np

from odl_green.model.ospf import MAX_COST
from odl_green.planners.core.arrays import Bools, Floats
from odl_green.planners.core.demand_graph import DemandGraph
from odl_green.planners.papers.hsla.fallback import with_fallback
from odl_green.planners.papers.hsla.selection import centrality
from odl_green.planners.papers.hsla.spreading import EQUAL_WITHIN, Spread, Spreader

_DEAREST = 55440
"""The cost of the heaviest weight. It divides by every degree up to 12, and leaves room for tie-breaks."""
_DELAY_PULLS = (0, 1, 2, 4, 8, 16, 64, 1e9)
_STEPS = 500
_FACTORS = (1.1, 1.25, 1.5, 2, 3)
_HEAT = 8
"""The power of utilisation that is summed: the peak dominates, but relieving a runner-up counts."""
_UNTIE_ROUNDS = 50
_APART = 0.1
"""Weights that differ by up to this share keep the fewest hops best, but seldom tie."""


def paper_weights(spreader: Spreader) -> Floats:
    """1 between legacy routers; else one over the centrality of the SDN end, the sender if both are."""
    graph, method = spreader.graph, spreader.problem.options.link_weights
    if method == "none":
        return np.ones(len(graph.arcs))
    measured = np.array(
        list(centrality(graph.network, "degree" if method == "tuned" else method).values()), float
    )
    pull = np.where(spreader.sdn & (measured > 0), measured, 1)
    return 1 / np.where(spreader.sdn[graph.tail], pull[graph.tail], pull[graph.head])


def within_delay(spreader: Spreader) -> tuple[Floats, Spread]:
    """The paper's weights, with slow links made dearer only as far as the delay bound requires."""
    paper, delay = paper_weights(spreader), spreader.graph.delay
    slowness = delay / (delay.max(initial=0) or 1) * paper.max(initial=0)
    tried = []
    for pull in _DELAY_PULLS:
        weights = np.maximum(paper, pull * slowness)
        tried.append((weights, spread_by(spreader, weights)))
        if not tried[-1][1].late:
            break
    return min(tried, key=lambda each: each[1].late)


def _lower_peak(spreader: Spreader, weights: Floats, best: Spread, aim: float, deadline: float) -> Spread:
    """Change one weight at a time until the peak utilisation is down to ``aim`` or the steps run out.

    A step makes a hot arc dearer, or another arc out of the same node cheaper.
    """
    graph, random = spreader.graph, np.random.default_rng(spreader.problem.options.seed)
    current = best
    for _ in range(_STEPS):
        if best.peak <= aim or monotonic() > deadline:
            break
        heat = (current.utilization / current.peak) ** _HEAT
        hot = random.choice(len(heat), p=heat / heat.sum())
        arc = hot if random.random() < 0.5 else random.choice(graph.leaving[graph.tail[hot]])
        trial = weights.copy()
        trial[arc] *= random.choice(_FACTORS) ** (1 if arc == hot else -1)
        spread = spread_by(spreader, trial)
        strain = np.linalg.norm(spread.utilization, _HEAT) / np.linalg.norm(current.utilization, _HEAT)
        if spread.late <= best.late and strain <= 1:
            weights, current = trial, spread
            best = min(best, spread, key=lambda each: each.peak)
    return best


def balanced(spreader: Spreader, deadline: float) -> Spread:
    """Under the paper's weights, changed only if they are to be ``tuned`` or the fallback is not enough.

    Where changing them is not enough, the search starts again from fewest hops with no splitting.
    """
    options = spreader.problem.options
    aim = 0 if options.link_weights == "tuned" else options.max_utilization + 1e-9
    weights, spread = within_delay(spreader)
    if aim and (steered := with_fallback(spreader, spread, deadline)).fits:
        return steered
    first = _lower_peak(spreader, weights, spread, aim, deadline)
    if first.peak <= aim:
        return first
    hops = 1 + _APART * _draws(spreader.graph)
    second = _lower_peak(spreader, hops, spread_by(spreader, hops), aim, deadline)
    return with_fallback(spreader, min(first, second, key=lambda each: (each.late, each.peak)), deadline)


def spread_by(spreader: Spreader, weights: Floats) -> Spread:
    return spreader.spread(whole_costs(spreader, weights), spreader.all_on)


def whole_costs(spreader: Spreader, weights: Floats) -> Floats:
    """Whole numbers in proportion to the weights, under which a legacy router has one best next hop.

    Real routers split over tied hops, and which one a single-path router picks is its vendor's secret.
    The small addition that breaks ties depends on the arc's name alone, so it survives other changes.
    """
    graph = spreader.graph
    costs = np.maximum(np.round(weights / weights.max(initial=0) * _DEAREST), 1)
    costs += np.floor(costs * _draws(graph) * EQUAL_WITHIN * 0.9) * ~spreader.sdn[graph.tail]
    return untied(spreader, costs, spreader.all_on)


def _draws(graph: DemandGraph) -> Floats:
    return np.array([crc32(repr(tuple(arc)).encode()) / 2**32 for arc in graph.arcs])


def untied(spreader: Spreader, costs: Floats, on: Bools) -> Floats:
    """The costs, raised by a few units where a legacy router still has two best next hops."""
    graph, random = spreader.graph, np.random.default_rng(0)
    for _ in range(_UNTIE_ROUNDS):
        live = np.where(on, costs, np.inf)
        best = graph.least_cost_arcs(live, graph.to_targets(live))
        tied = (best & (graph.at_tails(best) > 1)[:, graph.tail]).any(axis=0) & ~spreader.sdn[graph.tail]
        if not tied.any():
            break
        costs = np.minimum(costs + tied * random.integers(0, 3, len(costs)), MAX_COST)
    return costs
