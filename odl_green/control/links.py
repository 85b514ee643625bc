"""Every link that we know of, and how far the controller's view of them can be trusted."""

from collections.abc import Collection, Iterable

from odl_green.control.suspects import excluded, stranded
from odl_green.control.track import Track
from odl_green.control.view import Status, View
from odl_green.control.wires import LinkState, Wire, switch_order, working_wires
from odl_green.model.fabric import Port
from odl_green.model.observation import Observation
from odl_green.text import listed

SETTLE_S = 6.0
"""One round of LLDP: while links are still being found, more may follow."""
FORGET_AFTER_S = 7 * 86400.0


class LinkTracker:
    def __init__(self, edge_ports: Collection[Port] = (), wake_timeout_s: float = float("inf")) -> None:
        self.edge_ports = edge_ports
        self.wake_timeout_s = wake_timeout_s
        self._tracks: dict[str, Track] = {}
        self._link_at: dict[Port, str] = {}
        self._settled_at = float("-inf")

    def recall(self, wires: Iterable[Wire]) -> None:
        """Add links from an earlier run, unless their ports have since been put to another use."""
        for wire in wires:
            if not any(port in self._link_at or port in self.edge_ports for port in wire.ends):
                self._add(wire)

    def expect_more(self, now: float) -> None:
        self._settled_at = now + SETTLE_S

    def expect_wake(self, link: str, now: float) -> None:
        self._tracks[link].expect_wake(now)

    @property
    def awaited(self) -> frozenset[str]:
        """The links that were told to wake and have not, overdue ones included."""
        return frozenset(link for link, track in self._tracks.items() if track.waking_since is not None)

    def update(
        self, observation: Observation, shut: Collection[Port], powered_off: Collection[str], now: float
    ) -> View:
        """``shut`` are the ports that we put down, and ``powered_off`` the switches that our hook did."""
        working = self._discover(observation, now)
        if now < self._settled_at and not self._has_loose_ports(observation):
            self._settled_at = now
        present = {*observation.switches, *powered_off}
        verdicts = {
            link: track.judge(link in working, observation, shut, self.wake_timeout_s, now)
            for link, track in self._tracks.items()
        }
        verdicts |= stranded(self._tracks, verdicts, present)
        verdicts |= excluded(self._tracks, verdicts, present, {port.switch for port in self.edge_ports}, now)
        for link, (state, reason) in verdicts.items():
            track = self._tracks[link]
            since = track.status.since if track.status and track.status.state == state else now
            track.status = Status(state, reason, since)
            if state == LinkState.FAILED and now - since > FORGET_AFTER_S:
                self._forget(link)
        return self._view(present, now)

    def _add(self, wire: Wire) -> None:
        self._tracks[wire.id] = Track(wire)
        self._link_at.update(dict.fromkeys(wire.ends, wire.id))

    def _forget(self, link: str) -> None:
        for port in self._tracks.pop(link).wire.ends:
            del self._link_at[port]

    def _discover(self, observation: Observation, now: float) -> set[str]:
        for former in {self._link_at[port] for port in self.edge_ports if port in self._link_at}:
            self._forget(former)
        working: set[str] = set()
        for wire in working_wires(observation, self.edge_ports):
            if track := self._tracks.get(wire.id):
                track.wire = wire if wire.speed_mbps else track.wire
            else:
                for recabled in {self._link_at[port] for port in wire.ends if port in self._link_at}:
                    self._forget(recabled)
                self._add(wire)
                self.expect_more(now)
            working.add(wire.id)
        return working

    def _has_loose_ports(self, observation: Observation) -> bool:
        """Whether some port has carrier but is neither an edge nor on a known link."""
        return any(
            Port(switch, number) not in self._link_at and Port(switch, number) not in self.edge_ports
            for switch, view in observation.switches.items()
            for number, port in view.ports.items()
            if port.up
        )

    def _view(self, present: set[str], now: float) -> View:
        tracks = sorted(self._tracks.values(), key=lambda t: (switch_order(t.wire.a.switch), t.wire.ends))
        status = {track.wire.id: track.status for track in tracks if track.status}
        unseen = [
            track.wire
            for track in tracks
            if track.unseen_since is not None and status[track.wire.id].state == LinkState.AWAKE
        ]
        wired = {port.switch for port in self._link_at}
        never_seen = {port.switch for port in self.edge_ports} - wired - present
        unreachable = {port.switch for wire in unseen for port in wire.ends} - present
        doubts = []
        if lost := sorted(unreachable, key=switch_order):
            doubts.append(f"the controller does not show {listed(lost)}")
        if unseen:
            doubts.append(f"links are missing from the topology: {listed([wire.id for wire in unseen])}")
        if not tracks and len(present) > 1:
            doubts.append("the controller has discovered no links; they appear once switches send it LLDP")
        elif now < self._settled_at:
            doubts.append("links are still being discovered")
        return View(
            wires={track.wire.id: track.wire for track in tracks},
            status=status,
            switches=tuple(sorted(present | unreachable, key=switch_order)),
            unreachable=frozenset(unreachable),
            doubts=tuple(doubts),
            strangers=tuple(sorted(never_seen, key=switch_order)),
        )
