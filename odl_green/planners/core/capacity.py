"""Cuts that show a design to have too little capacity."""

import numpy as np

from odl_green.model.cached import cached_property
from odl_green.planners.core.arrays import Bools, Design, Floats, Ints
from odl_green.planners.core.cuts import Cuts
from odl_green.planners.core.forest import Forest
from odl_green.planners.core.instance import TOLERANCE, Instance

MOST_CUTS = 4
FEW_UNITS = 24
"""With no more than these, designs can be ruled out one by one, which needs no guess at prices."""
CLIMB_STEPS = 12
AUCTION_STEPS = 24


class Capacity:
    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._per_cable = instance.per_cable * (instance.ceiling + TOLERANCE)
        self._prices = np.ones(len(instance.arcs))

    @cached_property
    def _traffic(self) -> Floats:
        instance, nodes = self._instance, self._instance.graph.nodes
        return _by_pair(instance.src * nodes + instance.dst, instance.mbps, nodes)

    def seed(self, cuts: Cuts) -> None:
        """Starts ``cuts`` off with what each node sends and receives."""
        nodes = self._instance.graph.nodes
        for node in range(nodes):
            self._learn_side(np.arange(nodes) == node, self._instance.most, cuts)
            self._learn_side(np.arange(nodes) != node, self._instance.most, cuts)

    def passes_screen(self, design: Design, forest: Forest, cuts: Cuts) -> bool:
        """Tests at once every split of the nodes that cuts at most two links of the forest.

        In a sparse design these catch most overloads, at a fraction of the cost of routing.
        """
        instance, graph, nodes = self._instance, self._instance.graph, self._instance.graph.nodes
        instance.effort.spend(90 + 1.2 * nodes + 0.03 * nodes**2 + 0.00012 * nodes**3)
        room = self._per_cable * design[instance.unit] - instance.background
        short = self._traffic - _by_pair(graph.tail * nodes + graph.head, room, nodes)
        inside = forest.subtrees()
        sets = inside.astype(float)
        between = sets @ short @ sets.T
        # A side is subtree i with subtree j taken out, if j lies within it, or else added to it.
        sign = np.where(inside, -1.0, 1.0)
        within = between.diagonal()
        kept = within[:, None] + within + sign * (between + between.T)
        loss = np.append(self._loss(design), 0)[forest.uplink]
        kept -= np.maximum(loss[:, None], loss)
        found = False
        for outward, total in (True, short.sum(axis=1)), (False, short.sum(axis=0)):
            own = sets @ total
            lack = np.where(inside.T, 0, own[:, None] + sign * own - kept)
            np.fill_diagonal(lack, own - within + loss)
            worst = lack.max(axis=1)
            for i in np.argsort(-worst, kind="stable")[:MOST_CUTS]:
                if worst[i] > 1e-9 * instance.mbps.sum():
                    j = lack[i].argmax()
                    side = inside[i] if i == j else inside[i] ^ inside[j]
                    self._learn_side(side if outward else ~side, design, cuts)
                    found = True
        return not found

    def passes_climb(self, design: Design, forest: Forest, cuts: Cuts) -> bool:
        """Finds the splits that cut many links: from each subtree, moves the node that most fills the cut."""
        instance, graph, nodes = self._instance, self._instance.graph, self._instance.graph.nodes
        room = np.maximum(self._per_cable * design[instance.unit] - instance.background, 0)
        # Every split is taken to lose a typical link. One that would lose less is widened to make up for it.
        loss, awake = self._loss(design), design[instance.unit] > 0
        typical = float(np.median(loss[loss > 0])) if loss.any() else 0.0
        room += np.maximum(typical - loss, 0).repeat(2) * awake
        both = np.stack([self._traffic, _by_pair(graph.tail * nodes + graph.head, room, nodes)])
        sent, mutual = both.sum(axis=2)[:, None], both + both.transpose(0, 2, 1)
        tiny = 1e-9 * float(both.sum())
        sides = forest.subtrees()
        sides = np.concatenate([sides, ~sides])
        rows, reached = np.arange(len(sides)), np.zeros(len(sides))
        for _ in range(CLIMB_STEPS):
            instance.effort.spend(45 + 0.03 * sides.size)
            shared = sides @ mutual
            across = ((sent - shared / 2) * sides).sum(axis=2, keepdims=True)
            traffic, space = across + np.where(sides, shared - sent, sent - shared)
            full = traffic / (np.abs(space - typical) + tiny)
            move = full.argmax(axis=1)
            better = full[rows, move] > reached
            if not better.any():
                break
            sides[rows[better], move[better]] ^= True
            reached[better] = full[rows, move][better]
        fullest = np.unique(-reached.round(9), return_index=True)[1][:MOST_CUTS]
        for row in fullest[reached[fullest] > 1]:
            self._learn_side(sides[row], design, cuts)
        return bool(reached.max() <= 1)

    def passes_auction(self, design: Design, cuts: Cuts) -> bool:
        """Finds a general shortage: raises the price of full arcs until the cheapest paths cost too much.

        Prices carry over from the last design, which is usually much like this one.
        """
        instance = self._instance
        room = self._per_cable * design[instance.unit] - instance.background
        awake = design[instance.unit] > 0
        prices, worst, dearest = np.maximum(self._prices, 0.1), 0.0, self._prices
        for step in range(AUCTION_STEPS):
            trees = instance.graph.trees(np.where(awake, prices, np.inf), instance.src)
            paths = trees.paths(instance.src, instance.dst)
            load = np.bincount(paths.ravel(), instance.mbps.repeat(paths.shape[1]), len(room) + 1)[:-1]
            instance.effort.spend(60 + 0.012 * paths.size)
            full = float(prices @ load) / max(float(prices @ room), 1e-9)
            if full > worst:
                worst, dearest = full, prices
            elif worst > 1:
                break
            excess = np.clip(load / np.maximum(room, 1e-9) - full, -1, 1) * awake
            prices = prices * np.exp(excess * 5 / (7 + step))
        self._prices = np.where(awake, dearest / dearest[awake].mean(), 1)
        if worst > 1:
            self.learn_prices(design, dearest, None, cuts)
        return worst <= 1 or cuts.allow(design)

    def learn_prices(self, design: Design, prices: Floats, least_cost: float | None, cuts: Cuts) -> None:
        """At any prices, the capacity must be worth what the demands pay on their cheapest paths.

        A sleeping arc gets the lowest price at which it is no short cut. ``least_cost`` also counts what the
        delay bound adds, which another design might avoid, so a cut that needs it is only a guess.
        """
        instance, graph = self._instance, self._instance.graph
        sources, row = np.unique(instance.src, return_inverse=True)
        table = graph.distances(instance.awake(design, prices), sources)
        paid = table[row, instance.dst]
        farthest = np.zeros(len(sources))
        np.maximum.at(farthest, row, paid)
        table = np.minimum(table, farthest[:, None])
        rise = (table[:, graph.head] - table[:, graph.start]).max(axis=0, initial=0)
        instance.effort.spend(100 + 0.006 * len(sources) * len(graph.arcs) + 0.05 * len(row))
        weights = instance.per_unit(rise * self._per_cable)
        cuts.add(weights, float(paid @ instance.mbps + rise @ instance.background))
        if least_cost is not None and len(design) > FEW_UNITS and cuts.allow(design):
            rise = np.where(design[instance.unit] > 0, prices, rise + prices.max() * (rise > 0))
            weights = instance.per_unit(rise * self._per_cable)
            need = least_cost + float(rise @ instance.background)
            cuts.add(weights, min(need, float(weights @ instance.most)), proven=False)

    def _loss(self, design: Design) -> Floats:
        """For each link, the Mbit/s that a split must be able to do without if that link crosses it."""
        return np.zeros(len(self._instance.arcs) // 2)

    def _learn_side(self, side: Bools, design: Design, cuts: Cuts) -> None:
        instance, graph = self._instance, self._instance.graph
        leaving = side[graph.tail] & ~side[graph.head]
        need = side @ self._traffic @ ~side + instance.background @ leaving
        instance.effort.spend(25 + 0.001 * self._traffic.size)
        cuts.add(instance.per_unit(self._per_cable * leaving), float(need))


def _by_pair(pair: Ints, values: Floats, nodes: int) -> Floats:
    return np.bincount(pair, values, nodes**2).astype(float).reshape(nodes, nodes)
