"""Which counters show a host that is sending and that no edge lists."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from odl_green.forwarding.meters import unlisted_cookies
from odl_green.model.fabric import Port
from odl_green.model.observation import Observation, Sample

WINDOW_S = 5.5
"""Two of the controller's polls."""
_CHATTER_A_SECOND, _CHATTER_BURST = 0.5, 1.5
"""Spanning tree sends every 2 s, LLDP and IPv6 less often. A host with no answer asks every second."""


class Source(NamedTuple):
    port: Port
    cookie: int = 0
    """Of a rule that counts an edge's packets to unlisted addresses. 0 for the port's own counter."""


class Activity(NamedTuple):
    since: Sample
    sending: bool | None = None
    """None until it is known."""


def stray_counters(
    seen: Observation, known: Collection[Port], edges: Collection[Port]
) -> dict[Source, Sample]:
    """Of the ports that are up and not ``known``, and of what the edges send to no listed address."""
    linked = {port for ends in seen.adjacencies for port in ends}
    counters: dict[Source, Sample] = {}
    for switch, each in seen.switches.items():
        for number, view in each.ports.items():
            port = Port(switch, number)
            if view.up and view.received and port not in known and port not in linked:
                counters[Source(port)] = view.received
            for cookie in unlisted_cookies(port) if port in edges else ():
                if sample := each.rules.get(cookie):
                    counters[Source(port, cookie)] = sample
    return counters


def activity(before: Mapping[Source, Activity], counters: Mapping[Source, Sample]) -> dict[Source, Activity]:
    return {source: _next(before.get(source), sample) for source, sample in counters.items()}


def _next(before: Activity | None, now: Sample) -> Activity:
    if before is None:
        return Activity(now)
    seconds, packets = now.seconds - before.since.seconds, now.packets - before.since.packets
    if seconds < 0 or packets < 0:
        return Activity(now)
    if seconds >= WINDOW_S:
        return Activity(now, packets > _CHATTER_A_SECOND * seconds + _CHATTER_BURST)
    return Activity(now, False) if seconds and not packets else before
