"""The record of what we put to sleep, in two copies: our disk and the controller. Either is enough."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple
from uuid import uuid4

from odl_green.control.wires import Wire
from odl_green.daemon.state import (
    LocalState,
    OffUnit,
    ShutPort,
    SleepRecord,
    StateDir,
    StateError,
    StoredWire,
    parse_stored,
)
from odl_green.model.fabric import Port
from odl_green.odl.controller import Controller

RECORD_KEY = "sleeping"
MOST_PORTS = 900
"""The controller's copy is one record, and no more than these are sure to fit in one."""


class Unit(NamedTuple):
    """A chassis, or with ``card`` one of its line cards."""

    switch: str
    card: str | None = None

    def __str__(self) -> str:
        return f"line card {self.card} of {self.switch}" if self.card else f"switch {self.switch}"


class Ledger:
    """Change ``ports`` and ``units``, then ``commit`` before acting on the change."""

    def __init__(self, folder: StateDir, controller: Controller) -> None:
        self._folder, self._controller = folder, controller
        self.ports: dict[Port, ShutPort] = {}
        self.units: dict[Unit, bool] = {}
        """Whether each is certainly off."""
        self.wires: tuple[Wire, ...] = ()
        self.options = ""
        self._lineage, self._revision = uuid4().hex, 0
        self._on_disk: LocalState | None = None
        self._in_controller: SleepRecord | None = None
        self._disk_read = self._merged = False
        self._disk_fault: str | None = None
        self._controller_fault: str | None = None

    @property
    def faults(self) -> list[str]:
        """Copies that cannot be read. They are left untouched for the operator."""
        return [fault for fault in (self._disk_fault, self._controller_fault) if fault]

    @property
    def has_a_copy(self) -> bool:
        return bool(self._on_disk or self._in_controller)

    @property
    def known_wires(self) -> list[Wire]:
        return [*self.wires, *(each.link.wire for each in self.ports.values())]

    @property
    def switches_off(self) -> set[str]:
        return {unit.switch for unit in self.units if unit.card is None}

    def powered(self, switches: Iterable[str]) -> tuple[str, ...]:
        off = self.switches_off
        return tuple(switch for switch in switches if switch not in off)

    def load(self, records: Mapping[str, str]) -> None:
        """Take in whatever either copy knows that we do not."""
        self.load_disk()
        try:
            text = records.get(RECORD_KEY)
            theirs = (
                parse_stored(SleepRecord, text, "the controller's record of sleeping ports") if text else None
            )
        except StateError as error:
            self._controller_fault = f"{error}; nothing sleeps until it is deleted"
            return
        self._controller_fault = None
        if theirs and theirs != self._in_controller:
            # At the start, a later copy knows what was woken while we were away. After it, we may have
            # shut a port since another writer read the record, so we only ever add.
            if not self._merged and theirs.lineage == self._lineage and theirs.revision > self._revision:
                self.ports, self.units = {}, {}
            self._absorb(theirs)
        self._in_controller, self._merged = theirs, True

    def load_disk(self) -> None:
        if self._disk_read:
            return
        try:
            self._on_disk = self._folder.read()
        except StateError as error:
            self._disk_fault = f"{error}; nothing sleeps until it is mended or moved away"
            return
        self._disk_read, self._disk_fault = True, None
        if self._on_disk:
            self._absorb(self._on_disk.sleeping)
            self.wires = tuple(each.wire for each in self._on_disk.links)
            self.options = self._on_disk.options

    def _absorb(self, record: SleepRecord) -> None:
        self._lineage, self._revision = record.lineage, max(self._revision, record.revision)
        self.ports = {each.port: each for each in record.ports} | self.ports
        self.units = {Unit(each.switch, each.card): each.certain for each in record.units} | self.units

    def commit(self, *, disk: bool = True) -> None:
        """Bring both copies up to date. When this returns, both hold the record; it writes only changes."""
        record = self._record()
        failure = self.faults[0] if self.faults else None
        wires = tuple(map(StoredWire.of, self.wires))
        local = LocalState(version=1, sleeping=record, links=wires, options=self.options)
        if disk and not self._disk_fault and local != self._on_disk:
            try:
                self._folder.write(local)
                self._on_disk = local
            except StateError as error:
                failure = f"{error}; nothing sleeps until it can be written"
        theirs = self._in_controller
        # A record that only one copy would hold must not grow: nothing will be shut on the strength of it.
        needed = record != theirs and bool(theirs or record.ports or record.units)
        shrinks = theirs is not None and set(record.ports) <= set(theirs.ports)
        if needed and not self._controller_fault and (not failure or shrinks):
            self._controller.put_records({RECORD_KEY: record.model_dump_json()})
            self._in_controller = record
        if failure:
            raise StateError(failure)

    def _record(self) -> SleepRecord:
        ports = tuple(self.ports[port] for port in sorted(self.ports))
        units = tuple(
            OffUnit(switch=unit.switch, card=unit.card, certain=self.units[unit])
            for unit in sorted(self.units, key=str)
        )
        record = SleepRecord(
            version=1, lineage=self._lineage, revision=self._revision, ports=ports, units=units
        )
        copies = (self._in_controller, self._on_disk.sleeping if self._on_disk else None)
        if record in copies or not any((*copies, ports, units)):
            return record
        self._revision += 1
        return record.model_copy(update={"revision": self._revision})
