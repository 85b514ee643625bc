"""Which members answer, which switches are connected, and who owns them."""

import math
from collections.abc import Callable
from typing import Literal

from odl_green.sim.layout import datapath_id
from odl_green.sim.plant import Plant

MemberState = Literal["up", "dead", "hung"]


class Cluster:
    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self.members: list[MemberState] = ["up"] * plant.habits.members
        self.connected = set(plant.switches)
        self.cut_off: set[str] = set()
        """Switches that forward, but cannot reach the controller."""
        self.on_owned: Callable[[str], None] = lambda switch: None
        self.on_disconnect: Callable[[str], None] = lambda switch: None
        self.unreachable = False
        self.refused_until = self.no_restconf_until = self.no_switches_until = -math.inf
        self.denied_until = self.slow_until = -math.inf
        self.delay_s = 0.0
        self.replies_to_lose = 0
        self._owner = {name: datapath_id(name) % len(self.members) for name in plant.switches}

    @property
    def has_quorum(self) -> bool:
        return 2 * self.members.count("up") > len(self.members)

    def is_owned(self, switch: str) -> bool:
        return switch in self.connected and self.members[self._owner[switch]] == "up"

    def review(self) -> None:
        """Connects and disconnects switches to suit their power and the controller's."""
        listening = self._plant.timeline.now >= self.no_switches_until
        for name, switch in self._plant.switches.items():
            wanted = listening and switch.powered and name not in self.cut_off
            if wanted and name not in self.connected:
                self.connected.add(name)
                if self.is_owned(name):
                    self.on_owned(name)
            elif not wanted and name in self.connected:
                self.connected.remove(name)
                self.on_disconnect(name)

    def restart(self, refused_s: float, no_restconf_s: float, no_switches_s: float) -> None:
        timeline = self._plant.timeline
        self.refused_until = timeline.now + refused_s
        self.no_restconf_until = self.refused_until + no_restconf_s
        self.no_switches_until = self.no_restconf_until + no_switches_s
        self.review()
        timeline.after(self.no_switches_until - timeline.now + 1e-3, self.review)

    def set_member(self, member: int, state: MemberState) -> None:
        orphans = [name for name in self.connected if not self.is_owned(name)]
        self.members[member] = state
        for name in sorted(filter(self.is_owned, orphans)):
            self.on_owned(name)
        self._plant.timeline.after(self._plant.habits.takeover_s, self._take_over)

    def _take_over(self) -> None:
        alive = [member for member, state in enumerate(self.members) if state == "up"]
        for name, owner in self._owner.items() if self.has_quorum else ():
            if owner not in alive:
                self._owner[name] = alive[datapath_id(name) % len(alive)]
                if name in self.connected:
                    self.on_owned(name)
