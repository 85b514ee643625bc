"""What a cycle reads from the controller: ports every time, and in a large network the rules in turns."""

from collections.abc import Collection
from dataclasses import replace
from math import ceil
from typing import NamedTuple

from odl_green.model.clock import Clock
from odl_green.model.observation import Observation, SwitchView
from odl_green.odl.controller import Controller

SWITCHES_A_SECOND, PAIRS_A_SECOND = 4, 400
"""Rules are read no faster than either of these, so that a quiet second costs the same at any size."""
NEEDY_A_SECOND = 25
"""The rate for switches whose demands are unknown, or have changed."""
LONGEST_TURN_S = 5.0


class Reading(NamedTuple):
    observation: Observation
    at: float
    skipped: frozenset[str] = frozenset()
    """Switches whose rules and groups are as they were at an earlier reading, or were never read."""


class Reader:
    def __init__(self, controller: Controller, clock: Clock) -> None:
        self._controller, self._clock = controller, clock
        self._views: dict[str, SwitchView] = {}
        """As each switch's rules were last read, the longest ago first."""
        self._read_at = float("-inf")

    def whole(self) -> Reading:
        at = self._clock.monotonic()
        return Reading(self._controller.observe(), at)

    def in_turns(self, needy: Collection[str], *, hurried: bool) -> Reading:
        """A cycle that is ``hurried`` reads no rules at all."""
        at, seen = self._clock.monotonic(), self._controller.observe_ports()
        self._views = {switch: view for switch, view in self._views.items() if switch in seen.switches}
        due = [] if hurried else self._due(seen.switches, needy, min(at - self._read_at, LONGEST_TURN_S))
        fresh = self._controller.observe_switches(due) if due else {}
        self._read_at = at
        for switch, view in fresh.items():
            self._views.pop(switch, None)
            self._views[switch] = view
        switches = {
            switch: fresh.get(switch) or replace(self._views.get(switch, view), ports=view.ports)
            for switch, view in seen.switches.items()
        }
        return Reading(replace(seen, switches=switches), at, frozenset(switches.keys() - fresh.keys()))

    def _due(self, switches: Collection[str], needy: Collection[str], seconds: float) -> list[str]:
        new = [switch for switch in switches if switch not in self._views]
        first = [*new, *(switch for switch in self._views if switch in needy)][
            : ceil(NEEDY_A_SECOND * seconds)
        ]
        rate = min(SWITCHES_A_SECOND, PAIRS_A_SECOND / max(len(switches), 1))
        return list(dict.fromkeys([*first, *list(self._views)[: ceil(rate * seconds)]]))
