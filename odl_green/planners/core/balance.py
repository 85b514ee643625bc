"""Routing on a fixed design: a linear program that moves traffic off a starting routing.

Paths are generated as the arcs' prices call for them, and each solve starts from the last one's basis. Only
pieces that cross a priced arc ever enter, so the program stays small with 100,000 demands, and its solution
splits no more demands than there are full arcs.
"""

from math import inf

import numpy as np

from odl_green.planners.core.arrays import Bools, Design, Floats, Ints
from odl_green.planners.core.instance import TOLERANCE, Instance
from odl_green.planners.core.mip import MipBuilder, int32
from odl_green.planners.core.pricing import better_paths
from odl_green.planners.core.routing import Routing, along, stacked

MOST_ROUNDS = 200
PRIMAL_SIMPLEX = 4


class Balancer:
    """For each arc: utilisation <= ceiling + the arc's own excess + the level that all arcs share.

    The columns are the excesses, the level, and then the moves, each from one piece to another path.
    ``frozen`` demands keep their paths and may only change their shares. Each goal holds on to what the ones
    before it reached, and gives up once the effort spent reaches ``until``.
    """

    def __init__(
        self,
        instance: Instance,
        design: Design,
        start: Routing,
        until: float = inf,
        frozen: Bools | None = None,
    ) -> None:
        self._instance, self._design, self._start, self._until = instance, design, start, until
        self._arcs = arcs = len(instance.arcs)
        self._per_mbps = instance.per_mbps(design)
        self._scale = 1 / self._per_mbps[self._per_mbps > 0].mean() if design.any() else 1.0
        self._headroom = instance.ceiling - start.utilization(design)
        self._frozen = np.zeros(len(start.demand), bool) if frozen is None else frozen[start.demand]
        self._row = np.full(len(start.demand), -1)
        self._pieces = np.zeros(0, np.intp)
        self._paths = np.zeros((0, 1), np.intp)
        self._values = np.zeros(arcs + 1)
        self._used = start.utilization(design)
        self.prices: Floats = np.zeros(arcs)
        """What one more Mbit/s on each arc would cost the last goal, in proportion."""
        self.least_cost: float | None = None
        """What the demands must pay at those prices, once no path is left to offer."""
        program = MipBuilder(presolve="off", simplex_scale_strategy=0, simplex_strategy=PRIMAL_SIMPLEX)
        columns, rows = program.variables(arcs + 1, 0, 0), np.arange(arcs)
        program.require_rows(arcs, (rows, columns[:-1], -1), (rows, columns[-1], -1), high=self._headroom)
        self._highs = program.solver()
        instance.effort.spend(400 + arcs)
        if self._frozen.any():
            pieces = np.flatnonzero(self._frozen)
            one, other = np.nonzero(start.demand[pieces, None] == start.demand[pieces])
            self._offer(pieces[one[one != other]], start.arcs[pieces[other[one != other]]])

    def fit(self) -> bool:
        """Brings every arc under its ceiling, or stops once the prices show that to be impossible."""
        self._aim(excess=(1, inf), level=(0, 0, 0))
        self._generate(prove=True)
        return bool(self._values[: self._arcs].max(initial=0) <= TOLERANCE / 2)

    def flatten(self) -> float:
        """Minimises the most by which any arc is over its ceiling, and returns that. It may be below 0."""
        self._aim(excess=(0, 0), level=(1, -1, inf))
        self._generate()
        return float(self._values[self._arcs])

    def confine(self) -> None:
        """After ``flatten`` has left an overload: minimises its sum over the arcs."""
        self._aim(excess=(1, self._values[self._arcs] + 1e-9), level=(0, 0, 0))
        self._generate()

    def shorten(self, lengths: Floats) -> None:
        """Minimises the length of the paths, weighted by traffic."""
        self._hold()
        span = lengths / lengths.mean()
        self._charge(self._extra(self._pieces, self._paths, span))
        self._generate(base=span)

    def disturb_least(self, settled: Bools) -> None:
        """Moves as few of the ``settled`` demands as the paths found so far allow."""
        self._hold()
        start, span = self._start, self._instance.span / self._instance.span.mean()
        share = np.minimum(self._scale / start.flow[self._pieces], 1e5)
        self._charge(share * settled[start.demand[self._pieces]] + 1e-3 * along(self._paths, span))
        self._solve()

    def routing(self) -> Routing:
        start = self._start
        moves = np.flatnonzero(self._values[self._arcs + 1 :] > 0)
        pieces = self._pieces[moves]
        demands = start.demand[pieces]
        share = self._values[self._arcs + 1 + moves] * self._scale / self._instance.mbps[demands]
        left = np.maximum(start.share - np.bincount(pieces, share, len(start.share)), 0)
        moved = Routing(start.instance, demands, share, self._paths[moves])
        return (
            Routing(start.instance, start.demand, left, start.arcs).joined(moved).tidied().rescaled(demands)
        )

    def _aim(self, excess: tuple[float, float], level: tuple[float, float, float]) -> None:
        """Sets the cost and upper bound of each excess, and the cost and bounds of the level."""
        arcs, columns = self._arcs, int32(np.arange(self._arcs + 1))
        self._highs.changeColsCost(arcs + 1, columns, np.append(np.full(arcs, float(excess[0])), level[0]))
        lower, upper = (
            np.append(np.zeros(arcs), level[1]),
            np.append(np.full(arcs, float(excess[1])), level[2]),
        )
        self._highs.changeColsBounds(arcs + 1, columns, lower, upper)

    def _hold(self) -> None:
        count, reached = self._arcs + 1, self._values[: self._arcs + 1]
        self._highs.changeColsCost(count, int32(np.arange(count)), np.zeros(count))
        self._highs.changeColsBounds(count, int32(np.arange(count)), reached, reached)

    def _charge(self, costs: Floats) -> None:
        self._highs.changeColsCost(len(costs), int32(self._arcs + 1 + np.arange(len(costs))), costs)

    def _extra(self, pieces: Ints, paths: Ints, lengths: Floats) -> Floats:
        return along(paths, lengths) - along(self._start.arcs[pieces], lengths)

    def _generate(self, base: Floats | None = None, prove: bool = False) -> None:
        instance, start = self._instance, self._start
        for _ in range(MOST_ROUNDS):
            if not self._solve() or instance.effort.spent > self._until or instance.effort.overdue:
                return
            if prove and self._values[: self._arcs].max(initial=0) <= TOLERANCE / 2:
                return
            prices = self.prices if base is None else self.prices + base
            if not prices.any():
                return
            self.prices = prices = prices / prices.max()
            paid = start.lengths(prices)
            np.minimum.at(paid, self._pieces, along(self._paths, prices))
            paid[self._frozen] = 0
            ties = 1 + 30 * (self._used / self._used.max()) ** 6 if base is None else np.zeros(self._arcs)
            offers = better_paths(start, self._design, prices, paid, ties)
            if prove and offers.least_cost > 1.001 * (prices @ instance.room(self._design)):
                self.least_cost = offers.least_cost
                return
            if not len(offers.pieces):
                self.least_cost = float(paid @ start.flow)
                return
            costs = None if base is None else self._extra(offers.pieces, offers.paths, base)
            self._offer(offers.pieces, offers.paths, costs)
        self._solve()

    def _solve(self) -> bool:
        """A failed solve leaves the last solution in place."""
        highs, arcs = self._highs, self._arcs
        # The solver's clock runs on from one solve to the next.
        highs.setOptionValue("time_limit", highs.getRunTime() + self._instance.effort.seconds_to_route)
        highs.run()
        steps = max(highs.getInfo().simplex_iteration_count, 0)
        size = highs.getNumCol() + highs.getNumRow()
        self._instance.effort.spend(500 + 1.2 * size + steps * (6 + 0.012 * size))
        if highs.getModelStatus().name != "kOptimal":
            return False
        solution = highs.getSolution()
        self._values = np.array(solution.col_value)
        self.prices = np.maximum(-np.array(solution.row_dual[:arcs]), 0) * self._per_mbps * self._scale
        self.prices[self.prices < 1e-9] = 0
        moved = np.array(solution.row_value[:arcs]) + self._values[:arcs] + self._values[arcs]
        self._used = np.maximum(self._instance.ceiling - self._headroom + moved, 1e-9)
        return True

    def _offer(self, pieces: Ints, paths: Ints, costs: Floats | None = None) -> None:
        """Adds a move for each piece, and for a piece that is new a row that limits what leaves it."""
        highs, arcs, count = self._highs, self._arcs, len(pieces)
        most = self._start.flow / self._scale
        new = np.unique(pieces[self._row[pieces] < 0])
        self._row[new] = highs.getNumRow() + np.arange(len(new))
        highs.addRows(len(new), np.full(len(new), -inf), most[new], 0, int32(0 * new), int32([]), np.zeros(0))
        change, each = np.zeros((count, arcs + 1), np.int8), np.arange(count)[:, None]
        change[each, paths] = 1
        change[each, self._start.arcs[pieces]] -= 1
        change[:, arcs] = 1
        move, row = np.nonzero(change)
        values = change[move, row] * np.append(self._per_mbps * self._scale, 1)[row]
        row[row == arcs] = self._row[pieces]
        starts = int32(np.searchsorted(move, np.arange(count)))
        costs = np.zeros(count) if costs is None else costs
        highs.addCols(count, costs, np.zeros(count), most[pieces], len(values), starts, int32(row), values)
        self._pieces = np.append(self._pieces, pieces)
        self._paths = stacked([self._paths, paths], arcs)
        self._instance.effort.spend(300 + count * (2 + 0.003 * arcs))
