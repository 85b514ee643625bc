"""Chooses the detours for one routing. Failures do not affect each other, so all take each step together."""

import numpy as np

from odl_green.planners.core.arrays import Bools, Floats, Ints
from odl_green.planners.core.failures.loads import FailureLoads
from odl_green.planners.core.failures.search import Searches, round_failures
from odl_green.planners.core.failures.ways_round import MOST_HOPS
from odl_green.planners.core.routing import along_rows, replaced

MOST_STEPS = 40
PATIENCE = 3
"""A failure is left as it is after so many steps in a row that gain next to nothing."""
TRIALS = 4
STEEPNESS = 30
HOP_PRICE = 0.02
"""Beside a price of 1 for the fullest arc."""


def choose_detours(loads: FailureLoads, random: np.random.Generator, until: float) -> None:
    """First another way round the link; then, where that has no room, ways for single destinations."""
    effort = loads.instance.effort
    if len(rows := np.flatnonzero(loads.excess())):
        _send_round(loads, rows)
    stalled = np.zeros(len(loads.links), np.intp)
    for _ in range(MOST_STEPS):
        rows = np.flatnonzero((loads.excess() > 0) & (stalled < PATIENCE))
        if not len(rows) or effort.spent > until or effort.overdue:
            return
        gained = _divert(loads, rows, np.exp2(-stalled[rows].astype(float)), random)
        stalled[rows] = np.where(gained, 0, stalled[rows] + 1)


def drop_needless(loads: FailureLoads, among: Bools) -> None:
    """Sends streams back to the detour round their link, the smallest first, wherever there is room."""
    streams = np.flatnonzero(among & (loads.own[:, 0] < loads.pad))
    if not len(streams):
        return
    streams = streams[np.lexsort((loads.mbps[streams], loads.side[streams] // 2))]
    rows = loads.side[streams] // 2
    turn = np.arange(len(rows)) - np.searchsorted(rows, rows)
    for some in (streams[turn == each] for each in range(turn.max() + 1)):
        rows, own = loads.side[some] // 2, loads.own[some]
        loads.own[some] = loads.pad
        changes = -loads.changes(some, own, np.arange(len(some)), len(some))
        fits = (loads.after(rows) + changes <= loads.limit).all(axis=1)
        loads.effect[rows[fits], loads.side[some[fits]] % 2] += changes[fits]
        loads.own[some[~fits]] = own[~fits]


def _send_round(loads: FailureLoads, rows: Ints) -> None:
    """Takes the way round that overflows least, and of those that do not the one of fewest hops."""
    pad, each = loads.pad, np.arange(2 * len(rows))
    sides = 2 * rows[each // 2] + each % 2
    arcs, mbps = 2 * loads.links[sides // 2] + each % 2, loads.shared_mbps()[sides, None]
    old = loads.around[arcs]
    elsewhere = np.ones((len(each), pad + 1), bool)
    elsewhere[each[:, None], old] = False
    overflow = np.clip(loads.after(sides // 2) + mbps * elsewhere[:, :-1] - loads.limit, 0, mbps)
    lengths = 1 + 1000 * overflow / loads.limit + 20 * (overflow > 0)
    trees = round_failures(loads.instance, loads.design, arcs, lengths)
    far = loads.instance.graph.head[arcs]
    new, paid = trees.paths(each, far), along_rows(old, each, lengths)
    hops = (old < pad).sum(axis=1)
    better = (paid > hops) & (trees.distance[each, far] < paid - 1e-9)
    better &= (new < pad).sum(axis=1) <= np.maximum(hops, MOST_HOPS)
    loads.send_round(sides[better], new[better])
    loads.instance.effort.spend(250 + 0.03 * lengths.size)


def _divert(loads: FailureLoads, rows: Ints, caution: Floats, random: np.random.Generator) -> Bools:
    """In each row, draws a few bunches of streams for the cheapest paths, and moves the best if it helps."""
    instance, count, each = loads.instance, len(rows), np.arange(len(rows))
    used = loads.after(rows) / loads.limit
    peak = used.max(axis=1, keepdims=True)
    strain = np.exp(STEEPNESS * (used / peak - 1))
    tightest = loads.limit[used.argmax(axis=1)]
    excess = np.clip(peak[:, 0] - 1, 0.005, 0.5 * peak[:, 0]) * tightest * caution
    # A narrow link fills sooner, and the more so the more traffic is to move.
    prices = strain * np.expm1(np.minimum(STEEPNESS * excess[:, None] / (3 * peak * loads.limit), 30))
    prices = prices / prices[each, used.argmax(axis=1), None] + HOP_PRICE
    blame = np.maximum(np.einsum("rda,ra->rd", loads.effect[rows], strain), 0) ** 2
    sides = 2 * rows + (random.random(count) * blame.sum(axis=1) > blame[:, 0])
    trees = round_failures(instance, loads.design, 2 * loads.links[rows] + sides % 2, prices)
    streams, row, gain = _gains(loads, sides, prices, trees)
    steps = excess * np.exp(random.uniform(-2, 1, (TRIALS, count)))
    drawn, trial = _bunches(row, loads.mbps[streams], gain, steps, random)
    streams, row = streams[drawn], row[drawn]
    paths = trees.paths(row, loads.dst[streams])
    changes = loads.changes(streams, paths, trial * count + row, TRIALS * count).reshape(TRIALS, count, -1)
    then = used + changes / loads.limit
    costs = np.exp(np.minimum(STEEPNESS * (then / peak - 1), 50)).sum(axis=2) * (then.max(axis=2) > 1)
    best = costs.argmin(axis=0)
    saved = strain.sum(axis=1) - costs[best, each]
    taken = saved > 1e-4
    moved = taken[row] & (trial == best[row])
    loads.effect[rows[taken], sides[taken] % 2] += changes[best, each][taken]
    loads.own = replaced(loads.own, streams[moved], paths[moved], loads.pad)
    instance.effort.spend(450 + 0.16 * used.size + 0.002 * loads.own.size + 0.005 * loads.effect.size)
    gained: Bools = saved > np.minimum(0.15 * STEEPNESS * (peak[:, 0] - 1), 0.05)
    return gained


def _gains(loads: FailureLoads, sides: Ints, prices: Floats, trees: Searches) -> tuple[Ints, Ints, Floats]:
    """The streams that have a cheaper path, each with its row and what one Mbit/s of it would gain."""
    row_of = np.full(2 * len(loads.links), -1)
    row_of[sides] = np.arange(len(sides))
    streams = np.flatnonzero((row_of[loads.side] >= 0) & (loads.mbps > 0))
    row = row_of[loads.side[streams]]
    which, arc, mbps = loads.onward(streams)
    onward = np.bincount(which, prices[row[which], arc] * mbps, len(streams)) / loads.mbps[streams]
    around = along_rows(loads.around[2 * loads.links[sides // 2] + sides % 2], np.arange(len(sides)), prices)
    own = loads.own[streams]
    paid = np.where(own[:, 0] < loads.pad, along_rows(own, row, prices), around[row] + onward)
    gain = paid - trees.distance[row, loads.dst[streams]]
    loads.instance.effort.spend(120 + 0.03 * len(which) + 0.01 * own.size + 0.01 * len(loads.side))
    worthwhile = gain > 2 * HOP_PRICE
    return streams[worthwhile], row[worthwhile], gain[worthwhile]


def _bunches(
    row: Ints, mbps: Floats, gain: Floats, steps: Floats, random: np.random.Generator
) -> tuple[Ints, Ints]:
    """For each trial and row, streams that gain much and add up to about its step: the fewer the better."""
    size = mbps / steps[:, row]
    merit = gain**2 * np.minimum(size, 1 / size) * random.lognormal(0, 0.7, size.shape)
    group = (np.arange(TRIALS)[:, None] * steps.shape[1] + row).ravel()
    order = np.lexsort((-merit.ravel(), group))
    sizes, first = np.minimum(size.ravel()[order], 2), np.searchsorted(group[order], group[order])
    before = sizes.cumsum() - sizes
    kept = order[(before - before[first] + sizes / 2 <= 1) | (first == np.arange(len(order)))]
    trial, drawn = np.divmod(kept, max(len(row), 1))
    return drawn, trial
