"""Plans from the plan in force, and changes no more than saves watts or keeps the limits."""

from odl_green.model.plan import Plan
from odl_green.planners.engine.arrays import Design
from odl_green.planners.engine.finish import nearest_routing
from odl_green.planners.engine.instance import Instance
from odl_green.planners.engine.oracle import Oracle, Workable
from odl_green.planners.engine.overload import all_awake
from odl_green.planners.engine.plans import design_of, routing_of
from odl_green.planners.engine.prune import Pruner
from odl_green.planners.engine.routing import Routing
from odl_green.planners.green import ties
from odl_green.planners.green.bound import Bound, counted
from odl_green.planners.green.budget import Budget
from odl_green.planners.green.repair import repair
from odl_green.planners.green.search import Search


def from_previous(instance: Instance, previous: Plan) -> tuple[Workable, Bound]:
    effort, budget = instance.effort, Budget.of(instance)
    old, routes = design_of(instance, previous), routing_of(instance, previous)
    instance.problem.progress("Replanning", 0.0)
    oracle, start = _mended(instance, old, routes, budget)
    oracle.seed()
    pruner = Pruner(oracle, (old > 0).astype(float), effort.spent + budget.prune, patience=budget.replan)
    search = Search(oracle, pruner.everything(start), counted(oracle))
    pruned = search.best
    search.run_briefly(budget.replan, effort.spent + budget.search)
    best = search.best
    if best is not pruned or start.design.sum() > old.sum():
        best = ties.closer_to(oracle, best, old, effort.spent + budget.replan)
    return Workable(best.design, nearest_routing(oracle.instance, best, routes)), search.bound


def _mended(instance: Instance, old: Design, routes: Routing, budget: Budget) -> tuple[Oracle, Workable]:
    oracle = Oracle(instance)
    if found := repair(oracle, old, routes, instance.effort.spent + budget.prune):
        return oracle, found
    relaxed, everything = all_awake(instance, routes)
    if relaxed is instance:
        return Oracle(instance), everything
    oracle = Oracle(relaxed)
    wider = old.clip(relaxed.least)
    return oracle, repair(
        oracle, wider, everything.routing, instance.effort.spent + budget.prune
    ) or everything
