"""The ways in which somebody else's network may route: by shortest paths, under costs that we must guess."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from odl_green.model.network import Link

_COSTS: dict[str, Callable[[Link], float]] = {
    "fewest hops": lambda link: 1.0,
    "least delay": lambda link: link.delay_ms + 1e-3,
    "highest capacity": lambda link: 1 / link.capacity_mbps,
}
_STEP, _SLIGHT = 0.25, 0.02
"""How boldly costs are adjusted, and the share of the mean load that is too little to go by."""

Vector = NDArray[np.float64]


class LikelyRouting(NamedTuple):
    name: str
    costs: Vector
    shares: csr_array
    """Each pair's share on each direction: a row a direction, and a column a pair, source by source."""
    reachable: NDArray[np.bool_]


class Routings(NamedTuple):
    """Traffic between the ``ends`` is split evenly at each hop, and goes round the ``idle`` directions."""

    nodes: tuple[str, ...]
    links: tuple[Link, ...]
    ends: tuple[str, ...]
    idle: frozenset[int]

    def usual(self) -> list[LikelyRouting]:
        return _usual(self)

    def adjusted(self, routing: LikelyRouting, modelled: Vector, measured: Vector) -> LikelyRouting:
        """A link costs more if the routing gives it more load than was measured, and less if less."""
        model, truth = (
            each.reshape(-1, 2).sum(axis=1) + _SLIGHT * measured.mean() for each in (modelled, measured)
        )
        return self.under("costs fitted to the loads", routing.costs * np.repeat((model / truth) ** _STEP, 2))

    def under(self, name: str, costs: Vector) -> LikelyRouting:
        number = {node: index for index, node in enumerate(self.nodes)}
        hops = [(number[arc.src], number[link.other(arc.src)]) for link in self.links for arc in link.arcs]
        costs = np.maximum(costs / costs.max(), 1e-4)
        avoiding = costs.copy()
        avoiding[list(self.idle)] += len(self.nodes)
        targets = np.array([number[end] for end in self.ends])
        return LikelyRouting(name, costs, *_shares(len(self.nodes), np.array(hops), avoiding, targets))


@lru_cache(maxsize=1)
def _usual(routings: Routings) -> list[LikelyRouting]:
    found: dict[bytes, LikelyRouting] = {}
    for name, cost in _COSTS.items():
        costs = np.repeat([cost(link) for link in routings.links], 2)
        if (alike := (costs / costs.max()).tobytes()) not in found:
            found[alike] = routings.under(name, costs)
    return list(found.values())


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
