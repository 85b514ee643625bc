"""A leader's cycle, in its order: survey, decide, wake, program, and only then sleep."""

from dataclasses import replace

from odl_green.control.policy import decide
from odl_green.control.situation import Decision, Memory, Situation
from odl_green.control.wires import LinkState
from odl_green.daemon.first_view import FirstView
from odl_green.daemon.guard import Guard
from odl_green.daemon.hooks import Hook
from odl_green.daemon.installer import Installer
from odl_green.daemon.ledger import Ledger
from odl_green.daemon.mirror import Mirror
from odl_green.daemon.programmer import Programmer
from odl_green.daemon.record import CycleRecord
from odl_green.daemon.site import Site
from odl_green.daemon.sleeper import Sleeper
from odl_green.daemon.state import StateError
from odl_green.daemon.survey import Survey, Surveyor
from odl_green.daemon.switchgear import Switchgear
from odl_green.model.clock import Clock
from odl_green.model.observation import Observation
from odl_green.model.problem import Problem
from odl_green.odl.controller import Controller
from odl_green.odl.errors import ControllerError


class Pilot:
    """Lives for one spell as leader; all that it knows can be rebuilt from the switches and the ledger."""

    def __init__(
        self, site: Site, controller: Controller, ledger: Ledger, hook: Hook, clock: Clock, guard: Guard
    ) -> None:
        self.ledger, self._clock, self._guard = ledger, clock, guard
        self._surveyor = Surveyor(site, clock)
        self._mirror = Mirror(controller, clock, guard.check)
        self._programmer = Programmer(self._mirror, clock)
        self._switchgear = Switchgear(controller, ledger, hook, clock, guard)
        self.memory = Memory()
        self.survey: Survey | None = None
        self.last_input: tuple[Memory, Situation] | None = None
        """What the latest decision was made from."""
        self.last_decision: Decision | None = None
        self._newer: dict[str, tuple[LinkState, str]] = {}
        self._first_view = FirstView()
        self._blind = False
        self.configure(site, hook)

    def configure(self, site: Site, hook: Hook) -> None:
        self.site, self._switchgear.hook = site, hook
        self._surveyor.configure(site)
        self._installer = Installer(site, self._mirror, self._programmer, self._surveyor)
        self._sleeper = Sleeper(site, self.ledger, self._switchgear, self._surveyor.links, self._clock)

    def lost_sight(self) -> None:
        self._blind = True
        self._mirror.distrust()
        self._first_view.lost_sight()

    def watch(self, observation: Observation, record: CycleRecord) -> None:
        """A standby's cycle."""
        self.survey = self._surveyor.survey(observation, self.ledger, self._mirror.installed, record)
        self._surveyor.report(self.survey, self.ledger, {}, record)

    def fly(self, observation: Observation, seen_at: float, record: CycleRecord) -> None:
        config = self.site.config
        self._mirror.refresh(observation, record, read_only=config.dry_run)
        if not config.dry_run:
            if self.survey is None:
                self._switchgear.inherit()
            self._switchgear.reconcile(observation, record)
            self._switchgear.release_units(observation, self.site.cards, record)
            powered = self.ledger.powered(observation.switches)
            if self._programmer.enable_discovery(powered, config.confirm_timeout_s, record):
                self._surveyor.links.expect_more(self._clock.monotonic())
        survey = self._surveyor.survey(observation, self.ledger, self._mirror.installed, record)
        if self.survey and set(survey.powered).difference(self.survey.powered):
            self._programmer.hurry()
        self.survey, self._newer = survey, {}
        try:
            if situation := self._decide(survey, record):
                if config.dry_run:
                    self._pretend(survey, situation.problem, record)
                else:
                    self._act(survey, situation, seen_at, record)
        finally:
            self._surveyor.report(survey, self.ledger, self._newer, record)

    def _decide(self, survey: Survey, record: CycleRecord) -> Situation | None:
        """Returns what the decision was made from, or None while it is too early for the first."""
        record.doubts += survey.view.doubts
        self._keep_records(survey, record)
        if not self.last_input and (
            reasons := self._first_view.reasons_to_wait(
                survey, self._mirror.installed, self._clock.monotonic()
            )
        ):
            record.mode, record.doubts = "holding", reasons
            if self.site.config.dry_run and not survey.view.wires:
                record.warnings.append("a dry run adds no rule for LLDP; odl-green doctor --discover does")
            return None
        if not survey.view.doubts:
            self.site.legacy.announce(survey.fabric, record)
        situation = self._situation(survey, record)
        self.last_input, self.last_decision = (self.memory, situation), None
        with self._guard.answering():
            self.last_decision = decide(self.memory, situation)
        self._adopt(self.last_decision, survey, record)
        return situation

    def _keep_records(self, survey: Survey, record: CycleRecord) -> None:
        """A record that cannot be kept stops all sleep, but must not stand in the way of a wake."""
        if self.site.config.dry_run:
            record.errors += self.ledger.faults
            return
        self.ledger.wires = tuple(survey.view.wires.values())
        try:
            self.ledger.commit()
        except (StateError, ControllerError) as error:
            record.errors.append(str(error))

    def _situation(self, survey: Survey, record: CycleRecord) -> Situation:
        config, estimate, now = self.site.config, survey.estimate, self._clock.monotonic()
        blind = self._blind or survey.view.doubts or now - estimate.measured_at > config.stale_after_s
        self._blind = False
        record.doubts += [*estimate.doubts, *self.site.doubts(survey.view)]
        same_options = self.last_input or self.ledger.options in ("", self.site.options_digest)
        return Situation(
            now=now,
            problem=self.site.problem(survey.fabric, survey.view, estimate, self._clock.now()),
            ready=survey.ready,
            loads=estimate.settled,
            measured_at=None if blind else estimate.measured_at,
            certain=not record.doubts and not record.errors and not self._programmer.resting,
            installed=survey.routes if same_options and not self.memory.goal else (),
            sleep_after_s=config.sleep_after_s,
            wake_utilization=config.wake_utilization,
        )

    def _adopt(self, decision: Decision, survey: Survey, record: CycleRecord) -> None:
        before, self.memory = self.memory.wanted, decision.memory
        if decision.reason:
            record.note("plan", self.site.config.planning.strategy, decision.reason)
            self._programmer.hurry()
        if decision.warning:
            record.warnings.append(decision.warning)
        if not self.site.config.dry_run:
            for link in sorted((before - self.memory.wanted) & survey.ready):
                record.note("drain", link, _why_spare(link, survey))

    def _pretend(self, survey: Survey, problem: Problem, record: CycleRecord) -> None:
        assert self.memory.active
        if not record.reason_for("plan"):
            return
        for link in sorted(self.memory.wanted - survey.ready):
            record.note("would-wake", link, "the plan needs it")
        self._installer.pretend(self.memory.active, survey, problem, record)
        for link in sorted(survey.ready - self.memory.wanted):
            record.note("would-sleep", link, _why_spare(link, survey))

    def _act(self, survey: Survey, situation: Situation, seen_at: float, record: CycleRecord) -> None:
        needed = sorted(self.memory.wanted & survey.view.in_state(LinkState.ASLEEP))
        self._newer |= dict.fromkeys(needed, (LinkState.WAKING, "the plan needs it"))
        why = (record.reason_for("plan") or "the plan needs it").partition(";")[0]
        self._sleeper.wake(needed, why, survey, record)
        reached = self._program(survey, situation.problem, record)
        spare = sorted(survey.ready - self.memory.wanted) if self.memory.active else []
        self._newer |= dict.fromkeys(spare, (LinkState.DRAINING, "the plan does not need it"))
        if not reached or not situation.certain or record.errors or record.reason_for("program"):
            return
        if (took := self._clock.monotonic() - seen_at) > self.site.config.stale_after_s:
            record.doubts.append(f"the cycle has taken {took:.0f} s, so what it saw is stale")
            return
        down = self._sleeper.shut(spare, survey, self._mirror.installed, record)
        self._newer |= dict.fromkeys(down, (LinkState.ASLEEP, "we shut it"))
        self._sleeper.power_off(self.memory.wanted, survey, record)

    def _program(self, survey: Survey, problem: Problem, record: CycleRecord) -> bool:
        """Whether the switches hold the active plan."""
        plan = self.memory.active
        assert plan
        if not self._installer.holds(plan, survey):
            if self._programmer.resting:
                record.doubts.append("the last change was not completed, and will be tried again")
                return False
            if not self._installer.install(plan, survey, problem, record):
                if survey.ready - self.memory.wanted:
                    # A saving is not worth insisting on: go back to whatever the switches do now.
                    self.memory = replace(self.memory, goal=None, active=None, watched_since=None)
                return False
            self.ledger.options = self.site.options_digest
        self._mirror.tidy_datastore(survey.powered, record)
        return True


def _why_spare(link: str, survey: Survey) -> str:
    used = survey.utilization(link)
    return "the plan does not need it" + ("" if used is None else f"; its load is {used:.1%} now")
