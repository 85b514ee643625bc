"""The one way to a plan, for the daemon and the offline commands alike: plan, then have it judged."""

from time import perf_counter
from typing import NamedTuple

from odl_green.errors import OdlGreenError
from odl_green.model.evaluate import Evaluation, evaluate
from odl_green.model.plan import Plan
from odl_green.model.problem import Problem
from odl_green.planners.registry import planner


class MalformedPlanError(OdlGreenError):
    """A strategy returned something that is not a plan for its problem."""


class Solution(NamedTuple):
    problem: Problem
    plan: Plan
    evaluation: Evaluation
    seconds: float


def solve(problem: Problem) -> Solution:
    strategy = planner(problem.options.strategy)
    start = perf_counter()
    plan = strategy(problem)
    evaluation = evaluate(problem, plan)
    for violation in evaluation.violations:
        if violation.kind == "malformed":
            raise MalformedPlanError(f"strategy {plan.strategy} made a faulty plan: {violation.message}")
    return Solution(problem, plan, evaluation, perf_counter() - start)
