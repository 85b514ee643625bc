"""Placing flows within the utilisation cap: on one path where it fits, and what to do where it does not."""

from collections import Counter, defaultdict
from collections.abc import Callable
from math import inf

from odl_green.planners.papers.pathwise.bookings import ROUNDING, Bookings, Flow, Shares
from odl_green.planners.papers.pathwise.search import Cost, Hops, cheapest, free

Price = Callable[[Flow], Cost]
"""A strategy's preference: what each arc costs a flow, given the paths booked so far."""

_ROUNDS = 30
_PATIENCE = 4


def least_delay(flow: Flow) -> Cost:
    return free


class Placer:
    def __init__(self, bookings: Bookings, price: Price) -> None:
        self._bookings = bookings
        self._price = price
        self._trouble: Counter[int] = Counter()
        """In how many rounds of relief each arc was overloaded."""

    def place(self, flow: Flow) -> None:
        """Book the flow, unless no path joins its ends. Past the time limit, prices are not looked at."""
        cost = free if self._bookings.out_of_time() else self._price(flow)
        if shares := self._fitting(flow, cost) or self._least_overload(flow):
            self._bookings.add(flow, shares)

    def relieve(self) -> None:
        """Move the flows of overloaded arcs, so that early arrivals make way for those that have no other."""

        def move(flow: Flow) -> None:
            self._bookings.remove(flow)
            self.place(flow)

        reroute_congested(self._bookings, move, self._trouble.update)

    def _fitting(self, flow: Flow, cost: Cost) -> Shares | None:
        """One path with room for it all, or failing that up to ``max_paths`` that have room together."""
        bookings = self._bookings
        taken: dict[int, float] = defaultdict(float)

        def room(arc: int) -> float:
            return bookings.limit[arc] * (1 + ROUNDING / 2) - bookings.load[arc] - taken.get(arc, 0.0)

        def with_room(mbps: float) -> Hops | None:
            usable = (lambda arc: cost(arc) if room(arc) >= mbps else inf) if mbps else cost
            return cheapest(bookings.graph, flow.src, flow.dst, usable, flow.bound_ms)

        shares: dict[Hops, float] = {}
        left = flow.mbps
        for paths_left in range(bookings.problem.options.max_paths, 0, -1):
            if hops := with_room(left):
                return {**shares, hops: 1 - sum(shares.values())}
            if paths_left == 1 or not (hops := with_room(left / paths_left)):
                break
            mbps = min(map(room, hops))
            shares[hops] = mbps / flow.mbps
            left -= mbps
            for arc in hops:
                taken[arc] += mbps
        return None

    def _least_overload(self, flow: Flow) -> Shares:
        """Equal pieces, each where it adds least to the overload. Arcs that stay overloaded cost more."""
        bookings = self._bookings
        pieces = min(bookings.problem.options.max_paths, len(bookings.graph.out[flow.src]))
        taken: Counter[int] = Counter()

        def overload(arc: int) -> float:
            piece = flow.mbps / pieces
            over = bookings.load[arc] + piece * (taken[arc] + 1) - bookings.limit[arc]
            return max(over, 0.0) / bookings.limit[arc] * (1 + self._trouble[arc])

        shares: dict[Hops, float] = defaultdict(float)
        for _ in range(pieces):
            if hops := cheapest(bookings.graph, flow.src, flow.dst, overload, flow.bound_ms):
                shares[hops] += 1 / pieces
                taken.update(hops)
        return dict(shares)


def reroute_congested(
    bookings: Bookings, move: Callable[[Flow], None], on_round: Callable[[list[int]], None] | None = None
) -> None:
    """Call ``move`` on the flows of overloaded arcs, the largest first, in rounds; keep the best round."""

    def total_excess() -> float:
        return sum(map(bookings.excess, range(len(bookings.load))))

    least, best, stalled = total_excess(), dict(bookings.routes), 0
    for _ in range(_ROUNDS):
        if not least or stalled == _PATIENCE or bookings.out_of_time():
            break
        if on_round:
            on_round(bookings.overloaded())
        for flow in sorted(bookings.routes, key=lambda flow: -flow.mbps):
            if bookings.is_congested(flow) and not bookings.out_of_time():
                move(flow)
        excess = total_excess()
        stalled = 0 if excess < 0.99 * least else stalled + 1
        if excess < least * (1 - ROUNDING):
            least, best = excess, dict(bookings.routes)
    for flow, shares in best.items():
        if bookings.routes[flow] is not shares:
            bookings.remove(flow)
            bookings.add(flow, shares)
