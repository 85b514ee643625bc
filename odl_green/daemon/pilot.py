"""The second half of a cycle: decide, wake, program, and only then sleep."""

from collections.abc import Callable
from dataclasses import replace

from odl_green.control.policy import decide
from odl_green.control.replan import rates_of, routes_at
from odl_green.control.situation import Decision, Memory, Situation
from odl_green.control.wires import LinkState, Wire
from odl_green.daemon.first_view import reasons_to_wait
from odl_green.daemon.hooks import Hook
from odl_green.daemon.ledger import Ledger
from odl_green.daemon.mirror import Mirror
from odl_green.daemon.programmer import Programmer
from odl_green.daemon.record import CycleRecord
from odl_green.daemon.site import Site, restricted
from odl_green.daemon.state import StateError
from odl_green.daemon.survey import Survey, Surveyor
from odl_green.daemon.switchgear import Switchgear
from odl_green.daemon.units import idle_units
from odl_green.forwarding.intent import Intent
from odl_green.forwarding.rules import Tables
from odl_green.forwarding.walker import ports_in_use
from odl_green.model.clock import Clock
from odl_green.model.fabric import Fabric, Port
from odl_green.model.observation import Observation
from odl_green.model.plan import Plan
from odl_green.model.problem import Problem
from odl_green.odl.controller import Controller
from odl_green.text import listed

HURRY_S = 1.0
HURRY_FOR_S = 10.0
"""Just after a wake, cycles come quickly, so that the link is used as soon as it is back."""


class Pilot:
    """Lives for one spell as leader; all that it knows can be rebuilt from the switches and the ledger."""

    def __init__(
        self,
        site: Site,
        controller: Controller,
        ledger: Ledger,
        hook: Hook,
        clock: Clock,
        guard: Callable[[], None],
    ) -> None:
        self.site, self.ledger, self._clock = site, ledger, clock
        self.surveyor = Surveyor(site, clock)
        self.mirror = Mirror(controller, clock, guard)
        self.programmer = Programmer(self.mirror, clock)
        self.switchgear = Switchgear(controller, ledger, hook, clock, guard)
        self.memory = Memory()
        self.survey: Survey | None = None
        self.last_input: tuple[Memory, Situation] | None = None
        """What the latest decision was made from."""
        self.last_decision: Decision | None = None
        self._reached: tuple[Plan, Tables, tuple[str, ...]] | None = None
        self._newer: dict[str, tuple[LinkState, str]] = {}
        self._first_look_at = float("inf")
        self._woke_at = float("-inf")
        self._blind = False

    def configure(self, site: Site, hook: Hook) -> None:
        self.site, self.switchgear.hook, self._reached = site, hook, None
        self.surveyor.configure(site)

    def lost_sight(self) -> None:
        self._blind = True
        self.mirror.distrust()

    def watch(self, observation: Observation, record: CycleRecord) -> None:
        """A standby's cycle."""
        self.survey = self.surveyor.survey(observation, self.ledger, self.mirror.installed, record)
        self.surveyor.report(self.survey, self.ledger, {}, record)

    def fly(self, observation: Observation, record: CycleRecord) -> None:
        config = self.site.config
        self.mirror.refresh(observation, record, read_only=config.dry_run)
        if not config.dry_run:
            self.switchgear.reconcile(observation, record)
            if self.programmer.enable_discovery(
                self._switches(observation), config.confirm_timeout_s, record
            ):
                self.surveyor.links.expect_more(self._clock.monotonic())
        survey = self.survey = self.surveyor.survey(observation, self.ledger, self.mirror.installed, record)
        self._newer = {}
        try:
            self._steer(survey, record)
        finally:
            self.surveyor.report(survey, self.ledger, self._newer, record)

    def _switches(self, observation: Observation) -> list[str]:
        off = {unit.switch for unit in self.ledger.units if unit.card is None}
        return [switch for switch in observation.switches if switch not in off]

    def _steer(self, survey: Survey, record: CycleRecord) -> None:
        record.doubts += survey.view.doubts
        if not self.last_input:
            now = self._clock.monotonic()
            self._first_look_at = min(self._first_look_at, now)
            record.doubts += reasons_to_wait(survey, self.mirror.installed, now - self._first_look_at)
        self._keep_records(survey, record)
        if not self.last_input and record.doubts:
            record.mode = "holding"
            return
        if not survey.view.doubts:
            self.site.legacy.announce(survey.fabric, record)
        situation = self._situation(survey, record)
        self.last_input, self.last_decision = (self.memory, situation), None
        self.last_decision = decide(self.memory, situation)
        self._adopt(self.last_decision, record)
        if self.site.config.dry_run:
            self._pretend(survey, situation.problem, record)
            return
        self._wake(survey, record)
        reached = self._program(survey, situation.problem, record)
        spare = sorted(survey.ready - self.memory.wanted)
        self._newer |= dict.fromkeys(spare, (LinkState.DRAINING, "the plan does not need it"))
        if reached and situation.certain and not record.errors:
            self._sleep(spare, survey, record)

    def _keep_records(self, survey: Survey, record: CycleRecord) -> None:
        if self.site.config.dry_run:
            record.errors += self.ledger.faults
            return
        self.ledger.wires = tuple(survey.view.wires.values())
        try:
            self.ledger.commit()
        except StateError as error:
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
            certain=not record.doubts and not record.errors and not self.programmer.resting,
            installed=survey.routes if same_options and not self.memory.goal else (),
            sleep_after_s=config.sleep_after_s,
            wake_utilization=config.wake_utilization,
        )

    def _adopt(self, decision: Decision, record: CycleRecord) -> None:
        before, self.memory = self.memory.wanted, decision.memory
        if decision.reason:
            record.note("plan", self.site.config.planning.strategy, decision.reason)
            self.programmer.hurry()
        if decision.warning:
            record.warnings.append(decision.warning)
        if not self.site.config.dry_run:
            for link in sorted((before - self.memory.wanted) & self.memory.ready):
                record.note("drain", link, "the new plan does not need it")

    def _pretend(self, survey: Survey, problem: Problem, record: CycleRecord) -> None:
        if not any(change.action == "plan" for change in record.changes):
            return
        for link in sorted(self.memory.wanted - survey.ready):
            record.note("would-wake", link, "the plan needs it")
        update = self.programmer.update_to(self._intent(survey, problem), problem.ospf_costs)
        for step in update.steps:
            record.note("would-program", f"{len(step.writes)} entries", step.purpose)
        if update.refused:
            record.warnings.append(f"the plan could not be installed: {update.refused}")
        for link in sorted(survey.ready - self.memory.wanted):
            record.note("would-sleep", link, "the plan does not need it")

    def _wake(self, survey: Survey, record: CycleRecord) -> None:
        links, now = self.surveyor.links, self._clock.monotonic()
        why = next(
            (change.reason for change in record.changes if change.action == "plan"), "the plan needs it"
        )
        for link in sorted(self.memory.wanted & survey.view.in_state(LinkState.ASLEEP)):
            links.expect_wake(link, now)
            record.note("wake", link, why.partition(";")[0])
            self._newer[link], self._woke_at = (LinkState.WAKING, "the plan needs it"), now
        wires = [survey.view.wires[link] for link in sorted(links.awaited)]
        self.switchgear.wake(wires, self.site.cards, survey.observation, record)
        if wires and now - self._woke_at < HURRY_FOR_S:
            record.next_in_s = min(record.next_in_s, HURRY_S)

    def _intent(self, survey: Survey, problem: Problem) -> Intent:
        config, plan, whole = self.site.config, self.memory.active, survey.fabric
        assert plan
        switches = (*self._switches(survey.observation), *survey.view.unreachable, *self.site.legacy.routers)
        up = restricted(whole.network, switches, survey.ready)
        return Intent(
            fabric=Fabric(restricted(up, switches, plan.awake), whole.ports, whole.edges),
            routes=routes_at(plan, dict.fromkeys(rates_of(problem), 0.0) | dict(survey.estimate.demands)),
            background=problem.background,
            protect=config.planning.protection == "link",
            max_depth=config.max_label_depth,
            depth_by_switch={
                s: each.max_label_depth for s, each in config.switches.items() if each.max_label_depth
            },
            max_rules=config.max_rules,
            rules_by_switch={s: each.max_rules for s, each in config.switches.items() if each.max_rules},
            draining=[link for link in up.links if link.id not in plan.awake],
        )

    def _program(self, survey: Survey, problem: Problem, record: CycleRecord) -> bool:
        """Whether the switches hold the active plan."""
        programmer, plan, view = self.programmer, self.memory.active, survey.view
        assert plan
        reached = self._reached
        if not (
            reached
            and reached[0] is plan
            and reached[1] is self.mirror.installed
            and reached[2] == view.switches
        ):
            if programmer.resting:
                record.doubts.append("the last change was not completed, and will be tried again")
                return False
            if not self._install(plan, survey, problem, record):
                return False
        self.mirror.tidy_datastore(self._switches(survey.observation), record)
        return True

    def _install(self, plan: Plan, survey: Survey, problem: Problem, record: CycleRecord) -> bool:
        programmer, done = self.programmer, False
        update = programmer.update_to(self._intent(survey, problem), problem.ospf_costs)
        try:
            done = programmer.carry_out(
                update, survey.view.unreachable, self.site.config.confirm_timeout_s, record
            )
        finally:
            if update.steps:
                self.surveyor.rules_changed(self.mirror.installed, plan.routes if done else None)
        if update.unreachable:
            record.warnings.append(f"no path leads to {listed(edge.prefix for edge in update.unreachable)}")
        if done:
            self._reached = plan, self.mirror.installed, survey.view.switches
            self.ledger.options = self.site.options_digest
        elif survey.ready - self.memory.wanted:
            # A saving is not worth insisting on: go back to whatever the switches do now.
            self.memory = replace(self.memory, goal=None, active=None, watched_since=None)
        return done

    def _sleep(self, spare: list[str], survey: Survey, record: CycleRecord) -> None:
        if any(change.action == "program" for change in record.changes):
            return
        wires, idle = survey.view.wires, self.site.config.idle_kbps / 1000
        links, settled = survey.fabric.network.link_by_id, survey.estimate.settled
        quiet = [
            wires[link]
            for link in spare
            if all(settled.get(arc, idle * 2) <= idle for arc in links[link].arcs)
        ]
        in_use = ports_in_use(self.mirror.installed) if quiet else set()
        ends = {self._end_to_shut(wire): wire for wire in quiet if in_use.isdisjoint(wire.ends)}
        for wire in self.switchgear.shut(ends, survey.observation, record):
            kbps = 1000 * max(settled[arc] for arc in links[wire.id].arcs)
            idleness = f"its counters show it idle, at {kbps:.2g} kbit/s"
            record.note("sleep", wire.id, f"no rule of ours uses it, and {idleness}")
            self._newer[wire.id] = LinkState.ASLEEP, "we shut it"
        asleep = survey.view.in_state(LinkState.ASLEEP) - self.memory.wanted
        if not self.surveyor.links.awaited:
            ports = {port for link in asleep for port in wires[link].ends}
            self.switchgear.turn_off(idle_units(self.site, survey.observation, ports), record)

    def _end_to_shut(self, wire: Wire) -> Port:
        """One end takes both down. An edge switch is never powered off, so its port can always be woken."""
        ours = (port for port in wire.ends if port.switch not in self.site.legacy.routers)
        return min(ours, key=lambda port: port.switch not in self.site.edge_switches)
