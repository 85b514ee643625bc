"""Things that are due later. Nothing runs by itself: whoever looks first catches up with the clock."""

import heapq
import itertools
from collections.abc import Callable

from odl_green.model.clock import Clock

_SLACK_S = 1e-5
"""Sums of seconds since the epoch are rounded by less than this."""


class Timeline:
    def __init__(self, clock: Clock) -> None:
        self.clock = clock
        self.now = clock.monotonic()
        self.on_passing: Callable[[float], None] = lambda time: None
        """Called with each new time, before the events that are due then."""
        self._events: list[tuple[float, int, Callable[[], object]]] = []
        self._periodic: list[tuple[float, Callable[[], object]]] = []
        self._seen_to = self.now
        self._order = itertools.count()
        self._start = self.now
        self._running = False

    def after(self, seconds: float, event: Callable[[], object]) -> None:
        heapq.heappush(self._events, (self.now + seconds, next(self._order), event))

    def every(self, seconds: float, event: Callable[[], object]) -> None:
        """Of the turns that pass unobserved only the last is run, so that hours cost no more than seconds."""
        self._periodic.append((seconds, event))

    def catch_up(self) -> None:
        if self._running:
            return
        self._running = True
        try:
            self._run_to(self.clock.monotonic())
        finally:
            self._running = False

    def _run_to(self, end: float) -> None:
        for period, event in self._periodic:
            before, turn = ((time - self._start + _SLACK_S) // period for time in (self._seen_to, end))
            if turn > before:
                self.after(self._start + turn * period - self.now, event)
        self._seen_to = end
        while self._events and self._events[0][0] <= end + 2 * _SLACK_S:
            time, _, event = heapq.heappop(self._events)
            self._pass_to(time)
            event()
        self._pass_to(end)

    def _pass_to(self, time: float) -> None:
        if time > self.now:
            self.on_passing(time)
            self.now = time
