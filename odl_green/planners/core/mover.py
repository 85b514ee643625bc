"""Moves whole pieces, one at a time: the part of routing that a linear program cannot do."""

from math import inf
from random import Random

import numpy as np

from odl_green.planners.core.arrays import Design, Floats, Ints
from odl_green.planners.core.instance import TOLERANCE, Instance
from odl_green.planners.core.routing import Routing, quickest

MOST_TRIES = 12
MOST_MOVES = 300


class Mover:
    def __init__(self, instance: Instance, design: Design, start: Routing) -> None:
        self._instance, self._design, self._demand = instance, design, start.demand
        self._share, self._arcs = start.share.copy(), start.arcs.copy()
        self._per_mbps = instance.per_mbps(design)
        self._used = start.utilization(design)
        self._pad = len(instance.arcs)
        self._span = instance.awake(design, instance.span / (instance.span.sum() or 1))

    def routing(self) -> Routing:
        return Routing(self._instance, self._demand, self._share.copy(), self._arcs).tidied()

    def unsplit(self, demands: Ints) -> None:
        """Puts each of ``demands`` on one path if the ceilings allow, raising the peak the least."""
        instance = self._instance
        for demand in demands[np.argsort(-instance.mbps[demands], kind="stable")].tolist():
            pieces = np.flatnonzero(self._demand == demand)
            before = self._used
            self._used = before - np.sum([self._burden(piece) for piece in pieces.tolist()], axis=0)
            after = self._used + instance.mbps[demand] * self._per_mbps
            costs = np.maximum(after - before.max(), 0) + 1e-6 * self._span
            path = instance.cheapest(demand, np.where(after > instance.ceiling + TOLERANCE, inf, costs))
            if path is None:
                self._used = before
            else:
                self._share[pieces] = 0
                self._share[pieces[0]] = 1
                self._lay(pieces[0], path)

    def negotiate(self, steps: int) -> bool:
        """Moves pieces off overloaded arcs, which grow dearer for as long as they stay so, until all fits."""
        instance, random = self._instance, Random(self._instance.problem.options.seed)
        weight = np.ones(self._pad)
        for _ in range(steps):
            excess = self._used - instance.ceiling
            hot = np.flatnonzero(excess > TOLERANCE)
            if not len(hot):
                return True
            weight[hot] += 1
            arc = hot[random.randrange(len(hot))]
            users, flows = self._users(arc)
            if not len(users) or instance.effort.overdue:
                return False
            piece = random.choices(
                users.tolist(), np.minimum(flows * self._per_mbps[arc], excess[arc]).tolist()
            )[0]
            self._used = self._used - self._burden(piece)
            added = self._flow(piece) * self._per_mbps
            over = np.clip(self._used + added - instance.ceiling - TOLERANCE, 0, added)
            costs = weight * (over + added.max() * (over > 0)) + 1e-6 * self._span
            self._lay(piece, instance.cheapest(self._demand[piece], costs) or self._path(piece))
        return bool((self._used <= instance.ceiling + TOLERANCE).all())

    def shed(self) -> None:
        """Moves the largest pieces that have room elsewhere off each arc that is over its ceiling."""
        ceiling = self._instance.ceiling
        excess = self._used - ceiling
        hot = np.argsort(-excess, kind="stable")[: np.count_nonzero(excess > TOLERANCE)]
        for arc in hot[: MOST_MOVES // MOST_TRIES].tolist():
            users, flows = self._users(arc)
            for piece in users[np.argsort(-flows, kind="stable")[:MOST_TRIES]].tolist():
                if self._used[arc] <= ceiling[arc] + TOLERANCE or self._instance.effort.overdue:
                    break
                self._reroute(piece, ceiling)

    def lower_peak(self, enough: float) -> None:
        """Relieves the fullest arc again and again, until it is at ``enough`` or no piece can leave it."""
        for _ in range(MOST_MOVES):
            arc = int(self._used.argmax())
            peak = self._used[arc]
            if peak <= enough or self._instance.effort.overdue:
                return
            users, flows = self._users(arc)
            nearest = np.argsort(np.abs(np.log(flows * self._per_mbps[arc] / (peak - enough))), kind="stable")
            ceiling = np.minimum(self._instance.ceiling, peak - 10 * TOLERANCE)
            if not any(self._reroute(piece, ceiling) for piece in users[nearest[:MOST_TRIES]]):
                return

    def shorten(self) -> None:
        """Takes detours back where that does not raise the peak."""
        instance = self._instance
        now = Routing(instance, self._demand, self._share, self._arcs)
        least = quickest(instance, self._design).lengths(instance.span)[self._demand]
        gain = (now.lengths(instance.span) - least * (1 + 1e-12)) * now.flow
        ceiling = np.minimum(instance.ceiling, self._used.max())
        for piece in np.argsort(-gain, kind="stable")[: min(np.count_nonzero(gain > 0), MOST_MOVES)]:
            if not instance.effort.overdue:
                self._reroute(piece, ceiling)

    def _reroute(self, piece: int, ceiling: Floats) -> bool:
        """Moves a piece to its shortest path under ``ceiling``, if it has one."""
        without = self._used - self._burden(piece)
        full = without + self._flow(piece) * self._per_mbps > ceiling + TOLERANCE / 2
        path = self._instance.cheapest(self._demand[piece], np.where(full, inf, self._span))
        if path is not None:
            self._used = without
            self._lay(piece, path)
        return path is not None

    def _users(self, arc: int) -> tuple[Ints, Floats]:
        self._instance.effort.spend(60 + 0.002 * self._arcs.size)
        pieces = np.flatnonzero(self._arcs.ravel() == arc) // self._arcs.shape[1]
        flows = self._instance.mbps[self._demand[pieces]] * self._share[pieces]
        return pieces[flows > 0], flows[flows > 0]

    def _flow(self, piece: int) -> float:
        return float(self._instance.mbps[self._demand[piece]] * self._share[piece])

    def _path(self, piece: int) -> list[int]:
        return [arc for arc in self._arcs[piece].tolist() if arc != self._pad]

    def _burden(self, piece: int) -> Floats:
        """The utilisation that a piece causes."""
        burden, path = np.zeros(self._pad), self._path(piece)
        burden[path] = self._flow(piece) * self._per_mbps[path]
        return burden

    def _lay(self, piece: int, path: list[int]) -> None:
        if (missing := len(path) - self._arcs.shape[1]) > 0:
            self._arcs = np.pad(self._arcs, ((0, 0), (0, missing)), constant_values=self._pad)
        self._arcs[piece] = self._pad
        self._arcs[piece, : len(path)] = path
        self._used = self._used + self._burden(piece)
        self._instance.effort.spend(60)
