"""The daemon as a process: the scheduler, signals, reloads, and a clean end."""

import logging
import signal
import threading
import time
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from datetime import UTC, datetime, timedelta
from queue import Empty, SimpleQueue
from typing import Literal

from apscheduler.executors.pool import ThreadPoolExecutor
from apscheduler.jobstores.base import JobLookupError
from apscheduler.schedulers.background import BackgroundScheduler

from odl_green.config.schema import Config
from odl_green.config.sources import reloaded
from odl_green.daemon.daemon import Daemon, Log
from odl_green.daemon.log import headline
from odl_green.daemon.monitoring.metrics import Metrics
from odl_green.daemon.monitoring.monitor import Monitor
from odl_green.daemon.monitoring.pages import Pages
from odl_green.daemon.monitoring.server import Endpoints
from odl_green.daemon.report import CycleReport
from odl_green.daemon.surges import WATCH_S
from odl_green.daemon.systemd import Notifier
from odl_green.errors import OdlGreenError
from odl_green.formats.notes import Note, log_note
from odl_green.model.clock import Clock, SystemClock
from odl_green.odl.controller import Controller

OnCycle = Callable[[CycleReport], None]
Reread = Callable[[], Config]

TICK_S = 1.0


def run(
    config: Config,
    *,
    cycles: int | None = None,
    log: Log | None = None,
    on_cycle: OnCycle | None = None,
    clock: Clock | None = None,
    reread: Reread | None = None,
    serve: bool = False,
    note: Note = log_note,
) -> None:
    """Until a signal, or for so many cycles. However it ends, the links that we put to sleep are woken.

    SIGHUP calls ``reread`` for a new config. With ``serve``, the monitoring endpoints are open.
    """
    clock = clock or SystemClock()
    with Controller(config.controller, clock=clock, read_only=config.dry_run) as controller:
        daemon = Daemon(config, controller, clock=clock, log=log)
        service = Service(daemon, clock, log or (lambda _: None), on_cycle or (lambda _: None), reread)
        if serve:
            service.serve(note)
        loop = _Loop(service, cycles)
        handlers = dict.fromkeys((signal.SIGTERM, signal.SIGINT), loop.end)
        with _signals(handlers | ({signal.SIGHUP: loop.reload} if reread else {})), closing(service):
            try:
                loop.on_scheduler() if isinstance(clock, SystemClock) else loop.back_to_back(clock)
            finally:
                service.notifier.send(STOPPING=1, STATUS="waking every link that we put to sleep")
                stopped = daemon.stop()
    if stopped.errors:
        raise OdlGreenError(stopped.errors[0])
    if service.done == cycles and not service.worked:
        raise OdlGreenError(next(iter(daemon.last.errors), "no cycle could be completed"))


class Service:
    """Cycles and reloads, one at a time, and all who must hear of them. Neither raises."""

    def __init__(
        self, daemon: Daemon, clock: Clock, log: Log, on_cycle: OnCycle, reread: Reread | None
    ) -> None:
        self.daemon, self._clock, self._log = daemon, clock, log
        self._on_cycle, self._reread = on_cycle, reread
        self.monitor = Monitor(daemon, clock)
        self._metrics = Metrics(self.monitor.status)
        self.pages = Pages(self.monitor, self._metrics)
        self.notifier = Notifier()
        self._endpoints: Endpoints | None = None
        self.done = 0
        self.worked = False

    def serve(self, note: Note) -> None:
        self._endpoints = Endpoints(self.daemon.config, self.pages, note)
        self._endpoints.open()

    def close(self) -> None:
        if self._endpoints:
            self._endpoints.close()

    def cycle(self) -> float:
        """Returns the pause before the next."""
        pause, number = self.daemon.config.interval_s, self.daemon.last.cycle + 1
        try:
            report = self.daemon.cycle()
            self.worked |= report.mode != "unreachable"
            pause = report.next_in_s
            self.monitor.saw(report)
            self._metrics.saw(report)
            self.notifier.send(READY=1, STATUS=headline(report.to_json()))
            if self._endpoints:
                self._endpoints.open()
            self._on_cycle(report)
        except Exception as error:
            # With links asleep, somebody has to stay and watch.
            self.daemon.lost_sight()
            fault = self._bug("the cycle", error)
            with suppress(Exception):  # The fault may lie in the monitor itself.
                unfinished = CycleReport(number, self._clock.now(), "holding", self.daemon.last.links)
                self.monitor.saw(unfinished, fault)
        self.done += 1
        return pause

    def watch(self) -> bool:
        try:
            return self.daemon.watch()
        except Exception as error:
            self._bug("the watch for surges", error)
            return False

    def reload(self) -> None:
        assert self._reread
        running = self.daemon.config
        try:
            config, waiting = reloaded(running, self._reread())
            self.daemon.reconfigure(config)
        except Exception as error:
            cause = str(error) if isinstance(error, OdlGreenError) else self._bug("the reload", error)
            self._metrics.reloaded("refused")
            self._event("reload", f"the old config stays in force: {cause}", applied=False)
            return
        before, after = running.model_dump(), config.model_dump()
        changed = [key for key in after if after[key] != before[key]]
        message = f"changed {', '.join(changed) or 'no key'}"
        if waiting:
            message += f"; the old {', '.join(waiting)} will stay in force until a restart"
        self._metrics.reloaded("applied")
        self._event("reload", message, applied=True, changed=changed, needs_restart=waiting)

    def _bug(self, work: str, error: Exception) -> str:
        message = f"{work} failed on a fault in odl-green: {type(error).__name__}: {error}"
        self._metrics.bug()
        self._event("bug", message, traceback=traceback.format_exc())
        return message

    def _event(self, event: str, message: str, **more: object) -> None:
        self._log({"event": event, "time": self._clock.now(), "message": message, **more})


class _Loop:
    def __init__(self, service: Service, cycles: int | None) -> None:
        self._service, self._cycles = service, cycles
        # Unlike an Event, this may be written to from a signal handler.
        self._requests: SimpleQueue[Literal["end", "reload"]] = SimpleQueue()
        self._ended = False
        self._due_at = self._cycle_at = 0.0

    def end(self) -> None:
        self._ended = True
        self._service.daemon.interrupt()
        self._requests.put("end")

    def reload(self) -> None:
        self._requests.put("reload")

    def _cycle(self) -> float:
        pause = self._service.cycle()
        if self._service.done == self._cycles:
            self.end()
        return pause

    def back_to_back(self, clock: Clock) -> None:
        """On a clock that is acted out, where every cycle stands for the same stretch of time."""
        while not self._ended:
            if not self._requests.empty() and self._requests.get() == "reload":
                self._service.reload()
            self._cycle()
            clock.sleep(self._service.daemon.config.interval_s)

    def on_scheduler(self) -> None:
        logging.getLogger("apscheduler").setLevel(logging.ERROR)
        scheduler = BackgroundScheduler(
            executors={"default": ThreadPoolExecutor(1)},
            job_defaults={"misfire_grace_time": None},
            timezone=UTC,
        )
        running = threading.Lock()

        def cycle() -> None:
            with running:
                if not self._ended:
                    pause = self._cycle()
                    self._cycle_at = time.monotonic() + pause
                    watch_or_wait(pause >= WATCH_S and self._service.watch())

        def watch() -> None:
            with running:
                if not self._ended:
                    watch_or_wait(self._service.watch())

        def watch_or_wait(alarmed: bool) -> None:
            """Jobs cannot overlap: each is scheduled when the one before it is over."""
            left = 0.0 if alarmed else max(self._cycle_at - time.monotonic(), 0.0)
            job, pause = (watch, WATCH_S) if left > 1.5 * WATCH_S else (cycle, left)
            self._due_at = time.monotonic() + pause
            scheduler.add_job(job, next_run_time=datetime.now(UTC) + timedelta(seconds=pause))

        def reload() -> None:
            with running:
                if not self._ended:
                    self._service.reload()

        scheduler.add_job(cycle)
        scheduler.start()
        try:
            while self._next_request(scheduler) == "reload":
                scheduler.add_job(reload)
        finally:
            with running:
                self._ended = True
            scheduler.shutdown()

    def _next_request(self, scheduler: BackgroundScheduler) -> str:
        """Meanwhile, feeds the watchdog for as long as cycles keep ending."""
        notifier = self._service.notifier
        while True:
            if notifier.ping_every_s and not self._service.monitor.stalled:
                notifier.send(WATCHDOG=1)
            try:
                return self._requests.get(timeout=min(notifier.ping_every_s or TICK_S, TICK_S))
            except Empty:
                self._catch_up(scheduler)

    def _catch_up(self, scheduler: BackgroundScheduler) -> None:
        """The scheduler goes by the calendar, so a clock that is set back would put off the next cycle."""
        for job in scheduler.get_jobs():
            if time.monotonic() > self._due_at + TICK_S:
                with suppress(JobLookupError):
                    job.modify(next_run_time=datetime.now(UTC))


@contextmanager
def _signals(handlers: Mapping[signal.Signals, Callable[[], None]]) -> Iterator[None]:
    ours = handlers if threading.current_thread() is threading.main_thread() else {}
    before = {number: signal.signal(number, lambda got, _: ours[signal.Signals(got)]()) for number in ours}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
