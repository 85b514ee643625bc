"""Under fixed costs, let SDN switches steer demands so that fewer cables are needed.

An LP shares each demand among the ways that legacy switches permit. Cables are taken away one at a time
for as long as it has a solution.
"""

from collections import defaultdict
from collections.abc import Iterator
from time import monotonic

import highspy
import numpy as np

from odl_green.planners.core.arrays import Bools, Floats, Ints
from odl_green.planners.core.mip import MipBuilder
from odl_green.studies.upgrade.candidates import Hops
from odl_green.studies.upgrade.instance import CANDIDATES, Instance
from odl_green.studies.upgrade.routing import Ospf, Routing, Shares, has_loop

_MOST_DEMANDS = 1200


class Steering:
    def __init__(self, instance: Instance, ospf: Ospf, sdn: Bools, stage: int) -> None:
        self._instance, self._graph, self._ospf, self._stage = instance, instance.graph, ospf, stage
        self._sdn: list[bool] = sdn.tolist()
        self._tail: list[int] = self._graph.tail.tolist()
        self._may_sleep = instance.may_sleep(sdn)
        self._plain = Routing(ospf)
        self._ways = [(demand, way) for demand, ways in self._choices() for way in ways]
        self._fixed = instance.fill(ospf.flows({demand for demand, _ in self._ways}).sum(axis=0), stage)
        self._crossing: list[dict[int, float]] = [defaultdict(float) for _ in self._tail]
        for column, (demand, way) in enumerate(self._ways):
            for path, share in way.items():
                for arc in path:
                    self._crossing[arc][column] += share * self._graph.mbps[demand]

    def run(self, deadline: float, aim: Ints | None = None) -> Routing:
        """``aim`` is a number of cables for each arc that is worth trying first."""
        if not self._ways:
            return self._plain
        cables, fewest = self._graph.cables, self._instance.fewest(self._stage)
        highs = self._program().solver(relaxed=True)
        plain = np.minimum(self._instance.needed(self._plain.loads, self._stage), cables)
        for first in aim, plain, cables:
            if first is not None and (found := self._within(highs, np.where(self._may_sleep, first, cables))):
                break
        else:
            return self._plain
        untried = self._may_sleep.copy()
        while monotonic() < deadline:
            fill = found[1]
            on = np.where(self._may_sleep, np.ceil(fill * (1 - 1e-9)), cables).astype(np.intp)
            untried &= (on > fewest) & (on - 1 >= self._fixed * (1 - 1e-9))
            if not untried.any():
                break
            arc = np.where(untried, fill - on, np.inf).argmin()
            on[arc] -= 1
            if (better := self._within(highs, on)) and better[1][arc] * (1 - 1e-9) <= on[arc]:
                found = better
            else:
                untried[arc] = False
        return self._routing(found[0])

    def _choices(self) -> Iterator[tuple[int, list[Shares]]]:
        """The demands that matter most to the arcs that could lose a cable, each with its ways."""
        instance, loads = self._instance, self._plain.loads
        on = instance.needed(loads, self._stage)
        hopeful = (on > self._graph.cables) | (self._may_sleep & (on > instance.fewest(self._stage)))
        if not hopeful.any():
            return
        weight: list[float] = (hopeful / np.where(loads > 0, loads, 1)).tolist()
        steerable = [self._sdn[node] for node in self._tail]
        ranked = []
        for demand, mbps in enumerate(self._graph.mbps.tolist()):
            plain = self._ospf.paths_of(demand) or {}
            arcs = [arc for path in plain for arc in path]
            if demand not in instance.protected and any(map(steerable.__getitem__, arcs)):
                ranked.append((-mbps * max(map(weight.__getitem__, arcs)), demand, plain))
        found = 0
        for _, demand, plain in sorted(ranked)[: 4 * _MOST_DEMANDS]:
            paths = instance.candidates.of(demand, CANDIDATES).paths
            ways = [way for path in paths if (way := self._following(demand, path)) and way != plain]
            if ways and (found := found + 1) <= _MOST_DEMANDS:
                yield demand, [plain, *ways]
            if found == _MOST_DEMANDS:
                return

    def _following(self, demand: int, path: Hops) -> Shares | None:
        """Where traffic goes when the SDN switches on a path follow it; None if a legacy one will not."""
        graph, row = self._graph, int(self._graph.row[demand])
        hops, way, share = self._ospf.hops(row), dict[Hops, float](), 1.0
        for done, arc in enumerate(path):
            if self._sdn[self._tail[arc]]:
                continue
            chosen = hops[self._tail[arc]]
            if arc not in chosen:
                return None
            share /= len(chosen)
            for other in (each for each in chosen if each != arc):
                rests = self._ospf.paths(row, int(graph.head[other]))
                if not rests:
                    return None
                way |= {(*path[:done], other, *rest): share * part for rest, part in rests.items()}
        bound = self._instance.bounds[demand]
        if any(has_loop(graph, side) or graph.delay[list(side)].sum() > bound for side in way):
            return None
        return {**way, path: share}

    def _program(self) -> MipBuilder:
        """A row for each arc, then one for each demand. It steers as few demands as it can."""
        program = MipBuilder()
        columns: dict[int, list[int]] = defaultdict(list)
        for demand, _ in self._ways:
            columns[demand].append(program.variable(0, 1, cost=bool(columns[demand])))
        per_mbps = self._instance.fill(np.ones(len(self._tail)), self._stage)
        for crossing, factor in zip(self._crossing, per_mbps, strict=True):
            program.require((column, mbps * factor) for column, mbps in crossing.items())
        for own in columns.values():
            program.require(((column, 1) for column in own), 1, 1)
        return program

    def _within(self, highs: highspy.Highs, on: Ints) -> tuple[Floats, Floats] | None:
        """Each way's share and each arc's fill, with no more cables than ``on``."""
        count = len(self._ways)
        allowed = np.ones(count)
        for arc in np.flatnonzero(on == 0).tolist():
            allowed[list(self._crossing[arc])] = 0
        highs.changeColsBounds(count, np.arange(count, dtype=np.int32), np.zeros(count), allowed)
        for arc, room in enumerate(on - self._fixed):
            highs.changeRowBounds(arc, -np.inf, room)
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        solution = highs.getSolution()
        fill = self._fixed + np.array(solution.row_value[: len(on)])
        return np.array(solution.col_value), np.where((on > 0) & (fill > 1e-13), fill, self._fixed)

    def _routing(self, shares: Floats) -> Routing:
        steered: dict[int, dict[Hops, float]] = defaultdict(lambda: defaultdict(float))
        for column in np.flatnonzero(shares > 1e-10):
            demand, way = self._ways[column]
            for path, part in way.items():
                steered[demand][path] += float(shares[column]) * part
        return Routing(self._ospf, {demand: dict(paths) for demand, paths in steered.items()})
