"""What we put to sleep and which links we know, in two copies: our disk and the controller.

Either copy is enough. In the controller a long list takes several records. A port stays in the record that it
was first put in, so no write that is cut short can lose one.
"""

from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from typing import NamedTuple
from uuid import uuid4

from odl_green.control.links.tracker import Asleep
from odl_green.control.links.wires import Wire
from odl_green.daemon.state import (
    LinksRecord,
    LocalState,
    OffUnit,
    SetCost,
    ShutPort,
    SleepRecord,
    StateDir,
    StateError,
    StoredWire,
    parse_stored,
)
from odl_green.model.fabric import Port
from odl_green.odl.controller import Controller

SLEEPING, LINKS = "sleeping", "links"
"""The keys of the first records. Further ones end in -2, -3 and so on."""
RECORD_SIZE = 900
"""No more ports or links than these are sure to fit in one record."""


class Unit(NamedTuple):
    """A chassis, or with ``card`` one of its line cards."""

    switch: str
    card: str | None = None

    def __str__(self) -> str:
        return f"line card {self.card} of {self.switch}" if self.card else f"switch {self.switch}"


class Store:
    """Change ``ports``, ``units`` and ``costs``, then ``commit`` before acting on the change."""

    def __init__(self, folder: StateDir, controller: Controller) -> None:
        self._folder, self._controller = folder, controller
        self.start_afresh()

    def start_afresh(self) -> None:
        self.ports: dict[Port, ShutPort] = {}
        self.units: dict[Unit, bool] = {}
        """Whether each is certainly off."""
        self.costs: dict[Port, SetCost] = {}
        self.wires: tuple[Wire, ...] = ()
        self.options = ""
        self._lineage, self._revision = uuid4().hex, 0
        self._on_disk: LocalState | None = None
        self._records: Mapping[str, str] | None = None
        self._pages: dict[str, SleepRecord] = {}
        """The controller's copy of what is asleep."""
        self._shared_wires: tuple[Wire, ...] = ()
        self._disk_read = self._merged = False
        self._disk_fault: str | None = None
        self._controller_fault: str | None = None

    @property
    def faults(self) -> list[str]:
        """Copies that cannot be read. They are left untouched for the operator."""
        return [fault for fault in (self._disk_fault, self._controller_fault) if fault]

    @property
    def has_a_copy(self) -> bool:
        return bool(self._on_disk or self._pages)

    @property
    def known_wires(self) -> list[Wire]:
        return [*self.wires, *(each.link.wire for each in self.ports.values())]

    @property
    def asleep(self) -> Asleep:
        switches = {unit.switch for unit in self.units if unit.card is None}
        return Asleep(self.ports.keys(), switches, {unit.switch for unit in self.units if unit.card})

    @property
    def drained(self) -> list[SetCost]:
        return [each for each in self.costs.values() if each.is_drained]

    def powered(self, switches: Iterable[str]) -> tuple[str, ...]:
        off = self.asleep.switches
        return tuple(switch for switch in switches if switch not in off)

    def load(self, records: Mapping[str, str]) -> None:
        """Take in whatever either copy knows that we do not."""
        self.load_disk()
        if records != self._records:
            self._records = records
            self._load_links(_numbered(records, LINKS))
            self._load_sleeping(_numbered(records, SLEEPING))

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
            self.wires += tuple(each.wire for each in self._on_disk.links)
            self.options = self._on_disk.options

    def _load_links(self, texts: Mapping[str, str]) -> None:
        """Links are found again as they wake, so a record of them that cannot be read is written anew."""
        wires: list[Wire] = []
        for key, text in texts.items():
            with suppress(StateError):
                wires += (each.wire for each in parse_stored(LinksRecord, text, key).links)
        if tuple(wires) != self._shared_wires:
            self._shared_wires = tuple(wires)
            self.wires = tuple(dict.fromkeys((*wires, *self.wires)))

    def _load_sleeping(self, texts: Mapping[str, str]) -> None:
        place = "the controller's record of sleeping ports"
        try:
            pages = {key: parse_stored(SleepRecord, text, place) for key, text in texts.items() if text}
        except StateError as error:
            self._controller_fault = f"{error}; nothing sleeps until it is deleted"
            return
        self._controller_fault = None
        if pages != self._pages:
            # At the start, a later copy knows what was woken while we were away. After it, we may have
            # shut a port since another writer read the record, so we only ever add.
            first = pages.get(SLEEPING)
            if (
                first
                and not self._merged
                and first.lineage == self._lineage
                and first.revision > self._revision
            ):
                self.ports, self.units, self.costs = {}, {}, {}
            for page in pages.values():
                self._absorb(page)
        self._pages, self._merged = pages, True

    def _absorb(self, record: SleepRecord) -> None:
        self._lineage, self._revision = record.lineage, max(self._revision, record.revision)
        self.ports = {each.port: each for each in record.ports} | self.ports
        self.units = {Unit(each.switch, each.card): each.certain for each in record.units} | self.units
        oldest_first = sorted((*record.costs, *self.costs.values()), key=lambda each: each.since)
        self.costs = {each.port: each for each in oldest_first}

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
        # A record that only one copy would hold must not grow: nothing will be shut on the strength of it.
        shrinks = bool(self._pages) and set(record.ports) <= set(self._in_controller().ports)
        if (
            (self._pages or record.ports or record.units or record.costs)
            and not self._controller_fault
            and (not failure or shrinks)
        ):
            self._share(record)
        if failure:
            raise StateError(failure)

    def share_links(self) -> None:
        """So that a daemon with another disk knows them too, even those that it cannot see."""
        if self.wires == self._shared_wires:
            return
        stored, texts = tuple(map(StoredWire.of, self.wires)), {}
        for number, start in enumerate(range(0, len(stored), RECORD_SIZE), 1):
            page = LinksRecord(version=1, links=stored[start : start + RECORD_SIZE])
            texts[_key(LINKS, number)] = page.model_dump_json()
        if spent := _numbered(self._records or {}, LINKS).keys() - texts.keys():
            self._controller.delete_records(spent)
        if texts:
            self._controller.put_records(texts)
        self._shared_wires = self.wires

    def _share(self, record: SleepRecord) -> None:
        """The first record goes last, since its revision vouches for them all."""
        for key, ports in reversed(self._paged(record.ports).items()):
            extra = {} if key == SLEEPING else {"revision": 0, "units": (), "costs": ()}
            page = record.model_copy(update={"ports": ports, **extra})
            if page != self._pages.get(key):
                self._records = None
                self._controller.put_records({key: page.model_dump_json()})
                self._pages[key] = page

    def _paged(self, ports: Collection[ShutPort]) -> dict[str, tuple[ShutPort, ...]]:
        home = {each.port: key for key, page in self._pages.items() for each in page.ports}
        pages: dict[str, list[ShutPort]] = {key: [] for key in (SLEEPING, *self._pages)}
        for each in sorted(ports, key=lambda each: each.port not in home):
            key, number = home.get(each.port), 0
            while key is None or (each.port not in home and len(pages.setdefault(key, [])) >= RECORD_SIZE):
                key = _key(SLEEPING, number := number + 1)
            pages[key].append(each)
        return {key: tuple(sorted(page, key=lambda each: each.port)) for key, page in pages.items()}

    def _in_controller(self) -> SleepRecord:
        ports = sorted((each for page in self._pages.values() for each in page.ports), key=lambda e: e.port)
        first = self._pages.get(SLEEPING) or next(iter(self._pages.values()))
        return first.model_copy(update={"ports": tuple(ports)})

    def _record(self) -> SleepRecord:
        ports = tuple(self.ports[port] for port in sorted(self.ports))
        units = tuple(
            OffUnit(switch=unit.switch, card=unit.card, certain=self.units[unit])
            for unit in sorted(self.units, key=str)
        )
        costs = tuple(self.costs[port] for port in sorted(self.costs))
        record = SleepRecord(
            version=1, lineage=self._lineage, revision=self._revision, ports=ports, units=units, costs=costs
        )
        copies = (self._pages and self._in_controller(), self._on_disk and self._on_disk.sleeping)
        if record in copies or not any((*copies, ports, units, costs)):
            return record
        self._revision += 1
        return record.model_copy(update={"revision": self._revision})


def _key(name: str, number: int) -> str:
    return name if number == 1 else f"{name}-{number}"


def _numbered(records: Mapping[str, str], name: str) -> dict[str, str]:
    """The records of one list, in order."""
    keys = (key for key in records if key == name or key.removeprefix(f"{name}-").isdecimal())
    return {key: records[key] for key in sorted(keys, key=lambda key: (len(key), key))}
