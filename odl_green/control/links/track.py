"""One link's history, and its state as far as its own two ports tell.

A link that we shut, one that failed and one that the controller merely lost sight of all vanish from its
topology alike. Our own record explains the first and port states the second. The third is doubt.
"""

from collections import deque
from collections.abc import Collection
from dataclasses import dataclass, field

from odl_green.control.holds import Backoff
from odl_green.control.links.view import Condition
from odl_green.control.links.wires import LinkState, Wire
from odl_green.model.fabric import Port
from odl_green.model.observation import Observation

FLAP_LIMIT = 5
FLAP_WINDOW_S = 600.0
HOLD_OUT_S = 300.0
LOSS_BACKOFF = Backoff(60, 2, 1800)

Verdict = tuple[LinkState, str]


@dataclass
class Track:
    wire: Wire
    status: Condition | None = None
    working: bool = False
    waking_since: float | None = None
    unseen_since: float | None = None
    lost: bool = False
    """It has been unseen for so long that it counts as failed."""
    falls: deque[float] = field(default_factory=lambda: deque(maxlen=FLAP_LIMIT))
    held_until: float = float("-inf")
    """It flaps, and is held out until then."""
    lossy_until: float | None = None
    """It has lost packets. It is held out until then, and after that until frames cross it both ways."""
    loss_pause_s: float = 0.0
    suspect: bool = False
    """It counts as failed although its own ports say nothing against it."""
    pardoned: bool = False
    """Traffic was being lost without it, so it is used until it misbehaves again."""

    def expect_wake(self, now: float) -> None:
        if self.waking_since is None:
            self.waking_since = now

    def note_loss(self, now: float) -> None:
        self.loss_pause_s = LOSS_BACKOFF.after(self.loss_pause_s)
        self.lossy_until, self.pardoned = now + self.loss_pause_s, False

    def judge(
        self,
        working: bool,
        heard: bool,
        seen: Observation,
        shut: Collection[Port],
        timeout_s: float,
        now: float,
    ) -> Verdict:
        """``working`` is by the topology, and ``heard`` by the counters of both ends."""
        was_working, self.working = self.working, working
        unseen_since, self.unseen_since = self.unseen_since, None
        if working:
            self.waking_since, self.lost = None, False
            self.pardoned &= now < self.held_until
            return LinkState.AWAKE, "it is up"
        views = {port: view for port in self.wire.ends if (view := seen.port(port))}
        for port, view in views.items():
            if view.admin_down and port not in shut:
                self.waking_since = None
                return LinkState.OPERATOR_DOWN, f"someone else shut {port}"
        before = self.status.state if self.status else None
        if self.waking_since is None and any(port in shut for port in self.wire.ends):
            return LinkState.ASLEEP, "we shut it"
        if before == LinkState.ASLEEP:
            self.expect_wake(now)
        if self.waking_since is not None:
            return self._waking(heard, seen, now - self.waking_since, timeout_s, now)
        if down := [port for port, view in views.items() if view.link_down]:
            if was_working:
                self._note_fall(now)
            return LinkState.FAILED, f"{down[0]} has no carrier"
        if not views and any(is_gone(port, seen) for port in self.wire.ends):
            return LinkState.FAILED, "its ports are gone"
        if self.status and before != LinkState.AWAKE and not (self.suspect or heard):
            return LinkState.FAILED, "it is not back in the topology yet"
        self.unseen_since = now if unseen_since is None else unseen_since
        return LinkState.AWAKE, "the controller has lost sight of it"

    def _waking(
        self, heard: bool, seen: Observation, waited_s: float, timeout_s: float, now: float
    ) -> Verdict:
        """Of the two LLDP frames sent as a link comes up, one is often lost, and the next are slow."""
        a, b = self.wire.ends
        views = seen.port(a), seen.port(b)
        carrier = all(view and view.up for view in views)
        if carrier and (heard or not seen.adjacencies.isdisjoint({(a, b), (b, a)})):
            self.waking_since, self.unseen_since = None, now
            return LinkState.AWAKE, "it has carrier, and frames have crossed it"
        if waited_s > timeout_s:
            return LinkState.FAILED, f"it has not woken in {timeout_s:g} s"
        return LinkState.WAKING, "it is not back in the topology yet"

    def _note_fall(self, now: float) -> None:
        self.falls.append(now)
        self.pardoned = False
        often = len(self.falls) == FLAP_LIMIT and now - self.falls[0] <= FLAP_WINDOW_S
        if often or now < self.held_until:
            self.held_until = now + HOLD_OUT_S


def is_gone(port: Port, seen: Observation) -> bool:
    """A switch that shows no port at all may only be half reported."""
    switch = seen.switches.get(port.switch)
    return bool(switch and switch.ports and port.number not in switch.ports)
