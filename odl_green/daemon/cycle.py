"""A leader's cycle. ``Loop.run`` is the whole line; each stage returns a value that the next one takes."""

from collections.abc import Mapping

from odl_green.control.situation import Decision, Rates, Situation
from odl_green.daemon.acting import Actor
from odl_green.daemon.decide import Decider, Feedback
from odl_green.daemon.dry_run import pretend
from odl_green.daemon.figures import report_holds, report_links, report_watts
from odl_green.daemon.guessing import Guesser
from odl_green.daemon.health import Health
from odl_green.daemon.leadership import Guard
from odl_green.daemon.network import LiveNetwork
from odl_green.daemon.observe import Observer, Survey
from odl_green.daemon.pace import Pace
from odl_green.daemon.reading import Reading
from odl_green.daemon.recording import Recorder
from odl_green.daemon.report import CycleReport
from odl_green.daemon.sleep.hooks import Hook
from odl_green.daemon.sleep.store import Store
from odl_green.daemon.surges import Surges
from odl_green.daemon.takeover import Takeover
from odl_green.model.clock import Clock
from odl_green.odl.controller import Controller

UNDECIDED_S = 25.0
"""A leader that has reached no decision for this long wakes every link, whatever the cause."""
OUR_STRATEGIES = ("green", "exact")
"""A paper's strategy chooses for itself which links wake."""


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
        self._live, self.store, self._observer, self._clock = live, store, observer, clock
        self._controller = controller
        self.surges = Surges(controller, clock)
        self.decider = Decider(live, store, clock)
        self.actor = Actor(live, controller, store, observer, self.surges, hook, clock, guard)
        self._takeover, self._health = Takeover(), Health(controller, clock)
        self._guesser, self._recorder = Guesser(), Recorder()
        self.pace = Pace(observer, self._takeover, self.surges, self.decider, self.actor, clock)
        self._decided_at: float | None = None

    def configure(self, live: LiveNetwork, hook: Hook) -> None:
        self._live = live
        self.actor.configure(live, hook)
        self.decider.configure(live)

    def run(self, reading: Reading, records: Mapping[str, str], report: CycleReport) -> None:
        config, dry_run = self._live.config, self._live.config.dry_run
        survey = self._observe(reading, records, report)
        try:
            unstored = self.store.faults if dry_run else self.actor.store_links(survey)
            report.errors += unstored
            self._wake_if_undecided(survey, report)
            if self._is_too_early(survey, report):
                return
            survey, measured = self._measure(survey, report)
            survey, demands = self._estimate(survey, report)
            if demands is not None and survey.blind_s <= config.stale_after_s:
                self._recorder.add(demands, config, self._clock.now(), report)
            doubts = self.decider.doubts(survey, report)
            report.doubts += doubts
            certain = not unstored and not doubts
            survey, situation, decision = self._decide(survey, certain, measured, report)
            if dry_run:
                return
            self.actor.wake(decision, survey, report)
            self.actor.apply(decision, situation, survey, report)
            if certain:
                self.actor.sleep(decision, survey, reading.at, report)
        finally:
            self._report(survey, report)

    def _observe(self, reading: Reading, records: Mapping[str, str], report: CycleReport) -> Survey:
        dry_run, actor, seen = self._live.config.dry_run, self.actor, reading.observation
        actor.rules.refresh(reading, report, read_only=dry_run)
        actor.rules.recall({switch for wire in self.store.known_wires for switch in wire.switches})
        if not dry_run:
            actor.reconcile(seen, records, report)
        self._observer.in_band.read_addresses(self._live.config, seen, self._controller)
        tables = None if actor.applier.is_under_way else actor.rules.tables
        return self._observer.survey(
            reading, self.store, tables, report, () if dry_run else actor.prove(seen)
        )

    def _wake_if_undecided(self, survey: Survey, report: CycleReport) -> None:
        now, config, asked = self._clock.monotonic(), self._live.config, self.decider.asked
        self._decided_at = now if self._decided_at is None else self._decided_at
        undecided = not config.dry_run and (asked is None or asked.decision is None)
        if undecided and now - self._decided_at >= UNDECIDED_S + config.interval_s:
            why = f"no decision has been reached for {now - self._decided_at:.0f} s, so every link wakes"
            self.actor.wake_links(survey.view.wires, why, survey, report)

    def _is_too_early(self, survey: Survey, report: CycleReport) -> bool:
        reasons = self._takeover.reasons_to_wait(survey, self.actor.rules.tables, self._clock.monotonic())
        if reasons:
            report.mode = "holding"
            report.doubts += reasons
            if self._live.config.dry_run and not survey.view.wires:
                report.warnings.append("a dry run adds no rule for LLDP; odl-green doctor --discover does")
        return bool(reasons)

    def _measure(self, survey: Survey, report: CycleReport) -> tuple[Survey, bool]:
        """In a surge the switches are asked directly. Returns whether they were."""
        config, surges, ingress = self._live.config, self.surges, self._observer.estimator.ingress
        surges.aim(survey, ingress, self._live.edge_ports, config.wake_utilization)
        if not self.pace.measures_directly:
            return survey, False
        if (
            not config.dry_run
            and config.planning.strategy in OUR_STRATEGIES
            and (links := surges.first_aid())
        ):
            self.actor.wake_links(
                links, "a link is full, and this one is on the way round it", survey, report
            )
        self.actor.note_measurement()
        direct = surges.measure(survey.powered, ingress, self._live.edge_ports)
        return (self._observer.refined(survey, direct) if direct else survey), True

    def _estimate(self, survey: Survey, report: CycleReport) -> tuple[Survey, Rates | None]:
        """And the demands, if all are known. A dry run with no rules of ours to count them has to guess."""
        if self._observer.estimator.ingress:
            return survey, None if survey.estimate.unmeasured else survey.estimate.demands
        if not self._live.config.dry_run:
            return survey, None
        survey = self._guesser.guessed(survey, self._live, self._clock.monotonic(), report)
        return survey, self._guesser.demands

    def _decide(
        self, survey: Survey, certain: bool, measured: bool, report: CycleReport
    ) -> tuple[Survey, Situation, Decision]:
        """The latest decision stands for as long as there is no news."""
        decider, actor, dry_run = self.decider, self.actor, self._live.config.dry_run
        setback, refusing, waking = (
            actor.progress.setback,
            actor.applier.refusers.frozen,
            self._observer.links.awaited,
        )
        feedback = Feedback(setback, refusing, actor.pins(survey), waking, certain, measured)
        if is_new := decider.is_due(survey, feedback, actor.applier.is_under_way):
            survey = self._observer.with_routes(survey, actor.rules.tables)
            decider.decide(survey, feedback, report)
        assert decider.asked
        _, situation, _, decision = decider.asked
        assert decision
        if is_new and dry_run:
            pretend(decision, situation, survey, actor.rules.tables, self._live, report)
        self._decided_at = self._clock.monotonic()
        actor.note_decision()
        report.losses += filter(None, [decision.loss])
        report.worst_cut = None if survey.estimate.unmeasured else decision.worst_cut
        return survey, situation, decision

    def _report(self, survey: Survey, report: CycleReport) -> None:
        actor = self.actor
        report_links(report, survey, actor.newer, self._clock)
        report_watts(report, survey, actor.newer, self.store.units, self._live.power)
        report_holds(report, actor.holds(survey), self._clock)
        self._health.report(
            report, survey, self._live, hurried=self.pace.is_in_a_hurry or actor.applier.is_under_way
        )
