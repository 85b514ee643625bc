"""The problem that ``green`` solves, given to HiGHS until it proves the optimum or the time limit is up.

The program starts as a relaxation. Where its answer breaks the delay bound or ``max_paths``, it gains a cut
or explicit paths and is solved again. So its bound always holds, and an answer that works is optimal.

It gains the failures that an answer has no room for in the same way. Its detours may split and real ones may
not, so a design can be left for which none are found. That one is ruled out, and the bound rises no more.
"""

from math import inf

import numpy as np

from odl_green.model.plan import Plan
from odl_green.model.problem import Problem
from odl_green.planners.core.arrays import Bools, Design
from odl_green.planners.core.balance import Balancer
from odl_green.planners.core.bound import counted
from odl_green.planners.core.failures.protect import protect
from odl_green.planners.core.finish import best_routing, nearest_routing
from odl_green.planners.core.instance import Instance
from odl_green.planners.core.oracle import Oracle, Workable
from odl_green.planners.core.overload import all_awake, carrying
from odl_green.planners.core.plans import routing_of, to_plan
from odl_green.planners.core.prune import Pruner
from odl_green.planners.core.routing import Routing, quickest
from odl_green.planners.exact.model import Model

PROVEN_W = 1e-4
PATIENCE = 20
FEW_FLOWS = 2000
"""With no more destinations times arcs, the program can afford to hold every failure."""


def plan(problem: Problem) -> Plan:
    instance, best, bound = _solved(Instance(problem))
    model = instance.watts
    watts = model(best.design)
    optimal = watts - bound <= PROVEN_W
    bound = watts if optimal else bound
    details = {"optimal": optimal, "gap": (watts - bound) / watts if watts else 0.0}
    if model.per_cable and not (instance.bundled or model.members or problem.options.one_way):
        details["lower_bound_links"] = round((bound - model.fixed) / model.per_cable)
    if problem.previous is None:
        routing = best_routing(instance, best)
    else:
        routing = nearest_routing(instance, best, routing_of(instance, problem.previous))
    return to_plan("exact", instance, Workable(best.design, routing), bound, details)


def _solved(strict: Instance) -> tuple[Instance, Workable, float]:
    """The solver starts from one pass of pruning, so there is a plan however soon time runs out."""
    plain = strict.with_failures(None)
    relaxed, everything = carrying(plain, quickest(plain, plain.most))
    routing, doubtful = everything.routing, False
    if relaxed is not plain:
        # The router is a heuristic where paths are limited, so only the solver can say that nothing fits.
        found, bound = _optimise(plain, None, everything.design)
        if found and strict.failure_ceiling is None:
            return plain, found, bound
        routing, doubtful = found.routing if found else routing, not found and bound < inf
        relaxed = plain if found else relaxed
    instance, everything = all_awake(relaxed.with_failures(strict.failure_ceiling), routing)
    start = Pruner(Oracle(instance)).everything(everything)
    if doubtful:
        return instance, start, counted(Oracle(strict)).watts(strict)
    found, bound = _optimise(instance, start, start.design)
    return instance, found or start, bound


def _optimise(instance: Instance, best: Workable | None, hint: Design) -> tuple[Workable | None, float]:
    """The best workable design that is known in the end, and the bound in watts."""
    watts, effort = instance.watts, instance.effort
    oracle = Oracle(instance)
    oracle.seed()
    explicit, failures = np.zeros(len(instance.demands), bool), set[int]()
    bound = counted(oracle).watts(instance)
    while (
        (best is None or watts(best.design) - bound > PROVEN_W) and instance.arcs and effort.seconds_left > 0
    ):
        model = Model(oracle, explicit, sorted(failures))
        values, reached, _ = model.solve(best.design if best else hint)
        if oracle.cuts.proven.all():
            bound = max(bound, _rounded_up(instance, reached))
        if values is None:
            break
        design = model.design(values)
        if best and watts(design) > watts(best.design) - PROVEN_W:
            break
        in_shape = oracle.shape.holds(design, oracle.cuts) and oracle.delays.hold(design, oracle.cuts)
        if not in_shape or not oracle.screen_failures(design):
            continue
        start = model.routing(values).on(design)
        if found := Oracle(instance.with_failures(None)).check(design, start):
            best = _protected(oracle, found, failures) or best
        elif explicit.all():
            break
        else:
            explicit |= _hard_to_route(instance, design, start, explicit)
    return best, bound


def _protected(oracle: Oracle, found: Workable, failures: set[int]) -> Workable | None:
    """If no detours are found that fit, ``failures`` gains links or else the oracle rules the design out."""
    instance, design = oracle.instance, found.design
    if instance.failure_ceiling is None:
        return found
    protection = protect(instance, design, found.routing, None, patience=PATIENCE)
    if protection.fits:
        return Workable(design, protection.routing)
    new = set(protection.stuck.tolist()) - failures
    if not new and len(np.unique(instance.dst)) * len(instance.arcs) <= FEW_FLOWS:
        new = set(np.flatnonzero(~instance.bridge[::2]).tolist()) - failures
    if not new:
        oracle.cuts.rule_out(design)
    failures |= new
    return None


def _rounded_up(instance: Instance, bound: float) -> float:
    """Where only cables differ, the watts come in whole cables."""
    watts = instance.watts
    if watts.members or not watts.per_cable or not np.isfinite(bound):
        return bound
    return watts.fixed + watts.per_cable * float(np.ceil((bound - watts.fixed) / watts.per_cable - 1e-4))


def _hard_to_route(instance: Instance, design: Design, start: Routing, explicit: Bools) -> Bools:
    """The largest demands on the fullest arcs, of those not yet explicit. Their number doubles each time."""
    balancer = Balancer(instance, design, start)
    balancer.flatten()
    routing = balancer.routing()
    pays = np.bincount(routing.demand, routing.lengths(balancer.prices) * routing.flow, len(explicit))
    order = np.lexsort((-instance.mbps, -pays, routing.paths_per_demand <= instance.max_paths, explicit))
    chosen = np.zeros(len(explicit), bool)
    chosen[order[: max(4, int(explicit.sum()))]] = True
    return chosen
