"""Turning chassis and line cards off and on. Hooks run beside the loop, and the store is written first."""

from collections.abc import Collection, Iterable, Mapping
from functools import partial

from odl_green.control.holds import Backoff, Holds
from odl_green.daemon.leadership import Guard
from odl_green.daemon.report import CycleReport
from odl_green.daemon.sleep.hooks import Action, Hook, HookError
from odl_green.daemon.sleep.store import Store, Unit
from odl_green.errors import OdlGreenError
from odl_green.model.clock import Clock, Job
from odl_green.model.fabric import Port
from odl_green.model.observation import Observation

MOST_HOOKS: Mapping[Action, int] = {"on": 16, "off": 4}
"""How many may run at once. Each kind has its own share, so a wake never waits behind a saving."""


class Units:
    def __init__(self, store: Store, hook: Hook, clock: Clock, guard: Guard) -> None:
        self._store, self.hook, self._clock, self._guard = store, hook, clock, guard
        self.refusing: Mapping[Action, Holds[Unit]] = {
            "on": Holds(Backoff(10, 2, 120)),
            "off": Holds(Backoff(600, 2, 6 * 3600)),
        }
        self._running: dict[Unit, tuple[Action, Job[None]]] = {}
        self._turned: dict[Unit, tuple[Action, float]] = {}
        """What a hook last said that it did, and when. It is believed once the controller shows it."""

    @property
    def busy(self) -> bool:
        return bool(self._running)

    @property
    def going_off(self) -> set[Unit]:
        return {unit for unit, (action, _) in self._running.items() if action == "off"}

    def collect(self, report: CycleReport) -> None:
        """Take in the results of the hooks that have ended."""
        for unit, (action, job) in list(self._running.items()):
            if not job.done():
                continue
            del self._running[unit]
            try:
                job.result()
            except HookError as error:
                self._refused(action, unit, str(error), report)
                continue
            self._turned[unit] = action, self._clock.monotonic()
            if action == "off":
                self._store.units[unit] = True
                report.note("power-off", unit, "all of its links are asleep")
            else:
                report.note("power-on", unit, "it is needed, or may have been left off")

    def reconcile(
        self,
        observation: Observation,
        cards: Mapping[Port, str],
        waking: Collection[Port],
        timeout_s: float,
        report: CycleReport,
    ) -> None:
        """Strike off what is on, and notice a hook that did nothing. ``waking`` ports wait for carrier."""
        now = self._clock.monotonic()
        self.refusing["off"].expire(now)
        for unit in [unit for unit in self._store.units if unit not in self._running]:
            action, at = self._turned.get(unit, (None, now))
            switch = observation.switches.get(unit.switch)
            lit = [Port(unit.switch, n) for n, view in switch.ports.items() if view.up] if switch else []
            awaited = unit.card and any(_is_on(port, unit, cards) for port in waking)
            if any(_is_on(port, unit, cards) for port in lit) or (action == "on" and switch and not awaited):
                if self._store.units.pop(unit):
                    report.note("release", unit, "it is on our record as off, but one of its ports is up")
                self._turned.pop(unit, None)
                self.refusing["on"].forget(unit)
            elif action == "off" and (unit.card or not switch):
                del self._turned[unit]
                self.refusing["off"].forget(unit)
            elif action and now - at > timeout_s:
                del self._turned[unit]
                self._store.units[unit] = False
                cause = (
                    f"the hook said that it turned {action} {unit}, but nothing came of it in {timeout_s:g} s"
                )
                self._refused(action, unit, cause, report)

    def turn_off(self, units: Iterable[Unit]) -> None:
        for unit in units:
            if unit not in self._store.units and self._may_start("off", unit):
                self._guard.check()
                self._store.units[unit] = False
                try:
                    self._store.commit()
                except OdlGreenError:
                    del self._store.units[unit]
                    raise
                self._start("off", unit)

    def turn_on(self, needed: Collection[Unit]) -> None:
        """Those that are needed, and those that a failed hook may have left off. A chassis goes first."""
        due = [unit for unit, certain in self._store.units.items() if unit in needed or not certain]
        for unit in sorted(due, key=lambda unit: unit.card is not None):
            booting = unit in self._turned and self._turned[unit][0] == "on"
            if not booting and self._may_start("on", unit):
                self._guard.check()
                self._store.units[unit] = False
                self._start("on", unit)

    def _may_start(self, action: Action, unit: Unit) -> bool:
        if unit in self._running or Unit(unit.switch) in self._running:
            return False
        alike = sum(each == action for each, _ in self._running.values())
        return alike < MOST_HOOKS[action] and self.refusing[action].is_due(unit, self._clock.monotonic())

    def _start(self, action: Action, unit: Unit) -> None:
        self._turned.pop(unit, None)
        self._running[unit] = action, self._clock.start(partial(self.hook.turn, action, unit))

    def _refused(self, action: Action, unit: Unit, cause: str, report: CycleReport) -> None:
        if self.refusing[action].refused(unit, cause, self._clock.monotonic()):
            report.errors.append(cause)


def _is_on(port: Port, unit: Unit, cards: Mapping[Port, str]) -> bool:
    return port.switch == unit.switch and unit.card in (None, cards.get(port))


def units_of(ports: Iterable[Port], cards: Mapping[Port, str]) -> set[Unit]:
    """The chassis and line cards that these ports are on."""
    return {Unit(port.switch, card) for port in ports for card in (None, cards.get(port))}
