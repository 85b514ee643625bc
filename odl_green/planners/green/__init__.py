"""The default strategy. It searches among designs by cheap tests, and routes only the promising ones."""

from odl_green.model.plan import Plan
from odl_green.model.problem import Problem
from odl_green.planners.core.instance import Instance
from odl_green.planners.core.plans import to_plan
from odl_green.planners.green.fresh import from_scratch
from odl_green.planners.green.replan import from_previous


def plan(problem: Problem) -> Plan:
    instance = Instance(problem)
    if problem.previous is None:
        instance, found, bound = from_scratch(instance)
    else:
        instance, found, bound = from_previous(instance, problem.previous)
    counts = "lower_bound_directions" if problem.options.one_way else "lower_bound_links"
    details = {
        counts: min(bound.links, int((found.design > 0).sum())),
        "timed_out": instance.effort.seconds_left <= 0,
    }
    result = to_plan("green", instance, found, bound.watts(instance), details)
    problem.progress("Routing", 1.0)
    return result
