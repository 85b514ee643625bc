"""The loads that a set of routes gives at any rates, in array work, so that it is cheap in every cycle."""

from collections import defaultdict, deque
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from odl_green.model.network import Arc, Pair
from odl_green.model.plan import Route

_WHOLE = 1 - 1e-6


class RouteLoads:
    """Each method gives Mbit/s on the directions that carry any."""

    def __init__(self, routes: tuple[Route, ...]) -> None:
        self.routes = routes
        self.pairs = [route[:2] for route in routes]
        numbers: dict[tuple[str, str], int] = defaultdict(lambda: len(numbers))
        arcs: list[int] = []
        shares: list[float] = []
        lengths = []
        for route in routes:
            if len(route.paths) == 1:
                nodes, links, share = route.paths[0]
                arcs += map(numbers.__getitem__, zip(links, nodes, strict=False))
                shares += [share] * len(links)
                lengths.append(len(links))
            else:
                crossed: dict[int, float] = defaultdict(float)
                for nodes, links, share in route.paths:
                    for hop in zip(links, nodes, strict=False):
                        crossed[numbers[hop]] += share
                arcs += crossed
                shares += crossed.values()
                lengths.append(len(crossed))
        self.arcs = [Arc(*hop) for hop in numbers]
        self._arc, self._share = np.array(arcs, np.intp), np.array(shares, float)
        self._route = np.arange(len(routes)).repeat(np.array(lengths, np.intp))
        self.links = frozenset(arc.link for arc in self.arcs)

    def planned(self, rates: Mapping[Pair, float]) -> dict[Arc, float]:
        return self._summed(rates, self._share)

    def most(self, rates: Mapping[Pair, float]) -> dict[Arc, float]:
        """A switch may hash all of a split demand onto one path."""
        return self._summed(rates, np.ones_like(self._share))

    def least(self, rates: Mapping[Pair, float]) -> dict[Arc, float]:
        """However the switches hash."""
        return self._summed(rates, (self._share >= _WHOLE).astype(float))

    def crossing(self, arcs: set[Arc]) -> set[int]:
        """The places, among the routes, of those that cross any of these directions."""
        wanted = np.array([arc in arcs for arc in self.arcs], bool)
        return set(self._route[wanted[self._arc]].tolist())

    def _summed(self, rates: Mapping[Pair, float], weights: NDArray[np.float64]) -> dict[Arc, float]:
        mbps = np.array([rates.get(pair, 0.0) for pair in self.pairs], float)
        loads = np.bincount(self._arc, mbps[self._route] * weights, len(self.arcs)).tolist()
        return {arc: load for arc, load in zip(self.arcs, loads, strict=True) if load > 0}


_recent: deque[RouteLoads] = deque(maxlen=4)


def route_loads(routes: tuple[Route, ...]) -> RouteLoads:
    """The last few are kept, since a cycle asks about the same routes many times."""
    found = next((each for each in tuple(_recent) if each.routes == routes), None)
    if found is None:
        _recent.appendleft(found := RouteLoads(routes))
    return found
