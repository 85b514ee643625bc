"""Strategies side by side on one problem."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from odl_green.errors import InputError, OdlGreenError
from odl_green.forwarding.segments import label_stacks
from odl_green.model.problem import Problem
from odl_green.planners.papers.desra.measures import rules_per_switch
from odl_green.planners.registry import STRATEGIES, check_strategy
from odl_green.planners.solve import Solution, solve
from odl_green.studies.plan_json import finite, summary

COLUMNS = (
    "strategy",
    "status",
    "links_total",
    "links_asleep",
    "nodes_off",
    "power_w",
    "power_ports_only_w",
    "power_all_on_w",
    "peak_utilization",
    "undelivered_mbps",
    "mean_stretch",
    "max_stretch",
    "stack_depth",
    "rules",
    "rules_max_per_switch",
    "seconds",
    "remark",
    "worst_cut_utilization",
)
SLOW = ("exact", "hsla-milp")
"""Solvers that may use the whole time limit. They run only when named."""


class StrategyRun(NamedTuple):
    row: dict[str, Any]
    """A value, or None, for each of ``COLUMNS``."""
    solution: Solution | None


def chosen_strategies(values: Iterable[str]) -> list[str]:
    """Each value is a name, names with commas between them, or all."""
    names = [name for value in values for name in value.lower().replace(",", " ").split()]
    if not names:
        return [name for name in STRATEGIES if name not in SLOW]
    return list(
        dict.fromkeys(
            each for name in names for each in (STRATEGIES if name == "all" else [check_strategy(name)])
        )
    )


def run_strategies(problem: Problem, names: Sequence[str]) -> list[StrategyRun]:
    return [_run(_for_strategy(problem, name, index, len(names))) for index, name in enumerate(names)]


def undelivered_mbps(solution: Solution) -> float:
    """What has no route, plus what each path loses at its fullest link, if that is over 100%."""
    lost = float(sum(each.mbps for each in solution.plan.unrouted))
    full = {arc: used for arc, used in solution.evaluation.utilization.items() if used > 1}
    for route in solution.plan.routes if full else ():
        for path in route.paths:
            lost += route.mbps * path.share * (1 - 1 / max(full.get(arc, 1.0) for arc in path.arcs()))
    return lost


def _for_strategy(problem: Problem, name: str, index: int, count: int) -> Problem:
    def progress(task: str, done: float) -> None:
        problem.progress(f"{name}: {task}", (index + done) / count)

    return replace(problem, options=problem.options.model_copy(update={"strategy": name}), progress=progress)


def _run(problem: Problem) -> StrategyRun:
    row: dict[str, Any] = dict.fromkeys(COLUMNS) | {"strategy": problem.options.strategy}
    try:
        problem.progress("planning", 0)
        solution = solve(problem)
        measures = _measures(solution)
    except InputError as error:
        return StrategyRun(row | {"status": "not applicable", "remark": str(error)}, None)
    except Exception as error:  # whatever goes wrong in one strategy, the others still have their say
        cause = str(error) if isinstance(error, OdlGreenError) else f"{type(error).__name__}: {error}"
        return StrategyRun(row | {"status": "failed", "remark": cause}, None)
    return StrategyRun(row | {key: finite(measures[key]) for key in COLUMNS if key in measures}, solution)


def _measures(solution: Solution) -> dict[str, Any]:
    network, violations = solution.problem.network, solution.evaluation.violations
    stacks = label_stacks(network, solution.plan)
    rules = rules_per_switch(network, solution.plan).values()
    kinds = ", ".join(
        f"{count:,} {kind}" for kind, count in Counter(each.kind for each in violations).items()
    )
    return summary(solution) | {
        "status": "over limits" if violations else "ok",
        "undelivered_mbps": round(undelivered_mbps(solution), 6),
        "stack_depth": max((len(stack.segments) for route in stacks.values() for stack in route), default=0),
        "rules": sum(rules),
        "rules_max_per_switch": max(rules, default=0),
        "remark": f"{kinds}; first, {violations[0].message}" if violations else None,
    }
