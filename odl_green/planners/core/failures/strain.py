"""A cost that grows steeply with the loads after each failure, and what a change of route does to it."""

import numpy as np

from odl_green.planners.core.arrays import Floats, Ints
from odl_green.planners.core.failures.loads import FailureLoads, runs
from odl_green.planners.core.failures.search import round_failures
from odl_green.planners.core.failures.table import DetourTable
from odl_green.planners.core.routing import along, replaced, stacked

WATCHED = 0.3
"""Arcs that a failure leaves emptier than this are left out."""
HOP_PRICE = 0.01


class FailureCosts:
    """A cell is one arc during the failure of one link, or before any failure. Each has a weight:
    that ``of_link``, or else ``uncut``.

    Traffic that joins a stream takes its detour. A new stream may take the cheapest one there is.
    """

    def __init__(self, loads: FailureLoads, of_link: Floats, uncut: float, steepness: float) -> None:
        self._loads, self._pad, self.steepness = loads, loads.pad, steepness
        cells, used = loads.cells()
        self._cells, used = cells[used > WATCHED], used[used > WATCHED]
        self._link, arc = np.divmod(self._cells, loads.pad)
        self.peak = float(used.max(initial=1))
        # The cells of failures come first, and then one for each arc as it is now.
        self.arc = np.append(arc, np.arange(loads.pad))
        self.used = np.append(used, loads.load / loads.room)
        self.per_mbps = 1 / np.append(loads.limit[arc], loads.room)
        self._aim = np.append(np.full(len(arc), self.peak), np.ones(loads.pad))
        self._weight = np.append(of_link[self._link], np.full(loads.pad, uncut))
        self._all_prices = self.terms(self.used) * self.per_mbps
        self._prices = self._all_prices[: len(arc)]
        self._tight = (2 * loads.links[:, None] + (0, 1)).ravel()
        self._side = np.full(loads.pad + 1, -1)
        self._side[self._tight] = np.arange(len(self._tight))
        self._price_detours()
        loads.instance.effort.spend(400 + 0.05 * len(cells) + 0.03 * (loads.around.size + loads.own.size))

    def terms(self, used: Floats) -> Floats:
        terms: Floats = self._weight * np.exp(np.minimum(self.steepness * (used / self._aim - 1), 50))
        return terms

    def hot(self) -> Floats:
        """Above 0 on each arc whose traffic adds to an overload."""
        over = self.used > 1
        links = self._link[over[: len(self._link)]]
        return np.bincount(np.r_[self.arc[over], 2 * links, 2 * links + 1], minlength=self._pad).astype(float)

    def prices(self, dst: Ints | None = None) -> Floats:
        """Of one more Mbit/s on each arc, detours included: a row for each of ``dst``, or the average."""
        direct = np.bincount(self.arc, self._all_prices, self._pad)
        prices = np.tile(direct + self._round, (1 if dst is None else len(dst), 1))
        detours = self._detour.mean(axis=1) if dst is None else self._detour.T[dst]
        prices[:, self._tight] = direct[self._tight] + np.maximum(detours, 0)
        return prices

    def detoured(self, paths: Ints, dst: Ints) -> tuple[Ints, Ints, Ints, DetourTable]:
        """What detours add to the loads of ``paths``, by path, cell and sign; and the new detours."""
        loads, pad = self._loads, self._pad
        path, at = np.nonzero(paths < pad)
        arc, side, to = paths[path, at], self._side[paths[path, at]], dst[path]
        stream = np.where(side < 0, -1, self._stream[side, to])
        fresh = np.flatnonzero((side >= 0) & self._is_fresh[side, to])
        named = np.flatnonzero(stream >= 0)
        new = self._trees.paths(side[fresh], to[fresh])
        own = np.append(named, fresh)
        ways = replaced(loads.around[arc], own, stacked([loads.own[stream[named]], new], pad), pad)
        hop, step = np.nonzero(ways < pad)
        left, later = runs(at[own])
        hops = np.append(hop, own[left])
        arcs = np.append(ways[hop, step], paths[path[own[left]], later])
        cell = self._find(arc[hops] // 2, arcs)
        sign = np.where(np.arange(len(hops)) < len(hop), 1, -1)
        loads.instance.effort.spend(200 + 0.1 * len(hops) + 0.01 * ways.size)
        watched = cell < len(self._cells)
        return (
            path[hops[watched]],
            cell[watched],
            sign[watched],
            DetourTable(loads.around, arc[fresh], to[fresh], new),
        )

    def _find(self, link: Ints, arc: Ints) -> Ints:
        """The numbers of cells; one past the last for those that are left out."""
        keys = np.where(arc < self._pad, link * self._pad + arc, -2)
        at = np.searchsorted(self._cells, keys)
        return np.where(np.append(self._cells, -1)[at] == keys, at, len(self._cells))

    def _price_detours(self) -> None:
        loads, tight, nodes = self._loads, self._tight, self._loads.instance.graph.nodes
        self._round = along(self._find(np.arange(self._pad)[:, None] // 2, loads.around), self._prices)
        lengths = np.full((len(loads.links), self._pad), HOP_PRICE * self._all_prices.max())
        row = self._side[2 * self._link] // 2
        lengths[row[row >= 0], self.arc[: len(row)][row >= 0]] += self._prices[row >= 0]
        self._trees = round_failures(loads.instance, loads.design, tight, lengths.repeat(2, axis=0))
        distance = np.where(self._trees.distance < np.inf, self._trees.distance, 0)
        # A detour to the destination spares the rest of the path, which costs at least this.
        spared = distance[np.arange(len(tight)) ^ 1]
        self._is_fresh = distance - spared < self._round[tight, None]
        self._is_fresh[loads.side, loads.dst] = False
        self._detour = np.where(self._is_fresh, distance - spared, self._round[tight, None])
        own = np.flatnonzero(loads.own[:, 0] < self._pad)
        at = loads.side[own], loads.dst[own]
        self._detour[at] = (
            along(self._find(loads.arc[own, None] // 2, loads.own[own]), self._prices) - spared[at]
        )
        self._stream = np.full((len(tight), nodes), -1)
        self._stream[at] = own
