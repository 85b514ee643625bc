"""The daemon as a process: the scheduler, signals, and a clean end."""

import logging
import signal
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from queue import SimpleQueue

from apscheduler.executors.pool import ThreadPoolExecutor
from apscheduler.schedulers.background import BackgroundScheduler

from odl_green.daemon.config import Config
from odl_green.daemon.engine import Daemon, Log
from odl_green.daemon.record import CycleRecord
from odl_green.errors import OdlGreenError
from odl_green.model.clock import Clock, SystemClock
from odl_green.odl.controller import Controller

OnCycle = Callable[[CycleRecord], None]


def run(
    config: Config,
    *,
    cycles: int | None = None,
    log: Log | None = None,
    on_cycle: OnCycle | None = None,
    clock: Clock | None = None,
) -> None:
    """Until a signal, or for so many cycles. However it ends, the links that we put to sleep are woken."""
    clock = clock or SystemClock()
    with Controller(config.controller, clock=clock, read_only=config.dry_run) as controller:
        daemon = Daemon(config, controller, clock=clock, log=log)
        loop = _Loop(daemon, clock, cycles, log or (lambda _: None), on_cycle or (lambda _: None))
        with _signals(loop.end):
            try:
                loop.on_scheduler() if isinstance(clock, SystemClock) else loop.back_to_back()
            finally:
                stopped = daemon.stop()
    if stopped.errors:
        raise OdlGreenError(stopped.errors[0])
    if loop.done == cycles and not loop.worked:
        raise OdlGreenError(next(iter(daemon.last.errors), "no cycle could be completed"))


class _Loop:
    def __init__(self, daemon: Daemon, clock: Clock, cycles: int | None, log: Log, on_cycle: OnCycle) -> None:
        self._daemon, self._clock, self._cycles, self._log, self._on_cycle = (
            daemon,
            clock,
            cycles,
            log,
            on_cycle,
        )
        # Unlike an Event, this may be written to from a signal handler.
        self._ends: SimpleQueue[None] = SimpleQueue()
        self._ended = False
        self.done = 0
        self.worked = False

    def end(self) -> None:
        self._ended = True
        self._daemon.interrupt()
        self._ends.put(None)

    def _cycle(self) -> float:
        """Returns the pause before the next."""
        pause = self._daemon.config.interval_s
        try:
            record = self._daemon.cycle()
            self.worked |= record.mode != "unreachable"
            pause = record.next_in_s
            self._on_cycle(record)
        except Exception as error:
            # With links asleep, somebody has to stay and watch.
            self._daemon.pilot.lost_sight()
            message = f"the cycle failed on a fault in odl-green: {type(error).__name__}: {error}"
            self._log(
                {
                    "event": "bug",
                    "time": self._clock.now(),
                    "message": message,
                    "traceback": traceback.format_exc(),
                }
            )
        self.done += 1
        if self.done == self._cycles:
            self.end()
        return pause

    def back_to_back(self) -> None:
        while not self._ended:
            self._clock.sleep(self._cycle())

    def on_scheduler(self) -> None:
        logging.getLogger("apscheduler").setLevel(logging.ERROR)
        scheduler = BackgroundScheduler(executors={"default": ThreadPoolExecutor(1)}, timezone=UTC)

        running = threading.Lock()

        def job() -> None:
            with running:
                if not self._ended:
                    due = datetime.now(UTC) + timedelta(seconds=self._cycle())
                    # Cycles cannot overlap: each is scheduled when the one before it is over.
                    scheduler.add_job(job, next_run_time=due, misfire_grace_time=None)

        scheduler.add_job(job, misfire_grace_time=None)
        scheduler.start()
        try:
            self._ends.get()
        finally:
            with running:
                self._ended = True
            scheduler.shutdown()


@contextmanager
def _signals(end: Callable[[], None]) -> Iterator[None]:
    ending = (signal.SIGTERM, signal.SIGINT) if threading.current_thread() is threading.main_thread() else ()
    before = {number: signal.signal(number, lambda *_: end()) for number in ending}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
