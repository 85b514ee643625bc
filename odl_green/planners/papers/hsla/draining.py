"""Planning for routers whose OSPF costs the daemon can change, so that they leave a link before it sleeps."""

import numpy as np

from odl_green.model.network import Arc
from odl_green.model.ospf import MAX_COST
from odl_green.model.problem import Problem
from odl_green.planners.core.arrays import Bools, Floats
from odl_green.planners.papers.hsla.costs import untied, within_delay
from odl_green.planners.papers.hsla.spreading import Spreader

_SHRINK = 11
"""The dearest link then costs 5,040, so a drained link is dearer than a way round of 12 such hops."""


def drainable_costs(problem: Problem) -> dict[Arc, int]:
    """As ``steady_costs``, but low enough that the highest cost turns traffic away."""
    spreader = Spreader(problem)
    costs = np.maximum(np.round(within_delay(spreader)[1].costs / _SHRINK), 1)
    return spreader.graph.named_costs(untied(spreader, costs, spreader.all_on))


def drains_safely(spreader: Spreader, costs: Floats, on: Bools) -> bool:
    """Whether the links that are off can be drained and brought back in any order, with no loop on the way.

    Routers learn of a change at different moments, so each may take any hop that could be its best with some
    of those links in use. The switches keep the plan's hops throughout, as they do after the daemon stops.
    """
    graph, live = spreader.graph, np.where(on, costs, np.inf)
    nearest, farthest = graph.to_targets(costs), graph.to_targets(live)
    if (farthest[np.isfinite(farthest)] >= MAX_COST).any():
        return False
    at_routers = nearest[:, graph.head] + costs <= farthest[:, graph.tail]
    at_switches = (spreader.spread(costs, on).split > 0) | graph.least_cost_arcs(live, farthest)
    hops = np.where(spreader.sdn[graph.tail], at_switches, at_routers)
    has_hops, arrives = graph.at_tails(hops) > 0, farthest == 0
    while (more := has_hops & ~arrives & (graph.at_tails(hops & ~arrives[:, graph.head]) == 0)).any():
        arrives |= more
    return bool(arrives[graph.row, graph.source].all())
