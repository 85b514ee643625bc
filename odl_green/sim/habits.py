"""How the embedded controller and its switches behave when nothing is wrong."""

from dataclasses import dataclass, field

from odl_green.sim.releases import RELEASES, Release


@dataclass(frozen=True)
class Habits:
    """The defaults are those of OpenDaylight Titanium with Open vSwitch."""

    username: str = "admin"
    password: str = field(default="admin", repr=False)
    members: int = 1
    release: str = "titanium"
    """One of ``RELEASES``."""
    draft02: bool = False
    """Serve the older dialect under /restconf in place of RFC 8040 under /rests."""
    install_s: float = 0.1
    """From a write to the datastore until the switch has it."""
    poll_s: float = 3.0
    """Operational rules and counters are as old as the last poll."""
    lldp_s: float = 5.0
    link_expiry_s: float = 60.0
    wake_s: float = 1.0
    """From a port coming up until its link has carrier."""
    takeover_s: float = 20.0
    """How long the switches of a dead member have no owner."""
    durations: bool = True
    """Without them, switches give all ones for the age of each port, rule and group."""
    max_depth: int = 3
    """Deeper label stacks are accepted, and their packets dropped."""
    port_speed_mbps: float | None = None
    """What every port reports, in place of its link's capacity."""
    backpressure: bool = True
    """A full link slows its senders, so that even the ingress rules count no more than fits."""
    seed: int = 0
    """Seeds the order in which switches apply a batch."""

    @property
    def restconf(self) -> Release:
        return RELEASES["oxygen" if self.draft02 else self.release]
