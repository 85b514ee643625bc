"""Searches are budgeted by counted work, so that a slow machine gives the same plan as a fast one."""

from math import inf
from time import monotonic

GRACE_S = 2.0
"""Past the time limit the search ends, and routing its best design may take this much longer."""


class Effort:
    """Each step reports its work, worked out from its size. One unit takes roughly a microsecond."""

    def __init__(self, time_limit: float = inf) -> None:
        self.spent = 0.0
        self._deadline = monotonic() + time_limit

    def spend(self, work: float) -> None:
        self.spent += work

    @property
    def seconds_left(self) -> float:
        return self._deadline - monotonic()

    @property
    def seconds_to_route(self) -> float:
        return max(self.seconds_left + GRACE_S, 0.0)

    @property
    def overdue(self) -> bool:
        return not self.seconds_to_route

    def below(self, limit: float) -> bool:
        """Whether less than ``limit`` has been spent in all, and time is not up."""
        return self.spent < limit and self.seconds_left > 0
