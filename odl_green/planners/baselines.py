"""The DESRA paper's baselines. Each serves one measure other than energy; links that it leaves idle sleep."""

from collections.abc import Callable
from dataclasses import replace

from odl_green.model.plan import Plan
from odl_green.model.problem import Problem
from odl_green.planners.desra.measures import measures
from odl_green.planners.desra.routing import route_arrivals
from odl_green.planners.inband import check_placement
from odl_green.planners.pathwise.graph import Cost
from odl_green.planners.pathwise.ledger import Flow, Ledger
from odl_green.planners.pathwise.placing import Price, least_delay
from odl_green.planners.snetca import snetca

_STEEPNESS = 4
"""Balancing lowers the sum of this power of each load. Pure min-max would spend capacity on long detours."""


def shortest(problem: Problem) -> Plan:
    """Each demand takes the path of least delay that has room for it."""
    return _plan(problem, "shortest", lambda ledger: least_delay)


def load_balance(problem: Problem) -> Plan:
    """Each demand takes the path that keeps the links' utilisation most even."""
    return _plan(problem, "load-balance", _even_utilization)


def tcam_balance(problem: Problem) -> Plan:
    """Each demand takes the path that keeps the switches' numbers of rules most even."""
    return _plan(problem, "tcam-balance", _even_rules)


def _even_utilization(ledger: Ledger) -> Price:
    load, capacity = ledger.load, ledger.graph.capacity

    def price(flow: Flow) -> Cost:
        return lambda arc: _growth(max(load[arc], 0.0) / capacity[arc], flow.mbps / capacity[arc])

    return price


def _even_rules(ledger: Ledger) -> Price:
    def one_more_rule(arc: int) -> float:
        return _growth(ledger.rules[ledger.graph.head[arc]], 1)

    return lambda flow: one_more_rule


def _growth(level: float, added: float) -> float:
    return (level + added) ** _STEEPNESS - level**_STEEPNESS


def _plan(problem: Problem, strategy: str, preference: Callable[[Ledger], Price]) -> Plan:
    """SNetCA shares out the switches, but its pruning is not used."""
    check_placement(problem)
    ledger = Ledger(problem)
    controller_of = snetca(problem, ledger.graph).controller_of if problem.options.controllers else {}
    route_arrivals(ledger, controller_of, preference(ledger))
    routed = ledger.plan(strategy)
    return replace(routed, details=measures(problem, routed))
