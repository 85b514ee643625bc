"""Takes the switches to a plan, step by confirmed step, and says how far it got."""

from collections import Counter, deque
from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import NamedTuple

from odl_green.control.holds import Backoff, Hold, Holds
from odl_green.control.situation import Memory, Setback, Situation
from odl_green.daemon.network import LiveNetwork
from odl_green.daemon.observe import Survey
from odl_green.daemon.report import CycleReport
from odl_green.daemon.rules.installed import InstalledRules
from odl_green.daemon.rules.intent import update_to
from odl_green.daemon.rules.premises import Premises, Prepared
from odl_green.daemon.rules.refusers import Refusers
from odl_green.forwarding.refusal import Refusal
from odl_green.forwarding.steps import Step
from odl_green.forwarding.update import Update, discovery_step
from odl_green.model.clock import Clock
from odl_green.model.plan import Plan
from odl_green.text import listed

SETTLE_S = 0.3
"""Long enough for the packets under way to leave a path before it is removed."""
WRITES_A_TIMEOUT = 1000
"""A step gets the timeout once more for every so many of its writes."""
WRITING_S, REPAIRING_S = 3.0, 5.0
"""After so long, the rest of a change, or of a repair, waits until the network has been looked at again."""
LONG_CHANGE = 2000
TRIAL_S = 2.0
"""A switch that refused before gets this long, on top of twice the time that the last step took."""


class Progress(NamedTuple):
    reached: bool = False
    """The switches hold the plan, but for those that are frozen."""
    wrote: bool = False
    setback: Setback | None = None


class _Change(NamedTuple):
    state: Premises
    """What the remaining steps start from, and lead to."""
    steps: deque[Step]
    entries: int
    began_at: float
    refused: Refusal | None
    unprotected: tuple[str, ...]


class Applier:
    def __init__(self, live: LiveNetwork, rules: InstalledRules, clock: Clock) -> None:
        self._live, self._rules, self._clock = live, rules, clock
        self.refusers = Refusers(rules, clock)
        self._no_lldp: Holds[str] = Holds(Backoff(8, 2, 600))
        self._no_room: Holds[str] = Holds(Backoff(2, 2, 60))
        """Refusals that no one switch is to blame for, by kind."""
        self._reached: Premises | None = None
        self._change: _Change | None = None
        self._prepared: Prepared | None = None
        self._step_s = 0.0

    def configure(self, live: LiveNetwork) -> None:
        self._live = live
        self.reconsider()
        self._rules.large = live.is_large
        self.refusers.keep_only(())

    def reconsider(self) -> None:
        """The same plan may now call for other rules."""
        self._reached = self._change = self._prepared = None

    def holds(self, survey: Survey) -> Iterator[tuple[str, Hold]]:
        """A switch with links has someone else's rule for LLDP, and has no need of ours."""
        yield from self.refusers.holds()
        if unlinked := set(self._no_lldp):
            unlinked.difference_update(*(wire.switches for wire in survey.view.wires.values()))
            yield from ((f"switch {switch}", self._no_lldp[switch]) for switch in sorted(unlinked))

    def enable_discovery(self, switches: Collection[str], report: CycleReport) -> bool:
        """Returns whether some switch got the rule that sends LLDP to the controller.

        A switch that will not take it holds nothing else up. It may have someone else's rule for that.
        """
        now, lacking = self._clock.monotonic(), self._no_lldp
        for switch in set(lacking).difference(switches):
            lacking.forget(switch)
        step = discovery_step(self._rules.tables, [s for s in switches if lacking.is_due(s, now)])
        tried = {write.switch for write in step.writes}
        if not tried:
            return False
        if new := tried.difference(lacking):
            why = "links are found only if switches send LLDP to the controller"
            report.note("discover", listed(write.switch for write in step.writes if write.switch in new), why)
        causes = self._rules.apply(step, self._live.config.confirm_timeout_s if new else self._trial_s)
        for switch in tried:
            if switch not in causes:
                lacking.forget(switch)
            elif cause := causes[switch]:
                cause = f"our LLDP rule is not installed: {cause}"
                if lacking.refused(switch, cause, self._clock.monotonic()):
                    report.warnings.append(cause)
        return len(causes) < len(tried)

    @property
    def is_under_way(self) -> bool:
        return self._change is not None

    @property
    def changing_s(self) -> float:
        """For how long the change that is under way has been, if one is."""
        return self._clock.monotonic() - self._change.began_at if self._change else float("inf")

    def prepare(self, memory: Memory, survey: Survey, situation: Situation) -> None:
        """Works out the update to the goal while its links wake, so that it is ready when they are."""
        assert memory.goal
        then = replace(survey, ready=survey.ready | memory.goal.awake)
        state = self._state(memory.goal, then, situation)
        is_plain = not state.frozen and situation.problem.ospf_costs is None and not survey.view.stopped
        if is_plain and not (self._prepared and self._prepared.fits(state, then)):
            update = update_to(state.plan, state.tables, self._live, then, situation, urgent=memory.urgent)
            self._prepared = Prepared(state, then.ready, then.powered, update)

    def _state(self, plan: Plan, survey: Survey, situation: Situation) -> Premises:
        return Premises(
            plan, self._rules.tables, survey.view.switches, situation.frozen, survey.control.basis
        )

    def step(self, memory: Memory, survey: Survey, situation: Situation, report: CycleReport) -> Progress:
        """A few seconds of writes. Stopping between any two is safe, so a new plan takes over at once."""
        plan, now = memory.active, self._clock.monotonic()
        assert plan
        state = self._state(plan, survey, situation)
        writing_s = REPAIRING_S if memory.harm else WRITING_S
        change, prepared, self._change, self._prepared = self._change, self._prepared, None, None
        if self._reached and self._reached.covers(state):
            progress, state = Progress(reached=True), state._replace(frozen=self._reached.frozen)
        elif change and change.state.frozen == state.frozen and change.state.covers(state):
            progress = self._go_on(change, writing_s, report)
        elif prepared and prepared.fits(state, survey) and not prepared.update.refused:
            progress = self._go_on(self._begin(state, prepared.update, report), writing_s, report)
        elif memory.harm or all(self._no_room.is_due(kind, now) for kind in self._no_room):
            update = update_to(plan, state.tables, self._live, survey, situation, urgent=memory.urgent)
            progress = self._go_on(self._begin(state, update, report), writing_s, report)
        else:
            return Progress()
        if progress.reached:
            self.refusers.all_went_well(report)
            self._rules.tidy_datastore(survey.powered, report)
        if not progress.wrote:
            self.refusers.try_again(memory.harm is not None or survey.lacks_routes, self._trial_s)
        if progress.reached:
            self._reached = state._replace(tables=self._rules.tables)
        return progress

    @property
    def _trial_s(self) -> float:
        return min(TRIAL_S + 2 * self._step_s, self._live.config.confirm_timeout_s)

    def _begin(self, state: Premises, update: Update, report: CycleReport) -> _Change:
        if update.unreachable:
            report.warnings.append(f"no path leads to {listed(edge.prefix for edge in update.unreachable)}")
        steps = list(update.steps)
        if hopeless := set(discovery_step(self._rules.tables, self._no_lldp).writes):
            steps = [
                each._replace(writes=tuple(w for w in each.writes if w not in hopeless)) for each in steps
            ]
        total = sum(len(step.writes) for step in steps)
        return _Change(
            state,
            deque(step for step in steps if step.writes),
            total,
            self._clock.monotonic(),
            update.refused,
            update.unprotected,
        )

    def _go_on(self, change: _Change, writing_s: float, report: CycleReport) -> Progress:
        deadline = self._clock.monotonic() + writing_s
        while change.steps:
            if self._clock.monotonic() >= deadline:
                self._change = change._replace(state=change.state._replace(tables=self._rules.tables))
                return Progress(wrote=True)
            if setback := self._take(change, report):
                return Progress(False, True, setback)
        wrote = change.entries > 0
        if refusal := change.refused:
            return Progress(False, wrote, self._refused(refusal, change.state.frozen, report))
        if wrote and change.unprotected and self._live.config.planning.protection == "link":
            report.warnings.append(f"no detour protects {listed(change.unprotected)}")
        return Progress(True, wrote)

    def _refused(self, refusal: Refusal, frozen: frozenset[str], report: CycleReport) -> Setback:
        cause = f"the plan was not installed: {refusal}"
        if refusal.switch and refusal.switch not in frozen:
            self.refusers.hold({refusal.switch: str(refusal)}, report, over_limit=True)
        elif self._no_room.refused(refusal.kind, cause, self._clock.monotonic()):
            report.errors.append(cause)
        return Setback(cause, (refusal.switch,) if refusal.switch else ())

    def _take(self, change: _Change, report: CycleReport) -> Setback | None:
        """The next step, or as much of it as the controller has lately managed in a couple of seconds."""
        step, rest = _cut(change.steps.popleft(), self._rules.pace)
        if rest.writes:
            change.steps.appendleft(rest)
        if step.settle:
            self._clock.sleep(SETTLE_S)
        began, timeout_s = self._clock.monotonic(), self._live.config.confirm_timeout_s
        if causes := self._rules.apply(step, timeout_s * (1 + len(step.writes) // WRITES_A_TIMEOUT)):
            blamed = {switch: cause for switch, cause in causes.items() if cause}
            self.refusers.hold(blamed, report)
            return Setback(f"{listed(blamed) or 'the controller'} did not take the rules", tuple(blamed))
        self._step_s = self._clock.monotonic() - began
        done = 1 - sum(len(each.writes) for each in change.steps) / change.entries
        progress = f" ({done:.0%} of {change.entries:,} done)" if change.entries > LONG_CHANGE else ""
        report.note("program", entries_on_switches(step), step.purpose + progress)
        return None


def _cut(step: Step, size: int) -> tuple[Step, Step]:
    """About so many writes, and the rest. Each switch costs a few requests, so its writes stay together."""
    counts, first = Counter(write.switch for write in step.writes), set()
    for switch, count in counts.items():
        if size <= 0:
            break
        first.add(switch)
        size -= count
    rest = tuple(write for write in step.writes if write.switch not in first)
    return step._replace(writes=tuple(w for w in step.writes if w.switch in first)), Step(step.purpose, rest)


def entries_on_switches(step: Step) -> str:
    entries, switches = len(step.writes), len({write.switch for write in step.writes})
    where = "1 switch" if switches == 1 else f"{switches} switches"
    return f"{entries} {'entry' if entries == 1 else 'entries'} on {where}"
