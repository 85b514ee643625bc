"""A leader's cycle. ``Loop.run`` is the whole line; each stage returns a value that the next one takes."""

from collections.abc import Collection, Mapping

from odl_green.control.links.wires import LinkState
from odl_green.control.relief import BRIEF_WAIT_S
from odl_green.control.situation import Decision, Situation
from odl_green.control.strain import PATIENCE_S
from odl_green.daemon.decide import Decider, Feedback
from odl_green.daemon.dry_run import pretend
from odl_green.daemon.figures import report_holds, report_links, report_watts
from odl_green.daemon.health import Health
from odl_green.daemon.leadership import Guard
from odl_green.daemon.network import LiveNetwork
from odl_green.daemon.observe import Observer, Survey
from odl_green.daemon.reading import Reading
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
from odl_green.daemon.takeover import Takeover
from odl_green.model.clock import Clock
from odl_green.model.observation import Observation
from odl_green.odl.controller import Controller
from odl_green.odl.errors import ControllerError

UNDECIDED_S = 25.0
"""A leader that has reached no decision for this long wakes every link, whatever the cause."""
PROVING_S, PROOF_S = 10.0, 0.6
"""For so long after a wake, links with carrier are probed, each time for at most so long."""
WAKING_PAUSE_S = 0.3
OUR_STRATEGIES = ("green", "exact")
"""A paper's strategy chooses for itself which links wake."""
HURRY_S = 1.0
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
        self._drainer = Drainer(live, store, clock, guard)
        self._applier = Applier(live, self.rules, clock)
        self._health = Health(controller, clock)
        self._takeover: Takeover | None = Takeover()
        self.surges = Surges(controller, clock)
        self._moved = False
        """Rules have changed since the switches were last asked for their counters."""
        self._progress = Progress()
        self._decided_at: float | None = None
        self._newer: dict[str, tuple[LinkState, str]] = {}
        self._ports.inherit()
        self.configure(live, hook)

    def run(self, reading: Reading, records: Mapping[str, str], report: CycleReport) -> None:
        survey = self._observe(reading, records, report)
        try:
            recorded = self._record(survey, report)
            self._wake_if_undecided(survey, report)
            if self._is_too_early(survey, report):
                return
            survey, measured = self._measure_surge(survey, report)
            doubts = self.decider.doubts(survey, report)
            report.doubts += doubts
            certain = recorded and not doubts
            survey, situation, decision = self._decide(survey, certain, measured, report)
            if self._live.config.dry_run:
                return
            self._wake(decision, survey, report)
            self._progress = self._apply(decision, situation, survey, report)
            if certain and self._progress.reached and not self._progress.wrote:
                self._sleep(decision, survey, reading.at, report)
        finally:
            self._report(survey, report)

    def _observe(self, reading: Reading, records: Mapping[str, str], report: CycleReport) -> Survey:
        """Before anything is believed, our own knowledge is brought into line with the network."""
        dry_run, links, seen = self._live.config.dry_run, self._observer.links, reading.observation
        self._newer = {}
        self.rules.refresh(reading, report, read_only=dry_run)
        self.rules.recall({switch for wire in self.store.known_wires for switch in wire.switches})
        if not dry_run:
            self._sleeper.reconcile(seen, report)
            if self._drainer.reconcile(report):
                self._applier.reconsider()
                self._observer.rules_changed(self.rules.tables)
            self._applier.refusers.keep_only(seen.switches)
            if self._applier.enable_discovery(self.store.powered(seen.switches), report):
                links.expect_more(self._clock.monotonic())
            if forget.REQUEST in records:
                self._forget(forget.requested(records), seen, report)
        self._observer.in_band.read_addresses(self._live.config, seen, self._controller)
        tables = None if self._applier.is_under_way else self.rules.tables
        return self._observer.survey(
            reading, self.store, tables, report, () if dry_run else self._prove(seen)
        )

    def _prove(self, seen: Observation) -> list[str]:
        """The woken links that a probe crosses, so that they need not wait for the controller's LLDP."""
        wires = self._observer.links.unproven(seen) if self._sleeper.waking_s < PROVING_S else ()
        crossed = self._controller.prove_cables([wire.ends for wire in wires], PROOF_S) if wires else {}
        return [wire.id for wire in wires if crossed[wire.ends] is True]

    def _measure_surge(self, survey: Survey, report: CycleReport) -> tuple[Survey, bool]:
        """On an alarm, and after each move that was meant to relieve a link, ask the switches directly."""
        config, surges = self._live.config, self.surges
        surges.aim(survey, config.wake_utilization)
        if not (surges.is_alarmed or self._awaits_check) or self._relief_is_under_way:
            return survey, False
        if (
            not config.dry_run
            and config.planning.strategy in OUR_STRATEGIES
            and (links := surges.first_aid())
        ):
            self._wake_links(links, "a link is full, and this one is on the way round it", survey, report)
        self._moved = False
        direct = surges.measure(survey.powered, self._observer.estimator.ingress, self._live.edge_ports)
        return (self._observer.refined(survey, direct) if direct else survey), True

    def _decide(
        self, survey: Survey, certain: bool, measured: bool, report: CycleReport
    ) -> tuple[Survey, Situation, Decision]:
        """The latest decision stands for as long as there is no news."""
        decider, applier, waking = self.decider, self._applier, self._observer.links.awaited
        pins = self._sleeper.pins(survey) | self._drainer.pins(survey) | survey.control.pins(survey.view)
        feedback = Feedback(self._progress.setback, applier.refusers.frozen, pins, waking, certain, measured)
        if is_new := decider.is_due(survey, feedback, applier.is_under_way):
            survey, wanted = self._observer.with_routes(survey, self.rules.tables), decider.memory.wanted
            decider.decide(survey, feedback, report)
            for link in (
                () if self._live.config.dry_run else sorted((wanted - decider.memory.wanted) & survey.ready)
            ):
                report.note("drain", link, survey.why_spare(link))
        assert decider.asked
        _, situation, _, decision = decider.asked
        assert decision
        if is_new and self._live.config.dry_run:
            pretend(decision, situation, survey, self.rules.tables, self._live, report)
        self._decided_at, self._progress = self._clock.monotonic(), Progress()
        report.losses += filter(None, [decision.loss])
        report.worst_cut = None if survey.estimate.unmeasured else decision.worst_cut
        return survey, situation, decision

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
            self._wake_links(survey.view.wires, why, survey, report)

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

    def _wake(self, decision: Decision, survey: Survey, report: CycleReport) -> None:
        if decision.loss:
            self._observer.links.pardon()
        why = decision.reason.cause if decision.reason else "the plan needs it"
        self._wake_links(decision.memory.wanted, why, survey, report)
        returning = self._drainer.bring_back(decision.memory.wanted, survey, report)
        self._newer |= dict.fromkeys(returning, (LinkState.WAKING, "its OSPF routes are not back yet"))

    def _wake_links(self, links: Collection[str], why: str, survey: Survey, report: CycleReport) -> None:
        self._newer |= dict.fromkeys(self._sleeper.wake(links, why, survey, report), (LinkState.WAKING, why))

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
                self._observer.rules_changed(self.rules.tables, plan if as_planned else None)
                self.surges.forwarding_changed()
                self._moved = True
        if not progress.setback:
            spare = survey.ready - decision.memory.wanted
            self._newer |= dict.fromkeys(spare, (LinkState.DRAINING, "the plan does not need it"))
        return progress

    def _sleep(self, decision: Decision, survey: Survey, seen_at: float, report: CycleReport) -> None:
        if (took := self._clock.monotonic() - seen_at) > self._live.config.stale_after_s:
            report.doubts.append(f"the cycle has taken {took:.0f} s, so what it saw is stale")
            return
        wanted = decision.memory.wanted
        spare = self._drainer.drain(sorted(survey.ready - wanted), survey, self.rules.tables, report)
        down = self._sleeper.shut(spare, survey, self.rules.tables, report)
        self._newer |= dict.fromkeys(down, (LinkState.ASLEEP, "we shut it"))
        self._sleeper.power_off(wanted, survey)

    def _report(self, survey: Survey, report: CycleReport) -> None:
        report_links(report, survey, self._newer, self._clock)
        report_watts(report, survey, self._newer, self.store.units, self._live.power)
        holds = [*self._applier.holds(survey), *self._sleeper.holds(), *self._drainer.holds()]
        report_holds(report, holds, self._clock)
        self._health.report(
            report, survey, self._live, hurried=self.is_in_a_hurry or self._applier.is_under_way
        )

    @property
    def _awaits_check(self) -> bool:
        """Traffic was moved off a full link, and nobody has seen yet what that did."""
        return self._moved and self.decider.memory.urgent and not self._relief_is_under_way

    @property
    def _relief_is_under_way(self) -> bool:
        """Measuring now would only delay it, and a new plan would start it all over."""
        writing = self.decider.memory.harm is not None and self._applier.changing_s < PATIENCE_S
        return writing or self._sleeper.waking_s < BRIEF_WAIT_S

    @property
    def pause_s(self) -> float:
        """Until the next cycle: less than ``interval_s`` while something is under way."""
        if self._applier.is_under_way or self._awaits_check:
            return 0.0
        if self._sleeper.waking_s < BRIEF_WAIT_S:
            return min(WAKING_PAUSE_S, self._live.config.interval_s)
        soon = self.is_in_a_hurry or self.decider.searcher.has_finished or self._drainer.is_under_way
        return min(HURRY_S, self._live.config.interval_s) if soon else self._live.config.interval_s

    @property
    def is_in_a_hurry(self) -> bool:
        """Traffic is being lost, or may be."""
        harm, survey = self.decider.memory.harm, self._observer.latest
        if harm and self._clock.monotonic() - harm.since < HURRY_FOR_S:
            return True
        if survey and (survey.view.faltering or (self._takeover and survey.estimate.unmeasured)):
            return True
        return bool(self._progress.setback) or self._sleeper.waking_s < PROVING_S

    @property
    def reads_no_rules(self) -> bool:
        """In a large network their counters wait while a change or a relief is under way."""
        return self._applier.is_under_way or self.surges.is_alarmed or self._sleeper.waking_s < BRIEF_WAIT_S

    def configure(self, live: LiveNetwork, hook: Hook) -> None:
        self._live = live
        self.units.hook = hook
        self._applier.configure(live)
        self._drainer.configure(live)
        self.decider.configure(live)
        self._sleeper = Sleeper(live, self.store, self._ports, self.units, self._observer.links, self._clock)
