"""The paths of all demands, as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from odl_green.model.cached import cached_property
from odl_green.planners.core.arrays import Bools, Design, Floats, Ints
from odl_green.planners.core.failures.table import DetourTable
from odl_green.planners.core.instance import TOLERANCE, Instance


@dataclass(frozen=True)
class Routing:
    """Each row is a piece: one path of one demand, with its share."""

    instance: Instance
    demand: Ints
    share: Floats
    arcs: Ints
    """Last arc first, padded with the number of arcs."""
    detours: DetourTable | None = None
    """Those that were chosen for just these paths. A routing that is derived from this one has none."""

    @cached_property
    def flow(self) -> Floats:
        return self.instance.mbps[self.demand] * self.share

    @cached_property
    def load(self) -> Floats:
        """Mbit/s on each arc, background traffic included."""
        self.instance.effort.spend(20 + 0.008 * self.arcs.size)
        flows = np.repeat(self.flow, self.arcs.shape[1])
        return (
            np.bincount(self.arcs.ravel(), flows, len(self.instance.arcs) + 1)[:-1] + self.instance.background
        )

    @cached_property
    def paths_per_demand(self) -> Ints:
        return np.bincount(self.demand, minlength=len(self.instance.demands))

    def paths_per_arc(self) -> Floats:
        return np.bincount(self.arcs.ravel(), minlength=len(self.instance.arcs) + 1)[:-1].astype(float)

    def utilization(self, design: Design) -> Floats:
        return self.load * self.instance.per_mbps(design)

    def peak(self, design: Design) -> float:
        return float(self.utilization(design).max(initial=0))

    def fits(self, design: Design, ceiling: Floats) -> bool:
        return bool((self.utilization(design) <= ceiling + TOLERANCE).all())

    def lengths(self, per_arc: Floats) -> Floats:
        self.instance.effort.spend(15 + 0.005 * self.arcs.size)
        return along(self.arcs, per_arc)

    def only(self, pieces: Bools | Ints) -> "Routing":
        return Routing(self.instance, self.demand[pieces], self.share[pieces], self.arcs[pieces])

    def joined(self, other: "Routing") -> "Routing":
        arcs = stacked([self.arcs, other.arcs], len(self.instance.arcs))
        return Routing(
            self.instance, np.append(self.demand, other.demand), np.append(self.share, other.share), arcs
        )

    def rescaled(self, demands: Ints) -> "Routing":
        """Makes the shares of ``demands`` add up to 1 again, and leaves every other share as it is."""
        total = np.ones(len(self.instance.demands))
        total[demands] = np.bincount(self.demand, self.share, len(total))[demands]
        return Routing(self.instance, self.demand, self.share / total[self.demand], self.arcs)

    def tidied(self) -> "Routing":
        """Without empty pieces, and with each path once."""
        share = self.share.copy()
        first: dict[tuple[int, bytes], int] = {}
        for piece in np.flatnonzero((self.paths_per_demand[self.demand] > 1) & (share > 0)).tolist():
            twin = first.setdefault((self.demand[piece], self.arcs[piece].tobytes()), piece)
            if twin != piece:
                share[twin] += share[piece]
                share[piece] = 0
        kept = share > 1e-9
        return replace(self, share=share).only(kept).rescaled(self.demand[~kept])

    def on(self, design: Design) -> "Routing":
        """Keeps the paths that are still awake; a demand that is left with none takes its quickest."""
        instance = self.instance
        whole = self.lengths((design[instance.unit] == 0).astype(float)) == 0
        kept = self if whole.all() else self.only(whole).rescaled(self.demand[~whole])
        missing = np.flatnonzero(kept.paths_per_demand == 0)
        return kept.joined(quickest(instance, design, missing)) if len(missing) else kept


def quickest(instance: Instance, design: Design, demands: Ints | None = None) -> Routing:
    """Each demand on its path of least delay, which the design must have.

    The paths to one destination form a tree, which takes the fewest rules.
    """
    if demands is None:
        demands = np.arange(len(instance.demands))
    if not len(demands):
        return Routing(instance, demands, np.ones(0), np.zeros((0, 1), np.intp))
    src, dst = instance.src[demands], instance.dst[demands]
    pad = len(instance.arcs)
    lengths = instance.awake(design, instance.span + instance.tie_break)[np.arange(pad) ^ 1]
    back = instance.graph.trees(lengths, dst).paths(dst, src)
    return Routing(instance, demands, np.ones(len(demands)), backwards(back, pad))


def backwards(paths: Ints, pad: int) -> Ints:
    """Each padded path from its other end."""
    arcs, hops = np.full(paths.shape, pad), paths < pad
    arcs[hops] = paths[:, ::-1][hops[:, ::-1]] ^ 1
    return arcs


def along(paths: Ints, per_arc: Floats) -> Floats:
    """The sum over each padded path."""
    total: Floats = np.append(per_arc, 0.0)[paths].sum(axis=1)
    return total


def along_rows(paths: Ints, row: Ints, table: Floats) -> Floats:
    """The same, where each path has its own ``row`` of values."""
    pad = table.shape[1]
    return along(np.where(paths < pad, row[:, None] * pad + paths, table.size), table.ravel())


def stacked(tables: Sequence[Ints], pad: int) -> Ints:
    """Padded paths of different widths in one table."""
    whole = np.full((sum(map(len, tables)), max(table.shape[1] for table in tables)), pad, np.intp)
    row = 0
    for table in tables:
        whole[row : row + len(table), : table.shape[1]] = table
        row += len(table)
    return whole


def replaced(table: Ints, rows: Ints, paths: Ints, pad: int) -> Ints:
    """A copy of the table with other paths in some rows."""
    whole = stacked([table, paths[:0]], pad)
    whole[rows] = pad
    whole[rows, : paths.shape[1]] = paths
    return whole


def padded(paths: Sequence[Sequence[int]], pad: int) -> Ints:
    width = max(map(len, paths), default=1)
    return np.array([[*path, *[pad] * (width - len(path))] for path in paths], np.intp).reshape(-1, width)
