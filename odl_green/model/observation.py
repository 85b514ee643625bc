"""One look at the network through the controller."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from odl_green.model.fabric import Port


class Sample(NamedTuple):
    """A byte counter, and the switch's own clock for it: the age of the port, rule or group."""

    octets: int
    seconds: float
    packets: int = 0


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
