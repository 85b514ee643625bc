"""Links as the controller shows them: two ports that hear each other's LLDP."""

from collections.abc import Collection, Iterator
from enum import StrEnum
from typing import NamedTuple

from odl_green.model.fabric import Port
from odl_green.model.observation import Observation


class LinkState(StrEnum):
    AWAKE = "awake"
    DRAINING = "draining"
    ASLEEP = "asleep"
    WAKING = "waking"
    FAILED = "failed"
    OPERATOR_DOWN = "operator-down"


class Wire(NamedTuple):
    a: Port
    b: Port
    speed_mbps: float | None = None
    """As last reported while it was up; a port that is down may report none."""

    @property
    def id(self) -> str:
        return f"{self.a}-{self.b}"

    @property
    def ends(self) -> tuple[Port, Port]:
        return self.a, self.b

    @property
    def switches(self) -> tuple[str, str]:
        return self.a.switch, self.b.switch

    @property
    def names(self) -> tuple[str, ...]:
        """All that an operator may call it by: its id either way round, its ports and its switches."""
        return self.id, f"{self.b}-{self.a}", str(self.a), str(self.b), *self.switches


def switch_order(switch: str) -> tuple[int, str]:
    """Sorts openflow:2 before openflow:10."""
    return len(switch), switch


def working_wires(observation: Observation, ignored: Collection[Port]) -> Iterator[Wire]:
    """The links that are discovered both ways, with both ports up."""
    for a, b in sorted(observation.adjacencies):
        if switch_order(a.switch) >= switch_order(b.switch) or (b, a) not in observation.adjacencies:
            continue
        views = [observation.port(port) for port in (a, b) if port not in ignored]
        speeds = [view.speed_mbps for view in views if view and view.up]
        if len(speeds) == 2:
            yield Wire(a, b, min(speed or 0 for speed in speeds) or None)
