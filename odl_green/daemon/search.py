"""The search for savings, run beside the loop."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from threading import Event
from time import monotonic

from odl_green.control.policy import search
from odl_green.control.situation import Decision, Finding, Situation
from odl_green.model.clock import Clock, Job

LONGEST_HOLD_S = 15.0
"""Then a search goes on beside the cycle, in case the cycle is waiting for something that it holds."""


class _CalledOffError(Exception):
    pass


class _Leash:
    """How the loop holds up or ends one search."""

    def __init__(self) -> None:
        self.called_off, self.may_run = False, Event()
        self.may_run.set()
        self.held_until = 0.0

    def heed(self, *_: object) -> None:
        self.may_run.wait(self.held_until - monotonic())
        if self.called_off:
            raise _CalledOffError


class Searcher:
    """One search at a time. It is held up or ended when its strategy next reports work or progress."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._job: Job[Finding] | None = None
        self._leash = _Leash()

    @property
    def is_busy(self) -> bool:
        return self._job is not None

    @property
    def has_finished(self) -> bool:
        return self._job is not None and self._job.done()

    def collect(self) -> Finding | None:
        if self._job is None or not self._job.done():
            return None
        job, self._job = self._job, None
        return None if self._leash.called_off else job.result()

    def follow(self, decision: Decision, situation: Situation) -> None:
        """A new plan makes a search from the old one pointless."""
        if decision.search:
            self._leash = _Leash()
            problem = replace(situation.problem, progress=self._leash.heed, give_way=self._leash.heed)
            self._job = self._clock.start(partial(search, decision, replace(situation, problem=problem)))
        elif decision.reason:
            self.call_off()

    def call_off(self) -> None:
        self._leash.called_off = True

    @contextmanager
    def held_up(self, at_most_s: float = LONGEST_HOLD_S) -> Iterator[None]:
        """Python runs one thread at a time, so a search beside a cycle would make it several times slower."""
        leash = self._leash
        leash.held_until = monotonic() + at_most_s
        leash.may_run.clear()
        try:
            yield
        finally:
            leash.may_run.set()
