"""What a plan's traffic does after one link is cut, as the switches alone forward it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from odl_green.model.cached import cached_property
from odl_green.model.detours import Detours
from odl_green.model.network import Arc, Network, Pair
from odl_green.model.plan import Path, Plan, Route
from odl_green.model.route_table import route_table

_MOST_CELLS = 1_000_000
"""Cuts are worked out a few at a time, in a table no larger than this."""


class Peak(NamedTuple):
    utilization: float
    arc: Arc | None
    """The fullest direction; None if nothing carries traffic."""


class Failures:
    """Made once for a plan, after which any rates are cheap. Paths over links that are gone are left out.

    Traffic follows its path as far as the cut. There it takes its detour, or is lost if it has none.
    Other people's traffic takes no detour of ours, and control traffic keeps its planned rate.
    """

    def __init__(self, network: Network, plan: Plan, *, protected: bool = True) -> None:
        self._plan, self._protected = plan, protected
        self._links = tuple(link for link in network.links if link.id in plan.awake)
        self._arcs = [arc for link in self._links for arc in link.arcs]
        self._number: dict[tuple[str, str], int] = {arc: number for number, arc in enumerate(self._arcs)}
        self._capacity = np.repeat(
            [link.capacity_mbps * plan.cables_on[link.id] / link.cables for link in self._links], 2
        )
        self._detours = Detours(replace(network, links=self._links), plan.detours, plan.arcs_asleep)
        self._routes = plan.routes + plan.control_routes
        self._read_paths()
        self._read_detours()

    def peaks(
        self, rates: Mapping[Pair, float], background: Mapping[Arc, float] | None = None
    ) -> dict[str, Peak]:
        """For the cut of each awake link."""
        peaks = []
        for loads in self._tables(rates, background):
            used = loads / np.maximum(self._capacity, 1e-9)
            for peak, arc in zip(used.max(axis=1).tolist(), used.argmax(axis=1).tolist(), strict=True):
                peaks.append(Peak(peak, self._arcs[arc]) if peak > 1e-12 else Peak(0.0, None))
        return {link.id: peak for link, peak in zip(self._links, peaks, strict=True)}

    def loads(
        self, link: str, rates: Mapping[Pair, float], background: Mapping[Arc, float] | None = None
    ) -> dict[Arc, float]:
        """Mbit/s on each direction that carries any while ``link`` is cut."""
        rows = zip(self._links, chain.from_iterable(self._tables(rates, background)), strict=True)
        return self._named(next(row for each, row in rows if each.id == link))

    def most_loads(
        self, rates: Mapping[Pair, float], background: Mapping[Arc, float] | None = None
    ) -> dict[Arc, float]:
        """The most Mbit/s that each direction carries after any one cut."""
        tables = [loads.max(axis=0) for loads in self._tables(rates, background)]
        return self._named(np.max(tables, axis=0)) if tables else {}

    def lost_mbps(self, rates: Mapping[Pair, float]) -> dict[str, float]:
        """For the cut of each awake link, the traffic that has no detour."""
        lost = ~np.isin(self._stream, self._detoured)
        mbps = np.bincount(self._arc // 2, self._flow(rates) * lost, len(self._links)).tolist()
        return {link.id: each for link, each in zip(self._links, mbps, strict=True)}

    def rerouted(self, link: str, *, control: bool = False) -> Iterator[Route]:
        """The routes that cross ``link``, as they run while it is cut. A path that is lost is left out."""
        for number in self._crossing.get(link, ()):
            if control == (number >= len(self._plan.routes)):
                route = self._routes[number]
                paths = (self._after_cut(path, link) for path in route.paths)
                yield route._replace(paths=tuple(path for path in paths if path))

    @cached_property
    def _crossing(self) -> Mapping[str, list[int]]:
        found = defaultdict(list)
        for number, route in enumerate(self._routes):
            for link in {link for path in route.paths for link in path.links}:
                found[link].append(number)
        return found

    def _after_cut(self, path: Path, link: str) -> Path | None:
        if link not in path.links:
            return path
        at = path.links.index(link)
        arc = Arc(link, path.nodes[at])
        own = self._detours.by_destination(arc).get(path.nodes[-1])
        hops = own or self._detours.around(arc)
        if not hops or not self._protected:
            return None
        rejoins = len(path.links) if own else at + 1
        return Path(
            (*path.nodes[:at], *(hop.src for hop in hops), *path.nodes[rejoins:]),
            (*path.links[:at], *(hop.link for hop in hops), *path.links[rejoins:]),
            path.share,
        )

    def _read_paths(self) -> None:
        """The arc of every hop of every path, in order; and each path's route, share and number of hops."""
        table = route_table(self._routes)
        numbers = np.array([self._number.get(arc, -1) for arc in table.arcs], np.int32)
        whole = table.along(numbers < 0) == 0
        self._arc, self._hops = numbers[table.hop[whole[table.path]]], table.length * whole
        self._table = table

    def _read_detours(self) -> None:
        """Sorts the hops into streams with one detour each: first one an arc, then those of destinations."""
        arcs, ends = self._arcs, self._hops.cumsum()
        used = (np.bincount(self._arc, minlength=len(arcs)) * self._protected).tolist()
        ways = [(at, self._detours.around(arc) if used[at] else ()) for at, arc in enumerate(arcs)]
        rejoins = [bool(hops) for _, hops in ways]
        own: dict[tuple[int, str], int] = {}
        for at in np.flatnonzero(used).tolist():
            for dst, hops in self._detours.by_destination(arcs[at]).items():
                own[at, dst] = len(ways)
                ways.append((at, hops))
                rejoins.append(False)
        self._stream = self._arc.copy()
        some = np.flatnonzero(np.isin(self._arc, [at for at, _ in own]))
        routes = self._table.route[np.searchsorted(ends, some, "right")].tolist()
        pairs = zip(self._arc[some].tolist(), (self._routes[route].dst for route in routes), strict=True)
        self._stream[some] = [own.get(pair, pair[0]) for pair in pairs]
        entries = [(n, at // 2, self._number[hop]) for n, (at, hops) in enumerate(ways) for hop in hops]
        self._detoured, cut, arc = np.array(entries, np.intp).reshape(-1, 3).T
        self._streams = len(ways)
        # Traffic that does not rejoin its path leaves every later hop of it.
        leaving = np.flatnonzero(~np.array(rejoins, bool)[self._stream])
        later = ends[np.searchsorted(ends, leaving, "right")] - leaving - 1
        at_cut = leaving.repeat(later)
        self._skipped = at_cut + 1 + np.arange(len(at_cut)) - (later.cumsum() - later).repeat(later)
        self._cells = np.append(cut, self._arc[at_cut] // 2), np.append(arc, self._arc[self._skipped])

    def _flow(self, rates: Mapping[Pair, float]) -> NDArray[np.float64]:
        """Mbit/s, for each hop."""
        table, mbps = self._table, self._table.mbps(rates)
        mbps[len(self._plan.routes) :] = [route.mbps for route in self._plan.control_routes]
        flow: NDArray[np.float64] = mbps[table.route] * table.share
        return flow.repeat(self._hops)

    def _tables(
        self, rates: Mapping[Pair, float], background: Mapping[Arc, float] | None
    ) -> Iterator[NDArray[np.float64]]:
        """Mbit/s, with a row for each cut and a column for each arc."""
        flow, links, arcs = self._flow(rates), len(self._links), len(self._arcs)
        others = np.array([(background or {}).get(arc, 0.0) for arc in self._arcs])
        before = np.bincount(self._arc, flow, arcs) + others
        moved = np.append(
            np.bincount(self._stream, flow, self._streams)[self._detoured], -flow[self._skipped]
        )
        change = csr_array((moved, self._cells), shape=(links, arcs))
        step = max(1, _MOST_CELLS // max(arcs, 1))
        for first in range(0, links, step):
            after = before + change[first : first + step].toarray()
            cuts = np.arange(len(after))
            after.reshape(len(after), links, 2)[cuts, first + cuts] = 0
            yield after

    def _named(self, loads: NDArray[np.float64]) -> dict[Arc, float]:
        floor = 1e-12 * loads.max(initial=0)
        return {arc: load for arc, load in zip(self._arcs, loads.tolist(), strict=True) if load > floor}
