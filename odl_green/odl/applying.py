"""One step's writes, sent a window at a time. The next window waits until the switches show the last."""

from collections import defaultdict, deque
from collections.abc import Collection, Iterable, Mapping

from odl_green.forwarding.steps import Write
from odl_green.odl import configuration
from odl_green.odl.confirming import Confirmation
from odl_green.odl.datastore import Datastore
from odl_green.odl.deadline import Deadline
from odl_green.odl.failures import Cause, Failure
from odl_green.odl.pacing import WriteWindow
from odl_green.odl.restconf import Restconf

_ALL_TABLES = range(256)
_LONGEST_PAUSE_S = 0.5
_LONGEST_REST_S = 2.0


class Application:
    def __init__(
        self,
        restconf: Restconf,
        datastore: Datastore,
        pace: WriteWindow,
        writes: Iterable[Write],
        timeout_s: float,
    ) -> None:
        self._restconf, self._datastore, self._pace = restconf, datastore, pace
        self._now = restconf.cluster.clock.monotonic
        self._timeout_s, self._deadline = timeout_s, Deadline(restconf.cluster.clock, timeout_s)
        by_switch = defaultdict(list)
        for write in dict.fromkeys(writes):
            by_switch[write.switch].append(write)
        self._unsent = deque(Confirmation(restconf, switch, listed) for switch, listed in by_switch.items())
        self.sent: list[Confirmation] = []

    def run(self, foreign_tables: Mapping[str, Collection[int]]) -> None:
        """A switch that stalls is left to the end.

        One that is not in ``foreign_tables`` may hold a foreign rule in any table.
        """
        while self._unsent and not (self.sent and self._deadline.passed):
            start, window = self._now(), self._next_window()
            count = sum(len(job.pending) for job in window)
            self._look_before(window, foreign_tables)
            self._store(window)
            self._confirm(window, to_the_end=False)
            self._pace.note_window(count, self._now() - start)
        self._confirm(self.sent, to_the_end=True)

    def failures(self) -> dict[Write, Failure]:
        within = f"within {self._timeout_s:g} s"
        late = Failure(Cause.LATE, f"the controller accepted it, but the switch did not show it {within}")
        unsent = Failure(Cause.UNSENT, f"the controller did not get through the writes before it {within}")
        return {
            write: job.failures.get(write, otherwise)
            for jobs, otherwise in ((self.sent, late), (self._unsent, unsent))
            for job in jobs
            for write in job.given_up + job.pending
        }

    def _next_window(self) -> list[Confirmation]:
        """Whole switches, so that each is read back once."""
        window, room = [], self._pace.window
        while self._unsent and room > 0:
            window.append(self._unsent.popleft())
            room -= len(window[-1].pending)
        return window

    def _look_before(self, window: list[Confirmation], foreign_tables: Mapping[str, Collection[int]]) -> None:
        self._restconf.all(
            lambda job: job.look_before(self._deadline, foreign_tables.get(job.switch, _ALL_TABLES)), window
        )

    def _store(self, window: list[Confirmation]) -> None:
        self.sent += window
        start = self._now()
        writes = [write for job in window for write in job.pending]
        configuration.store(self._restconf, self._datastore, writes, self._deadline)
        for job in window:
            job.stored(self._now() - start)

    def _confirm(self, jobs: list[Confirmation], *, to_the_end: bool) -> None:
        """Between two rounds the controller gets as long a rest as the last one took."""
        pause, rest, first = _LONGEST_PAUSE_S if to_the_end else self._pace.lag_s, 0.0, not to_the_end
        while waiting := [job for job in jobs if job.pending and (to_the_end or not job.stalled)]:
            self._deadline.sleep(max(pause, rest))
            if self._deadline.passed:
                return
            start = self._now()
            self._restconf.each(lambda job: job.advance(self._deadline), waiting)
            if first:
                self._pace.note_first_look(2 * sum(bool(job.pending) for job in waiting) <= len(waiting))
            pause, rest = min(pause * 1.5, _LONGEST_PAUSE_S), min(self._now() - start, _LONGEST_REST_S)
            first = False
