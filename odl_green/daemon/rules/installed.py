"""What the switches hold of ours, and keeping the controller's datastore the same."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import suppress

from odl_green.config.legacy import is_router
from odl_green.daemon.reading import Reading
from odl_green.daemon.report import CycleReport
from odl_green.forwarding.rules import Group, Rule, SwitchTables, Tables
from odl_green.forwarding.steps import Step, Write, after
from odl_green.health.losses import OldOpenFlow
from odl_green.model.clock import Clock
from odl_green.model.observation import SwitchView
from odl_green.odl.configuration import configured_on
from odl_green.odl.controller import Controller
from odl_green.odl.errors import ControllerError, NotConnectedError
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
        self.large = False
        """A large network is read back a few switches at a time, and any other whole."""
        self._youngest: dict[str, float] = {}
        """For each connected switch that we have read, the least age that its newest rule should have."""
        self._cookies: dict[str, tuple[SwitchTables, frozenset[int]]] = {}
        self._written_at: dict[str, float] = {}
        self._audited_at: dict[str, float] = {}
        self._in_flight: set[str] = set()
        """Switches to which writes of unknown fate may be under way."""
        self._untidy: set[str] = set()
        """Switches for which the datastore may hold something else than they do."""

    @property
    def pace(self) -> int:
        return self._controller.pace

    def distrust(self) -> None:
        """The controller was away. A large network's other switches are checked as their turns come."""
        if not self.large:
            self._in_flight.update(self.tables)

    def refresh(self, reading: Reading, report: CycleReport, *, read_only: bool) -> None:
        now, shown = self._clock.monotonic(), reading.observation.switches
        self._youngest = {switch: age for switch, age in self._youngest.items() if switch in shown}
        # A daemon before us may have left writes under way.
        self._in_flight.update(shown if not self._audited_at else ())
        doubted = self._in_flight.intersection(shown)
        odd = {
            s for s, view in shown.items() if self._looks_odd(s, None if s in reading.skipped else view, now)
        }
        overdue = [s for s in shown if now - self._audited_at.get(s, now) >= AUDIT_S]
        audited = overdue[:1] if self.large else overdue
        if suspects := doubted.union(odd, audited):
            known = set(self._youngest) - doubted
            changed = self._read(suspects, shown)
            if noticed := [switch for switch in changed if switch in known]:
                report.note("notice", listed(noticed), "our rules there are not as we left them")
            self._untidy.update(doubted, changed, audited)
            self._youngest |= dict.fromkeys(suspects - self._youngest.keys(), 0.0)
        if doubted and not read_only:
            self._await_landing(doubted, shown, report)
        self._in_flight -= doubted

    def recall(self, switches: Collection[str]) -> None:
        """A switch that we have never reached is taken to hold what the datastore has for it."""
        if unknown := [switch for switch in switches if switch not in self.tables and not is_router(switch)]:
            stored = self._stored(unknown)
            self.tables = {**self.tables, **{switch: stored.get(switch, _NOTHING) for switch in unknown}}

    def _one_by_one(self, switches: Collection[str]) -> bool:
        return self.large and len(switches) <= len(self.tables) / 4

    def _read(self, switches: Collection[str], shown: Collection[str]) -> list[str]:
        """Returns the switches that were not as we thought."""
        if self._one_by_one(switches):
            found = {}
            for switch in switches:
                with suppress(NotConnectedError):
                    found[switch] = self._controller.read_switch(switch)
        else:
            found, switches = dict(self._controller.installed()), shown
        self._audited_at |= dict.fromkeys(switches, self._clock.monotonic())
        changed = {switch: tables for switch, tables in found.items() if tables != self.tables.get(switch)}
        self.tables = {**self.tables, **changed}
        return list(changed)

    def _stored(self, switches: Collection[str]) -> Tables:
        if self._one_by_one(switches):
            return {switch: configured_on(self._controller.restconf, switch) for switch in switches}
        return self._controller.configured()

    def _await_landing(self, switches: Collection[str], shown: Collection[str], report: CycleReport) -> None:
        """What is in the datastore but not on a switch may land at any time. Let it, or take it back."""
        stored = self._stored(switches)
        for _ in range(LANDING_LOOKS):
            if not (behind := {write.switch for write in self._differences(stored, switches)}):
                self._untidy.difference_update(switches)
                return
            self._clock.sleep(LANDING_S)
            if not self._read(behind, shown):
                break
        # A switch with nothing on it has no traffic to lose, and is about to be programmed anyway.
        self._store([*self._differences(stored, [s for s in sorted(switches) if self._of(s).rules])], report)

    def _looks_odd(self, switch: str, view: SwitchView | None, now: float) -> bool:
        """``view`` is None where the switch's rules were not read in this cycle."""
        if switch not in self._youngest or switch not in self.tables:
            return True
        unwritten_s = now - self._written_at.get(switch, float("-inf")) - LAG_S
        if view is None or unwritten_s < 0:
            return False
        tables, expected = self.tables[switch], min(self._youngest[switch], unwritten_s)
        self._youngest[switch] = _youngest_rule(view)
        if switch not in self._cookies or self._cookies[switch][0] != tables:
            self._cookies[switch] = tables, frozenset(key.cookie for key in tables.rules)
        if view.rules.keys() != self._cookies[switch][1] or view.groups.keys() != tables.groups.keys():
            return True
        # A rule that became younger was written again, and not by us.
        return self._youngest[switch] < expected

    def apply(self, step: Step, timeout_s: float) -> Mapping[str, str | None]:
        """Returns the switches on which some write was not seen, and why. Such writes are taken back.

        A switch with no cause is not to blame: time ran out before its turn.
        """
        self._guard()
        sound = {write.switch for write in step.writes} - self._in_flight
        self._in_flight |= sound
        missing = self._controller.apply(step, timeout_s)
        failures = self._controller.failures
        self._wrote(step.writes)
        unseen = set(missing)
        self.tables = after(
            self.tables, (write for write in step.writes if not unseen or write not in unseen)
        )
        if missing:
            # Left in the datastore, they would be installed at some later time, out of order.
            self._guard()
            self._controller.store([self._undoing(write) for write in missing])
        self._in_flight -= sound - {write.switch for write in missing}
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
        if untidy := sorted(self._untidy.intersection(switches)):
            self._store([*self._differences(self._stored(untidy), untidy)], report)
            self._untidy.difference_update(untidy)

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
