"""OpenDaylight as the daemon sees it: values in, values out."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Self

import httpx

from odl_green.forwarding.rules import SwitchTables, Tables
from odl_green.forwarding.steps import Step, Write
from odl_green.model.clock import Clock, SystemClock
from odl_green.model.fabric import Port
from odl_green.model.observation import Observation, PortView
from odl_green.odl import configuration, observing, ports
from odl_green.odl.cluster import Cluster
from odl_green.odl.confirming import Confirmation
from odl_green.odl.datastore import Datastore
from odl_green.odl.deadline import Deadline
from odl_green.odl.dialects import Dialect
from odl_green.odl.errors import ControllerError
from odl_green.odl.installed import Installed
from odl_green.odl.records import Records
from odl_green.odl.restconf import Restconf
from odl_green.odl.settings import ControllerSettings
from odl_green.odl.translate import is_understood

_WORKERS = 16
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 0.05, 0.5


class Controller:
    """A controller or a cluster. Any method may raise ``ControllerError``. For one thread at a time.

    With a ``transport`` of the caller's, requests are made one by one, so that a simulation is repeatable.
    """

    def __init__(
        self,
        settings: ControllerSettings,
        *,
        transport: httpx.BaseTransport | None = None,
        clock: Clock | None = None,
        read_only: bool = False,
    ) -> None:
        self._cluster = Cluster(settings, transport, clock or SystemClock(), read_only)
        self._restconf = Restconf(self._cluster, _WORKERS if transport is None else 1)
        self._datastore = Datastore(self._restconf)
        self._records = Records(self._restconf, self._datastore)
        self._installed = Installed(self._restconf)
        self._only_ours: set[str] = set()
        self.reasons: Mapping[Write, str] = {}
        """Why each write that the last ``apply`` returned was not confirmed."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._cluster.transport.close()

    @property
    def requests(self) -> int:
        return self._cluster.transport.requests

    @property
    def writes(self) -> int:
        """Requests that changed the controller, or may have."""
        return self._cluster.writes

    @property
    def member(self) -> str:
        return self._cluster.member

    @property
    def restconf(self) -> Restconf:
        """For reads and RPCs that the daemon has no use for."""
        return self._restconf

    def dialect(self) -> Dialect:
        """The RESTCONF root of the member in use, and what it speaks."""
        return self._cluster.dialect(self._cluster.deadline())

    def observe(self) -> Observation:
        """Links, ports and counters as of the controller's last poll, in two requests."""
        seen = observing.observe(self._restconf)
        self._only_ours = {
            name for name, switch in seen.switches.items() if switch.rules and not switch.foreign_rules
        }
        return seen

    def installed(self) -> Tables:
        """What is ours on every connected switch, with all that ``apply`` has confirmed, however recently."""
        return self._installed.read_all()

    def read_switch(self, switch: str) -> SwitchTables:
        """What is ours on one switch, from the switch itself."""
        return self._installed.read_one(switch)

    def configured(self) -> Tables:
        """What is ours in the configuration datastore, which is sent to any switch that connects."""
        return configuration.configured(self._restconf)

    def store(self, writes: Iterable[Write]) -> None:
        """Changes the configuration datastore, without waiting for the switches.

        An entry with an ``Unknown`` action cannot be written back, so the datastore keeps what it has for it.
        """
        writes = [write for write in writes if write.remove or is_understood(write.entry)]
        self._installed.doubt(write.switch for write in writes)
        configuration.store(self._restconf, self._datastore, writes)

    def apply(self, step: Step, timeout_s: float) -> tuple[Write, ...]:
        """Stores the writes and waits to see each on its switch. Returns those not seen in time.

        These stay in the datastore, but for any that would overwrite a foreign rule, which is never sent.
        """
        deadline = Deadline(self._cluster.clock, timeout_s)
        by_switch = defaultdict(list)
        for write in dict.fromkeys(step.writes):
            by_switch[write.switch].append(write)
        jobs = [Confirmation(self._restconf, switch, writes) for switch, writes in by_switch.items()]
        self.reasons = {}
        self._look_before(jobs, deadline)
        try:
            writes = [write for job in jobs for write in job.pending]
            configuration.store(self._restconf, self._datastore, writes, deadline)
            self._confirm(jobs, deadline)
        finally:
            self._installed.doubt(job.switch for job in jobs if job.pending)
            for job in jobs:
                self._installed.confirmed(job.switch, job.confirmed, job.group_ages)
        late = f"the controller accepted it, but the switch did not show it within {timeout_s:g} s"
        self.reasons = {
            write: job.reasons.get(write, late) for job in jobs for write in job.blocked + job.pending
        }
        return tuple(write for write in step.writes if write in self.reasons)

    def _look_before(self, jobs: list[Confirmation], deadline: Deadline) -> None:
        results = self._restconf.each(
            lambda job: job.look_before(deadline, foreign_rules=job.switch not in self._only_ours), jobs
        )
        for result in results.values():
            if result is not None:
                raise result

    def _confirm(self, jobs: list[Confirmation], deadline: Deadline) -> None:
        pause = _FIRST_PAUSE_S
        while waiting := [job for job in jobs if job.pending]:
            deadline.sleep(pause)
            if deadline.passed:
                return
            self._restconf.each(lambda job: job.advance(deadline), waiting)
            pause = min(pause * 1.5, _LONGEST_PAUSE_S)

    def set_port(self, port: Port, hardware_address: str, down: bool) -> None:
        """The controller may say yes and do nothing, so believe only the port's state."""
        ports.set_port(self._restconf, port, hardware_address, down)

    def set_ports(self, changes: Iterable[tuple[Port, str, bool]]) -> dict[Port, ControllerError]:
        """``set_port`` for many at once. Returns the failures."""
        results = self._restconf.each(lambda change: self.set_port(*change), changes)
        return {port: error for (port, _, _), error in results.items() if error is not None}

    def read_port(self, port: Port) -> PortView | None:
        return ports.read_port(self._restconf, port)

    def records(self) -> dict[str, str]:
        return self._records.read()

    def create_record(self, key: str, value: str) -> bool:
        """False if the key exists. Of several callers, one wins, provided that their values differ."""
        return self._records.create(key, value)

    def put_records(self, records: Mapping[str, str]) -> None:
        self._records.write(records)

    def delete_records(self, keys: Iterable[str]) -> None:
        self._records.write(dict.fromkeys(keys))
