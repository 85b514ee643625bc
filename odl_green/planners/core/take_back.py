"""Takes back the changes of route and detour that a replan did not need: each is written to switches."""

from dataclasses import replace

import numpy as np

from odl_green.planners.core.arrays import Bools, Design, Ints
from odl_green.planners.core.failures.protect import as_it_is
from odl_green.planners.core.failures.table import DetourTable
from odl_green.planners.core.instance import Instance
from odl_green.planners.core.routing import Routing, replaced, stacked

MOST_WORK = 150_000


def taken_back(instance: Instance, design: Design, new: Routing, old: Routing) -> Routing:
    """``new`` keeps every limit, and so does the result, which is as ``old`` wherever that has room."""
    until = instance.effort.spent + MOST_WORK
    moved = moved_demands(new, old)
    # The smallest go first, many at a time while that goes well.
    waiting = moved[np.argsort(instance.mbps[moved], kind="stable")]
    best, bunch = _keeping(instance, design, new, old.detours, new.detours) or new, len(waiting)
    while len(waiting) and instance.effort.below(until):
        some = waiting[:bunch]
        trial = best.only(~np.isin(best.demand, some)).joined(old.only(np.isin(old.demand, some)))
        found = _keeping(instance, design, trial, old.detours, best.detours)
        if found or len(some) == 1:
            best, waiting = found or best, waiting[len(some) :]
        bunch = 2 * len(some) if found else max(1, len(some) // 2)
    return best


def moved_demands(new: Routing, old: Routing) -> Ints:
    """The demands whose paths or shares differ."""
    both = new.joined(old)
    rows = np.column_stack([both.demand, both.arcs])
    # Sorting a 64-bit hash of each row is many times quicker than sorting the rows.
    hashes = rows @ np.random.default_rng(0).integers(1 << 62, size=rows.shape[1])
    _, first, which = np.unique(hashes, return_index=True, return_inverse=True)
    change = np.bincount(which, np.append(new.share, -old.share), len(first))
    return np.unique(both.demand[first[np.abs(change) > 1e-9]])


def _keeping(
    instance: Instance, design: Design, routing: Routing, old: DetourTable | None, new: DetourTable | None
) -> Routing | None:
    """The routing, if it fits. Each link has its ``old`` detours if they have room, or else the ``new``."""
    if not routing.fits(design, instance.ceiling):
        return None
    if old is None or new is None or instance.failure_ceiling is None:
        return routing
    found = as_it_is(instance, design, replace(routing, detours=old))
    if not found.fits:
        stuck = np.isin(np.arange(len(instance.arcs)) // 2, found.stuck)
        found = as_it_is(instance, design, replace(routing, detours=_mixed(old, new, stuck)))
    return found.routing if found.fits else None


def _mixed(old: DetourTable, new: DetourTable, arcs: Bools) -> DetourTable:
    """The ``new`` detours of these arcs, and the ``old`` of the others."""
    kept, taken, pad = ~arcs[old.arc], arcs[new.arc], len(arcs)
    return DetourTable(
        replaced(old.around, np.flatnonzero(arcs), new.around[arcs], pad),
        np.append(old.arc[kept], new.arc[taken]),
        np.append(old.dst[kept], new.dst[taken]),
        stacked([old.own[kept], new.own[taken]], pad),
    )
