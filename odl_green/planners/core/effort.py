"""Searches are budgeted by counted work, so that a slow machine gives the same plan as a fast one."""

from collections.abc import Callable
from math import inf
from time import monotonic

from odl_green.model.problem import no_wait

LEAST_S = 1.5
"""However short the time limit, routing may take this long."""


class Effort:
    """Each step reports its work, worked out from its size. One unit takes roughly a microsecond."""

    def __init__(self, time_limit: float = inf, give_way: Callable[[], None] = no_wait) -> None:
        self.spent, self._give_way = 0.0, give_way
        self._began, self._limit = monotonic(), time_limit
        self._deadline = self._routed_by = self._began + time_limit

    def reserve(self, times: float) -> None:
        """Keeps back some ``times`` what has been taken so far, to write the plan out and judge it.

        The search ends sooner still, so that its best design can be routed.
        """
        kept = times * (monotonic() - self._began)
        self._routed_by = self._began + max(self._limit - kept, LEAST_S)
        self._deadline = self._began + self._limit - kept - min(kept + 0.05 * self._limit, 5)

    def spend(self, work: float) -> None:
        self.spent += work
        self._give_way()

    @property
    def seconds_left(self) -> float:
        return self._deadline - monotonic()

    @property
    def seconds_to_route(self) -> float:
        return max(self._routed_by - monotonic(), 0.0)

    @property
    def overdue(self) -> bool:
        return not self.seconds_to_route

    def below(self, limit: float) -> bool:
        """Whether less than ``limit`` has been spent in all, and time is not up."""
        return self.spent < limit and self.seconds_left > 0
