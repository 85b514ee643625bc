"""A leader's cycle. ``Loop.run`` is the whole line; each stage returns a value that the next one takes."""

from collections.abc import Mapping

from odl_green.control.links.wires import LinkState
from odl_green.control.situation import Decision, Situation
from odl_green.daemon.decide import Decider, Feedback
from odl_green.daemon.dry_run import pretend
from odl_green.daemon.figures import report_holds, report_links, report_watts
from odl_green.daemon.health import Health
from odl_green.daemon.leadership import Guard
from odl_green.daemon.network import LiveNetwork
from odl_green.daemon.observe import Observer, Survey
from odl_green.daemon.report import CycleReport
from odl_green.daemon.rules.apply import Applier, Progress
from odl_green.daemon.rules.installed import InstalledRules
from odl_green.daemon.sleep import forget
from odl_green.daemon.sleep.hooks import Hook
from odl_green.daemon.sleep.ports import Ports
from odl_green.daemon.sleep.sleeper import Sleeper
from odl_green.daemon.sleep.store import Store
from odl_green.daemon.sleep.units import Units
from odl_green.daemon.state import StateError
from odl_green.daemon.takeover import Takeover
from odl_green.model.clock import Clock
from odl_green.model.observation import Observation
from odl_green.odl.controller import Controller
from odl_green.odl.errors import ControllerError

UNDECIDED_S = 25.0
"""A leader that has reached no decision for this long wakes every link, whatever the cause."""
HURRY_FOR_S = 40.0
"""While traffic is being lost cycles come quickly, but not for ever if nothing helps."""


class Loop:
    """Lives for one spell as leader. All that it knows can be rebuilt from the switches and the store."""

    def __init__(
        self,
        live: LiveNetwork,
        controller: Controller,
        store: Store,
        observer: Observer,
        hook: Hook,
        clock: Clock,
        guard: Guard,
    ) -> None:
        self.store, self._controller, self._observer = store, controller, observer
        self._clock, self._guard = clock, guard
        self.rules = InstalledRules(controller, clock, guard.check)
        self.decider = Decider(live, store, clock)
        self.units = Units(store, hook, clock, guard)
        self._ports = Ports(controller, store, clock, guard)
        self._applier = Applier(live, self.rules, clock)
        self._health = Health(controller, clock)
        self._takeover: Takeover | None = Takeover()
        self._progress = Progress()
        self._decided_at: float | None = None
        self._newer: dict[str, tuple[LinkState, str]] = {}
        self._ports.inherit()
        self.configure(live, hook)

    def run(self, seen: Observation, records: Mapping[str, str], seen_at: float, report: CycleReport) -> None:
        survey = self._observe(seen, records, report)
        try:
            recorded = self._record(survey, report)
            self._wake_if_undecided(survey, report)
            if self._is_too_early(survey, report):
                return
            feedback = Feedback(
                self._progress.setback, self._applier.refusers.frozen, self._sleeper.pins(survey), recorded
            )
            wanted = self.decider.memory.wanted
            situation, decision = self.decider.decide(survey, feedback, report)
            self._decided_at, self._progress = self._clock.monotonic(), Progress()
            if self._live.config.dry_run:
                pretend(decision, situation, survey, self.rules.tables, self._live, report)
                return
            self._wake(decision, wanted, survey, report)
            self._progress = self._apply(decision, situation, survey, report)
            if self._progress.reached and not self._progress.wrote and situation.certain:
                self._sleep(decision, survey, seen_at, report)
        finally:
            self._report(survey, report)

    def _observe(self, seen: Observation, records: Mapping[str, str], report: CycleReport) -> Survey:
        """Before anything is believed, our own knowledge is brought into line with the network."""
        dry_run, links = self._live.config.dry_run, self._observer.links
        self._newer = {}
        self.rules.refresh(seen, report, read_only=dry_run)
        self.rules.recall({switch for wire in self.store.known_wires for switch in wire.switches})
        if not dry_run:
            self._sleeper.reconcile(seen, report)
            self._applier.refusers.keep_only(seen.switches)
            if self._applier.enable_discovery(self.store.powered(seen.switches), report):
                links.expect_more(self._clock.monotonic())
            if forget.REQUEST in records:
                self._forget(forget.requested(records), seen, report)
        return self._observer.survey(seen, self.store, self.rules.tables, report)

    def _forget(self, links: list[str], seen: Observation, report: CycleReport) -> None:
        self._guard.check()
        for link in forget.strike_off(links, self.store, self._ports, self._controller, seen):
            self._observer.links.forget(link)
            report.note("forget", link, "its hardware is gone, and the operator asked")
        self._controller.delete_records([forget.REQUEST])

    def _record(self, survey: Survey, report: CycleReport) -> bool:
        """A record that cannot be kept stops all sleep, but must not stand in the way of a wake."""
        faults = self.store.faults
        if not self._live.config.dry_run:
            self.store.wires = tuple(survey.view.wires.values())
            try:
                self.store.commit()
                if not survey.view.discovering:
                    self.store.share_links()
            except (StateError, ControllerError) as error:
                faults = [str(error)]
        report.errors += faults
        return not faults

    def _wake_if_undecided(self, survey: Survey, report: CycleReport) -> None:
        now = self._clock.monotonic()
        if self._decided_at is None:
            self._decided_at = now
        elif now - self._decided_at >= UNDECIDED_S + self._live.config.interval_s and self._is_undecided:
            why = f"no decision has been reached for {now - self._decided_at:.0f} s, so every link wakes"
            woken = self._sleeper.wake(survey.view.wires, why, survey, report)
            self._newer |= dict.fromkeys(woken, (LinkState.WAKING, why))

    @property
    def _is_undecided(self) -> bool:
        asked = self.decider.asked
        return not self._live.config.dry_run and (asked is None or asked.decision is None)

    def _is_too_early(self, survey: Survey, report: CycleReport) -> bool:
        now = self._clock.monotonic()
        if self._takeover and (reasons := self._takeover.reasons_to_wait(survey, self.rules.tables, now)):
            report.mode = "holding"
            report.doubts += reasons
            if self._live.config.dry_run and not survey.view.wires:
                report.warnings.append("a dry run adds no rule for LLDP; odl-green doctor --discover does")
            return True
        self._takeover = None
        return False

    def _wake(self, decision: Decision, before: frozenset[str], survey: Survey, report: CycleReport) -> None:
        wanted, why = (
            decision.memory.wanted,
            decision.reason.cause if decision.reason else "the plan needs it",
        )
        for link in sorted((before - wanted) & survey.ready):
            report.note("drain", link, survey.why_spare(link))
        if decision.loss:
            self._observer.links.pardon()
        woken = self._sleeper.wake(wanted, why, survey, report)
        self._newer |= dict.fromkeys(woken, (LinkState.WAKING, "the plan needs it"))

    def _apply(
        self, decision: Decision, situation: Situation, survey: Survey, report: CycleReport
    ) -> Progress:
        plan, tables, unconfirmed = decision.memory.active, self.rules.tables, self.rules.unconfirmed
        assert plan
        progress = Progress(wrote=True)
        try:
            progress = self._applier.step(decision.memory, survey, situation, report)
        finally:
            report.unconfirmed = self.rules.unconfirmed - unconfirmed
            if progress.wrote and self.rules.tables != tables:
                as_planned = progress.reached and not situation.frozen and not plan.unrouted
                self._observer.rules_changed(self.rules.tables, plan.routes if as_planned else None)
        if progress.reached:
            spare = survey.ready - decision.memory.wanted
            self._newer |= dict.fromkeys(spare, (LinkState.DRAINING, "the plan does not need it"))
        return progress

    def _sleep(self, decision: Decision, survey: Survey, seen_at: float, report: CycleReport) -> None:
        if (took := self._clock.monotonic() - seen_at) > self._live.config.stale_after_s:
            report.doubts.append(f"the cycle has taken {took:.0f} s, so what it saw is stale")
            return
        wanted = decision.memory.wanted
        down = self._sleeper.shut(sorted(survey.ready - wanted), survey, self.rules.tables, report)
        self._newer |= dict.fromkeys(down, (LinkState.ASLEEP, "we shut it"))
        self._sleeper.power_off(wanted, survey)

    def _report(self, survey: Survey, report: CycleReport) -> None:
        report_links(report, survey, self._newer, self._clock)
        report_watts(report, survey, self._newer, self.store.units, self._live.power)
        report_holds(report, [*self._applier.holds(survey), *self._sleeper.holds()], self._clock)
        self._health.report(report, survey, self._live.config, hurried=self.is_in_a_hurry)

    @property
    def is_in_a_hurry(self) -> bool:
        """Whether something is under way that the next cycle should not be late for."""
        harm, survey = self.decider.memory.harm, self._observer.latest
        if harm and self._clock.monotonic() - harm.since < HURRY_FOR_S:
            return True
        if survey and (survey.view.faltering or (self._takeover and survey.estimate.unmeasured)):
            return True
        return bool(self._progress.setback) or self._sleeper.is_waking or self.decider.searcher.has_finished

    def configure(self, live: LiveNetwork, hook: Hook) -> None:
        self._live = self.decider.live = live
        self.units.hook = hook
        self._applier.configure(live)
        self.decider.searcher.call_off()
        self._sleeper = Sleeper(live, self.store, self._ports, self.units, self._observer.links, self._clock)
