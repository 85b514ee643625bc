"""What must outlive the process, and the folder that holds it."""

import fcntl
import json
import os
import socket
import weakref
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import IO, Literal, TypeVar
from uuid import uuid4

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    SerializerFunctionWrapHandler,
    ValidationError,
    model_serializer,
)

from odl_green.config.fields import PortName
from odl_green.control.links.wires import Wire
from odl_green.errors import OdlGreenError
from odl_green.files import replace_file
from odl_green.model.ospf import MAX_COST

FORMAT_VERSION = 1


class StateError(OdlGreenError):
    """Durable state cannot be read or written."""


class Stored(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class StoredWire(Stored):
    a: PortName
    b: PortName
    speed_mbps: float | None = Field(None, gt=0)

    @classmethod
    def of(cls, wire: Wire) -> "StoredWire":
        return cls(a=wire.a, b=wire.b, speed_mbps=wire.speed_mbps)

    @property
    def wire(self) -> Wire:
        return Wire(self.a, self.b, self.speed_mbps)


class ShutPort(Stored):
    port: PortName
    link: StoredWire
    since: float


class OffUnit(Stored):
    """A chassis, or one of its line cards, that the hook was asked to turn off."""

    switch: str
    card: str | None = None
    certain: bool
    """False while a hook is running, or after one failed: the unit may be on or off."""


class SetCost(Stored):
    """An OSPF cost that the hook was asked to set."""

    port: PortName
    interface: str
    cost: int
    """As far as is known."""
    normal: int
    """What it goes back to after a drain."""
    stated: int
    """What the config showed at the time."""
    asked: int | None = None
    """While a hook is running, or after one failed: this may be in force instead."""
    since: float = 0.0

    @property
    def is_drained(self) -> bool:
        """Or may be."""
        return self.normal != MAX_COST and MAX_COST in (self.cost, self.asked)

    def asking(self, cost: int, now: float) -> "SetCost":
        """A drain that was never confirmed is taken to have happened."""
        known = MAX_COST if self.is_drained else self.cost
        return self.model_copy(update={"cost": known, "asked": cost, "since": now})

    def confirmed(self, now: float) -> "SetCost":
        cost = self.asked or self.cost
        normal = self.normal if cost == MAX_COST else cost
        return self.model_copy(update={"cost": cost, "normal": normal, "asked": None, "since": now})


class SleepRecord(Stored):
    """Kept both on disk and in the controller. Revisions compare only within one lineage."""

    version: Literal[1]
    lineage: str
    revision: int
    ports: tuple[ShutPort, ...]
    units: tuple[OffUnit, ...]
    costs: tuple[SetCost, ...] = ()

    @model_serializer(mode="wrap")
    def _without_empty_costs(self, dump: SerializerFunctionWrapHandler) -> dict[str, object]:
        """So that a release that does not know them can still read the record."""
        return {key: value for key, value in dump(self).items() if key != "costs" or value}


class LinksRecord(Stored):
    """Kept in the controller, so that a daemon which takes over knows every link."""

    version: Literal[1]
    links: tuple[StoredWire, ...]


class LocalState(Stored):
    version: Literal[1]
    sleeping: SleepRecord
    links: tuple[StoredWire, ...]
    options: str = ""
    """A digest of the planning options under which the installed routes were made."""


Model = TypeVar("Model", bound=Stored)


def parse_stored(model: type[Model], text: str | bytes, place: str) -> Model:
    try:
        data = json.loads(text)
        version = data.get("version") if isinstance(data, dict) else None
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise StateError(f"{place} has format {version}, which needs a newer odl-green")
        return model.model_validate(data)
    except ValidationError as error:
        first = error.errors()[0]
        cause = f"{'.'.join(map(str, first['loc'])) or 'the whole'}: {first['msg']}"
    except (ValueError, RecursionError) as error:
        cause = f"it is not JSON ({error})"
    raise StateError(f"{place} is damaged: {cause}")


def write_state(path: Path, text: str) -> None:
    try:
        replace_file(path, text, sole_writer=True)
    except OSError as error:
        raise StateError(f"cannot write {path}: {error.strerror}") from None


class StateDir:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.file = folder / "state.json"
        self._lock: IO[str] | None = None

    def lock(self) -> bool:
        """Claim the folder for this process; False while another holds it."""
        if self._lock is None:
            try:
                self.folder.mkdir(parents=True, exist_ok=True)
                file = (self.folder / "lock").open("a")
            except OSError as error:
                raise StateError(f"cannot use the state_dir {self.folder}: {error.strerror}") from None
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError as error:
                file.close()
                if isinstance(error, BlockingIOError):
                    return False
                raise StateError(f"cannot lock the state_dir {self.folder}: {error.strerror}") from None
            self._lock = file
            weakref.finalize(self, file.close)
        return True

    def unlock(self) -> None:
        if self._lock:
            self._lock.close()
            self._lock = None

    def identity(self) -> str:
        """The same after a restart here, and different for a copy of this folder elsewhere."""
        path, host = self.folder / "identity", socket.gethostname()
        try:
            token = path.read_bytes()
        except OSError:
            token = uuid4().hex.encode()
            # On a full disk this run still needs a name; the store reports the disk.
            with suppress(StateError):
                write_state(path, token.decode())
        return f"{host}-{sha256(token + os.fsencode(self.folder.resolve())).hexdigest()[:12]}"

    def read(self) -> LocalState | None:
        try:
            return parse_stored(LocalState, self.file.read_bytes(), str(self.file))
        except FileNotFoundError:
            return None
        except OSError as error:
            raise StateError(f"cannot read {self.file}: {error.strerror}") from None

    def write(self, state: LocalState) -> None:
        write_state(self.file, state.model_dump_json(indent=1))
