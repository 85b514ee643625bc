"""The daemon, one cycle at a time: who leads, and what happens when a cycle cannot finish."""

from collections.abc import Callable
from contextlib import nullcontext
from typing import Any

import httpx

from odl_green.config.schema import Config
from odl_green.control.links.wires import LinkState
from odl_green.daemon.cycle import Loop
from odl_green.daemon.figures import report_links, report_watts
from odl_green.daemon.leadership import Guard, Lease, StoppingError
from odl_green.daemon.network import LiveNetwork
from odl_green.daemon.observe import Observer
from odl_green.daemon.reading import Reader, Reading
from odl_green.daemon.report import CycleReport
from odl_green.daemon.sleep.hooks import Hook
from odl_green.daemon.sleep.ports import POLL_S
from odl_green.daemon.sleep.restore import wake_everything
from odl_green.daemon.sleep.store import Store
from odl_green.daemon.state import StateDir
from odl_green.errors import OdlGreenError
from odl_green.model.clock import Clock, SystemClock
from odl_green.odl.controller import Controller
from odl_green.odl.errors import ControllerError

Log = Callable[[dict[str, Any]], None]


class Daemon:
    def __init__(
        self,
        config: Config,
        controller: Controller,
        *,
        clock: Clock | None = None,
        log: Log | None = None,
        hook_transport: httpx.BaseTransport | None = None,
    ) -> None:
        self.live, self._controller, self._clock = LiveNetwork(config), controller, clock or SystemClock()
        self._log, self._hook_transport = log or (lambda _: None), hook_transport
        self._folder = StateDir(config.state_dir)
        self._guard = Guard()
        self._reader = Reader(controller, self._clock)
        self._watching, self._requests = False, controller.requests
        self.observer = Observer(self.live, self._clock)
        """It outlives each spell as leader, so a standby keeps what it has seen."""
        self.loop: Loop | None = None
        """None while another daemon leads."""
        self.last = CycleReport(0, self._clock.now())
        if not config.dry_run:
            self._claim_folder()

    @property
    def config(self) -> Config:
        return self.live.config

    @property
    def _lease(self) -> Lease | None:
        return self._guard.lease

    def _hook(self) -> Hook:
        return Hook(self.config.hooks, self._hook_transport)

    def _claim_folder(self) -> None:
        if self._lease is None and self._folder.lock():
            self._guard.lease = Lease(
                self._controller, self._folder.identity(), self.config.patience_s, self._clock
            )

    def reconfigure(self, config: Config) -> None:
        """Go on under a new config, with the same controller and state. Bad input changes nothing."""
        self.live = LiveNetwork(config)
        self.observer.configure(self.live)
        if self.loop:
            self.loop.configure(self.live, self._hook())
        if self._lease:
            self._lease.patience_s = config.patience_s

    def cycle(self) -> CycleReport:
        controller, start = self._controller, self._clock.monotonic()
        writes, requests = controller.writes, controller.requests
        report, self._watching = self._next_report(self.last.cycle + 1), False
        report.watch_requests = requests - self._requests
        try:
            with self.loop.decider.searcher.held_up() if self.loop else nullcontext():
                self._work(report)
        except ControllerError as error:
            self.lost_sight()
            report.mode = "unreachable"
            report.errors.append(str(error))
        except StoppingError:
            report.warnings.append("the cycle was cut short, to stop")
        except OdlGreenError as error:
            report.mode = "holding"
            report.errors.append(str(error))
        report.writes, report.requests = controller.writes - writes, controller.requests - requests
        self._requests = controller.requests
        report.seconds = self._clock.monotonic() - start
        self.last = report
        self._log(report.to_json())
        return report

    def _next_report(self, number: int) -> CycleReport:
        """Until the cycle learns better, links are as they were last seen."""
        last = self.last
        return CycleReport(
            cycle=number,
            time=self._clock.now(),
            mode="dry-run" if self.config.dry_run else "active",
            links={link: each._replace(utilization=None) for link, each in last.links.items()},
            power_w=last.power_w,
            power_all_on_w=last.power_all_on_w,
            next_in_s=self.config.interval_s,
        )

    def _work(self, report: CycleReport) -> None:
        reading = self._read()
        if not reading.observation.switches:
            self.lost_sight()
            report.mode = "holding"
            report.doubts.append("the controller shows no switches")
            return
        records = self._controller.records()
        leading = self.config.dry_run or self._leads(records, report)
        # Only a leader's record is the truth, so everyone else reads it afresh.
        store = self.loop.store if self.loop else Store(self._folder, self._controller)
        if self.config.dry_run:
            store.start_afresh()
        store.load(records)
        if not leading:
            report.mode, report.leader = "standby", self._leader()
            report.doubts.append(f"{report.leader} leads")
            survey = self.observer.survey(reading, store, {}, report)
            report_links(report, survey, {}, self._clock)
            report_watts(report, survey, {}, store.units, self.live.power)
            return
        if self.loop is None:
            self.loop = Loop(
                self.live, self._controller, store, self.observer, self._hook(), self._clock, self._guard
            )
        self.loop.run(reading, records, report)
        took_s = self._clock.monotonic() - reading.at
        report.next_in_s = self.loop.pace.pause_s(self.config.interval_s, took_s)
        self._watching = not self.config.dry_run

    def _read(self) -> Reading:
        if not self.live.is_large:
            return self._reader.whole()
        return self._reader.in_turns(
            self.observer.needy, hurried=self.loop is None or self.loop.pace.reads_no_rules
        )

    def watch(self) -> bool:
        """Call each second between cycles. Returns whether a surge calls for the next cycle at once."""
        return self._watching and self.loop is not None and self.loop.surges.watch()

    def _leads(self, records: dict[str, str], report: CycleReport) -> bool:
        self._claim_folder()
        lease = self._lease
        spell = lease.spell if lease and lease.renew(records) else None
        leading = spell is not None
        if spell != self._guard.spell:
            self._end_loop()
            self._guard.spell = spell
            why = "no other daemon leads, or answers" if leading else "it took over while we did not answer"
            report.note("lead" if leading else "stand-by", self._leader(), why)
        return leading

    def _end_loop(self) -> None:
        if self.loop:
            self.loop.decider.searcher.call_off()
        self.loop = None

    def _leader(self) -> str:
        if self._lease is None:
            return f"the daemon that holds {self._folder.folder}"
        return self._lease.leader or "another daemon"

    def lost_sight(self) -> None:
        """The controller gave no usable answer, or the cycle broke off. Writes may still be under way."""
        self.observer.lost_sight()
        if self.loop:
            self.loop.actor.rules.distrust()
        if self._lease:
            self._lease.lost_sight()

    def interrupt(self) -> None:
        """From any thread: make the running cycle end before its next write."""
        self._guard.stopping = True

    def stop(self) -> CycleReport:
        """Wake what we put to sleep, leave forwarding as it is, and let a standby take over."""
        report, writes = self._next_report(self.last.cycle), self._controller.writes
        try:
            woken = self._hand_over(self._lease, report) if self._lease else set()
        finally:
            self.close()
        report.links = {
            link: each._replace(state=LinkState.WAKING) if link in woken else each
            for link, each in report.links.items()
        }
        if not report.links_asleep:
            report.power_w = report.power_all_on_w
        report.writes = self._controller.writes - writes
        self._log(report.to_json("stop"))
        return report

    def _hand_over(self, lease: Lease, report: CycleReport) -> set[str]:
        """Returns the links that were woken."""
        store = self.loop.store if self.loop else Store(self._folder, self._controller)
        while self.loop and self.loop.actor.units.going_off:
            self._clock.sleep(POLL_S)
            self.loop.actor.units.collect(report)
        self._end_loop()
        try:
            records = self._controller.records()
        except ControllerError:
            records = None
        if lease.rival(records):
            return set()
        if records is None:
            store.load_disk()
        else:
            store.load(records)
        woken: set[str] = set()
        if store.ports or store.units or store.costs:
            woken = wake_everything(self.config, self._controller, store, self._hook(), self._clock, report)
        try:
            if records is not None:
                lease.release()
        except ControllerError as error:
            report.warnings.append(f"a standby will have to wait before it takes over: {error}")
        return woken

    def close(self) -> None:
        self._end_loop()
        self._folder.unlock()
        self._guard.lease = None
