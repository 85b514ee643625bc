"""The physical network: switches, the cables between them, and which of those have carrier."""

import math
from collections.abc import Callable

from odl_green.model.fabric import Port
from odl_green.model.network import Arc
from odl_green.sim.counters import Counters
from odl_green.sim.habits import Habits
from odl_green.sim.layout import HOST_PORT, Layout
from odl_green.sim.switch import Switch, SwitchPort
from odl_green.sim.timeline import Timeline

LEAST_HOST_MBPS = 10_000.0


class Plant:
    def __init__(self, layout: Layout, habits: Habits, timeline: Timeline) -> None:
        self.layout, self.habits, self.timeline = layout, habits, timeline
        self.counters = Counters(timeline.now)
        self.switches = {
            name: Switch(name, self._speeds(node), self.counters) for node, name in layout.switch.items()
        }
        self.cut: set[str] = set()
        self.lossy: set[Arc] = set()
        """Directions that drop every frame, although both ends have carrier."""
        self.no_lldp: set[str] = set()
        """Switches that the controller has lost, and so cannot send LLDP from."""
        self.wake_s: dict[str, float] = {}
        """For the links that differ from the habit."""
        self.port_watchers: list[Callable[[Port], None]] = []
        """Told of each port whose configuration or carrier has changed."""
        self._waking: dict[str, object] = {}

    def _speeds(self, node: str) -> dict[int, float]:
        links = self.layout.network.links_at[node]
        speeds = {self.layout.port[Arc(link.id, node)].number: link.capacity_mbps for link in links}
        if node in self.layout.host:
            speeds = {HOST_PORT: max([LEAST_HOST_MBPS, *speeds.values()]), **speeds}
        reported = self.habits.port_speed_mbps
        return speeds if reported is None else dict.fromkeys(speeds, reported)

    def port(self, port: Port) -> SwitchPort:
        return self.switches[port.switch].ports[port.number]

    def carries(self, port: Port) -> bool:
        """Whether a frame that leaves by this port reaches the far end."""
        return self.port(port).carrier and self.layout.arc.get(port) not in self.lossy

    def set_port(self, port: Port, down: bool) -> None:
        if self.port(port).admin_down != down:
            self.port(port).admin_down = down
            self._tell(port)
            self._review(port)

    def set_cut(self, link: str, cut: bool) -> None:
        (self.cut.add if cut else self.cut.discard)(link)
        self._review(self.layout.ends(link)[0])

    def set_power(self, name: str, on: bool) -> None:
        """A switch forgets its tables and its ports' configuration."""
        switch = self.switches[name]
        if switch.powered == on:
            return
        switch.powered = on
        switch.wipe()
        switch.reset_counters()
        for number, port in switch.ports.items():
            port.admin_down = False
            self._tell(Port(name, number))
            self._review(Port(name, number))

    def _review(self, port: Port) -> None:
        """Carrier goes at once, and takes its time to come back."""
        arc = self.layout.arc.get(port)
        ends = self.layout.ends(arc.link) if arc else (port,)
        lit = all(self.switches[end.switch].powered and not self.port(end).admin_down for end in ends)
        if arc is None:
            self._set_carrier(ends, lit)
        elif not lit or arc.link in self.cut:
            self._waking.pop(arc.link, None)
            self._set_carrier(ends, False)
        elif not self.port(port).carrier:
            self._start_waking(arc.link)

    def _start_waking(self, link: str) -> None:
        attempt = self._waking[link] = object()

        def finish() -> None:
            if self._waking.get(link) is attempt:
                self._set_carrier(self.layout.ends(link), True)

        delay = self.wake_s.get(link, self.habits.wake_s)
        if math.isfinite(delay):
            self.timeline.after(delay, finish)

    def _set_carrier(self, ends: tuple[Port, ...], carrier: bool) -> None:
        changed = [end for end in ends if self.port(end).carrier != carrier]
        for end in changed:
            self.port(end).carrier = carrier
        for end in changed:
            self._tell(end)

    def _tell(self, port: Port) -> None:
        for watcher in self.port_watchers:
            watcher(port)
