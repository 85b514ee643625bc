"""One look at the network through the controller."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

from odl_green.model.fabric import Port


class Sample(NamedTuple):
    """A byte counter, and a clock for it: the age of the port, rule or group.

    Where the switch gives no age, it is our own clock, which stands still while the counters are frozen.
    """

    octets: int
    seconds: float
    packets: int = 0


class PortCounters(NamedTuple):
    sent: Sample | None
    received: Sample | None


class Unavailable(Enum):
    """Why a switch could not be asked directly."""

    RPC_MISSING = "the controller lacks the RPC"
    NOT_CONNECTED = "the switch is not connected"
    NO_ANSWER = "no answer came"


@dataclass(frozen=True, slots=True)
class PortView:
    hardware_address: str
    name: str = ""
    speed_mbps: float | None = None
    """None where the switch reports none, or zero."""
    admin_down: bool = False
    link_down: bool = False
    sent: Sample | None = None
    """None where the counter is missing or unsupported."""
    received: Sample | None = None

    @property
    def up(self) -> bool:
        """It is not shut, and has carrier."""
        return not (self.admin_down or self.link_down)


@dataclass(frozen=True)
class SwitchView:
    ports: Mapping[int, PortView]
    """Physical ports only."""
    rules: Mapping[int, Sample | None] = field(default_factory=dict)
    """Our rules on the switch, by cookie."""
    groups: Mapping[int, tuple[Sample, ...]] = field(default_factory=dict)
    """Our groups on the switch, by id, with a counter for each bucket where it reports them."""
    foreign_rules: int = 0


@dataclass(frozen=True)
class Observation:
    switches: Mapping[str, SwitchView]
    adjacencies: frozenset[tuple[Port, Port]]
    """The one-way links that the controller has discovered, as (source, destination)."""

    def port(self, port: Port) -> PortView | None:
        switch = self.switches.get(port.switch)
        return switch.ports.get(port.number) if switch else None
