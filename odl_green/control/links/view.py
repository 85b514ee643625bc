"""What one cycle knows of the links and switches."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from odl_green.control.links.wires import LinkState, Wire


class Condition(NamedTuple):
    state: LinkState
    reason: str
    since: float


@dataclass(frozen=True)
class View:
    wires: Mapping[str, Wire]
    status: Mapping[str, Condition]
    switches: tuple[str, ...]
    """Those that forward or can be woken, whether or not the controller reaches them."""
    unreachable: frozenset[str]
    """Switches that the controller has lost but that may still be forwarding."""
    doubts: tuple[str, ...]
    strangers: tuple[str, ...] = ()
    """Edge switches that have never been seen."""
    stopped: frozenset[str] = frozenset()
    """Those of the lost switches that take traffic in and pass none on."""
    gone: frozenset[str] = frozenset()
    """Links with a switch or a port that is no longer there."""
    suspects: frozenset[str] = frozenset()
    """Links that count as failed although they have carrier."""
    discovering: bool = False
    """More links may yet be found."""
    faltering: bool = False
    """Some link in use may have begun to lose packets."""

    def in_state(self, *states: LinkState) -> frozenset[str]:
        return frozenset(link for link, status in self.status.items() if status.state in states)
