"""OpenDaylight as the daemon sees it: values in, values out."""

from collections.abc import Iterable, Mapping
from typing import Self

import httpx

from odl_green.forwarding.rules import SwitchTables, Tables
from odl_green.forwarding.steps import Step, Write
from odl_green.model.clock import Clock, SystemClock
from odl_green.model.fabric import Port
from odl_green.model.observation import Observation, PortCounters, PortView, Sample, SwitchView, Unavailable
from odl_green.odl import configuration, direct, ports, probing
from odl_green.odl.applying import Application
from odl_green.odl.cluster import Cluster
from odl_green.odl.datastore import Datastore
from odl_green.odl.deadline import Deadline
from odl_green.odl.dialects import Dialect
from odl_green.odl.errors import ControllerError
from odl_green.odl.failures import Failure
from odl_green.odl.installed import RuleReader
from odl_green.odl.observing import PollReader
from odl_green.odl.pacing import WriteWindow
from odl_green.odl.probing import Cable
from odl_green.odl.records import Records
from odl_green.odl.restconf import Restconf
from odl_green.odl.settings import ControllerSettings
from odl_green.odl.translate import is_understood

_WORKERS = 16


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
        self._installed = RuleReader(self._restconf)
        self._observer = PollReader(self._restconf)
        self._pace = WriteWindow()
        self.failures: Mapping[Write, Failure] = {}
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
    def reasons(self) -> Mapping[Write, str]:
        """``failures`` in words."""
        return {write: str(failure) for write, failure in self.failures.items()}

    @property
    def pace(self) -> int:
        """How many writes the controller has lately got through in about two seconds."""
        return self._pace.window

    @property
    def restconf(self) -> Restconf:
        """For reads and RPCs that the daemon has no use for."""
        return self._restconf

    def dialect(self) -> Dialect:
        """The RESTCONF root of the member in use, and what it speaks."""
        return self._cluster.dialect(self._cluster.deadline())

    def observe(self) -> Observation:
        """Links, ports and counters as of the controller's last poll, in two requests."""
        return self._observer.network(rules=True)

    def observe_ports(self) -> Observation:
        """As ``observe``, but with no rules or groups, so that its cost follows the links."""
        return self._observer.network(rules=False)

    def observe_polled_ports(self) -> Observation:
        """The ports alone, in one request, if that is cheap.

        A switch whose counters have no ages is left out, and all are if answers cannot be trimmed.
        """
        return self._observer.ports()

    def observe_switches(self, switches: Iterable[str]) -> dict[str, SwitchView]:
        """As ``observe`` sees those of them that are connected, in one request each."""
        return self._observer.switches(switches)

    def port_counters(
        self, switches: Iterable[str], timeout_s: float = 1.0
    ) -> dict[str, Mapping[int, PortCounters] | Unavailable]:
        """From the switches themselves, in one request each. These are newer than an observation's."""

        def ask(switch: str) -> Mapping[int, PortCounters]:
            counters = direct.port_counters(self._restconf, switch, deadline)
            return self._observer.clock.date_answer(switch, counters)

        deadline = Deadline(self._cluster.clock, timeout_s)
        return {
            switch: direct.unavailable(found) if isinstance(found, ControllerError) else found
            for switch, found in self._restconf.each(ask, switches).items()
        }

    def rule_counters(self, switches: Iterable[str]) -> dict[str, dict[int, Sample | None]]:
        """Of our rules, by cookie, from those of the switches that answer."""
        answers = self._restconf.each(self._observer.clock.ask_rules, switches)
        return {switch: found for switch, found in answers.items() if not isinstance(found, ControllerError)}

    def prove_cables(self, cables: Iterable[Cable], timeout_s: float) -> dict[Cable, bool | Unavailable]:
        """True once a frame has crossed in each direction. That does not show who is at the far end."""
        return probing.prove_cables(self._restconf, cables, Deadline(self._cluster.clock, timeout_s))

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
        """Stores the writes and waits to see each on its switch. Returns those refused, or not seen in time.

        These stay in the datastore, but for any that was never sent: see ``failures``.
        """
        self.failures = {}
        application = Application(self._restconf, self._datastore, self._pace, step.writes, timeout_s)
        try:
            application.run(self._observer.foreign_tables)
        finally:
            self._installed.doubt(job.switch for job in application.sent if job.pending or job.given_up)
            for job in application.sent:
                self._installed.confirmed(job.switch, job.confirmed, job.group_ages)
        self.failures = application.failures()
        return tuple(write for write in step.writes if write in self.failures) if self.failures else ()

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
