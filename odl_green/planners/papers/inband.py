"""In-band control: where controllers may sit, and the traffic between them and their switches."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, permutations

from odl_green.errors import InputError, suggestion
from odl_green.model.graphs import components
from odl_green.model.network import Demand, Network
from odl_green.model.problem import Problem
from odl_green.planners.core.graph import Graph
from odl_green.planners.papers.snetca import snetca

CONTROL_MBPS = 1.7
"""The load of each control path."""


def placement_fault(network: Network, controllers: Sequence[str]) -> str | None:
    """Why controllers cannot sit at these nodes, given that no traffic may cross one; None if they can."""
    for position, name in enumerate(controllers):
        if name not in network.node_by_id:
            return f"the network has no node {name!r}{suggestion(name, network.node_by_id)}"
        if name in controllers[:position]:
            return f"{name!r} is named twice"
    switches = [node for node in network.node_by_id if node not in controllers]
    if not switches:
        return "no switch is left to control"
    between = [link for link in network.links if link.a not in controllers and link.b not in controllers]
    part = components(switches, between)
    for node in switches:
        if part[node] != part[switches[0]]:
            whole = components(network.node_by_id, network.links)
            if whole[node] != whole[switches[0]]:
                return f"no path joins {switches[0]!r} and {node!r}, and in-band control needs one network"
            return f"every path between {switches[0]!r} and {node!r} crosses a controller, and no traffic may"
    for name in controllers:
        if all(link.other(name) in controllers for link in network.links_at[name]):
            return f"{name!r} has no link to a switch"
    return None


def check_placement(problem: Problem) -> None:
    controllers = problem.options.controllers
    if controllers and (fault := placement_fault(problem.network, controllers)):
        raise InputError(f"controllers: the placement at {', '.join(controllers)} is inadmissible: {fault}")


def admissible_placements(network: Network, count: int) -> Iterator[tuple[str, ...]]:
    return (nodes for nodes in combinations(network.node_by_id, count) if not placement_fault(network, nodes))


def control_demands(problem: Problem) -> tuple[Demand, ...]:
    """The control traffic that a plan must carry, as ``control_routes``. Checks the placement first."""
    if not problem.options.controllers:
        return ()
    check_placement(problem)
    graph = Graph(problem.network, problem.options.controllers)
    return control_traffic(graph, snetca(problem, graph).controller_of)


def control_traffic(graph: Graph, controller_of: Mapping[str, str]) -> tuple[Demand, ...]:
    """From each switch to its controller, back again, and between every two controllers."""
    between = permutations((graph.names[node] for node in sorted(graph.closed)), 2)
    back = [(controller, switch) for switch, controller in controller_of.items()]
    return tuple(Demand(src, dst, CONTROL_MBPS) for src, dst in (*controller_of.items(), *back, *between))


def called_for(controller_of: Mapping[str, str], nodes: Sequence[str]) -> Iterator[tuple[str, str]]:
    """The control paths that set up a data path: to each of its switches, and to their controllers."""
    first = controller_of.get(nodes[0], nodes[0])
    for node in nodes:
        if controller := controller_of.get(node):
            yield controller, node
            if controller != first:
                yield first, controller
