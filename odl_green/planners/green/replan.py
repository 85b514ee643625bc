"""Plans from the plan in force, and changes no more than saves watts or keeps the limits."""

from odl_green.model.plan import Plan
from odl_green.planners.core.arrays import Design
from odl_green.planners.core.bound import Bound, counted
from odl_green.planners.core.finish import nearest_routing
from odl_green.planners.core.instance import Instance
from odl_green.planners.core.oracle import Oracle, Workable
from odl_green.planners.core.overload import all_awake
from odl_green.planners.core.plans import design_of, routing_of
from odl_green.planners.core.prune import Pruner
from odl_green.planners.core.routing import Routing
from odl_green.planners.green import ties
from odl_green.planners.green.budget import Budget
from odl_green.planners.green.repair import repair
from odl_green.planners.green.search import Search

HARD_WORK = 200_000
FEW_WOKEN = 1.02
MOST_FOLLOW_UP = 100_000
"""The further work that a brief search gets while it goes on saving."""
MOST_UNITS_TO_SEARCH = 200
"""Beyond this, a brief search finds nothing that pruning has not."""


def from_previous(instance: Instance, previous: Plan) -> tuple[Workable, Bound]:
    effort, budget = instance.effort, Budget.of(instance)
    old, routes = design_of(instance, previous), routing_of(instance, previous)
    instance.problem.progress("Replanning", 0.0)
    began = effort.spent
    oracle, start = _mended(instance, old, routes, budget)
    bound = counted(oracle if oracle.instance is instance else Oracle(instance))
    if effort.spent - began > HARD_WORK and start.design.sum() <= FEW_WOKEN * old.sum():
        # A large network that only just fits: the repair is urgent, and saving can wait for the next plan.
        return start, bound
    small = len(old) <= MOST_UNITS_TO_SEARCH
    if small:
        oracle.seed()
    # What has only just woken goes first, and then what the fewest paths would have to leave.
    rank, until = (old > 0).astype(float), effort.spent + budget.prune
    pruned = Pruner(oracle, rank, until, budget.replan, Routing.paths_per_arc).everything(start)
    # After a large fall, as from every link awake, this is nearly a plan from scratch and deserves a search.
    fall = max(0.0, 1 - pruned.design.sum() / max(old.sum(), 1))
    search = Search(oracle, pruned, counted(oracle))
    patience = small * budget.replan + fall**2 * budget.search
    search.run_briefly(patience, effort.spent + patience + MOST_FOLLOW_UP)
    best = ties.closer_to(oracle, search.best, old, effort.spent + budget.replan)
    return Workable(best.design, nearest_routing(oracle.instance, best, routes)), bound


def _mended(instance: Instance, old: Design, routes: Routing, budget: Budget) -> tuple[Oracle, Workable]:
    oracle = Oracle(instance)
    if found := repair(oracle, old, routes, instance.effort.spent + budget.prune):
        return oracle, found
    relaxed, everything = all_awake(instance, routes)
    if relaxed is instance:
        return Oracle(instance), everything
    oracle = Oracle(relaxed)
    found = repair(oracle, old.clip(relaxed.least), everything.routing, instance.effort.spent + budget.prune)
    return oracle, found or everything
