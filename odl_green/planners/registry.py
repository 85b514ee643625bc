"""Strategies by name. A strategy's module is loaded only when it is used."""

from importlib import import_module
from typing import Protocol

from odl_green.errors import InputError, suggestion
from odl_green.model.plan import Plan
from odl_green.model.problem import Problem


class Planner(Protocol):
    def __call__(self, problem: Problem, /) -> Plan: ...


_STRATEGIES = {
    "green": ("green", "plan"),
    "exact": ("exact", "plan"),
    "greedy": ("greedy", "plan"),
    "shortest": ("papers.baselines", "shortest"),
    "t-sdn": ("papers.tsdn", "plan"),
    "t-sdn-static": ("papers.tsdn", "plan_static"),
    "sr-mptcp": ("papers.mptcp", "plan"),
    "desra": ("papers.desra", "plan"),
    "load-balance": ("papers.baselines", "load_balance"),
    "tcam-balance": ("papers.baselines", "tcam_balance"),
    "hsla": ("papers.hsla", "plan"),
    "hsla-l3a": ("papers.hsla", "plan_l3a"),
    "hsla-ga": ("papers.hsla", "plan_ga"),
    "hsla-milp": ("papers.hsla", "plan_milp"),
}
STRATEGIES = tuple(_STRATEGIES)


def check_strategy(name: str) -> str:
    if name not in _STRATEGIES:
        hint = suggestion(name, STRATEGIES) or f"; choose from {', '.join(STRATEGIES)}"
        raise InputError(f"unknown strategy {name!r}{hint}")
    return name


def planner(name: str) -> Planner:
    module, function = _STRATEGIES[check_strategy(name)]
    found: Planner = getattr(import_module(f"odl_green.planners.{module}"), function)
    return found
