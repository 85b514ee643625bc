"""Putting ports down and bringing them up. The store is written first, always."""

from collections.abc import Collection, Iterable, Mapping

from odl_green.control.holds import Backoff, Holds
from odl_green.control.links.wires import Wire
from odl_green.daemon.leadership import Guard
from odl_green.daemon.report import CycleReport
from odl_green.daemon.sleep.store import Store
from odl_green.daemon.state import ShutPort, StoredWire
from odl_green.errors import OdlGreenError
from odl_green.model.clock import Clock
from odl_green.model.fabric import Port
from odl_green.model.observation import Observation
from odl_green.odl.controller import Controller

SHUT_GRACE_S = 20.0
"""A port that we told to go down, and never saw down, stays ours for this long: the request may yet land."""
SHUT_WAIT_S = 2.0
WAKE_WAIT_S = 4.0
POLL_S = 0.25
_IGNORED = "the controller took the request, and nothing happened"


class Ports:
    def __init__(self, controller: Controller, store: Store, clock: Clock, guard: Guard) -> None:
        self._controller, self._store, self._clock, self._guard = controller, store, clock, guard
        self.will_not_shut: Holds[Port] = Holds(Backoff(30, 4, 6 * 3600))
        self.will_not_wake: Holds[Port] = Holds(Backoff(2, 2, 20))
        self._told_down: dict[Port, float] = {}
        self._told_up: dict[Port, float] = {}
        self._answers: dict[Port, str] = {}
        """Why the controller turned down the latest request for a port."""

    def inherit(self) -> None:
        """A daemon before us may have died with its request to shut a port still under way."""
        now = self._clock.monotonic()
        for port, each in self._store.ports.items():
            if (age := abs(self._clock.now() - each.since)) < SHUT_GRACE_S:
                self._told_down[port] = now - age

    def reconcile(self, observation: Observation, report: CycleReport) -> None:
        """Strike off what is awake again, so that a port which an operator shuts later is theirs."""
        now = self._clock.monotonic()
        self.will_not_shut.expire(now)
        for port in list(self._store.ports):
            view = observation.port(port)
            if view is None:
                self.will_not_wake.forget(port)
            elif view.admin_down:
                self._seen_down(port, report)
            elif now - self._told_down.get(port, float("-inf")) > SHUT_GRACE_S:
                self._seen_up(port, report)

    def _seen_down(self, port: Port, report: CycleReport) -> None:
        self._told_down.pop(port, None)
        self.will_not_shut.forget(port)
        if self._clock.monotonic() - self._told_up.get(port, float("inf")) >= WAKE_WAIT_S:
            del self._told_up[port]
            self._refused(self.will_not_wake, port, "it was told to come up, but is still down", report)

    def _seen_up(self, port: Port, report: CycleReport) -> None:
        del self._store.ports[port]
        asked_up = self._told_up.pop(port, None) is not None or port in self.will_not_wake
        self.will_not_wake.forget(port)
        if self._told_down.pop(port, None) is not None:
            cause = "it was told to go down, but is still up, so its link is planned as awake"
            self._refused(self.will_not_shut, port, cause, report)
        elif not asked_up:
            report.note("release", port, "it is on our record, but it is up")

    def _refused(self, holds: Holds[Port], port: Port, what: str, report: CycleReport) -> None:
        cause = f"{what} ({self._answers.pop(port, _IGNORED)})"
        if holds.refused(port, cause, self._clock.monotonic()):
            report.errors.append(f"port {port} is held out: {cause}")

    def shut(self, ends: Mapping[Port, Wire], observation: Observation) -> list[Wire]:
        """Put these ports down. Returns the links that were then seen down."""
        ends = {port: wire for port, wire in ends.items() if port not in self._store.ports}
        if not ends:
            return []
        self._guard.check()
        for port, wire in ends.items():
            self._store.ports[port] = ShutPort(port=port, link=StoredWire.of(wire), since=self._clock.now())
            self._told_down[port] = self._clock.monotonic()
        try:
            self._store.commit()
        except OdlGreenError:
            for port in ends:
                del self._store.ports[port], self._told_down[port]
            raise
        sent = self._set(ends, observation, down=True)
        deadline = self._clock.monotonic() + SHUT_WAIT_S
        while True:
            observation = self._controller.observe_ports()
            down = [port for port in ends if (view := observation.port(port)) and view.admin_down]
            if set(down) >= set(sent) or self._clock.monotonic() >= deadline:
                break
            self._clock.sleep(POLL_S)
        for port in down:
            del self._told_down[port]
        return [ends[port] for port in down]

    def wake(self, ports: Iterable[Port], observation: Observation) -> list[Port]:
        """Those of these ports that we shut, unless they were just told. Returns the ports told now."""
        now = self._clock.monotonic()
        ours = (port for port in ports if port in self._store.ports and port not in self._told_up)
        return self.bring_up([port for port in ours if self.will_not_wake.is_due(port, now)], observation)

    def bring_up(self, ports: Collection[Port], observation: Observation) -> list[Port]:
        told = self._set(ports, observation, down=False)
        self._told_up |= {port: self._clock.monotonic() for port in ports if observation.port(port)}
        for port in told:
            self._told_down.pop(port, None)
        return told

    def why_not(self, port: Port) -> str | None:
        """What the controller answered, if it turned down the latest request for this port."""
        return self._answers.get(port)

    def _set(self, ports: Collection[Port], observation: Observation, down: bool) -> list[Port]:
        """Returns the ports for which the controller took the request."""
        requests = [(port, view.hardware_address, down) for port in ports if (view := observation.port(port))]
        if not requests:
            return []
        self._guard.check()
        failures = self._controller.set_ports(requests)
        self._answers = {port: text for port, text in self._answers.items() if port not in ports}
        self._answers |= {port: str(error) for port, error in failures.items()}
        return [port for port, _, _ in requests if port not in failures]
