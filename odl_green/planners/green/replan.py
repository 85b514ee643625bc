"""Plans from the plan in force, and changes no more than saves watts or keeps the limits."""

import numpy as np

from odl_green.model.plan import Plan
from odl_green.planners.core.arrays import Design
from odl_green.planners.core.bound import Bound, counted
from odl_green.planners.core.finish import nearest_routing
from odl_green.planners.core.instance import Instance
from odl_green.planners.core.oracle import Oracle, Workable
from odl_green.planners.core.plans import design_of, routing_of
from odl_green.planners.core.prune import Pruner
from odl_green.planners.core.rejoin import rejoined
from odl_green.planners.core.routing import Routing
from odl_green.planners.core.take_back import moved_demands
from odl_green.planners.green import ties
from odl_green.planners.green.budget import Budget
from odl_green.planners.green.mend import mend
from odl_green.planners.green.repair import repair
from odl_green.planners.green.search import Search

HARD_WORK = 200_000
FEW_WOKEN = 1.02
MOST_FOLLOW_UP = 100_000
"""The further work that a brief search gets while it goes on saving."""
MOST_UNITS_TO_SEARCH = 200
"""Beyond this, a brief search finds nothing that pruning has not."""
PER_SWAP = 0.25
"""The share of one cable's saving that it costs to wake a link and sleep another."""
PER_REROUTING = 0.6
"""The same, to move every route."""
MOVES_PER_CABLE, MOVED_SHARE_PER_CABLE = 15, 0.03
"""One cable's saving is not worth moving so many routes that could stay, or this share if that is more."""
MARGIN = 0.97


def from_previous(instance: Instance, previous: Plan) -> tuple[Instance, Workable, Bound]:
    effort, budget = instance.effort, Budget.of(instance)
    old, routes = design_of(instance, previous), routing_of(instance, previous)
    instance.problem.progress("Replanning", 0.0)
    began = effort.spent
    oracle, start = mend(instance, old, routes, budget, hopeless=previous.all_awake is not None)
    bound = counted(oracle if oracle.instance is instance else Oracle(instance))
    small = len(old) <= MOST_UNITS_TO_SEARCH
    hard = not small and effort.spent - began > HARD_WORK
    moved = not np.array_equal(start.routing.load, routes.load)
    if hard and moved and start.design.sum() <= FEW_WOKEN * old.sum():
        # A large network that only just fits: the repair is urgent, and saving can wait for the next plan.
        return oracle.instance, start, bound
    if small:
        oracle.seed()
    # What has only just woken goes first, and then what the fewest paths would have to leave.
    rank, until = (old > 0).astype(float), effort.spent + budget.prune
    pruned = Pruner(oracle, rank, until, budget.replan, Routing.paths_per_arc).everything(start)
    # After a large fall, as from every link awake, this is nearly a plan from scratch and deserves a search.
    fall = max(0.0, 1 - pruned.design.sum() / max(old.sum(), 1))
    search = Search(oracle, pruned, counted(oracle), old)
    patience = small * budget.replan + fall**2 * budget.search
    found = list(search.run_briefly(patience, effort.spent + patience + MOST_FOLLOW_UP))
    options = [ties.closer_to(oracle, each, old, effort.spent + budget.replan) for each in (pruned, *found)]
    best = min(options, key=lambda each: _price(instance, each.design, old, routes))
    best = ties.widen(oracle, best, effort.spent + budget.replan, old)
    best = Workable(best.design, nearest_routing(oracle.instance, best, routes))
    return oracle.instance, _calmer(oracle.instance, best, old, routes, budget) if small else best, bound


def _calmer(instance: Instance, best: Workable, old: Design, routes: Routing, budget: Budget) -> Workable:
    """A design that only just fits takes many small moves. One with a margin wins if it spares enough."""

    def moves(found: Workable) -> int:
        return len(moved_demands(found.routing, rejoined(instance, found.design, routes)))

    per_cable = max(MOVES_PER_CABLE, MOVED_SHARE_PER_CABLE * len(instance.demands))
    if (before := moves(best)) < per_cable:
        return best
    tight, until = (
        Oracle(instance.with_ceiling(instance.ceiling * MARGIN)),
        instance.effort.spent + budget.repair,
    )
    if not (wider := repair(tight, best.design, best.routing, until)):
        return best
    wider = ties.closer_to(tight, wider, old, until)
    wider = Workable(wider.design, nearest_routing(instance, wider, routes))
    dearer_w = instance.watts(wider.design) - instance.watts(best.design)
    return wider if (before - moves(wider)) * instance.watts.per_cable > per_cable * dearer_w else best


def _price(instance: Instance, design: Design, old: Design, routes: Routing) -> float:
    """The watts of a design, with a charge for each link that it wakes and each path that it breaks."""
    broken = routes.lengths((design[instance.unit] == 0).astype(float)) > 0
    swaps = np.count_nonzero((design > 0) & (old == 0))
    changes = PER_SWAP * swaps + PER_REROUTING * broken.sum() / max(len(broken), 1)
    return instance.watts(design) + instance.watts.per_cable * float(changes)
