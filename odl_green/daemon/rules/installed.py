"""What the switches hold of ours, and keeping the controller's datastore the same."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import suppress

from odl_green.daemon.report import CycleReport
from odl_green.forwarding.rules import Group, Rule, SwitchTables, Tables
from odl_green.forwarding.steps import Step, Write, after
from odl_green.health.losses import OldOpenFlow
from odl_green.model.clock import Clock
from odl_green.model.observation import Observation, SwitchView
from odl_green.odl.controller import Controller
from odl_green.odl.errors import ControllerError
from odl_green.odl.failures import Cause, Failure
from odl_green.odl.versions import speaks_only_1_0
from odl_green.text import listed

LAG_S = 8.0
"""How long the controller's own polling may trail a write of ours."""
AUDIT_S = 600.0
"""A quiet cycle reads only ids and counters. This often, the rules' content is read as well."""
LANDING_S = 1.0
LANDING_LOOKS = 10

_NOTHING = SwitchTables()


class InstalledRules:
    def __init__(self, controller: Controller, clock: Clock, guard: Callable[[], None]) -> None:
        self._controller, self._clock, self._guard = controller, clock, guard
        self.tables: Tables = {}
        """For a switch that is out of reach, the last that it is known to have held."""
        self.unconfirmed = 0
        """How many writes were ever accepted and then not seen on their switch."""
        self._youngest: dict[str, float] = {}
        self._cookies: dict[str, tuple[SwitchTables, frozenset[int]]] = {}
        self._written_at: dict[str, float] = {}
        self._audit_at = float("-inf")
        self._trusted = self._datastore_in_step = False

    def distrust(self) -> None:
        """Writes of unknown fate may be under way: ours, or those of a daemon before us."""
        self._trusted = False

    def refresh(self, observation: Observation, report: CycleReport, *, read_only: bool) -> None:
        now = self._clock.monotonic()
        youngest = {switch: _youngest_rule(view) for switch, view in observation.switches.items()}
        odd = [s for s, view in observation.switches.items() if self._looks_odd(s, view, youngest[s], now)]
        if odd or not self._trusted or now >= self._audit_at:
            changed = self._read()
            if self._trusted and (known := [switch for switch in changed if switch in self._youngest]):
                report.note("notice", listed(known), "our rules there are not as we left them")
            self._datastore_in_step &= self._trusted and not changed and now < self._audit_at
            self._audit_at = now + AUDIT_S
        if not self._trusted and not read_only:
            self._await_landing(observation.switches, report)
        self._youngest, self._trusted = youngest, True

    def recall(self, switches: Collection[str]) -> None:
        """A switch that we have never reached is taken to hold what the datastore has for it."""
        if unknown := [switch for switch in switches if switch not in self.tables]:
            stored = self._controller.configured()
            self.tables = {**self.tables, **{switch: stored.get(switch, _NOTHING) for switch in unknown}}

    def _read(self) -> list[str]:
        """Returns the switches that were not as we thought."""
        found = self._controller.installed()
        changed = [switch for switch, tables in found.items() if tables != self.tables.get(switch)]
        if changed:
            self.tables = {**self.tables, **found}
        return changed

    def _await_landing(self, switches: Collection[str], report: CycleReport) -> None:
        """What is in the datastore but not on a switch may land at any time. Let it, or take it back."""
        stored = self._controller.configured()
        for _ in range(LANDING_LOOKS):
            if not any(self._differences(stored, switches)):
                self._datastore_in_step = True
                return
            self._clock.sleep(LANDING_S)
            if not self._read():
                break
        # A switch with nothing on it has no traffic to lose, and is about to be programmed anyway.
        self._store([*self._differences(stored, [s for s in switches if self._of(s).rules])], report)

    def _looks_odd(self, switch: str, view: SwitchView, youngest: float, now: float) -> bool:
        if switch not in self._youngest or switch not in self.tables:
            return True
        if now - self._written_at.get(switch, float("-inf")) < LAG_S:
            return False
        tables = self.tables[switch]
        if switch not in self._cookies or self._cookies[switch][0] != tables:
            self._cookies[switch] = tables, frozenset(key.cookie for key in tables.rules)
        if view.rules.keys() != self._cookies[switch][1] or view.groups.keys() != tables.groups.keys():
            return True
        # A rule that became younger was written again, and not by us.
        return youngest < self._youngest[switch]

    def apply(self, step: Step, timeout_s: float) -> Mapping[str, str | None]:
        """Returns the switches on which some write was not seen, and why. Such writes are taken back.

        A switch with no cause is not to blame: time ran out before its turn.
        """
        self._guard()
        trusted, self._trusted = self._trusted, False
        missing = self._controller.apply(step, timeout_s)
        failures = self._controller.failures
        self._wrote(step.writes)
        unseen = set(missing)
        self.tables = after(self.tables, (write for write in step.writes if write not in unseen))
        if missing:
            # Left in the datastore, they would be installed at some later time, out of order.
            self._guard()
            self._controller.store([self._undoing(write) for write in missing])
        self._trusted = trusted and not missing
        self.unconfirmed += len(missing)
        causes: dict[str, str | None] = {}
        for write in sorted(missing, key=lambda write: failures[write].cause == Cause.UNSENT):
            if write.switch not in causes:
                causes[write.switch] = self._why_unseen(write, failures[write])
        return causes

    def _why_unseen(self, write: Write, failure: Failure) -> str | None:
        if failure.cause == Cause.UNSENT:
            return None
        with suppress(ControllerError):
            if speaks_only_1_0(self._controller.restconf, write.switch):
                return str(OldOpenFlow(write.switch))
        return f"{_name(write)} was not seen ({failure})"

    def tidy_datastore(self, switches: Collection[str], report: CycleReport) -> None:
        """Make the datastore hold what the switches do, since it is what a reconnecting switch is given."""
        if not self._datastore_in_step:
            self._store([*self._differences(self._controller.configured(), switches)], report)
            self._datastore_in_step = True

    def _store(self, writes: list[Write], report: CycleReport) -> None:
        if writes:
            self._guard()
            self._controller.store(writes)
            self._wrote(writes)
            report.note("tidy", f"{len(writes)} entries", "the datastore differed from the switches")

    def _wrote(self, writes: Iterable[Write]) -> None:
        self._written_at |= dict.fromkeys((write.switch for write in writes), self._clock.monotonic())

    def _of(self, switch: str) -> SwitchTables:
        return self.tables.get(switch, _NOTHING)

    def holds(self, write: Write) -> bool:
        return self._in_place_of(write) == write.entry

    def _in_place_of(self, write: Write) -> Rule | Group | None:
        tables, entry = self._of(write.switch), write.entry
        return tables.rules.get(entry.key) if isinstance(entry, Rule) else tables.groups.get(entry.id)

    def _undoing(self, write: Write) -> Write:
        old = self._in_place_of(write)
        return write._replace(remove=True) if write.remove or old is None else Write(write.switch, old)

    def _differences(self, stored: Tables, switches: Iterable[str]) -> Iterator[Write]:
        for switch in switches:
            old, new = stored.get(switch, _NOTHING), self._of(switch)
            yield from (
                Write(switch, each) for key, each in new.groups.items() if old.groups.get(key) != each
            )
            yield from (Write(switch, each) for key, each in new.rules.items() if old.rules.get(key) != each)
            yield from (Write(switch, each, True) for key, each in old.rules.items() if key not in new.rules)
            yield from (
                Write(switch, each, True) for key, each in old.groups.items() if key not in new.groups
            )


def _youngest_rule(view: SwitchView) -> float:
    return min((sample.seconds for sample in view.rules.values() if sample), default=0.0)


def _name(write: Write) -> str:
    entry = write.entry
    what = f"rule {entry.key.cookie:#x}" if isinstance(entry, Rule) else f"group {entry.id}"
    return f"{'the removal of ' if write.remove else ''}{what} on {write.switch}"
