"""A time by which several requests must all be over."""

from odl_green.model.clock import Clock


class Deadline:
    def __init__(self, clock: Clock, seconds: float) -> None:
        self._clock = clock
        self._end = clock.monotonic() + seconds

    @property
    def left(self) -> float:
        return max(0.0, self._end - self._clock.monotonic())

    @property
    def passed(self) -> bool:
        return self.left < 1e-6

    def sooner(self, seconds: float) -> "Deadline":
        """``seconds`` from now, but no later than this one."""
        return Deadline(self._clock, min(seconds, self.left))

    def sleep(self, seconds: float) -> None:
        self._clock.sleep(min(seconds, self.left))
