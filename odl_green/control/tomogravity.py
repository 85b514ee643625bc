"""Demands estimated from link loads, where nobody measures them and the routing is someone else's.

Tomogravity (Zhang, Roughan, Duffield and Greenberg, SIGMETRICS 2003) starts from a gravity matrix, in which
each node sends to the others in proportion to what they receive, and moves it until it gives the loads.
"""

from collections.abc import Callable, Collection, Mapping
from functools import lru_cache
from math import isclose
from types import MappingProxyType
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, vstack
from scipy.sparse.csgraph import dijkstra

from odl_green.model.network import Arc, Link, Network, Pair

_COSTS: dict[str, Callable[[Link], float]] = {
    "fewest hops": lambda link: 1.0,
    "least delay": lambda link: link.delay_ms + 1e-3,
    "highest capacity": lambda link: 1 / link.capacity_mbps,
}
_ROUNDS = 200
_IDLE_SHARE = 1e-5
"""A direction with less than this share of the busiest one's load is on no path that is in use."""
_OUT_OF_STEP = 0.05
"""Counters that are read at different moments may disagree by this share."""
_NONE: Mapping[str, float] = MappingProxyType({})

Vector = NDArray[np.float64]


class Estimate(NamedTuple):
    demands: dict[Pair, float]
    """Mbit/s, with no margin."""
    unexplained: dict[Arc, float]
    """Load that no demand accounts for. Between two ends, it is one of the demands instead."""
    misfit: float
    """How far the fit is from the measured loads, as a share of their sum."""
    routing: str
    """The routing that fits best."""


class _Routing(NamedTuple):
    name: str
    shares: csr_array
    """Each pair's share on each direction: a row a direction, and a column a pair, source by source."""
    reachable: NDArray[np.bool_]


def estimate(
    network: Network,
    loads: Mapping[Arc, float],
    *,
    entering: Mapping[str, float] = _NONE,
    leaving: Mapping[str, float] = _NONE,
    ends: Collection[str] | None = None,
) -> Estimate:
    """``network`` has the links that are up, and ``loads`` the Mbit/s of each direction where that is known.

    ``entering`` and ``leaving`` are what a node's edge ports receive and send, where that is known.
    Traffic starts and stops only at ``ends``, by default at any node.
    """
    nodes = tuple(network.node_by_id)
    named = tuple(node for node in nodes if ends is None or node in ends)
    arcs = [arc for link in network.links for arc in link.arcs]
    rows = [row for row, arc in enumerate(arcs) if arc in loads]
    measured = np.array([loads[arcs[row]] for row in rows], float)
    if not measured.any() or len(named) < 2:
        return Estimate(
            {}, {arc: loads[arc] for arc in arcs if loads.get(arc)}, float(measured.any()), "none"
        )
    idle = frozenset(np.array(rows)[measured <= _IDLE_SHARE * measured.max()].tolist())
    prior = _gravity(network, named, loads, entering, leaving)
    edge_rows, edge_totals = _edge_sums(named, entering, leaving)
    fits = []
    for routing in _routings(nodes, network.links, named, idle):
        shares = routing.shares[rows]
        sums = csr_array(vstack((shares, edge_rows)))
        rates = _fitted(prior * routing.reachable, sums, np.concatenate((measured, edge_totals)))
        left = measured - shares @ rates
        fits.append((float(np.abs(left).sum() / measured.sum()), routing.name, rates, left))
    misfit, name, rates, left = min(fits, key=lambda fit: fit[0])
    place, unexplained = {end: number for number, end in enumerate(named)}, {}
    for row in np.flatnonzero(left > 0):
        arc, mbps = arcs[rows[row]], float(left[row])
        far = network.link_by_id[arc.link].other(arc.src)
        if arc.src in place and far in place:
            rates[place[arc.src] * len(named) + place[far]] += mbps
        else:
            unexplained[arc] = mbps
    if _adds_up(network, named, loads, entering, leaving):
        # Much of that load only passes through, and no node sends or receives more than its edge ports count.
        rates = _fitted(rates, edge_rows, edge_totals)
    table = rates.reshape(len(named), -1).tolist()
    demands = {
        (src, dst): mbps
        for src, row in zip(named, table, strict=True)
        for dst, mbps in zip(named, row, strict=True)
        if src != dst and mbps > 0
    }
    return Estimate(demands, unexplained, misfit, name)


def _adds_up(
    network: Network,
    ends: tuple[str, ...],
    loads: Mapping[Arc, float],
    entering: Mapping[str, float],
    leaving: Mapping[str, float],
) -> bool:
    """Whether the edge counters account for the links' traffic: what comes into each node also leaves it."""
    if not all(end in entering and end in leaving for end in ends):
        return False
    for node, links in network.links_at.items():
        inward = entering.get(node, 0.0) + sum(
            loads.get(Arc(each.id, each.other(node)), 0.0) for each in links
        )
        outward = leaving.get(node, 0.0) + sum(loads.get(Arc(each.id, node), 0.0) for each in links)
        if not isclose(inward, outward, rel_tol=_OUT_OF_STEP):
            return False
    return max(loads.values()) <= (1 + _OUT_OF_STEP) * sum(entering.values())


def _gravity(
    network: Network,
    ends: tuple[str, ...],
    loads: Mapping[Arc, float],
    entering: Mapping[str, float],
    leaving: Mapping[str, float],
) -> Vector:
    """Where a node's edge ports are not known, all that its links carry stands in for them."""
    links = network.links_at
    sent = [sum(loads.get(Arc(link.id, end), 0.0) for link in links[end]) for end in ends]
    received = [sum(loads.get(Arc(link.id, link.other(end)), 0.0) for link in links[end]) for end in ends]
    # The floor leaves a pair free to grow where the counters of its ends are missing.
    floor = 1e-6 * max(loads.values())
    sources = np.array([entering.get(end, mbps) for end, mbps in zip(ends, sent, strict=True)]) + floor
    sinks = np.array([leaving.get(end, mbps) for end, mbps in zip(ends, received, strict=True)]) + floor
    prior: Vector = np.outer(sources, sinks / sinks.sum()).ravel()
    return prior


def _edge_sums(
    ends: tuple[str, ...], entering: Mapping[str, float], leaving: Mapping[str, float]
) -> tuple[csr_array, Vector]:
    """A row for each edge total that is known. A pair of a node with itself is traffic that stays there."""
    size = len(ends)
    pairs = np.arange(size * size)
    rows = np.concatenate((pairs // size, size + pairs % size))
    sums = csr_array((np.ones(len(rows)), (rows, np.tile(pairs, 2))))
    totals = np.array([side.get(end, np.nan) for side in (entering, leaving) for end in ends])
    known = np.flatnonzero(~np.isnan(totals))
    return sums[known], totals[known]


def _fitted(prior: Vector, sums: csr_array, totals: Vector) -> Vector:
    """Scales each rate by the mean error of the sums that it is in, so that none becomes negative.

    This is expectation maximisation, which settles even where the totals contradict each other.
    """
    back = csr_array(sums.T)
    weight = back @ np.ones(len(totals))
    rates, seen = prior.copy(), weight > 0
    for _ in range(_ROUNDS):
        modelled = sums @ rates
        errors = np.divide(totals, modelled, out=np.zeros_like(totals), where=modelled > 1e-12)
        rates *= np.divide(back @ errors, weight, out=np.ones_like(rates), where=seen)
    return rates


@lru_cache(maxsize=1)
def _routings(
    nodes: tuple[str, ...], links: tuple[Link, ...], ends: tuple[str, ...], idle: frozenset[int]
) -> list[_Routing]:
    """Shortest paths under each usual cost, split evenly at each hop, and round the idle directions."""
    number = {node: index for index, node in enumerate(nodes)}
    hops = np.array([(number[arc.src], number[link.other(arc.src)]) for link in links for arc in link.arcs])
    targets = np.array([number[end] for end in ends])
    routings: dict[bytes, _Routing] = {}
    for name, cost in _COSTS.items():
        costs = np.repeat([cost(link) for link in links], 2)
        costs = np.maximum(costs / costs.max(), 1e-4)
        costs[list(idle)] += len(nodes)
        if costs.tobytes() not in routings:
            routings[costs.tobytes()] = _Routing(name, *_shares(len(nodes), hops, costs, targets))
    return list(routings.values())


def _shares(
    size: int, hops: NDArray[np.intp], costs: Vector, ends: NDArray[np.intp]
) -> tuple[csr_array, NDArray[np.bool_]]:
    """Walks every pair at once. A state is a destination and the node that a packet for it has reached."""
    tails, heads = hops.T
    backward = np.full((size, size), np.inf)
    np.minimum.at(backward, (heads, tails), costs)
    distance = dijkstra(backward, indices=ends)
    here, there = distance[:, tails], distance[:, heads]
    target, arc = np.nonzero((there < here) & (there + costs <= here + 1e-7))
    state, states = target * size + tails[arc], len(ends) * size
    share = 1 / np.bincount(state)[state]
    crosses = csr_array((share, (state, arc)), shape=(states, len(costs)))
    moves = csr_array((share, (state, target * size + heads[arc])), shape=(states, states))
    starts = (ends[:, None] + np.arange(len(ends)) * size).ravel()
    reached = csr_array((np.ones(len(starts)), (np.arange(len(starts)), starts)), shape=(len(starts), states))
    visits = reached
    while reached.nnz:
        reached = reached @ moves
        visits = visits + reached
    return csr_array((visits @ crosses).T), np.isfinite(distance.ravel()[starts])
