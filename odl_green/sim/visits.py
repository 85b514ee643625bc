"""What each switch does with the packets that reach it, worked out again only when that may have changed.

Streams to one destination carry one label, so they share their visits to the switches on the way.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from odl_green.forwarding.lookup import Packet
from odl_green.forwarding.pipeline import EXIT
from odl_green.forwarding.rules import IPV4, MPLS, RuleKey
from odl_green.forwarding.switch import Result
from odl_green.model.fabric import Port
from odl_green.model.network import Arc
from odl_green.sim.counters import PACKET_OCTETS
from odl_green.sim.pipelines import Pipelines
from odl_green.sim.plant import Plant

LABEL_OCTETS = 4
_STOPPED, _WATCHING = "stopped", "watching"

Arrival = tuple[Port, Packet]


class Stream(NamedTuple):
    src: str
    dst: str
    eth_type: int = IPV4


class Onward(NamedTuple):
    share: float
    fate: str | None
    """None if the packet goes on to another switch."""
    arc: Arc | None
    arrival: Arrival
    """At the next switch; or else the port where the packet is delivered or ends."""


@dataclass(slots=True, eq=False)
class Leg:
    """One way through a switch, and over the link beyond it."""

    visit: "Visit"
    outcome: Onward
    inside: tuple[int, ...]
    """The counters of the rules and groups that it meets, and of the host's port that it comes by."""
    leaving: tuple[int, ...]
    """Those of the ports that it passes afterwards."""
    size: float
    """Of its packets there, as a multiple of their size at the host."""


@dataclass(slots=True, eq=False)
class Visit:
    arrival: Arrival
    legs: tuple[Leg, ...] = ()
    streams: set[Stream] = field(default_factory=set)


class Visits:
    def __init__(self, plant: Plant, pipelines: Pipelines) -> None:
        self._plant, self._pipelines = plant, pipelines
        self._known: dict[Arrival, Visit] = {}
        self._doubted: set[Visit] = set()
        self._users: dict[str, dict[Hashable, set[Visit]]] = {
            name: defaultdict(set) for name in plant.switches
        }
        self.recounted: set[Leg] = set()
        """Those that lead where they did, but past other counters. The meter empties it."""

    def at(self, arrival: Arrival) -> Visit:
        visit = self._known.get(arrival)
        if visit is None:
            visit = self._known[arrival] = Visit(arrival)
            visit.legs = self._legs(visit)
        return visit

    def port_changed(self, port: Port) -> None:
        self._doubt(port.switch, (port, _STOPPED, _WATCHING))

    def switch_changed(self, switch: str) -> None:
        self._doubt(switch, list(self._users[switch]))

    def entries_changed(self, switch: str, slots: Iterable[int]) -> None:
        """Flows or groups, known by their counters, were replaced or removed."""
        self._doubt(switch, (*slots, _STOPPED))

    def rule_added(self, switch: str, key: RuleKey) -> None:
        """It can matter only to packets that met a rule of its own kind or a wider one, or met none."""
        table, eth_type, detail = kind = _kind(key)
        if detail is None and eth_type in (None, MPLS):
            self.switch_changed(switch)
        else:
            self._doubt(switch, (kind, (table, eth_type, None), (table, None, None), _STOPPED))

    def _doubt(self, switch: str, tags: Iterable[Hashable]) -> None:
        for tag in tags:
            self._doubted.update(self._users[switch].pop(tag, ()))

    def review(self) -> set[Stream]:
        """Works the doubted visits out again. Returns the streams that now go another way."""
        diverted: set[Stream] = set()
        for visit in self._doubted:
            if not visit.streams:
                if self._known.get(visit.arrival) is visit:
                    del self._known[visit.arrival]
                continue
            legs = self._legs(visit)
            if [leg.outcome for leg in legs] == [leg.outcome for leg in visit.legs]:
                for old, new in zip(visit.legs, legs, strict=True):
                    old.inside, old.leaving = new.inside, new.leaving
                self.recounted.update(visit.legs)
            else:
                visit.legs = legs
                diverted |= visit.streams
        self._doubted.clear()
        return diverted

    def _legs(self, visit: Visit) -> tuple[Leg, ...]:
        port, packet = visit.arrival
        from_host = port not in self._plant.layout.peer
        if from_host and not self._plant.port(port).carrier:
            results = [Result(packet, fate="port down")]
        else:
            results = self._pipelines.forward(port, packet)
        # A copy of a flood may be dropped, and leave no result.
        tags: set[Hashable] = {port, _STOPPED} if packet.multicast else {port}
        legs = tuple(self._leg(visit, result, tags) for result in results)
        if from_host and self._plant.port(port).carrier:
            for leg in legs:
                leg.inside += (self._plant.port(port).received,)
        if packet.multicast:
            _count_once(legs)
        users = self._users[port.switch]
        for tag in tags:
            users[tag].add(visit)
        return legs

    def _leg(self, visit: Visit, result: Result, tags: set[Hashable]) -> Leg:
        """Adds what it depends on to ``tags``."""
        plant, port, packet = self._plant, visit.arrival[0], result.packet
        switch = plant.switches[port.switch]
        inside = [switch.flows[key, ""].slot for key in result.rules]
        tags.update(map(_kind, result.rules))
        for number, place in result.buckets:
            held = switch.groups[number]
            inside += held.slot, held.bucket_slots[place]
            # The first bucket of a failover group is taken for as long as its own port is up.
            watched = held.sent.group.buckets[place].watch_port
            steady = held.sent.group.kind == "failover" and not place and watched is not None
            tags.add(Port(port.switch, watched or 0) if steady else _WATCHING)
        tags.update(inside)
        if result.fate or result.port is None:
            tags.add(_STOPPED)
            return Leg(visit, Onward(result.share, result.fate, None, (port, packet)), tuple(inside), (), 1.0)
        out = Port(port.switch, result.port)
        tags.add(out)
        leaving, far = [plant.port(out).sent], plant.layout.peer.get(out)
        if far is None:
            outcome = Onward(result.share, "delivered", None, (out, packet))
        elif plant.carries(out):
            # No switch looks at the source under a label.
            onward = packet._replace(src=None) if packet.labels and packet.src else packet
            outcome = Onward(result.share, None, plant.layout.arc[out], (far, onward))
            leaving.append(plant.port(far).received)
        else:
            outcome = Onward(result.share, "lost on a link", plant.layout.arc[out], (far, packet))
        return Leg(
            visit,
            outcome,
            tuple(inside),
            tuple(leaving),
            1 + LABEL_OCTETS * len(packet.labels) / PACKET_OCTETS,
        )


def _count_once(copies: Iterable[Leg]) -> None:
    """A rule counts a frame once, however many copies it makes."""
    counted: set[int] = set()
    for leg in copies:
        leg.inside = tuple(slot for slot in leg.inside if slot not in counted)
        counted.update(leg.inside)


def _kind(key: RuleKey) -> tuple[int, int | None, int | None]:
    if key.table == EXIT:
        return EXIT, None, key.match.metadata
    return key.table, key.match.eth_type, key.match.mpls_label
