"""The DESRA paper's baselines. Each serves one measure other than energy; links that it leaves idle sleep."""

from collections.abc import Callable
from dataclasses import replace

from odl_green.model.plan import Plan
from odl_green.model.problem import Problem
from odl_green.planners.papers.desra.measures import measures
from odl_green.planners.papers.desra.routing import route_arrivals
from odl_green.planners.papers.inband import check_placement
from odl_green.planners.papers.pathwise.bookings import Bookings, Flow
from odl_green.planners.papers.pathwise.placing import Price, least_delay
from odl_green.planners.papers.pathwise.search import Cost
from odl_green.planners.papers.snetca import snetca

_STEEPNESS = 4
"""Balancing lowers the sum of this power of each load. Pure min-max would spend capacity on long detours."""


def shortest(problem: Problem) -> Plan:
    """Each demand takes the path of least delay that has room for it."""
    return _plan(problem, "shortest", lambda bookings: least_delay)


def load_balance(problem: Problem) -> Plan:
    """Each demand takes the path that keeps the links' utilisation most even."""
    return _plan(problem, "load-balance", _even_utilization)


def tcam_balance(problem: Problem) -> Plan:
    """Each demand takes the path that keeps the switches' numbers of rules most even."""
    return _plan(problem, "tcam-balance", _even_rules)


def _even_utilization(bookings: Bookings) -> Price:
    load = bookings.load
    capacity: list[float] = bookings.graph.capacity.tolist()

    def price(flow: Flow) -> Cost:
        return lambda arc: _growth(max(load[arc], 0.0) / capacity[arc], flow.mbps / capacity[arc])

    return price


def _even_rules(bookings: Bookings) -> Price:
    def one_more_rule(arc: int) -> float:
        return _growth(bookings.rules[bookings.head[arc]], 1)

    return lambda flow: one_more_rule


def _growth(level: float, added: float) -> float:
    return (level + added) ** _STEEPNESS - level**_STEEPNESS


def _plan(problem: Problem, strategy: str, preference: Callable[[Bookings], Price]) -> Plan:
    """SNetCA shares out the switches, but its pruning is not used."""
    check_placement(problem)
    bookings = Bookings(problem)
    controller_of = snetca(problem, bookings.graph).controller_of if problem.options.controllers else {}
    route_arrivals(bookings, controller_of, preference(bookings))
    routed = bookings.plan(strategy)
    return replace(routed, details=measures(problem, routed))
