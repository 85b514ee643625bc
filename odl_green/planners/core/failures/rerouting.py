"""Moves routes away from the failures for which no choice of detours has room."""

from math import inf
from typing import NamedTuple

import numpy as np

from odl_green.planners.core.arrays import Bools, Floats, Ints
from odl_green.planners.core.failures.loads import FailureLoads
from odl_green.planners.core.failures.search import Searches
from odl_green.planners.core.failures.strain import FailureCosts
from odl_green.planners.core.failures.table import DetourTable
from odl_green.planners.core.routing import Routing, along, along_rows, stacked

AIM = 0.98
SLACK_WEIGHT = 0.3
"""Of a failure that has always fitted. Its detours may look full only because nothing pushed them."""
ADDED_WEIGHT = 0.6
STEEPNESS = 4, 16
"""The range that each step draws from."""
LEAST_SPLIT = 0.04
"""Of a link's capacity. A smaller piece moves whole or not at all."""
MOST_CELLS = 2_000_000


class Reroutes(NamedTuple):
    pieces: Ints
    part: Floats
    """The share of its piece that each move takes."""
    paths: Ints


class Rerouter:
    """A failure weighs more for as long as it does not fit. No move takes an arc over its own ceiling."""

    def __init__(self, loads: FailureLoads, random: np.random.Generator) -> None:
        self._instance, self._design, self._random = loads.instance, loads.design, random
        self._weight = np.full(loads.pad // 2, SLACK_WEIGHT)
        self._limit = loads.limit
        self._room = loads.room

    def step(self, routing: Routing, loads: FailureLoads, split: bool) -> tuple[Routing, DetourTable]:
        stuck = loads.links[loads.excess() > 0]
        self._weight[stuck] += ADDED_WEIGHT
        strain, old = (
            FailureCosts(loads, self._weight, SLACK_WEIGHT, self._random.uniform(*STEEPNESS)),
            loads.table(),
        )
        moves = self._proposed(routing, strain, split)
        made, new = self._tried(routing, strain, moves)
        pieces, share = moves.pieces[made], routing.share.copy()
        moved = Routing(
            self._instance, routing.demand[pieces], share[pieces] * moves.part[made], moves.paths[made]
        )
        share[pieces] -= moved.share
        rest = Routing(self._instance, routing.demand, share, routing.arcs).only(share > 0)
        own = stacked([old.own, new.own], loads.pad)
        detours = DetourTable(old.around, np.append(old.arc, new.arc), np.append(old.dst, new.dst), own)
        self._instance.effort.spend(200 + 0.01 * routing.arcs.size)
        return rest.joined(moved).tidied(), detours

    def _drawn(self, routing: Routing, strain: FailureCosts, split: bool) -> tuple[Ints, Floats]:
        """Pieces that add to an overload, the dearest the likeliest, and one at most of each demand."""
        instance, random = self._instance, self._random
        pieces = np.flatnonzero(routing.lengths(strain.hot()) * routing.flow)
        paid = along(routing.arcs[pieces], strain.prices()[0]) * np.sqrt(routing.flow[pieces])
        most = min(60 + len(instance.demands) // 20, 1 + MOST_CELLS // len(instance.arcs))
        pieces = pieces[np.argsort(-paid / random.exponential(size=len(pieces)), kind="stable")[:most]]
        demands, first = np.unique(routing.demand[pieces], return_index=True)
        pieces = pieces[first]
        divisible = (
            (instance.max_paths[demands] > 1)
            & (routing.flow[pieces] > LEAST_SPLIT * self._limit.min())
            & split
        )
        part = random.uniform(0.15, 1.15, len(pieces))
        return pieces, np.where(divisible & (part < 0.65), part, 1)

    def _proposed(self, routing: Routing, strain: FailureCosts, split: bool) -> Reroutes:
        """For each piece drawn, its cheapest path if that is a gain; the greatest gains first."""
        instance, graph = self._instance, self._instance.graph
        pieces, part = self._drawn(routing, strain, split)
        demands, mbps, each = routing.demand[pieces], routing.flow[pieces] * part, np.arange(len(pieces))
        src, dst, bound = instance.src[demands], instance.dst[demands], instance.bound[demands, None]
        elsewhere = np.ones((len(pieces), len(instance.arcs) + 1), bool)
        elsewhere[each[:, None], routing.arcs[pieces]] = False
        elsewhere = elsewhere[:, :-1]
        # The cost is convex, so a large piece adds more to an arc than it takes from one at the same price.
        prices = strain.prices(dst)
        prices += 1e-3 * prices.max(initial=0)
        size = np.minimum(strain.steepness * mbps[:, None] / (strain.peak * self._limit), 30)
        lengths = prices * mbps[:, None] * np.exp(np.where(elsewhere, 0.5, -0.5) * size)
        paid = along_rows(routing.arcs[pieces], each, lengths)
        soonest = instance.to_go[src][:, graph.tail] + instance.delay + instance.to_go[dst][:, graph.head]
        full = elsewhere & (routing.load + mbps[:, None] > self._room)
        lengths[full | (soonest > bound) | (soonest == inf)] = inf
        haste = paid[:, None] * 10 ** self._random.uniform(-2, 0.5, (len(pieces), 1)) / bound
        paths = Searches(instance, self._design, src, lengths + haste * instance.delay).paths(each, dst)
        gain = paid - along_rows(paths, each, lengths)
        good = (
            (gain > 0.01 * paid)
            & (along(paths, instance.delay) <= bound[:, 0])
            & (paths[:, 0] < len(instance.arcs))
        )
        # A demand that has all its paths may still shift traffic between them.
        at_most = routing.paths_per_demand[demands] >= instance.max_paths[demands]
        for move in np.flatnonzero(good & at_most & (part < 1)).tolist():
            table = stacked(
                [paths[[move]], routing.arcs[routing.demand == demands[move]]], len(instance.arcs)
            )
            good[move] = (table[1:] == table[0]).all(axis=1).any()
        order = np.flatnonzero(good)[np.argsort(-gain[good], kind="stable")]
        instance.effort.spend(350 + 0.05 * lengths.size)
        return Reroutes(pieces[order], part[order], paths[order])

    def _tried(self, routing: Routing, strain: FailureCosts, moves: Reroutes) -> tuple[Bools, DetourTable]:
        """Goes through the moves in growing bunches, and makes each bunch that lowers the strain."""
        instance, pad, count = self._instance, len(self._room), len(moves.pieces)
        # Each move is two rows: the path that gains its traffic, and the one that loses it.
        paths = stacked([moves.paths, routing.arcs[moves.pieces]], pad)[
            np.arange(2 * count).reshape(2, -1).T.ravel()
        ]
        mbps = np.outer(routing.flow[moves.pieces] * moves.part, (1, -1)).ravel()
        row, cell, sign, new = strain.detoured(paths, instance.dst[routing.demand[moves.pieces]].repeat(2))
        order = np.argsort(row, kind="stable")
        cell, amount, first = (
            cell[order],
            (sign * mbps[row])[order],
            np.searchsorted(row[order], np.arange(2 * count + 1)),
        )
        load, used, per_mbps = routing.load, strain.used, strain.per_mbps
        room, over = np.maximum(self._room, load), used > 1
        made, start, least = np.zeros(count, bool), 0, strain.terms(used).sum()
        while start < count and used[over].max() > AIM:
            end = min(count, start + 1 + start // 16)
            rows, entries = slice(2 * start, 2 * end), slice(first[2 * start], first[2 * end])
            added = np.bincount(paths[rows].ravel(), mbps[rows].repeat(paths.shape[1]), pad + 1)[:-1]
            if (load + added <= room).all():
                detoured = np.bincount(cell[entries], amount[entries], len(used))
                then = used + (added[strain.arc] + detoured) * per_mbps
                if (cost := strain.terms(then).sum()) < least:
                    load, used, least, made[start:end] = load + added, then, cost, True
            start = end
            instance.effort.spend(25 + 0.015 * len(used))
        return made, new
