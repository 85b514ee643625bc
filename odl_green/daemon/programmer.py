"""Keeps track of our rules on the switches, and takes them step by confirmed step to an intent."""

from collections.abc import Callable, Collection, Iterable

from odl_green.control.changes import listed
from odl_green.daemon.record import CycleRecord
from odl_green.forwarding.hybrid import plan_hybrid_update
from odl_green.forwarding.intent import Intent
from odl_green.forwarding.rules import Rule, SwitchTables, Tables
from odl_green.forwarding.steps import Step, Write, after
from odl_green.forwarding.update import Update, discovery_step, plan_update
from odl_green.model.clock import Clock
from odl_green.model.observation import Observation, SwitchView
from odl_green.model.ospf import Costs
from odl_green.odl.controller import Controller

LAG_S = 8.0
"""How long the controller's own polling may trail a write of ours."""
AUDIT_S = 600.0
"""A quiet cycle reads only ids and counters. This often, the rules' content is read as well."""
SETTLE_S = 0.3
LONGEST_BACKOFF_S = 60.0


class Programmer:
    def __init__(self, controller: Controller, clock: Clock, guard: Callable[[], None]) -> None:
        self._controller, self._clock, self._guard = controller, clock, guard
        self.installed: Tables = {}
        """Replaced, never changed, so that callers can tell by identity whether it did change."""
        self._youngest: dict[str, float] = {}
        self._cookies: dict[str, tuple[SwitchTables, frozenset[int]]] = {}
        self._written_at: dict[str, float] = {}
        self._audit_at = float("-inf")
        self._datastore_in_step = False
        self._backoff_s = 0.0
        self._retry_at = float("-inf")

    def distrust(self) -> None:
        """Anything may have happened to the switches and the datastore: read both again."""
        self._audit_at, self._datastore_in_step = float("-inf"), False

    def refresh(self, observation: Observation, record: CycleRecord) -> None:
        now = self._clock.monotonic()
        youngest = {switch: _youngest_rule(view) for switch, view in observation.switches.items()}
        odd = [s for s, view in observation.switches.items() if self._looks_odd(s, view, youngest[s], now)]
        if odd or now >= self._audit_at:
            found = self._controller.installed()
            if changed := [s for s, tables in found.items() if tables != self.installed.get(s)]:
                if known := [switch for switch in changed if switch in self.installed]:
                    record.note("notice", listed(known), "our rules there are not as we left them")
                self.installed = {**self.installed, **found}
            self._datastore_in_step &= not changed and now < self._audit_at
            self._audit_at = now + AUDIT_S
        self._youngest = youngest

    def _looks_odd(self, switch: str, view: SwitchView, youngest: float, now: float) -> bool:
        if switch not in self._youngest or switch not in self.installed:
            return True
        if now - self._written_at.get(switch, float("-inf")) < LAG_S:
            return False
        tables = self.installed[switch]
        if switch not in self._cookies or self._cookies[switch][0] is not tables:
            self._cookies[switch] = tables, frozenset(key.cookie for key in tables.rules)
        # A rule that became younger was written again, and not by us.
        rewritten = youngest < self._youngest[switch]
        return (
            rewritten
            or view.rules.keys() != self._cookies[switch][1]
            or view.groups.keys() != tables.groups.keys()
        )

    @property
    def resting(self) -> bool:
        """After a failure, the next attempt waits."""
        return self._clock.monotonic() < self._retry_at

    def enable_discovery(self, switches: Collection[str], timeout_s: float, record: CycleRecord) -> bool:
        """Returns whether some switch got the rule that sends LLDP to the controller."""
        step = discovery_step(self.installed, switches)
        if not step.writes or self.resting:
            return False
        names = listed(write.switch for write in step.writes)
        record.note("discover", names, "links are found only if switches send LLDP to the controller")
        return self._apply(step, timeout_s, record)

    def update_to(self, intent: Intent, ospf_costs: Costs | None = None) -> Update:
        """``ospf_costs`` are given where there are legacy routers."""
        if ospf_costs is not None:
            return plan_hybrid_update(self.installed, intent, ospf_costs)
        return plan_update(self.installed, intent)

    def carry_out(self, update: Update, away: Collection[str], timeout_s: float, record: CycleRecord) -> bool:
        """Returns whether the intent was reached. Stopping between steps is safe."""
        for step in update.steps:
            if blocked := sorted({write.switch for write in step.writes}.intersection(away)):
                record.warnings.append(
                    f"cannot {step.purpose} while the controller has lost {listed(blocked)}"
                )
                return self._back_off()
            if step.settle:
                self._clock.sleep(SETTLE_S)
            if not self._apply(step, timeout_s, record):
                return False
            switches = len({write.switch for write in step.writes})
            record.note("program", f"{len(step.writes)} entries on {switches} switches", step.purpose)
        if update.refused:
            record.errors.append(f"the plan was not installed: {update.refused}")
            return self._back_off()
        self._backoff_s = 0.0
        return True

    def _apply(self, step: Step, timeout_s: float, record: CycleRecord) -> bool:
        self._guard()
        # Should the write end in an error, its fate is unknown until the switches are read again.
        trusted = self._audit_at, self._datastore_in_step
        self.distrust()
        missing = self._controller.apply(step, timeout_s)
        self._written_at |= dict.fromkeys((write.switch for write in step.writes), self._clock.monotonic())
        unseen = set(missing)
        self.installed = after(self.installed, (write for write in step.writes if write not in unseen))
        if not missing:
            self._audit_at, self._datastore_in_step = trusted
            return True
        record.unconfirmed += len(missing)
        named = listed(f"{_name(write)} ({self._controller.reasons.get(write)})" for write in missing)
        record.errors.append(f"not seen on the switch within {timeout_s:g} s, so the old paths stay: {named}")
        self._back_off()
        # Left in the datastore, they would be installed at some later time, out of order.
        self._guard()
        self._controller.store([_undoing(write, self.installed) for write in missing])
        return False

    def _back_off(self) -> bool:
        self._backoff_s = min(max(2 * self._backoff_s, 2.0), LONGEST_BACKOFF_S)
        self._retry_at = self._clock.monotonic() + self._backoff_s
        return False

    def hurry(self) -> None:
        """There is a new plan, which deserves an attempt at once."""
        self._retry_at = float("-inf")

    def tidy_datastore(self, switches: Collection[str], record: CycleRecord) -> None:
        """Make the datastore hold what the switches do, since it is what a reconnecting switch is given."""
        if self._datastore_in_step:
            return
        stored = self._controller.configured()
        none = SwitchTables()
        writes = [
            w for s in switches for w in _difference(s, stored.get(s, none), self.installed.get(s, none))
        ]
        if writes:
            self._guard()
            self._controller.store(writes)
            self._written_at |= dict.fromkeys((write.switch for write in writes), self._clock.monotonic())
            record.note("tidy", f"{len(writes)} entries", "the datastore differed from the switches")
        self._datastore_in_step = True


def _youngest_rule(view: SwitchView) -> float:
    return min((sample.seconds for sample in view.rules.values() if sample), default=0.0)


def _name(write: Write) -> str:
    entry = write.entry
    what = f"rule {entry.key.cookie:#x}" if isinstance(entry, Rule) else f"group {entry.id}"
    return f"{'the removal of ' if write.remove else ''}{what} on {write.switch}"


def _undoing(write: Write, installed: Tables) -> Write:
    tables, entry = installed.get(write.switch, SwitchTables()), write.entry
    old = tables.rules.get(entry.key) if isinstance(entry, Rule) else tables.groups.get(entry.id)
    return (
        Write(write.switch, entry, remove=True) if write.remove or old is None else Write(write.switch, old)
    )


def _difference(switch: str, old: SwitchTables, new: SwitchTables) -> Iterable[Write]:
    yield from (Write(switch, group) for key, group in new.groups.items() if old.groups.get(key) != group)
    yield from (Write(switch, rule) for key, rule in new.rules.items() if old.rules.get(key) != rule)
    yield from (Write(switch, rule, True) for key, rule in old.rules.items() if key not in new.rules)
    yield from (Write(switch, group, True) for key, group in old.groups.items() if key not in new.groups)
