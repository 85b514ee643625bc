"""The daemon, one cycle at a time: who leads, and what happens when a cycle cannot finish."""

from collections.abc import Callable
from typing import Any

import httpx

from odl_green.config.schema import Config
from odl_green.control.wires import LinkState
from odl_green.daemon.guard import Guard, StoppingError
from odl_green.daemon.hooks import Hook
from odl_green.daemon.lease import Lease
from odl_green.daemon.ledger import Ledger
from odl_green.daemon.pilot import Pilot
from odl_green.daemon.record import CycleRecord
from odl_green.daemon.restore import wake_everything
from odl_green.daemon.site import Site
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
        self.site, self._controller, self._clock = Site(config), controller, clock or SystemClock()
        self._log, self._hook_transport = log or (lambda _: None), hook_transport
        self._folder = StateDir(config.state_dir)
        self._guard = Guard()
        self.pilot = self._new_pilot()
        self.last = CycleRecord(0, self._clock.now())
        if not config.dry_run:
            self._claim_folder()

    @property
    def config(self) -> Config:
        return self.site.config

    @property
    def _lease(self) -> Lease | None:
        return self._guard.lease

    def _hook(self) -> Hook:
        return Hook(self.config.hooks, self._hook_transport)

    def _new_pilot(self) -> Pilot:
        ledger = Ledger(self._folder, self._controller)
        return Pilot(self.site, self._controller, ledger, self._hook(), self._clock, self._guard)

    def _claim_folder(self) -> None:
        if self._lease is None and self._folder.lock():
            self._guard.lease = Lease(
                self._controller, self._folder.identity(), self.config.patience_s, self._clock
            )

    def reconfigure(self, config: Config) -> None:
        """Go on under a new config, with the same controller and state. Bad input changes nothing."""
        self.site = Site(config)
        self.pilot.configure(self.site, self._hook())
        if self._lease:
            self._lease.patience_s = config.patience_s

    def cycle(self) -> CycleRecord:
        controller, start = self._controller, self._clock.monotonic()
        writes, requests = controller.writes, controller.requests
        record = self._next_record(self.last.cycle + 1)
        try:
            self._work(record)
        except ControllerError as error:
            self._lost_sight()
            record.mode = "unreachable"
            record.errors.append(str(error))
        except StoppingError:
            record.warnings.append("the cycle was cut short, to stop")
        except OdlGreenError as error:
            record.mode = "holding"
            record.errors.append(str(error))
        record.writes, record.requests = controller.writes - writes, controller.requests - requests
        record.seconds = self._clock.monotonic() - start
        self.last = record
        self._log(record.to_json())
        return record

    def _next_record(self, number: int) -> CycleRecord:
        """Until the cycle learns better, links are as they were last seen."""
        last = self.last
        return CycleRecord(
            cycle=number,
            time=self._clock.now(),
            mode="dry-run" if self.config.dry_run else "active",
            links={link: report._replace(utilization=None) for link, report in last.links.items()},
            power_w=last.power_w,
            power_all_on_w=last.power_all_on_w,
            next_in_s=self.config.interval_s,
        )

    def _work(self, record: CycleRecord) -> None:
        seen_at, observation = self._clock.monotonic(), self._controller.observe()
        if not observation.switches:
            self._lost_sight()
            record.mode = "holding"
            record.doubts.append("the controller shows no switches")
            return
        records = self._controller.records()
        if not self.config.dry_run:
            self._claim_folder()
        lease = self._lease
        spell = lease.spell if lease and lease.renew(records) else None
        leading = spell is not None
        if spell != self._guard.spell:
            self.pilot, self._guard.spell = self._new_pilot(), spell
            why = "no other daemon leads, or answers" if leading else "it took over while we did not answer"
            record.note("lead" if leading else "stand-by", self._leader(), why)
        if not leading:
            # Only a leader's record is the truth, so everyone else reads it afresh.
            self.pilot.ledger = Ledger(self._folder, self._controller)
        self.pilot.ledger.load(records)
        if leading or self.config.dry_run:
            self.pilot.fly(observation, seen_at, record)
        else:
            record.mode, record.leader = "standby", self._leader()
            record.doubts.append(f"{record.leader} leads")
            self.pilot.watch(observation, record)

    def _leader(self) -> str:
        if self._lease is None:
            return f"the daemon that holds {self._folder.folder}"
        return self._lease.leader or "another daemon"

    def _lost_sight(self) -> None:
        self.pilot.lost_sight()
        if self._lease:
            self._lease.lost_sight()

    def interrupt(self) -> None:
        """From any thread: make the running cycle end before its next write."""
        self._guard.stopping = True

    def stop(self) -> CycleRecord:
        """Wake what we put to sleep, leave forwarding as it is, and let a standby take over."""
        record = self._next_record(self.last.cycle)
        writes = self._controller.writes
        try:
            if self._lease:
                self._hand_over(self._lease, record)
        finally:
            self.close()
        woken = {change.subject for change in record.changes}
        record.links = {
            link: report._replace(state=LinkState.WAKING) if link in woken else report
            for link, report in record.links.items()
        }
        if not record.links_asleep:
            record.power_w = record.power_all_on_w
        record.writes = self._controller.writes - writes
        self._log(record.to_json("stop"))
        return record

    def _hand_over(self, lease: Lease, record: CycleRecord) -> None:
        led = self._guard.spell is not None
        ledger = self.pilot.ledger if led else Ledger(self._folder, self._controller)
        try:
            records = self._controller.records()
        except ControllerError:
            records = None
        if lease.rival(records):
            return
        if records is None:
            ledger.load_disk()
        else:
            ledger.load(records)
        if ledger.ports or ledger.units:
            wake_everything(self.config, self._controller, ledger, self._hook(), self._clock, record)
        try:
            if records is not None:
                lease.release()
        except ControllerError as error:
            record.warnings.append(f"a standby will have to wait before it takes over: {error}")

    def close(self) -> None:
        self._folder.unlock()
        self._guard.lease = None
