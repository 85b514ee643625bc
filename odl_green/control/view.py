"""What one cycle knows of the links and switches."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from odl_green.control.wires import LinkState, Wire


class Status(NamedTuple):
    state: LinkState
    reason: str
    since: float


@dataclass(frozen=True)
class View:
    wires: Mapping[str, Wire]
    status: Mapping[str, Status]
    switches: tuple[str, ...]
    """Those that forward or can be woken, whether or not the controller reaches them."""
    unreachable: frozenset[str]
    """Switches that the controller has lost but that may still be forwarding."""
    doubts: tuple[str, ...]
    strangers: tuple[str, ...] = ()
    """Edge switches that have never been seen."""

    def in_state(self, *states: LinkState) -> frozenset[str]:
        return frozenset(link for link, status in self.status.items() if status.state in states)
