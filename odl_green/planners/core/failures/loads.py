"""The loads after each failure, for one routing, while its detours change."""

import numpy as np
from scipy.sparse import csr_array

from odl_green.planners.core.arrays import Design, Floats, Ints
from odl_green.planners.core.failures.table import DetourTable
from odl_green.planners.core.instance import TOLERANCE, Instance
from odl_green.planners.core.routing import Routing, replaced


class FailureLoads:
    """A failure gets a row only if it is tight: the one detour round each direction has no room for it all.

    A stream is the traffic that one direction of such a link carries to one destination. With ``keep``,
    a failure that has detours for single destinations keeps them, and its row, even if it is not tight.
    """

    def __init__(
        self, instance: Instance, design: Design, routing: Routing, detours: DetourTable, keep: bool = False
    ) -> None:
        assert instance.failure_ceiling is not None
        self.instance, self.design, self.around = instance, design, detours.around
        self.pad = pad = len(instance.arcs)
        capacity = instance.capacity(design)
        self.limit: Floats = np.where(capacity > 0, capacity * (instance.failure_ceiling + TOLERANCE), np.inf)
        self.room: Floats = np.where(capacity > 0, capacity * (instance.ceiling + TOLERANCE), np.inf)
        """The most Mbit/s before a failure, as ``limit`` is after one."""
        self.load = routing.load
        failed, at = np.nonzero(self.around < pad)
        self._cells, cell = np.unique(failed // 2 * pad + self.around[failed, at], return_inverse=True)
        link, arc = np.divmod(self._cells, max(pad, 1))
        detoured = np.bincount(cell, (routing.load - instance.background)[failed], len(arc))
        self._used = (routing.load[arc] + detoured) / self.limit[arc]
        self.links: Ints = np.union1d(link[self._used > 1], detours.arc[: None if keep else 0] // 2)
        """The link of each row."""
        excused = np.zeros((len(self.links), pad))
        for row, failed in enumerate(self.links.tolist()):
            excused[row] = instance.excused.get(failed, 0.0)
        self._before = routing.load - excused
        self._before[np.arange(len(self.links))[:, None], 2 * self.links[:, None] + (0, 1)] = 0
        self.effect = np.zeros((len(self.links), 2, pad))
        """The Mbit/s that each direction's traffic adds to each arc, or takes from it."""
        instance.effort.spend(150 + 0.08 * len(arc) + 0.004 * self.around.size + 0.02 * self._before.size)
        self._read_streams(routing, detours)

    def after(self, rows: Ints | slice = slice(None)) -> Floats:
        """Mbit/s on each arc, less what is excused."""
        after: Floats = self._before[rows] + self.effect[rows, 0] + self.effect[rows, 1]
        return after

    def excess(self) -> Floats:
        """For each row, by what share of its limit the fullest arc is over it."""
        excess: Floats = np.maximum((self.after() / self.limit).max(axis=1, initial=0) - 1, 0)
        return excess

    def table(self) -> DetourTable:
        has_own = self.own[:, 0] < self.pad
        return DetourTable(self.around, self.arc[has_own], self.dst[has_own], self.own[has_own])

    def cells(self) -> tuple[Ints, Floats]:
        """Failures and arcs, as rising numbers (link times arcs, plus arc), and the share of the limit used.

        A failure with no row has only the arcs of its detours.
        """
        plain = ~np.isin(self._cells // self.pad, self.links)
        used = self.after() / self.limit
        row, arc = np.nonzero(used)
        cells = np.append(self._cells[plain], self.links[row] * self.pad + arc)
        order = np.argsort(cells, kind="stable")
        return cells[order], np.append(self._used[plain], used[row, arc])[order]

    def onward(self, streams: Ints) -> tuple[Ints, Ints, Floats]:
        """What streams put on their paths beyond the link: each entry's place in ``streams``, arc, Mbit/s."""
        starts = self._onward.indptr
        which, at = runs(starts[streams + 1] - starts[streams])
        at += starts[streams][which]
        return which, self._onward.indices[at].astype(np.intp), self._onward.data[at]

    def changes(self, streams: Ints, paths: Ints, groups: Ints, count: int) -> Floats:
        """What giving ``streams`` these paths of their own would add to each arc, summed by group."""
        size, mbps = self.pad + 1, self.mbps[streams]
        shared = self.own[streams, 0] == self.pad
        which, arc, onward = self.onward(streams[shared])
        parts = [
            (groups, paths, mbps),
            (groups, self.own[streams], -mbps),
            (groups[shared], self.around[self.arc[streams[shared]]], -mbps[shared]),
            (groups[shared][which], arc[:, None], -onward),
        ]
        cells = np.concatenate([(group[:, None] * size + arcs).ravel() for group, arcs, _ in parts])
        amounts = np.concatenate([amount.repeat(arcs.shape[1]) for _, arcs, amount in parts])
        self.instance.effort.spend(110 + 0.015 * len(cells) + 0.002 * count * size)
        return (
            np.bincount(cells, amounts, count * size).reshape(count, size)[:, :-1].astype(float, copy=False)
        )

    def shared_mbps(self) -> Floats:
        """For each row and direction, the traffic that takes the detour round the link."""
        mbps = self.mbps * (self.own[:, 0] == self.pad)
        return np.bincount(self.side, mbps, 2 * len(self.links)).astype(float)

    def send_round(self, sides: Ints, paths: Ints) -> None:
        """Changes the detour round some directions, each given as twice its row plus 0 or 1."""
        arcs, mbps = 2 * self.links[sides // 2] + sides % 2, self.shared_mbps()[sides]
        self._add(sides, self.around[arcs], -mbps)
        self._add(sides, paths, mbps)
        self.around = replaced(self.around, arcs, paths, self.pad)

    def _add(self, sides: Ints, paths: Ints, mbps: Floats) -> None:
        which, at = np.nonzero(paths < self.pad)
        self.effect.reshape(-1)[sides[which] * self.pad + paths[which, at]] += mbps[which]

    def _read_streams(self, routing: Routing, detours: DetourTable) -> None:
        instance, pad, rows = self.instance, self.pad, len(self.links)
        nodes = instance.graph.nodes
        if not rows:
            self.arc = self.dst = self.side = self.links
            self.own = self.links[:, None]
            return
        arcs = (2 * self.links[:, None] + (0, 1)).ravel()
        side_of = np.full(pad + 1, -1)
        side_of[arcs] = np.arange(2 * rows)
        piece, at = np.nonzero((side_of >= 0)[routing.arcs])
        keys = routing.arcs[piece, at] * nodes + instance.dst[routing.demand[piece]]
        keys, stream = np.unique(keys, return_inverse=True)
        self.arc, self.dst = np.divmod(keys, nodes)
        self.side = side_of[self.arc]
        self.mbps: Floats = np.bincount(stream, routing.flow[piece], len(keys)).astype(float)
        hop, later = runs(at)
        entries = routing.flow[piece[hop]], (stream[hop], routing.arcs[piece[hop], later])
        self._onward = csr_array(entries, shape=(len(keys), pad))
        self.own = np.full((len(keys), 1), pad)
        self._add(np.arange(2 * rows), self.around[arcs], self.shared_mbps())
        _, streams, named = np.intersect1d(keys, detours.arc * nodes + detours.dst, False, True)
        changes = self.changes(streams, detours.own[named], self.side[streams], 2 * rows)
        self.effect += changes.reshape(rows, 2, pad)
        self.own = replaced(self.own, streams, detours.own[named], pad)
        instance.effort.spend(500 + 0.006 * routing.arcs.size + 0.1 * len(piece) + 0.07 * len(hop))


def runs(lengths: Ints) -> tuple[Ints, Ints]:
    """For each element of runs of these lengths: its run, and its place in it."""
    run = np.arange(len(lengths)).repeat(lengths)
    return run, np.arange(len(run)) - (lengths.cumsum() - lengths)[run]
