"""Follows every link from one observation to the next, and says how far the view can be trusted."""

from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from odl_green.control.links.loss import LossWatch
from odl_green.control.links.suspects import excluded, newly_lost, stranded
from odl_green.control.links.track import Track, Verdict, is_gone
from odl_green.control.links.view import Condition, View
from odl_green.control.links.wires import LinkState, Wire, switch_order, working_wires
from odl_green.model.fabric import Port
from odl_green.model.observation import Observation
from odl_green.text import listed

SETTLE_S = 6.0
"""One round of LLDP: while links are still being found, more may follow."""
FORGET_AFTER_S = 7 * 86400.0


class Asleep(NamedTuple):
    """What we have put to sleep, by our own record."""

    ports: Collection[Port] = ()
    switches: Collection[str] = ()
    """Those that our hook turned off."""
    cards_on: Collection[str] = ()
    """The switches on which it turned a line card off, whose ports may vanish."""


class LinkTracker:
    def __init__(self, edge_ports: Collection[Port] = (), wake_timeout_s: float = float("inf")) -> None:
        self.edge_ports = edge_ports
        self.wake_timeout_s = wake_timeout_s
        self._tracks: dict[str, Track] = {}
        self._link_at: dict[Port, str] = {}
        self._losses = LossWatch()
        self._stopped: set[str] = set()
        self._settled_at = float("-inf")

    def recall(self, wires: Iterable[Wire]) -> None:
        """Add links from an earlier run, unless their ports have since been put to another use."""
        for wire in wires:
            if not any(port in self._link_at or port in self.edge_ports for port in wire.ends):
                self._add(wire)

    def forget(self, link: str) -> None:
        if track := self._tracks.pop(link, None):
            for port in track.wire.ends:
                del self._link_at[port]

    def expect_more(self, now: float) -> None:
        self._settled_at = now + SETTLE_S

    def expect_wake(self, link: str, now: float) -> None:
        self._tracks[link].expect_wake(now)

    def unproven(self, seen: Observation) -> list[Wire]:
        """The waking links that have carrier, and that no frame is known to have crossed."""
        wires = (track.wire for track in self._tracks.values() if track.waking_since is not None)
        lit = (wire for wire in wires if all((view := seen.port(port)) and view.up for port in wire.ends))
        return [wire for wire in lit if seen.adjacencies.isdisjoint({wire.ends, wire.ends[::-1]})]

    def pardon(self) -> None:
        """Traffic is being lost for want of links, so use those that are held out but do pass frames."""
        for track in self._tracks.values():
            if track.suspect and self._is_heard(track.wire):
                track.pardoned, track.lossy_until = True, None

    @property
    def awaited(self) -> frozenset[str]:
        """The links that were told to wake and have not, overdue ones included."""
        return frozenset(link for link, track in self._tracks.items() if track.waking_since is not None)

    def update(
        self,
        seen: Observation,
        asleep: Asleep,
        now: float,
        sending: Collection[Port] = (),
        proven: Collection[str] = (),
    ) -> View:
        """``sending`` are the ports that our routes send measured traffic out of.

        ``proven`` are the links that a probe has just crossed both ways.
        """
        working = self._discover(seen, now)
        if now < self._settled_at and not self._has_loose_ports(seen):
            self._settled_at = now
        passing = self._look_for_loss(seen, sending, now)
        tracks, present = self._tracks, {*seen.switches, *asleep.switches}
        edge_switches = {port.switch for port in self.edge_ports}
        verdicts = {
            link: track.judge(
                link in working,
                link in proven or self._is_heard(track.wire),
                seen,
                asleep.ports,
                self.wake_timeout_s,
                now,
            )
            for link, track in tracks.items()
        }
        verdicts |= stranded(tracks, verdicts, present)
        for link in newly_lost(tracks, verdicts, present, edge_switches | passing, now):
            tracks[link].lost = True
        suspects = excluded(tracks, verdicts, self._stopped, edge_switches, now)
        verdicts |= suspects
        lit = (tracks[link].wire for link, (state, _) in verdicts.items() if state == LinkState.AWAKE)
        alive = present.union(*(wire.switches for wire in lit))
        gone = {link: end for link, t in tracks.items() if (end := _gone_end(t.wire, seen, alive, asleep))}
        for link, end in gone.items():
            if verdicts[link][0] in (LinkState.ASLEEP, LinkState.WAKING):
                verdicts[link] = LinkState.FAILED, f"{end} is gone"
        self._settle(verdicts, suspects, edge_switches, now)
        return self._view(present, alive, frozenset(gone.keys() & tracks.keys()), now)

    def _add(self, wire: Wire) -> None:
        self._tracks[wire.id] = Track(wire)
        self._link_at.update(dict.fromkeys(wire.ends, wire.id))

    def _discover(self, observation: Observation, now: float) -> set[str]:
        for former in {self._link_at[port] for port in self.edge_ports if port in self._link_at}:
            self.forget(former)
        working: set[str] = set()
        for wire in working_wires(observation, self.edge_ports):
            if track := self._tracks.get(wire.id):
                track.wire = wire if wire.speed_mbps else track.wire
            else:
                for recabled in {self._link_at[port] for port in wire.ends if port in self._link_at}:
                    self.forget(recabled)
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

    def _is_heard(self, wire: Wire) -> bool:
        return all(map(self._losses.is_heard, wire.ends))

    def _look_for_loss(self, seen: Observation, sending: Collection[Port], now: float) -> set[str]:
        """Marks lossy links and stopped switches. Returns the missing switches that still pass traffic."""
        losses = self._losses
        losses.update((track.wire for track in self._tracks.values()), seen, sending)
        missing = [port for port in self._link_at if port.switch not in seen.switches]
        passing = {port.switch for port in missing if losses.passes_traffic(port)}
        self._stopped |= {port.switch for port in missing if losses.loses(port)}
        self._stopped -= passing.union(seen.switches)
        for track in self._tracks.values():
            senders = [port for port in track.wire.ends if port.switch not in self._stopped]
            if any(map(losses.loses, senders)):
                if track.lossy_until is None:
                    track.note_loss(now)
                losses.start_afresh(track.wire)
            elif track.lossy_until is not None and now >= track.lossy_until and self._is_heard(track.wire):
                track.lossy_until = None
        return passing

    def _settle(
        self, verdicts: Mapping[str, Verdict], suspects: Collection[str], edge_switches: set[str], now: float
    ) -> None:
        for link, (state, reason) in verdicts.items():
            track = self._tracks[link]
            since = track.status.since if track.status and track.status.state == state else now
            track.status, track.suspect = Condition(state, reason, since), link in suspects
            # An edge switch with no known link would pass for one that has never connected.
            long_dead = state == LinkState.FAILED and now - since > FORGET_AFTER_S
            if long_dead and edge_switches.isdisjoint(track.wire.switches):
                self.forget(link)

    def _view(self, present: set[str], alive: set[str], gone: frozenset[str], now: float) -> View:
        tracks = sorted(self._tracks.values(), key=lambda t: (switch_order(t.wire.a.switch), t.wire.ends))
        status = {track.wire.id: track.status for track in tracks if track.status}
        awake = [track for track in tracks if status[track.wire.id].state == LinkState.AWAKE]
        wired = {port.switch for port in self._link_at}
        never_seen = {port.switch for port in self.edge_ports} - wired - present
        doubts = []
        if lost := sorted(alive - present, key=switch_order):
            doubts.append(f"the controller does not show {listed(lost)}")
        if unseen := [track.wire.id for track in awake if track.unseen_since is not None]:
            doubts.append(f"links are missing from the topology: {listed(unseen)}")
        if no_links := not tracks and len(present) > 1:
            doubts.append("the controller has discovered no links; they appear once switches send it LLDP")
        elif now < self._settled_at:
            doubts.append("links are still being discovered")
        return View(
            wires={track.wire.id: track.wire for track in tracks},
            status=status,
            switches=tuple(sorted(alive, key=switch_order)),
            unreachable=frozenset(lost),
            doubts=tuple(doubts),
            strangers=tuple(sorted(never_seen, key=switch_order)),
            stopped=frozenset(self._stopped),
            gone=gone,
            suspects=frozenset(track.wire.id for track in tracks if track.suspect),
            discovering=no_links or now < self._settled_at,
            faltering=any(self._losses.is_faltering(port) for track in awake for port in track.wire.ends),
        )


def _gone_end(wire: Wire, seen: Observation, alive: Collection[str], asleep: Asleep) -> str | None:
    for port in wire.ends:
        if port.switch not in alive:
            return port.switch
        if is_gone(port, seen) and port.switch not in asleep.cards_on:
            return str(port)
    return None
