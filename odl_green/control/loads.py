"""A plan or a problem at other rates or on other links, and the loads that follow."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

from odl_green.control.situation import Rates
from odl_green.model.graphs import bridges
from odl_green.model.network import Arc, Demand, Network
from odl_green.model.plan import Plan, Route
from odl_green.model.problem import Problem
from odl_green.model.route_table import route_loads


def at_rates(problem: Problem, rates: Rates) -> Problem:
    demands = tuple(Demand(d.src, d.dst, rates.get((d.src, d.dst), 0.0)) for d in problem.demands)
    return replace(problem, demands=demands)


def with_options(problem: Problem, **changed: object) -> Problem:
    return replace(problem, options=problem.options.model_copy(update=changed))


def rerated(routes: Iterable[Route], rates: Rates) -> tuple[Route, ...]:
    """The routes of the pairs in ``rates``, at those rates."""
    return tuple(Route(r.src, r.dst, rates[r.src, r.dst], r.paths) for r in routes if (r.src, r.dst) in rates)


def routes_at(plan: Plan, rates: Rates) -> tuple[Route, ...]:
    return rerated(plan.routes, rates)


def links_of(routes: Iterable[Route]) -> set[str]:
    return {link for route in routes for path in route.paths for link in path.links}


def carried_over(plan: Plan, problem: Problem, awake: Collection[str]) -> Plan:
    """The same routes on today's links at today's demand, for the evaluator to judge."""
    return replace(
        plan,
        cables_on={link.id: link.cables if link.id in awake else 0 for link in problem.network.links},
        routes=routes_at(plan, problem.rates),
        unrouted=(),
        ospf_costs=problem.ospf_costs,
        lower_bound_w=None,
    )


def restricted(network: Network, nodes: Iterable[str], links: Iterable[str]) -> Network:
    """Just these nodes, and these links where they join them."""
    nodes, links = set(nodes), set(links)
    return replace(
        network,
        nodes=tuple(node for node in network.nodes if node.id in nodes),
        links=tuple(each for each in network.links if each.id in links and {each.a, each.b} <= nodes),
    )


def on_network(problem: Problem, network: Network) -> Problem:
    """The problem on a part of its network."""
    links = network.link_by_id
    return replace(
        problem,
        network=network,
        pinned=problem.pinned.intersection(links),
        background={arc: mbps for arc, mbps in problem.background.items() if arc.link in links},
    )


def all_awake(problem: Problem) -> Problem:
    return replace(problem, pinned=frozenset(problem.network.link_by_id))


def only_links(problem: Problem, links: Iterable[str]) -> Problem:
    """The problem of doing the best with just these links, all awake."""
    return all_awake(on_network(problem, restricted(problem.network, problem.network.node_by_id, links)))


def utilization(network: Network, loads: Mapping[Arc, float]) -> dict[Arc, float]:
    links = network.link_by_id
    return {arc: load / links[arc.link].capacity_mbps for arc, load in loads.items() if arc.link in links}


def route_utilization(
    routes: tuple[Route, ...], problem: Problem, rates: Rates, control: Iterable[Route] = ()
) -> dict[Arc, float]:
    return utilization(problem.network, route_loads(routes, rates, control, problem.background))


def modelled_utilization(plan: Plan, problem: Problem, rates: Rates) -> dict[Arc, float]:
    return route_utilization(plan.routes, problem, rates, plan.control_routes)


def peak(plan: Plan, problem: Problem, rates: Rates) -> float:
    return max(modelled_utilization(plan, problem, rates).values(), default=0.0)


def avoidable(problem: Problem, levels: Mapping[Arc, float]) -> dict[Arc, float]:
    """Without the links that have no way round them, whose load is the same under every plan."""
    stubs = bridges(problem.network.links) if levels else ()
    return {arc: used for arc, used in levels.items() if arc.link not in stubs}


def avoidable_peak(plan: Plan, problem: Problem, rates: Rates) -> float:
    return max(avoidable(problem, modelled_utilization(plan, problem, rates)).values(), default=0.0)
