"""All that a cycle does to the network and to the stored state. A dry run calls none of it."""

from collections.abc import Collection, Mapping

from odl_green.control.holds import Hold
from odl_green.control.links.wires import LinkState
from odl_green.control.situation import Decision, Situation
from odl_green.daemon.leadership import Guard
from odl_green.daemon.network import LiveNetwork
from odl_green.daemon.observe import Observer, Survey
from odl_green.daemon.report import CycleReport
from odl_green.daemon.rules.apply import Applier, Progress
from odl_green.daemon.rules.installed import InstalledRules
from odl_green.daemon.sleep import forget
from odl_green.daemon.sleep.drainer import Drainer
from odl_green.daemon.sleep.hooks import Hook
from odl_green.daemon.sleep.ports import Ports
from odl_green.daemon.sleep.sleeper import Sleeper
from odl_green.daemon.sleep.store import Store
from odl_green.daemon.sleep.units import Units
from odl_green.daemon.state import StateError
from odl_green.daemon.surges import Surges
from odl_green.model.clock import Clock
from odl_green.model.observation import Observation
from odl_green.odl.controller import Controller
from odl_green.odl.errors import ControllerError

PROVING_S, PROOF_S = 10.0, 0.6
"""For so long after a wake, links with carrier are probed, each time for at most so long."""


class Actor:
    def __init__(
        self,
        live: LiveNetwork,
        controller: Controller,
        store: Store,
        observer: Observer,
        surges: Surges,
        hook: Hook,
        clock: Clock,
        guard: Guard,
    ) -> None:
        self._controller, self._store, self._observer = controller, store, observer
        self._surges, self._clock, self._guard = surges, clock, guard
        self.rules = InstalledRules(controller, clock, guard.check)
        self.applier = Applier(live, self.rules, clock)
        self.units = Units(store, hook, clock, guard)
        self.drainer = Drainer(live, store, clock, guard)
        self._ports = Ports(controller, store, clock, guard)
        self.progress = Progress()
        """What came of the latest step towards the plan."""
        self.moved = False
        """Rules have changed since the switches were last asked for their counters."""
        self.newer: dict[str, tuple[LinkState, str]] = {}
        """The links whose state this cycle has changed since its survey, and why."""
        self._ports.inherit()
        self.configure(live, hook)

    def configure(self, live: LiveNetwork, hook: Hook) -> None:
        self._live, self.units.hook = live, hook
        self.applier.configure(live)
        self.drainer.configure(live)
        self.sleeper = Sleeper(live, self._store, self._ports, self.units, self._observer.links, self._clock)

    def reconcile(self, seen: Observation, records: Mapping[str, str], report: CycleReport) -> None:
        """Before anything is believed, our own knowledge is brought into line with the network."""
        self.newer = {}
        self.sleeper.reconcile(seen, report)
        if self.drainer.reconcile(report):
            self.applier.reconsider()
            self._observer.rules_changed(self.rules.tables)
        self.applier.refusers.keep_only(seen.switches)
        if self.applier.enable_discovery(self._store.powered(seen.switches), report):
            self._observer.links.expect_more(self._clock.monotonic())
        if forget.REQUEST in records:
            self._forget(forget.requested(records), seen, report)

    def _forget(self, links: list[str], seen: Observation, report: CycleReport) -> None:
        self._guard.check()
        for link in forget.strike_off(links, self._store, self._ports, self._controller, seen):
            self._observer.links.forget(link)
            report.note("forget", link, "its hardware is gone, and the operator asked")
        self._controller.delete_records([forget.REQUEST])

    def prove(self, seen: Observation) -> list[str]:
        """The woken links that a probe crosses, so that they need not wait for the controller's LLDP."""
        wires = self._observer.links.unproven(seen) if self.sleeper.waking_s < PROVING_S else ()
        crossed = self._controller.prove_cables([wire.ends for wire in wires], PROOF_S) if wires else {}
        return [wire.id for wire in wires if crossed[wire.ends] is True]

    def store_links(self, survey: Survey) -> list[str]:
        """Returns what could not be stored. That stops all sleep, but must not stand in the way of a wake."""
        faults, self._store.wires = self._store.faults, tuple(survey.view.wires.values())
        try:
            self._store.commit()
            if not survey.view.discovering:
                self._store.share_links()
        except (StateError, ControllerError) as error:
            return [str(error)]
        return faults

    def note_measurement(self) -> None:
        self.moved = False

    def note_decision(self) -> None:
        """It has taken account of the latest step."""
        self.progress = Progress()

    def wake(self, decision: Decision, survey: Survey, report: CycleReport) -> None:
        if decision.loss:
            self._observer.links.pardon()
        why = decision.reason.cause if decision.reason else "the plan needs it"
        self.wake_links(decision.memory.wanted, why, survey, report)
        returning = self.drainer.bring_back(decision.memory.wanted, survey, report)
        self.newer |= dict.fromkeys(returning, (LinkState.WAKING, "its OSPF routes are not back yet"))

    def wake_links(self, links: Collection[str], why: str, survey: Survey, report: CycleReport) -> None:
        self.newer |= dict.fromkeys(self.sleeper.wake(links, why, survey, report), (LinkState.WAKING, why))

    def apply(self, decision: Decision, situation: Situation, survey: Survey, report: CycleReport) -> None:
        """One step from the rules that the switches hold towards the plan's."""
        plan, tables, unconfirmed = decision.memory.active, self.rules.tables, self.rules.unconfirmed
        assert plan
        if decision.writes_wait:
            self.applier.prepare(decision.memory, survey, situation)
            return
        progress = Progress(wrote=True)
        try:
            progress = self.progress = self.applier.step(decision.memory, survey, situation, report)
        finally:
            report.unconfirmed = self.rules.unconfirmed - unconfirmed
            if progress.wrote and self.rules.tables != tables:
                as_planned = progress.reached and not situation.frozen and not plan.unrouted
                self._observer.rules_changed(self.rules.tables, plan if as_planned else None)
                self._surges.forwarding_changed()
                self.moved = True
        if not progress.setback:
            spare = survey.ready - decision.memory.wanted
            self.newer |= dict.fromkeys(spare, (LinkState.DRAINING, "the plan does not need it"))

    def sleep(self, decision: Decision, survey: Survey, seen_at: float, report: CycleReport) -> None:
        """Only if the plan's rules were already in place when the survey was made."""
        if not self.progress.reached or self.progress.wrote:
            return
        if (took := self._clock.monotonic() - seen_at) > self._live.config.stale_after_s:
            report.doubts.append(f"the cycle has taken {took:.0f} s, so what it saw is stale")
            return
        wanted = decision.memory.wanted
        spare = self.drainer.drain(sorted(survey.ready - wanted), survey, self.rules.tables, report)
        down = self.sleeper.shut(spare, survey, self.rules.tables, report)
        self.newer |= dict.fromkeys(down, (LinkState.ASLEEP, "we shut it"))
        self.sleeper.power_off(wanted, survey)

    def pins(self, survey: Survey) -> dict[str, str]:
        """The links that will not sleep, and why."""
        return self.sleeper.pins(survey) | self.drainer.pins(survey) | survey.control.pins(survey.view)

    def holds(self, survey: Survey) -> list[tuple[str, Hold]]:
        return [*self.applier.holds(survey), *self.sleeper.holds(), *self.drainer.holds()]
