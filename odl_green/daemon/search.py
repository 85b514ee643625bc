"""The search for savings, run beside the loop."""

from dataclasses import replace
from functools import partial
from threading import Event

from odl_green.control.policy import search
from odl_green.control.situation import Decision, Finding, Situation
from odl_green.model.clock import Clock, Job


class _CalledOffError(Exception):
    pass


class Searcher:
    """One search at a time. One that is called off ends when its strategy next reports progress."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._job: Job[Finding] | None = None
        self._called_off = Event()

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
        return None if self._called_off.is_set() else job.result()

    def follow(self, decision: Decision, situation: Situation) -> None:
        """A new plan makes a search from the old one pointless."""
        if decision.search:
            self._called_off = Event()
            problem = replace(situation.problem, progress=partial(_go_on, self._called_off))
            self._job = self._clock.start(partial(search, decision, replace(situation, problem=problem)))
        elif decision.reason:
            self.call_off()

    def call_off(self) -> None:
        self._called_off.set()


def _go_on(called_off: Event, task: str, done: float) -> None:
    if called_off.is_set():
        raise _CalledOffError
