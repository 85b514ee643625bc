"""What legacy routers do with a set of link costs, hop by hop. It shares no code with any planner.

A legacy router divides what it receives evenly among its least-cost next hops. An SDN switch follows the
paths that it was given, and OSPF where it was given none.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from heapq import heappop, heappush
from math import inf, isclose
from typing import NamedTuple

from odl_green.model.network import Arc, Network
from odl_green.model.plan import Path, Plan, Route, arc_loads

MAX_COST = 65535
TOLERANCE = 1e-6

Costs = Mapping[Arc, int]
"""By the direction that leaves through an interface. A direction with no cost is not part of OSPF."""
NextHops = dict[str, tuple[Arc, ...]]
"""Toward one destination, for each node that reaches it, the nearest node first."""


class Simulation(NamedTuple):
    loads: Mapping[Arc, float]
    faults: tuple[str, ...]
    """Where traffic left the paths that it was given, or found no way on."""


class Flux(NamedTuple):
    """A network in which each router may count any of the ``unsure`` links as there or not."""

    network: Network
    costs: Costs
    unsure: frozenset[str]

    def next_hops(self, destination: str) -> NextHops:
        """Every hop that may be a node's best, by the least cost beyond it and the most from the node."""
        network, costs = self.network, self.costs
        sure = {arc: cost for arc, cost in costs.items() if arc.link not in self.unsure}
        least, most = _search(network, costs, destination)[0], _search(network, sure, destination)[0]
        return {
            node: tuple(
                Arc(link.id, node)
                for link in network.links_at[node]
                if costs[Arc(link.id, node)] + least[link.other(node)] <= most.get(node, inf)
            )
            for node in least
        }


def next_hops(network: Network, costs: Costs, destination: str) -> NextHops:
    """The routing table entry of every router for one destination."""
    return _search(network, costs, destination)[1]


def _search(network: Network, costs: Costs, destination: str) -> tuple[dict[str, int], NextHops]:
    distance: dict[str, int] = {}
    hops: NextHops = {}
    queue = [(0, destination)]
    while queue:
        cost, node = heappop(queue)
        if node in distance:
            continue
        ways = []
        for link in network.links_at[node]:
            far, leaving = link.other(node), Arc(link.id, node)
            if far in distance:
                if distance[far] + costs.get(leaving, inf) == cost:
                    ways.append(leaving)
            elif (arriving := Arc(link.id, far)) in costs:
                heappush(queue, (cost + costs[arriving], far))
        distance[node], hops[node] = cost, tuple(ways)
    return distance, hops


def simulate(network: Network, costs: Costs, routes: Iterable[Route]) -> Simulation:
    """Offer each route's traffic at its source. A route with no paths is left to OSPF all the way."""
    by_destination = defaultdict(list)
    for route in routes:
        by_destination[route.dst].append(route)
    loads: dict[Arc, float] = defaultdict(float)
    faults: list[str] = []
    for destination, offered in by_destination.items():
        hops = next_hops(network, costs, destination)
        unguided: dict[str, float] = defaultdict(float)
        for route in offered:
            if route.paths:
                faults += _follow(network, hops, route, loads, unguided)
            else:
                unguided[route.src] += route.mbps
        for node in reversed(hops):
            mbps = unguided.pop(node, 0.0)
            for arc in hops[node] if mbps else ():
                loads[arc] += mbps / len(hops[node])
                unguided[network.link_by_id[arc.link].other(node)] += mbps / len(hops[node])
        faults += (f"OSPF has no way from {node} to {destination}" for node in unguided)
    return Simulation({arc: load for arc, load in loads.items() if load > 0}, tuple(faults))


def _follow(
    network: Network, hops: NextHops, route: Route, loads: dict[Arc, float], unguided: dict[str, float]
) -> Iterator[str]:
    """Carry one demand. What a legacy router sends off the route's paths goes on as ``unguided``."""
    under_way: list[tuple[str, int, float, Sequence[Path]]] = [(route.src, 0, route.mbps, route.paths)]
    while under_way:
        node, depth, mbps, paths = under_way.pop()
        if node == route.dst:
            continue
        if not paths:
            unguided[node] += mbps
            continue
        branches = defaultdict(list)
        for path in paths:
            branches[Arc(path.links[depth], node)].append(path)
        whole = sum(path.share for path in paths)
        split = {arc: sum(path.share for path in some) / whole for arc, some in branches.items()}
        if not network.node_by_id[node].sdn:
            planned, split = split, {arc: 1 / len(hops[node]) for arc in hops.get(node, ())}
            if any(abs(planned.get(arc, 0) - split.get(arc, 0)) > TOLERANCE for arc in {*planned, *split}):
                links = " and ".join(arc.link for arc in split) or "no link"
                yield f"legacy router {node} sends {route.src} to {route.dst} over {links}, not as planned"
        for arc, part in split.items():
            loads[arc] += mbps * part
            far = network.link_by_id[arc.link].other(node)
            under_way.append((far, depth + 1, mbps * part, branches[arc]))


def disagreements(
    network: Network, costs: Costs, routes: Iterable[Route], loads: Mapping[Arc, float]
) -> list[str]:
    """Why these costs and routes would not give these loads; empty when they would."""
    wrong = [
        f"the OSPF cost of link {arc.link} at {arc.src} is {cost}, not a whole number from 1 to {MAX_COST}"
        for arc, cost in costs.items()
        if not (isinstance(cost, int) and 1 <= cost <= MAX_COST)
    ]
    if wrong:
        return wrong
    found = simulate(network, costs, routes)
    differing = (
        f"OSPF puts {found.loads.get(arc, 0):g} Mbit/s on link {arc.link} from {arc.src}, "
        f"the plan {loads.get(arc, 0):g}"
        for arc in sorted({*loads, *found.loads})
        if not isclose(found.loads.get(arc, 0), loads.get(arc, 0), rel_tol=TOLERANCE, abs_tol=TOLERANCE)
    )
    return [*found.faults, *differing]


def ospf_faults(network: Network, plan: Plan) -> list[str]:
    """Why a plan with well-formed routes does not follow from its own costs. Sleeping links leave OSPF."""
    if plan.ospf_costs is None:
        return []
    arcs = [arc for link in network.links if link.id in plan.awake for arc in link.arcs]
    if missing := [arc for arc in arcs if arc not in plan.ospf_costs]:
        return [f"link {arc.link} has no OSPF cost at {arc.src}" for arc in missing]
    costs = {arc: plan.ospf_costs[arc] for arc in arcs if arc not in plan.arcs_asleep}
    return disagreements(network, costs, plan.routes, arc_loads(plan.routes))
