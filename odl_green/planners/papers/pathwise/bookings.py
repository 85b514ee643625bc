"""The paths given out so far, and what they put on each arc and switch."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from math import inf
from time import monotonic
from typing import NamedTuple

from odl_green.model.network import Demand
from odl_green.model.plan import Plan, Route, Unrouted
from odl_green.model.problem import Problem
from odl_green.planners.core.graph import Graph
from odl_green.planners.papers.pathwise.awake import completed
from odl_green.planners.papers.pathwise.search import Hops

ROUNDING = 1e-9
_PROGRESS_EVERY = 500

Shares = Mapping[Hops, float]
"""The paths of one flow, each with its share of it."""


class Flow(NamedTuple):
    src: int
    dst: int
    mbps: float
    bound_ms: float
    control: bool = False


class Bookings:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.graph = graph = Graph(problem.network, problem.options.controllers)
        self.head: list[int] = graph.head.tolist()
        self.limit: list[float] = [
            capacity * problem.options.max_utilization for capacity in graph.capacity.tolist()
        ]
        self.load = [problem.background.get(arc, 0.0) for arc in graph.arcs]
        self.holds = [int(arc.link in problem.pinned or arc in problem.background) for arc in graph.arcs]
        """How many reasons each arc has to be awake."""
        self.rules = [0] * len(graph.names)
        """How many paths visit each node."""
        self.routes: dict[Flow, Shares] = {}
        self.flows = [self.flow(demand) for demand in problem.demands]
        """The problem's demands, in their order."""
        self._deadline = monotonic() + problem.options.time_limit

    def flow(self, demand: Demand, *, control: bool = False) -> Flow:
        """The delay bound holds for data alone."""
        src, dst = self.graph.number[demand.src], self.graph.number[demand.dst]
        bound = inf if control else self.problem.options.delay_bound_ms(self.graph.least_delays(dst)[src])
        return Flow(src, dst, demand.mbps, bound * (1 + ROUNDING), control)

    def arrivals(self) -> Iterator[Flow]:
        """The problem's demands, with progress reported."""
        for count, flow in enumerate(self.flows):
            if count % _PROGRESS_EVERY == 0:
                self.problem.progress("Routing demands", count / len(self.flows))
            yield flow

    def out_of_time(self) -> bool:
        return monotonic() > self._deadline

    def add(self, flow: Flow, shares: Shares) -> None:
        self.routes[flow] = shares
        self._book(flow, shares, 1)

    def remove(self, flow: Flow) -> Shares:
        shares = self.routes.pop(flow)
        self._book(flow, shares, -1)
        return shares

    def _book(self, flow: Flow, shares: Shares, sign: int) -> None:
        two_way = not self.problem.options.one_way
        for hops, share in shares.items():
            self.rules[flow.src] += sign
            for arc in hops:
                self.load[arc] += sign * share * flow.mbps
                self.rules[self.head[arc]] += sign
                self.holds[arc] += sign
                self.holds[arc ^ 1] += sign * two_way

    def room(self, hops: Hops) -> float:
        """The Mbit/s that a path can still take: those of its tightest arc."""
        return max(0.0, min(self.limit[arc] - self.load[arc] for arc in hops))

    def excess(self, arc: int) -> float:
        """The Mbit/s by which an arc is over its limit."""
        over = self.load[arc] - self.limit[arc]
        return over if over > self.limit[arc] * ROUNDING else 0.0

    def overloaded(self) -> list[int]:
        return [arc for arc in range(len(self.load)) if self.excess(arc)]

    def is_congested(self, flow: Flow) -> bool:
        return flow.mbps > 0 and any(self.excess(arc) for hops in self.routes[flow] for arc in hops)

    def plan(self, strategy: str, also_awake: Iterable[int] = ()) -> Plan:
        """What no path uses sleeps, as far as the limits allow. A link that is awake keeps all its cables."""
        graph, network = self.graph, self.problem.network
        used = {arc for arc, holds in enumerate(self.holds) if holds}
        awake = completed(self.problem, used.union(also_awake))
        links = {graph.arcs[arc].link for arc in awake}
        return Plan(
            strategy,
            cables_on={link.id: link.cables if link.id in links else 0 for link in network.links},
            routes=self._as_routes([flow for flow in self.flows if flow in self.routes]),
            unrouted=tuple(self._unrouted(flow) for flow in self.flows if flow not in self.routes),
            control_routes=self._as_routes([flow for flow in self.routes if flow.control]),
            arcs_asleep=frozenset(graph.arcs[arc ^ 1] for arc in awake if arc ^ 1 not in awake),
        )

    def _as_routes(self, flows: Sequence[Flow]) -> tuple[Route, ...]:
        names = self.graph.names
        return tuple(
            Route(
                names[flow.src],
                names[flow.dst],
                flow.mbps,
                tuple(self.graph.path(hops, share) for hops, share in self.routes[flow].items()),
            )
            for flow in flows
        )

    def _unrouted(self, flow: Flow) -> Unrouted:
        names = self.graph.names
        return Unrouted(names[flow.src], names[flow.dst], flow.mbps, "no path joins them")
