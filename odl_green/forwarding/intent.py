"""What the switches should do."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from odl_green.model.fabric import Fabric
from odl_green.model.network import Arc, Link
from odl_green.model.plan import Detour, Route

DEFAULT_DEPTH = 3
"""Open vSwitch accepts rules that push more labels, and then drops the packets."""


@dataclass(frozen=True)
class Intent:
    fabric: Fabric
    """The switches that forward, and the links that may be used."""
    routes: Sequence[Route] = ()
    """At the measured demand. A pair with no usable route takes the shortest path that it can."""
    background: Mapping[Arc, float] = field(default_factory=dict)
    """Other people's traffic, in Mbit/s."""
    protect: bool = True
    max_depth: int = DEFAULT_DEPTH
    depth_by_switch: Mapping[str, int] = field(default_factory=dict)
    max_rules: int | None = None
    """How many rules of ours a switch may hold at any moment."""
    rules_by_switch: Mapping[str, int] = field(default_factory=dict)
    draining: Sequence[Link] = ()
    """Links that are up, but that traffic must leave. ``fabric.ports`` names their ports too."""
    frozen: frozenset[str] = frozenset()
    """Switches of the fabric that still forward, but cannot be written to."""
    urgent: bool = False
    """Traffic is being lost to overload, so it moves even if no order keeps every link within capacity."""
    detours: Sequence[Detour] = ()
    """The planner's. A link in use that has no usable one takes the shortest."""
    broadcast: bool = False
    """Whether broadcast and multicast frames are carried to every port of their LAN."""

    def depth(self, switch: str) -> int:
        return self.depth_by_switch.get(switch, self.max_depth)

    @property
    def can_stack(self) -> bool:
        """Whether a packet may have two labels, and still take a detour's."""
        return min([self.max_depth, *self.depth_by_switch.values()]) - self.protect >= 2

    def rule_limit(self, switch: str) -> int | None:
        return self.rules_by_switch.get(switch, self.max_rules)
