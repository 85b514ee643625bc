"""Routes and detours together: choose detours, move routes where that is not enough, and again."""

from dataclasses import replace
from math import inf
from typing import NamedTuple

import numpy as np

from odl_green.planners.core.arrays import Design, Floats, Ints
from odl_green.planners.core.failures.detouring import choose_detours, drop_needless
from odl_green.planners.core.failures.loads import FailureLoads
from odl_green.planners.core.failures.rerouting import Rerouter
from odl_green.planners.core.failures.search import mended
from odl_green.planners.core.failures.table import DetourTable
from odl_green.planners.core.instance import Instance
from odl_green.planners.core.routing import Routing

NOTICEABLE = 0.003
"""An overload that cannot be ended is not worth changing routes or detours for less."""
PROGRESS = 0.8
"""A round counts as stalled unless it leaves at most this share of the overload."""
NEARLY, FAR = 0.25, 0.6
"""Such a round counts for ``NEARLY`` one if little is left, and for more as the overloads near ``FAR``.
One that changes nothing, although it may split demands, counts in full."""


class Protection(NamedTuple):
    routing: Routing
    """With its detours."""
    stuck: Ints
    """The links whose failure overloads another."""
    used: Floats
    """For each of those, the load of each arc as a share of its limit."""

    @property
    def fits(self) -> bool:
        return not len(self.stuck)

    @property
    def excess(self) -> Floats:
        excess: Floats = self.used.max(axis=1, initial=1) - 1
        return excess

    def better_than(self, other: "Protection", margin: float = NOTICEABLE) -> bool:
        """By the sum of the overloads, where each failure that has one counts for ``margin`` more."""
        gain = other.excess.sum() - self.excess.sum() + margin * (len(other.stuck) - len(self.stuck))
        return self.fits or bool(gain > margin)


def protect(
    instance: Instance,
    design: Design,
    routing: Routing,
    detours: DetourTable | None,
    *,
    patience: int,
    until: float = inf,
    keep: bool = False,
    attempt: int = 0,
) -> Protection:
    """The best that is found before ``patience`` rounds have stalled. ``routing`` must fit, and still does.

    What fits already does not change, except that without ``keep`` needless detours are dropped.
    """
    effort = instance.effort
    loads = FailureLoads(instance, design, routing, mended(instance, design, detours), keep)
    best = _protection(routing, loads)
    if best.fits:
        return best
    random = np.random.default_rng([instance.problem.options.seed, attempt])
    rerouter, stalled, mark = Rerouter(loads, random), 0.0, inf
    last, split = inf, False
    while True:
        choose_detours(loads, random, until)
        now = _protection(routing, loads)
        excess = float(now.excess.sum())
        if now.better_than(best):
            best = now
        if excess < PROGRESS * mark:
            mark = excess
        elif split and abs(excess - last) < 1e-4:
            stalled += 1
        else:
            stalled += min(1, NEARLY + excess / FAR)
        last, split = excess, stalled >= min(max(patience / 2, 1), 2)
        if now.fits or stalled > patience or effort.spent > until or effort.overdue:
            return best
        routing, detours = rerouter.step(routing, loads, split)
        loads = FailureLoads(instance, design, routing, detours, keep)


def simplified(
    instance: Instance, design: Design, routing: Routing, installed: DetourTable | None = None
) -> Routing:
    """With fewer detours for single destinations, each of which takes rules. ``routing`` must fit.

    Those that are ``installed`` stay, since removing one takes as many writes as adding it did.
    """
    assert routing.detours
    loads = FailureLoads(instance, design, routing, routing.detours, keep=installed is not None)
    nodes = instance.graph.nodes
    staying = installed.arc * nodes + installed.dst if installed else ()
    drop_needless(loads, ~np.isin(loads.arc * nodes + loads.dst, staying))
    return replace(routing, detours=loads.table())


def as_it_is(instance: Instance, design: Design, routing: Routing) -> Protection:
    detours = mended(instance, design, routing.detours)
    return _protection(routing, FailureLoads(instance, design, routing, detours, keep=True))


def _protection(routing: Routing, loads: FailureLoads) -> Protection:
    rows = np.flatnonzero(loads.excess())
    return Protection(
        replace(routing, detours=loads.table()), loads.links[rows], loads.after(rows) / loads.limit
    )
