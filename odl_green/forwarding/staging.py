"""Orders the moves of demands so that no link goes over capacity, whichever of a stage lands first."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from math import ceil, inf
from typing import NamedTuple

from odl_green.model.network import Arc, Pair

Loads = Mapping[Arc, float]
Slice = Mapping[Pair, float]
"""How much of each move is made once this slice is, from 0 to 1."""

MAX_SLICES = 10
"""A tenth of each link to spare is enough for any exchange to go through in this many slices."""
_EASINGS = 3
_EXCESSES = (1, 1.1, 1.25, 1.5, 2)
SLACK = 1 + 1e-6


class Move(NamedTuple):
    pair: Pair
    change: Loads
    """The Mbit/s that each direction gains, or loses."""
    repair: bool = False
    """Its traffic is being lost or is on a detour, so lack of room does not hold it back."""


class Schedule(NamedTuple):
    stages: list[list[Move]]
    """Moves made whole."""
    rest: list[Move]
    """What is left after them. These go together, a slice of each at a time."""
    slices: Sequence[Slice] = ()
    full: Arc | None = None
    """The direction that keeps the rest from going at all."""


def schedule(moves: Sequence[Move], loads: Loads, capacity: Loads, urgent: bool = False) -> Schedule:
    """``loads`` are those before any move. If it is ``urgent``, every move is made, come what may."""
    strict = {arc: mbps * SLACK for arc, mbps in capacity.items()}
    first = _attempt(moves, loads, strict, eager=True)
    if first.full is None:
        return first
    # A link that is over already, and ends up with less, may take on more first to let its relief through.
    final = _after(loads, moves)
    relieved = {arc: inf for arc, limit in strict.items() if loads.get(arc, 0) > max(limit, final[arc])}
    for limits, eager in (strict, False), (strict | relieved, True), (strict | relieved, False):
        other = _attempt(moves, loads, limits, eager)
        if other.full is None:
            return other
    return _least_harmful(moves, loads, strict, final) if urgent else first


def _least_harmful(moves: Sequence[Move], loads: Loads, capacity: Loads, final: Loads) -> Schedule:
    """In whole moves, with the links overfilled by as little as lets them all through."""
    most = _after(loads, (move._replace(change=_gains(move)) for move in moves))
    for excess in _EXCESSES:
        limits = {
            arc: max(mbps * excess, min(most[arc], final[arc] * SLACK)) for arc, mbps in capacity.items()
        }
        if not (order := _attempt(moves, loads, limits, eager=True)).rest:
            return order
    return Schedule([list(moves)], [])


def _attempt(moves: Sequence[Move], loads: Loads, limits: Loads, eager: bool) -> Schedule:
    """Whole moves need fewer writes, but made ``eager``ly they can use up the room that slices need."""
    stages: list[list[Move]] = []
    waiting = sorted(moves, key=lambda move: not move.repair)
    while waiting:
        stage = _fitting(waiting, loads, limits) if eager else []
        stage = stage or [move for move in waiting if move.repair]
        if not stage:
            return Schedule(stages, waiting, *_slices(waiting, loads, limits))
        stages.append(stage)
        loads = _after(loads, stage)
        moved = {move.pair for move in stage}
        waiting = [move for move in waiting if move.pair not in moved]
    return Schedule(stages, [])


def _fitting(moves: Iterable[Move], loads: Loads, limits: Loads) -> list[Move]:
    """What a move frees counts only from the next stage on."""
    worst, chosen = dict(loads), []
    for move in moves:
        raised = {arc: worst.get(arc, 0) + mbps for arc, mbps in _gains(move).items()}
        if all(load <= limits[arc] for arc, load in raised.items()):
            worst |= raised
            chosen.append(move)
    return chosen


def _slices(moves: Sequence[Move], loads: Loads, limits: Loads) -> tuple[list[Slice], Arc | None]:
    """Equal slices of every move. A link too full for the first, as after a crash, is eased beforehand."""
    slices: list[Slice] = []
    done = {move.pair: 0.0 for move in moves}
    for _ in range(_EASINGS + 1):
        now = _after(loads, (_part(move, done[move.pair]) for move in moves))
        left = [_part(move, 1 - done[move.pair]) for move in moves]
        gains = _after({}, (move._replace(change=_gains(move)) for move in left))
        final = _after(now, left)
        needed = {arc: _needed(gain, now[arc], final[arc], limits[arc]) for arc, gain in gains.items()}
        if (most := max([1.0, *needed.values()])) <= MAX_SLICES:
            parts = [number / ceil(most) for number in range(1, ceil(most) + 1)]
            return slices + [
                {pair: _onward(each, part) for pair, each in done.items()} for part in parts
            ], None
        half_the_room = {arc: max(0, limits[arc] - now[arc]) / 2 / gain for arc, gain in gains.items()}
        done = {
            move.pair: _onward(done[move.pair], min([1, *map(half_the_room.__getitem__, _gains(move))]))
            for move in left
        }
        slices.append(done)
    return [], max(needed, key=needed.__getitem__)


def _needed(gain: float, now: float, final: float, limit: float) -> float:
    """A link is fullest in the first slice, before anything has left, or in the last, once all has come."""
    if max(now, final) >= limit:
        return inf
    return max(gain / (limit - now), (now + gain - final) / (limit - final))


def _onward(done: float, part_of_rest: float) -> float:
    return 1 - (1 - done) * (1 - part_of_rest)


def _part(move: Move, part: float) -> Move:
    return move._replace(change={arc: mbps * part for arc, mbps in move.change.items()})


def _gains(move: Move) -> Loads:
    return {arc: mbps for arc, mbps in move.change.items() if mbps > 0}


def _after(loads: Loads, moves: Iterable[Move]) -> dict[Arc, float]:
    total: dict[Arc, float] = defaultdict(float, loads)
    for move in moves:
        for arc, mbps in move.change.items():
            total[arc] += mbps
    return total
