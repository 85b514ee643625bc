"""A look at the controller's polled ports between cycles, for a network with too many switches to ask."""

from collections.abc import Mapping

from odl_green.control.rates import Rates
from odl_green.model.clock import Clock
from odl_green.model.fabric import Port
from odl_green.model.observation import Observation
from odl_green.odl.controller import Controller
from odl_green.odl.errors import ControllerError

LEAST_GAP_S = 0.9


class Glance:
    """It only says that the next cycle should come at once. That cycle finds out what has happened."""

    def __init__(self, controller: Controller, clock: Clock) -> None:
        self._controller, self._clock = controller, clock
        self._rates: Rates[Port] = Rates()
        self._jumps: Mapping[Port, float] = {}
        self._before: Mapping[Port, float] = {}
        self._aimed_at = float("-inf")

    def aim(self, seen: Observation, jumps: Mapping[Port, float]) -> None:
        """``jumps`` has the ports to watch, each with the rise in received Mbit/s that is news."""
        self._jumps = {port: mbps for port, mbps in jumps.items() if _is_up(seen, port)}
        self._before, self._aimed_at = self._received(seen), self._clock.monotonic()

    def shows_news(self) -> bool:
        """Whether a port has gone down since the last cycle, or takes in much more."""
        if self._clock.monotonic() - self._aimed_at < LEAST_GAP_S:
            return False
        try:
            seen = self._controller.observe_polled_ports()
        except ControllerError:
            return False
        rates = self._received(seen)
        return any(
            not _is_up(seen, port) or rates.get(port, 0.0) - self._before.get(port, float("inf")) > jump
            for port, jump in self._jumps.items()
            if port.switch in seen.switches
        )

    def _received(self, seen: Observation) -> dict[Port, float]:
        samples = {port: view.received if (view := seen.port(port)) else None for port in self._jumps}
        rates = self._rates.update(samples, self._clock.monotonic())
        return {port: rate.mbps for port, rate in rates.items() if rate.mbps is not None}


def _is_up(seen: Observation, port: Port) -> bool:
    view = seen.port(port)
    return view is not None and view.up
