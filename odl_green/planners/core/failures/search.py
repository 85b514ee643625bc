"""Many searches for shortest paths at once, each under lengths of its own."""

from math import inf

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from odl_green.planners.core.arrays import Design, Floats, Ints
from odl_green.planners.core.failures.table import DetourTable
from odl_green.planners.core.instance import Instance
from odl_green.planners.core.routing import along, replaced

MOST_CELLS = 500_000
"""In one table of lengths."""
NEW_HOP, NEW_FIRST_HOP = 4, 28
"""What a mended detour pays, in hops, for leaving its old way: four for each entry that is written.

A hop is one entry. The first is in seven, with the groups and exits.
"""


class Searches:
    """A tree of shortest paths for each row of ``lengths``, over the awake links and through any node.

    It is one search, over as many unconnected copies of the network as there are rows.
    """

    def __init__(self, instance: Instance, design: Design, sources: Ints, lengths: Floats) -> None:
        self._graph = graph = instance.graph
        rows, nodes = len(sources), graph.nodes
        arcs = np.flatnonzero(design[instance.unit] > 0)
        arcs = arcs[np.lexsort((graph.head[arcs], graph.tail[arcs]))]
        tail, head = graph.tail[arcs], graph.head[arcs]
        lengths = lengths[:, arcs]
        is_first = np.diff(tail * nodes + head, prepend=-1) > 0
        first = np.flatnonzero(is_first)
        least = lengths if is_first.all() else np.minimum.reduceat(lengths, first, axis=1)
        copies = np.arange(rows)[:, None]
        starts = np.searchsorted(tail[first], np.arange(nodes)) + copies * len(first)
        columns = (head[first] + copies * nodes).ravel().astype(np.int32)
        entries = least.ravel(), columns, np.append(starts, least.size).astype(np.int32)
        table, before, _ = dijkstra(
            csr_array(entries, shape=(rows * nodes, rows * nodes)),
            indices=copies[:, 0] * nodes + sources,
            return_predecessors=True,
            min_only=True,
        )
        self.distance: Floats = table.reshape(rows, nodes)
        on_tree = before.reshape(rows, nodes)[:, head] == tail + copies * nodes
        if least is not lengths:
            on_tree &= lengths == least[:, is_first.cumsum() - 1]
        row, at = np.nonzero(on_tree)
        self._last = np.full((rows, nodes + 1), len(graph.arcs))
        self._last[row, head[at]] = arcs[at]
        graph.effort.spend(300 + 0.09 * table.size + 0.03 * lengths.size)

    def paths(self, row: Ints, dst: Ints) -> Ints:
        graph = self._graph
        tail, pad = np.append(graph.tail, graph.nodes), len(graph.arcs)
        columns = [self._last[row, dst]]
        while (arc := self._last[row, tail[columns[-1]]]).min(initial=pad) < pad:
            columns.append(arc)
        graph.effort.spend(20 + len(columns) * (6 + 0.012 * len(row)))
        return np.array(columns).T


def round_failures(instance: Instance, design: Design, failed: Ints, lengths: Floats) -> Searches:
    """From the tail of each ``failed`` arc, without its link."""
    on_link = np.arange(len(instance.arcs)) // 2 == failed[:, None] // 2
    return Searches(instance, design, instance.graph.tail[failed], np.where(on_link, inf, lengths))


def mended(instance: Instance, design: Design, old: DetourTable | None) -> DetourTable:
    """Keeps the detours that are still awake. Any other is made short; in a replan, near the old one."""
    pad, none = len(instance.arcs), np.zeros(0, np.intp)
    around, arc, dst, own = old or (np.full((pad, 1), pad), none, none, none[:, None])
    asleep = design[instance.unit] == 0
    broken = asleep | (along(around, asleep.astype(float)) > 0)
    before = around if instance.problem.previous else np.full((pad, 1), pad)
    around = np.where(broken[:, None], pad, around)
    missing = np.flatnonzero((around[:, 0] == pad) & ~asleep & ~instance.bridge)
    lengths = 1 + instance.span / (instance.span.sum() or 1)
    step = max(1, MOST_CELLS // max(pad, 1))
    for some in (missing[at : at + step] for at in range(0, len(missing), step)):
        trees = round_failures(instance, design, some, lengths + _rewriting(instance, some, before[some]))
        around = replaced(around, some, trees.paths(np.arange(len(some)), instance.graph.head[some]), pad)
    kept = ~asleep[arc] & (along(own, asleep.astype(float)) == 0)
    instance.effort.spend(80 + 0.01 * (around.size + own.size))
    return DetourTable(around, arc[kept], dst[kept], own[kept])


def _rewriting(instance: Instance, failed: Ints, old: Ints) -> Floats:
    """For each failed arc, the charge on the arcs that its ``old`` detour does not take."""
    pad, tail = len(instance.arcs), instance.graph.tail
    is_new = np.ones((len(failed), pad + 1), bool)
    is_new[np.arange(len(failed))[:, None], old] = False
    costs = np.where(tail == tail[failed, None], NEW_FIRST_HOP, NEW_HOP)
    return np.where(is_new[:, :-1] & (old[:, :1] < pad), costs, 0.0)
