"""Demands estimated from link loads, where nobody measures them and the routing is someone else's.

Tomogravity (Zhang, Roughan, Duffield and Greenberg, SIGMETRICS 2003) starts from a gravity matrix, in which
each node sends to the others in proportion to what they receive, and moves it until it gives the loads.
"""

from collections.abc import Collection, Mapping
from math import isclose
from types import MappingProxyType
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from odl_green.control.likely_routings import LikelyRouting, Routings, Vector
from odl_green.model.network import Arc, Network, Pair

_ROUNDS = 200
_ADJUSTMENTS, _MOST_TO_ADJUST, _CLOSE_FIT = 12, 50, 0.005
"""Link costs are adjusted so many times, in a network of up to so many nodes, until the misfit is this."""
_IDLE_SHARE = 1e-5
"""A direction with less than this share of the busiest one's load is on no path that is in use."""
_SLIGHT_MISFIT = 0.1
_OUT_OF_STEP = 0.05
"""Counters that are read at different moments may disagree by this share."""
_NONE: Mapping[str, float] = MappingProxyType({})


class FittedDemands(NamedTuple):
    demands: dict[Pair, float]
    """Mbit/s, with no margin."""
    unexplained: dict[Arc, float]
    """Load that no demand accounts for. Between two ends, it is one of the demands instead."""
    misfit: float
    """How far the fit is from the measured loads, as a share of their sum."""
    routing: str
    """The routing that fits best."""


class _Fit(NamedTuple):
    misfit: float
    routing: LikelyRouting
    rates: Vector
    left: Vector
    """On each measured direction, the load that the rates do not give."""


def estimate(
    network: Network,
    loads: Mapping[Arc, float],
    *,
    entering: Mapping[str, float] = _NONE,
    leaving: Mapping[str, float] = _NONE,
    ends: Collection[str] | None = None,
) -> FittedDemands:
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
        return FittedDemands(
            {}, {arc: loads[arc] for arc in arcs if loads.get(arc)}, float(measured.any()), "none"
        )
    idle = frozenset(np.array(rows)[measured <= _IDLE_SHARE * measured.max()].tolist())
    prior = _gravity(network, named, loads, entering, leaving)
    edge_rows, edge_totals = _edge_sums(named, entering, leaving)
    totals = np.concatenate((measured, edge_totals))

    def fit(routing: LikelyRouting) -> _Fit:
        shares = routing.shares[rows]
        rates = _fitted(prior * routing.reachable, csr_array(vstack((shares, edge_rows))), totals)
        left = measured - shares @ rates
        return _Fit(float(np.abs(left).sum() / measured.sum()), routing, rates, left)

    routings = Routings(nodes, network.links, named, idle)
    best = last = min(map(fit, routings.usual()), key=lambda each: each.misfit)
    for _ in range(_ADJUSTMENTS if len(rows) == len(arcs) and len(nodes) <= _MOST_TO_ADJUST else 0):
        if best.misfit <= _CLOSE_FIT:
            break
        last = fit(routings.adjusted(last.routing, measured - last.left, measured))
        # Costs that fit only a little less badly are no nearer to the truth.
        if last.misfit < min(best.misfit, _SLIGHT_MISFIT):
            best = last
    misfit, routing, rates, left = best
    place, unexplained = {end: number for number, end in enumerate(named)}, {}
    for row in np.flatnonzero(left > 0):
        arc, mbps = arcs[rows[row]], float(left[row])
        far = network.link_by_id[arc.link].other(arc.src)
        if arc.src in place and far in place:
            rates[place[arc.src] * len(named) + place[far]] += mbps
        else:
            unexplained[arc] = mbps
    if misfit <= _SLIGHT_MISFIT and _adds_up(network, loads, entering, leaving):
        # Much of that load only passes through, and no node sends or receives more than its edge ports count.
        rates = _fitted(rates, edge_rows, edge_totals)
    table = rates.reshape(len(named), -1).tolist()
    demands = {
        (src, dst): mbps
        for src, row in zip(named, table, strict=True)
        for dst, mbps in zip(named, row, strict=True)
        if src != dst and mbps > 0
    }
    return FittedDemands(demands, unexplained, misfit, routing.name)


def _adds_up(
    network: Network, loads: Mapping[Arc, float], entering: Mapping[str, float], leaving: Mapping[str, float]
) -> bool:
    """Whether the edge counters account for the links' traffic: what comes into each node also leaves it."""
    return all(
        isclose(
            entering.get(node, 0.0) + sum(loads.get(Arc(link.id, link.other(node)), 0.0) for link in links),
            leaving.get(node, 0.0) + sum(loads.get(Arc(link.id, node), 0.0) for link in links),
            rel_tol=_OUT_OF_STEP,
        )
        for node, links in network.links_at.items()
    )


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
