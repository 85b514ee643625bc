"""The state of every link that we know of, and how far the controller's view can be trusted.

A link that we shut, one that failed and one that the controller merely lost sight of all vanish from its
topology alike. Our own record explains the first and port states the second. The third is doubt.
"""

from collections import deque
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import networkx as nx

from odl_green.control.wires import LinkState, Wire, switch_order, working_wires
from odl_green.model.fabric import Port
from odl_green.model.observation import Observation
from odl_green.text import listed

SETTLE_S = 6.0
"""One round of LLDP: while links are still being found, more may follow."""
LOST_AFTER_S = 30.0
"""A lone link that stays undiscovered for this long, with its ports up, has failed silently."""
FLAP_LIMIT = 5
FLAP_WINDOW_S = 600.0
HOLD_OUT_S = 300.0
FORGET_AFTER_S = 7 * 86400.0
_UNUSABLE = (LinkState.FAILED, LinkState.OPERATOR_DOWN)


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


@dataclass
class _Track:
    wire: Wire
    status: Status | None = None
    working: bool = False
    waking_since: float | None = None
    unseen_since: float | None = None
    lost: bool = False
    falls: deque[float] = field(default_factory=lambda: deque(maxlen=FLAP_LIMIT))
    held_until: float = float("-inf")


class LinkTracker:
    def __init__(self, edge_ports: Collection[Port] = (), wake_timeout_s: float = float("inf")) -> None:
        self.edge_ports = edge_ports
        self.wake_timeout_s = wake_timeout_s
        self._tracks: dict[str, _Track] = {}
        self._link_at: dict[Port, str] = {}
        self._settled_at = float("-inf")

    def recall(self, wires: Iterable[Wire]) -> None:
        """Add links from an earlier run, unless their ports have since been seen in others."""
        for wire in wires:
            if wire.a not in self._link_at and wire.b not in self._link_at:
                self._add(wire)

    def expect_more(self, now: float) -> None:
        self._settled_at = now + SETTLE_S

    def expect_wake(self, link: str, now: float) -> None:
        track = self._tracks[link]
        if track.waking_since is None:
            track.waking_since = now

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
            link: self._judge(track, link in working, observation, shut, now)
            for link, track in self._tracks.items()
        }
        self._exclude_suspects(verdicts, present, now)
        for link, (state, reason) in verdicts.items():
            track = self._tracks[link]
            since = track.status.since if track.status and track.status.state == state else now
            track.status = Status(state, reason, since)
            if state == LinkState.FAILED and now - since > FORGET_AFTER_S:
                self._forget(link)
        return self._view(present, now)

    def _add(self, wire: Wire) -> None:
        self._tracks[wire.id] = _Track(wire)
        self._link_at.update(dict.fromkeys(wire.ends, wire.id))

    def _forget(self, link: str) -> None:
        for port in self._tracks.pop(link).wire.ends:
            del self._link_at[port]

    def _discover(self, observation: Observation, now: float) -> set[str]:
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
            if not port.link_down and not port.admin_down
        )

    def _judge(
        self, track: _Track, working: bool, observation: Observation, shut: Collection[Port], now: float
    ) -> tuple[LinkState, str]:
        was_working, track.working = track.working, working
        unseen_since, track.unseen_since = track.unseen_since, None
        if working:
            track.waking_since, track.lost = None, False
            return LinkState.AWAKE, "it is up"
        views = {port: view for port in track.wire.ends if (view := observation.port(port))}
        for port, view in views.items():
            if view.admin_down and port not in shut:
                track.waking_since = None
                return LinkState.OPERATOR_DOWN, f"someone else shut {port}"
        before = track.status.state if track.status else None
        if track.waking_since is None and any(port in shut for port in track.wire.ends):
            return LinkState.ASLEEP, "we shut it"
        if before == LinkState.ASLEEP:
            self.expect_wake(track.wire.id, now)
        if track.waking_since is not None:
            if now - track.waking_since > self.wake_timeout_s:
                return LinkState.FAILED, f"it has not woken in {self.wake_timeout_s:g} s"
            return LinkState.WAKING, "it is not back in the topology yet"
        if down := [port for port, view in views.items() if view.link_down]:
            if was_working:
                self._note_fall(track, now)
            return LinkState.FAILED, f"{down[0]} has no carrier"
        if track.status and before != LinkState.AWAKE and not track.lost:
            return LinkState.FAILED, "it is not back in the topology yet"
        track.unseen_since = now if unseen_since is None else unseen_since
        return LinkState.AWAKE, "the controller has lost sight of it"

    @staticmethod
    def _note_fall(track: _Track, now: float) -> None:
        track.falls.append(now)
        often = len(track.falls) == FLAP_LIMIT and now - track.falls[0] <= FLAP_WINDOW_S
        if often or now < track.held_until:
            track.held_until = now + HOLD_OUT_S

    def _exclude_suspects(
        self, verdicts: dict[str, tuple[LinkState, str]], present: Collection[str], now: float
    ) -> None:
        """Count flapping and long-silent links as failed, unless that would cut edges apart.

        They may still forward, and a doubtful path is better than none.
        """
        suspects = {
            link: "it keeps flapping, so it is held out"
            for link, track in self._tracks.items()
            if track.working and now < track.held_until
        }
        silent = self._silent(present, now)
        suspects |= dict.fromkeys(silent, f"no LLDP has crossed it for over {LOST_AFTER_S:g} s")
        usable = {link for link, (state, _) in verdicts.items() if state not in _UNUSABLE}
        parts = self._edge_parts(usable) if suspects else 0
        for link, reason in suspects.items():
            if self._edge_parts(usable - {link}) == parts:
                usable.discard(link)
                verdicts[link] = LinkState.FAILED, reason
                self._tracks[link].lost = link in silent

    def _silent(self, present: Collection[str], now: float) -> list[str]:
        """Long-unseen links, if they are few enough to be a fault of the network and not of the view."""
        unseen = {link: track for link, track in self._tracks.items() if track.unseen_since is not None}
        ends = [{port.switch for port in track.wire.ends} for track in unseen.values()]
        missing = set().union(*ends) - set(present)
        if missing:
            at_edge = any(port.switch in missing for port in self.edge_ports)
            few = len(missing) == 1 and not at_edge and all(missing <= pair for pair in ends)
        else:
            few = len(unseen) <= max(1, len(self._tracks) // 10)
        return [
            link
            for link, track in unseen.items()
            if track.lost
            or (few and track.unseen_since is not None and now - track.unseen_since > LOST_AFTER_S)
        ]

    def _edge_parts(self, links: Iterable[str]) -> int:
        edge_switches = {port.switch for port in self.edge_ports}
        graph: nx.Graph[str] = nx.Graph()
        graph.add_nodes_from(edge_switches)
        graph.add_edges_from((wire.a.switch, wire.b.switch) for wire in (self._tracks[i].wire for i in links))
        return sum(1 for part in nx.connected_components(graph) if part & edge_switches)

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
        if unreachable:
            doubts.append(f"the controller does not show {listed(sorted(unreachable, key=switch_order))}")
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
