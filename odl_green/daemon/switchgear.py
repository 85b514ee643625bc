"""Putting ports, line cards and chassis to sleep and waking them. The ledger is written first, always."""

from collections.abc import Collection, Iterable, Mapping

from odl_green.control.wires import Wire
from odl_green.daemon.guard import Guard
from odl_green.daemon.hooks import Action, Hook, HookError
from odl_green.daemon.ledger import MOST_PORTS, Ledger, Unit
from odl_green.daemon.record import CycleRecord
from odl_green.daemon.state import ShutPort, StoredWire
from odl_green.errors import OdlGreenError
from odl_green.model.clock import Clock
from odl_green.model.fabric import Port
from odl_green.model.observation import Observation
from odl_green.odl.controller import Controller

SHUT_GRACE_S = 20.0
"""A port that we told to go down, and never saw down, stays ours for this long: the request may yet land."""
SHUT_WAIT_S = 2.0
POLL_S = 0.25
WAKE_RETRY_S = 8.0
HOOK_RETRY_S = {"on": 15.0, "off": 600.0}
TURNING_OFF_S = 3.0
"""Nobody watches the network while a hook runs, so after this long the rest wait for the next cycle."""


class Switchgear:
    def __init__(
        self, controller: Controller, ledger: Ledger, hook: Hook, clock: Clock, guard: Guard
    ) -> None:
        self._controller, self._ledger, self.hook, self._clock = controller, ledger, hook, clock
        self._guard = guard
        self._told_down: dict[Port, float] = {}
        self._told_up: dict[Port, float] = {}
        self._booting: set[Unit] = set()
        self._hook_due: dict[tuple[str, Unit], float] = {}

    def inherit(self) -> None:
        """A daemon before us may have died with its request to shut a port still under way."""
        now = self._clock.monotonic()
        for port, each in self._ledger.ports.items():
            if (age := abs(self._clock.now() - each.since)) < SHUT_GRACE_S:
                self._told_down[port] = now - age

    def reconcile(self, observation: Observation, record: CycleRecord) -> None:
        """Strike off what is awake again, so that a port which an operator shuts later is theirs."""
        now = self._clock.monotonic()
        for port in list(self._ledger.ports):
            view = observation.port(port)
            if view is None:
                continue
            if view.admin_down:
                self._told_down.pop(port, None)
            elif now - self._told_down.get(port, float("-inf")) > SHUT_GRACE_S:
                del self._ledger.ports[port]
                if self._told_down.pop(port, None) is not None:
                    record.errors.append(f"{port} was told to go down, but it is still up")
                elif self._told_up.pop(port, None) is None:
                    record.note("release", port, "it is on our record, but it is up")
        for unit in [unit for unit in self._booting if unit.switch in observation.switches]:
            self._booting.discard(unit)
            self._ledger.units.pop(unit, None)

    def release_units(self, observation: Observation, cards: Mapping[Port, str], record: CycleRecord) -> None:
        """Strike off what someone else turned on. A unit goes off only once none of its ports has carrier."""
        for unit in [unit for unit, certain in self._ledger.units.items() if certain]:
            ports = observation.switches[unit.switch].ports if unit.switch in observation.switches else {}
            lit = (Port(unit.switch, number) for number, view in ports.items() if view.up)
            if any(unit.card in (None, cards.get(port)) for port in lit):
                del self._ledger.units[unit]
                record.note("release", unit, "it is on our record as off, but one of its ports is up")

    def shut(self, ends: Mapping[Port, Wire], observation: Observation, record: CycleRecord) -> list[Wire]:
        """Put these ports down. Returns the links that were then seen down."""
        new, room = (
            [port for port in ends if port not in self._ledger.ports],
            MOST_PORTS - len(self._ledger.ports),
        )
        if len(new) > room:
            record.warnings.append(f"no more than {MOST_PORTS} links can be recorded as asleep")
        ends = {port: ends[port] for port in new[: max(0, room)]}
        if not ends:
            return []
        self._guard.check()
        for port, wire in ends.items():
            self._ledger.ports[port] = ShutPort(port=port, link=StoredWire.of(wire), since=self._clock.now())
            self._told_down[port] = self._clock.monotonic()
        try:
            self._ledger.commit()
        except OdlGreenError:
            for port in ends:
                del self._ledger.ports[port], self._told_down[port]
            raise
        sent = self._set(ends, observation, record, down=True)
        deadline = self._clock.monotonic() + SHUT_WAIT_S
        while True:
            observation = self._controller.observe()
            down = [port for port in ends if (view := observation.port(port)) and view.admin_down]
            if set(down) >= set(sent) or self._clock.monotonic() >= deadline:
                break
            self._clock.sleep(POLL_S)
        for port in down:
            del self._told_down[port]
        return [ends[port] for port in down]

    def wake(
        self, wires: Iterable[Wire], cards: Mapping[Port, str], observation: Observation, record: CycleRecord
    ) -> list[Port]:
        """Start, or go on with, waking these links and whatever they hang on. Returns the ports told now."""
        ends = [port for wire in wires for port in wire.ends]
        needed = {Unit(port.switch, card) for port in ends for card in (None, cards.get(port))}
        self.turn_on(
            [unit for unit, certain in self._ledger.units.items() if unit in needed or not certain], record
        )
        now = self._clock.monotonic()
        due = [
            port
            for port in ends
            if port in self._ledger.ports and now - self._told_up.get(port, float("-inf")) >= WAKE_RETRY_S
        ]
        return self.raise_ports(due, observation, record)

    def raise_ports(
        self, ports: Collection[Port], observation: Observation, record: CycleRecord
    ) -> list[Port]:
        told = self._set(ports, observation, record, down=False)
        for port in told:
            self._told_up[port] = self._clock.monotonic()
            self._told_down.pop(port, None)
        return told

    def _set(
        self, ports: Collection[Port], observation: Observation, record: CycleRecord, down: bool
    ) -> list[Port]:
        """Returns the ports for which the controller took the request."""
        requests = [(port, view.hardware_address, down) for port in ports if (view := observation.port(port))]
        if not requests:
            return []
        self._guard.check()
        failures = self._controller.set_ports(requests)
        record.errors += [
            f"could not {'shut' if down else 'wake'} {p}: {error}" for p, error in failures.items()
        ]
        return [port for port, _, _ in requests if port not in failures]

    def turn_off(self, units: Iterable[Unit], record: CycleRecord) -> None:
        deadline = self._clock.monotonic() + TURNING_OFF_S
        for unit in units:
            if self._clock.monotonic() > deadline:
                break
            if unit in self._ledger.units or not self._is_due("off", unit):
                continue
            self._guard.check()
            self._ledger.units[unit] = False
            try:
                self._ledger.commit()
            except OdlGreenError:
                del self._ledger.units[unit]
                raise
            if self._turn("off", unit, record):
                self._ledger.units[unit] = True
                self._ledger.commit()
                record.note("power-off", unit, "all of its links are asleep")

    def turn_on(self, units: Iterable[Unit], record: CycleRecord) -> None:
        for unit in sorted(units, key=lambda unit: unit.card is not None):
            if unit in self._booting or not self._is_due("on", unit):
                continue
            self._guard.check()
            self._ledger.units[unit] = False
            if self._turn("on", unit, record):
                self._booting.add(unit)
                record.note("power-on", unit, "it is needed, or may have been left off")

    def _is_due(self, action: Action, unit: Unit) -> bool:
        return self._clock.monotonic() >= self._hook_due.get((action, unit), float("-inf"))

    def _turn(self, action: Action, unit: Unit, record: CycleRecord) -> bool:
        try:
            with self._guard.answering():
                self.hook.turn(action, unit)
        except HookError as error:
            record.errors.append(str(error))
            self._hook_due[action, unit] = self._clock.monotonic() + HOOK_RETRY_S[action]
            return False
        return True
