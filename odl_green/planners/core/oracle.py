"""Decides whether a design keeps every limit, by the cheapest test that can tell."""

from math import inf
from typing import NamedTuple

from odl_green.planners.core.arrays import Design
from odl_green.planners.core.balance import Balancer
from odl_green.planners.core.capacity import Capacity
from odl_green.planners.core.cuts import Cuts
from odl_green.planners.core.delays import Delays
from odl_green.planners.core.failures.capacity import FailureCapacity
from odl_green.planners.core.failures.protect import protect
from odl_green.planners.core.failures.table import DetourTable
from odl_green.planners.core.failures.ways_round import WaysRound
from odl_green.planners.core.instance import Instance
from odl_green.planners.core.relief import MANY_DEMANDS, relieve
from odl_green.planners.core.rounding import within_path_limits
from odl_green.planners.core.routing import Routing
from odl_green.planners.core.shape import Shape

MOST_NODES_TO_SCREEN = 400
MOST_WORK = 400_000
"""A design that takes more to route is too nearly full to be worth it."""
PATIENCE = 60
FAILURE_PATIENCE = 2


class Workable(NamedTuple):
    """A design, and a routing that proves that it keeps every limit."""

    design: Design
    routing: Routing


class Oracle:
    """A design that it passes always works. One that it fails breaks one of ``cuts`` from then on."""

    def __init__(self, instance: Instance, cuts: Cuts | None = None) -> None:
        self.instance = instance
        self.cuts = Cuts(instance) if cuts is None else cuts
        self.shape = Shape(instance)
        self.delays = Delays(instance)
        self.capacity = Capacity(instance)
        self.ways_round = WaysRound(instance)
        self._after_failure = None if instance.failure_ceiling is None else FailureCapacity(instance)
        self._screens = 0
        self._failure_screens = 0
        self._refusals = 0

    def seed(self) -> None:
        """Learns the cuts round single nodes, which every search would meet first."""
        if self.instance.graph.nodes <= MOST_NODES_TO_SCREEN:
            self.shape.seed(self.cuts)
            self.capacity.seed(self.cuts)
            if self._after_failure:
                self._after_failure.seed(self.cuts)

    def check(self, design: Design, near: Routing, until: float = inf) -> Workable | None:
        """``near`` is the routing of a similar design. A test cut short by ``until`` fails unexplained."""
        cuts = self.cuts
        if not cuts.allow(design):
            return None
        if (
            self.shape.holds(design, cuts)
            and self.ways_round.hold(design, cuts)
            and self._screen(design)
            and (not self._failure_screens or self.screen_failures(design))
            and self.delays.hold(design, cuts)
        ):
            routing = self._route(design, near.on(design), until)
            if routing is not None:
                routing = self._protect(design, routing, near.detours, until)
            if routing is not None:
                return Workable(design, routing)
        if self.instance.effort.spent <= until and cuts.allow(design):
            cuts.rule_out(design)
        return None

    def reduced(self, before: Design, after: Design) -> Design | None:
        """The quick tests alone, for a design cut down from one that passed them. Dead ends go too."""
        trimmed = self.shape.trimmed(after)
        if trimmed is None or not self.cuts.allow(trimmed) or not self.ways_round.hold(trimmed):
            return None
        return trimmed if self.delays.hold_without(before, trimmed) else None

    def screen_failures(self, design: Design) -> bool:
        """Looks for a split of the nodes that lacks capacity once one of its links has failed."""
        nodes, capacity, cuts = self.instance.graph.nodes, self._after_failure, self.cuts
        if capacity is None or nodes > MOST_NODES_TO_SCREEN:
            return True
        self._failure_screens += 1
        forest = self.shape.forest(design, self._failure_screens % nodes)
        passes = capacity.passes_screen(design, forest, cuts) and capacity.passes_climb(design, forest, cuts)
        return passes or cuts.allow(design)

    def _protect(
        self, design: Design, routing: Routing, detours: DetourTable | None, until: float
    ) -> Routing | None:
        if self._after_failure is None:
            return routing
        instance = self.instance
        found = protect(instance, design, routing, detours, patience=FAILURE_PATIENCE, until=until)
        if found.fits:
            return found.routing
        if instance.effort.spent <= until and self.screen_failures(design):
            worst = found.excess.argmax()
            self._after_failure.guess(design, found.stuck[worst], found.used[worst], self.cuts)
        return None

    def _screen(self, design: Design, climb: bool = False) -> bool:
        """Starts once capacity has been seen to bind, each time from another root."""
        nodes, capacity = self.instance.graph.nodes, self.capacity
        if not self._screens or nodes > MOST_NODES_TO_SCREEN:
            return True
        self._screens += 1
        forest = self.shape.forest(design, self._screens % nodes)
        test = capacity.passes_climb if climb else capacity.passes_screen
        return test(design, forest, self.cuts)

    def _route(self, design: Design, start: Routing, until: float) -> Routing | None:
        instance = self.instance
        if start.fits(design, instance.ceiling):
            return start
        self._screens += 1
        if not self._screen(design, climb=True):
            return None
        worth_auction = self._refusals >= 3 and len(instance.demands) < MANY_DEMANDS
        if worth_auction and not self.capacity.passes_auction(design, self.cuts):
            return None
        start, proof = relieve(instance, design, start)
        if proof is not None:
            self.capacity.learn_prices(design, proof, None, self.cuts)
            return None
        if start.fits(design, instance.ceiling):
            return start
        balancer = Balancer(instance, design, start, min(until, instance.effort.spent + MOST_WORK))
        if not balancer.fit():
            self._refusals += 1
            self.capacity.learn_prices(design, balancer.prices, balancer.least_cost, self.cuts)
            return None
        routing = within_path_limits(instance, design, balancer.routing(), PATIENCE)
        return routing if routing is not None and routing.fits(design, instance.ceiling) else None
