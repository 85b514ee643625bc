"""The paths of many routes as arrays. It is made once, and after that any rates are cheap."""

from collections import defaultdict, deque
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import chain, count, repeat
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from odl_green.model.cached import cached_property
from odl_green.model.network import Arc, Pair
from odl_green.model.plan import Path, Route, arc_loads

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]

_WHOLE = 1 - 1e-6
_ENDS, _PATHS = itemgetter(0, 1), itemgetter(3)
_NODES, _LINKS, _SHARE, _ONWARD = itemgetter(0), itemgetter(1), itemgetter(2), itemgetter(slice(1, None))


class Hop(NamedTuple):
    link: str
    src: str
    dst: str


class RouteTable:
    """The routes' own rates play no part. Each load is in Mbit/s, on the directions that carry any."""

    def __init__(self, routes: Sequence[Route]) -> None:
        self.pairs: list[Pair] = list(map(_ENDS, routes))
        self.paths: list[tuple[Path, ...]] = list(map(_PATHS, routes))
        paths = list(chain.from_iterable(self.paths))
        nodes, links = list(map(_NODES, paths)), list(map(_LINKS, paths))
        self.route: Ints = np.arange(len(routes)).repeat(_lengths(self.paths))
        """For each path. So are ``share`` and ``length``."""
        self.share: Floats = np.fromiter(map(_SHARE, paths), float, len(paths))
        self.length: Ints = np.minimum(_lengths(links), np.maximum(_lengths(nodes) - 1, 0))
        numbers: dict[tuple[str, str, str], int] = defaultdict(count().__next__)
        steps = chain.from_iterable(map(zip, links, nodes, map(_ONWARD, nodes)))
        self.hop: Ints = np.fromiter(map(numbers.__getitem__, steps), np.intp)
        """For each step of each path, in order, its place in ``hops``."""
        self.path: Ints = np.arange(len(paths)).repeat(self.length)
        """For each step too."""
        self.hops = [Hop(*hop) for hop in numbers]
        self.arcs = [Arc(link, src) for link, src, _ in numbers]
        self.links = frozenset(arc.link for arc in self.arcs)

    def mbps(self, rates: Mapping[Pair, float]) -> Floats:
        """For each route. Rates mostly come in the same order, and comparing is quicker than hashing."""
        if len(rates) == len(self.pairs) and list(rates) == self.pairs:
            return np.fromiter(rates.values(), float, len(rates))
        return np.fromiter(map(rates.get, self.pairs, repeat(0.0)), float, len(self.pairs))

    def along(self, per_hop: Iterable[float]) -> Floats:
        """For each path, the sum over its steps of a value that is given for each of ``hops``."""
        values = np.fromiter(per_hop, float, len(self.hops))
        return np.bincount(self.path, values[self.hop], len(self.share)).astype(float, copy=False)

    def loads(self, mbps: Floats) -> dict[Arc, float]:
        return self._summed(self.hop, (mbps[self.route] * self.share)[self.path])

    def planned(self, rates: Mapping[Pair, float]) -> dict[Arc, float]:
        return self.loads(self.mbps(rates))

    def most(self, rates: Mapping[Pair, float]) -> dict[Arc, float]:
        """A switch may hash all of a split demand onto one path."""
        route, hop, _ = self._crossings
        return self._summed(hop, self.mbps(rates)[route])

    def least(self, rates: Mapping[Pair, float]) -> dict[Arc, float]:
        """However the switches hash."""
        route, hop, share = self._crossings
        return self._summed(hop, self.mbps(rates)[route] * (share >= _WHOLE))

    def crossing(self, arcs: Collection[Arc]) -> set[int]:
        """The places, among the routes, of those that cross any of these directions."""
        wanted = np.array([arc in arcs for arc in self.arcs], bool)
        return set(self.route[self.path[wanted[self.hop]]].tolist())

    @property
    def splits(self) -> bool:
        return len(self.share) > len(self.pairs)

    @cached_property
    def is_well_formed(self) -> bool:
        """Each path joins its route's ends with no loop, and the shares of each route add up to 1."""
        total = np.bincount(self.route, self.share, len(self.pairs))
        if not ((self.share > 0).all() and (abs(total - 1) <= 1 - _WHOLE).all()):
            return False
        return all(
            len(nodes) == len(links) + 1 == len(set(nodes)) and nodes[0] == src and nodes[-1] == dst
            for (src, dst), paths in zip(self.pairs, self.paths, strict=True)
            for nodes, links, _ in paths
        )

    @cached_property
    def _crossings(self) -> tuple[Ints, Ints, Floats]:
        """Each route and hop once, with the share of the route's traffic that takes the hop."""
        route, share = self.route[self.path], self.share[self.path]
        if not self.splits:
            return route, self.hop, share
        cells, which = np.unique(route * len(self.hops) + self.hop, return_inverse=True)
        return cells // len(self.hops), cells % len(self.hops), np.bincount(which, share).astype(float)

    def _summed(self, hops: Ints, mbps: Floats) -> dict[Arc, float]:
        loads = np.bincount(hops, mbps, len(self.arcs)).tolist()
        return {arc: load for arc, load in zip(self.arcs, loads, strict=True) if load > 0}


def _lengths(items: Sequence[Sequence[object]]) -> Ints:
    return np.fromiter(map(len, items), np.intp, len(items))


_recent: deque[tuple[Sequence[Route], RouteTable]] = deque(maxlen=4)


def route_table(routes: tuple[Route, ...]) -> RouteTable:
    """The last few are kept, since one decision asks about the same paths many times, at many rates."""
    recent = tuple(_recent)
    if table := next((table for known, table in recent if known is routes), None):
        return table
    if not routes:
        return RouteTable(())
    paths = list(map(_PATHS, routes))
    same = (table for _, table in recent if table.paths == paths and table.pairs == list(map(_ENDS, routes)))
    _recent.appendleft((routes, table := next(same, None) or RouteTable(routes)))
    return table


def route_loads(
    routes: tuple[Route, ...],
    rates: Mapping[Pair, float],
    control: Iterable[Route],
    background: Mapping[Arc, float],
) -> dict[Arc, float]:
    """Mbit/s on each direction that carries any. Control traffic keeps its planned rate."""
    loads = route_table(routes).planned(rates)
    for arc, mbps in arc_loads(control, background).items():
        loads[arc] = loads.get(arc, 0.0) + mbps
    return loads
