"""What the switches hold of ours, and keeping the controller's datastore the same."""

from collections.abc import Callable, Collection, Iterable, Iterator

from odl_green.daemon.record import CycleRecord
from odl_green.forwarding.rules import Rule, SwitchTables, Tables
from odl_green.forwarding.steps import Step, Write, after
from odl_green.model.clock import Clock
from odl_green.model.observation import Observation, SwitchView
from odl_green.odl.controller import Controller
from odl_green.text import listed

LAG_S = 8.0
"""How long the controller's own polling may trail a write of ours."""
AUDIT_S = 600.0
"""A quiet cycle reads only ids and counters. This often, the rules' content is read as well."""
LANDING_S = 1.0
LANDING_LOOKS = 10

_NOTHING = SwitchTables()


class Mirror:
    def __init__(self, controller: Controller, clock: Clock, guard: Callable[[], None]) -> None:
        self._controller, self._clock, self._guard = controller, clock, guard
        self.installed: Tables = {}
        """Replaced, never changed, so that callers can tell by identity whether it did change."""
        self._youngest: dict[str, float] = {}
        self._cookies: dict[str, tuple[SwitchTables, frozenset[int]]] = {}
        self._written_at: dict[str, float] = {}
        self._audit_at = float("-inf")
        self._trusted = self._datastore_in_step = False

    def distrust(self) -> None:
        """Writes of unknown fate may be under way: ours, or those of a daemon before us."""
        self._trusted = False

    def refresh(self, observation: Observation, record: CycleRecord, *, read_only: bool) -> None:
        now = self._clock.monotonic()
        youngest = {switch: _youngest_rule(view) for switch, view in observation.switches.items()}
        odd = [s for s, view in observation.switches.items() if self._looks_odd(s, view, youngest[s], now)]
        if odd or not self._trusted or now >= self._audit_at:
            changed = self._read()
            if self._trusted and (known := [switch for switch in changed if switch in self._youngest]):
                record.note("notice", listed(known), "our rules there are not as we left them")
            self._datastore_in_step &= self._trusted and not changed and now < self._audit_at
            self._audit_at = now + AUDIT_S
        if not self._trusted and not read_only:
            self._await_landing(observation.switches, record)
        self._youngest, self._trusted = youngest, True

    def _read(self) -> list[str]:
        """Returns the switches that were not as we thought."""
        found = self._controller.installed()
        changed = [switch for switch, tables in found.items() if tables != self.installed.get(switch)]
        if changed:
            self.installed = {**self.installed, **found}
        return changed

    def _await_landing(self, switches: Collection[str], record: CycleRecord) -> None:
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
        self._store([*self._differences(stored, [s for s in switches if self._of(s).rules])], record)

    def _looks_odd(self, switch: str, view: SwitchView, youngest: float, now: float) -> bool:
        if switch not in self._youngest or switch not in self.installed:
            return True
        if now - self._written_at.get(switch, float("-inf")) < LAG_S:
            return False
        tables = self.installed[switch]
        if switch not in self._cookies or self._cookies[switch][0] is not tables:
            self._cookies[switch] = tables, frozenset(key.cookie for key in tables.rules)
        if view.rules.keys() != self._cookies[switch][1] or view.groups.keys() != tables.groups.keys():
            return True
        # A rule that became younger was written again, and not by us.
        return youngest < self._youngest[switch]

    def apply(self, step: Step, timeout_s: float) -> tuple[Write, ...]:
        """Returns the writes that were not seen on their switch; they are taken back."""
        self._guard()
        trusted, self._trusted = self._trusted, False
        missing = self._controller.apply(step, timeout_s)
        self._wrote(step.writes)
        unseen = set(missing)
        self.installed = after(self.installed, (write for write in step.writes if write not in unseen))
        if missing:
            # Left in the datastore, they would be installed at some later time, out of order.
            self._guard()
            self._controller.store([self._undoing(write) for write in missing])
        self._trusted = trusted and not missing
        return missing

    def why_unseen(self, writes: Iterable[Write]) -> str:
        return listed(f"{_name(write)} ({self._controller.reasons.get(write)})" for write in writes)

    def tidy_datastore(self, switches: Collection[str], record: CycleRecord) -> None:
        """Make the datastore hold what the switches do, since it is what a reconnecting switch is given."""
        if not self._datastore_in_step:
            self._store([*self._differences(self._controller.configured(), switches)], record)
            self._datastore_in_step = True

    def _store(self, writes: list[Write], record: CycleRecord) -> None:
        if writes:
            self._guard()
            self._controller.store(writes)
            self._wrote(writes)
            record.note("tidy", f"{len(writes)} entries", "the datastore differed from the switches")

    def _wrote(self, writes: Iterable[Write]) -> None:
        self._written_at |= dict.fromkeys((write.switch for write in writes), self._clock.monotonic())

    def _of(self, switch: str) -> SwitchTables:
        return self.installed.get(switch, _NOTHING)

    def _undoing(self, write: Write) -> Write:
        tables, entry = self._of(write.switch), write.entry
        old = tables.rules.get(entry.key) if isinstance(entry, Rule) else tables.groups.get(entry.id)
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
