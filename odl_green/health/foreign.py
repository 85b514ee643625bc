"""Which of other applications' rules take packets that ours would carry."""

from collections.abc import Collection, Iterator, Sequence

from odl_green.forwarding.meters import unlisted_cookies
from odl_green.forwarding.rules import ARP, IPV4, IPV6, LLDP, MPLS, is_our_cookie
from odl_green.health.losses import ForeignRule
from odl_green.model.fabric import Port, Prefix
from odl_green.odl.counting import COUNTING_COOKIE
from odl_green.odl.flows import DESTINATIONS, ETH_TYPE, IN_PORT, SOURCES, Bits, Flow, holds

_STEERING = {IN_PORT, ETH_TYPE, "metadata", "mpls-label", "mpls-bos", *SOURCES, *DESTINATIONS}
"""A rule that matches on no more than these takes all that passes between some hosts."""


def is_foreign(flow: Flow) -> bool:
    return not is_our_cookie(flow.cookie) and flow.cookie != COUNTING_COOKIE


def outranking(
    switch: str,
    flows: Sequence[Flow],
    earlier: Sequence[Flow],
    ports: Collection[int],
    prefixes: Collection[Prefix],
) -> Iterator[ForeignRule]:
    """``ports`` are the switch's edges and links, and ``earlier`` its flows at the reading before.

    A rule that picks out only some traffic, as a filter does, is a certain loss only while it counts packets.
    """
    counting_only = {cookie for number in ports for cookie in unlisted_cookies(Port(switch, number))}
    ours = [
        flow
        for flow in flows
        if is_our_cookie(flow.cookie) and flow.cookie not in counting_only and _takes_from(flow, ports)
    ]
    counts = {_identity(flow): flow.packets for flow in earlier}
    for flow in filter(is_foreign, flows):
        if _meets_our_traffic(flow, ports, prefixes) and _outranks(flow, ours):
            counting = flow.packets > counts.get(_identity(flow), flow.packets)
            yield ForeignRule(switch, flow, certain=counting or _takes_whole_hosts(flow, prefixes))


def _identity(flow: Flow) -> object:
    return flow.table, flow.priority, frozenset(flow.match.items())


def _takes_from(flow: Flow, ports: Collection[int]) -> bool:
    return IN_PORT not in flow.match or flow.number(IN_PORT) in ports


def _addresses(flow: Flow) -> list[Bits | Prefix | str]:
    return [flow.match[name] for name in (*SOURCES, *DESTINATIONS) if name in flow.match]


def _meets_our_traffic(flow: Flow, ports: Collection[int], prefixes: Collection[Prefix]) -> bool:
    carried = {None, LLDP, MPLS}
    carried.update(kind for prefix in prefixes for kind in ((IPV4, ARP) if prefix.version == 4 else (IPV6,)))
    return (
        flow.number(ETH_TYPE) in carried
        and _takes_from(flow, ports)
        and all(any(holds(each, p) or holds(p, each) for p in prefixes) for each in _addresses(flow))
    )


def _outranks(flow: Flow, ours: Sequence[Flow]) -> bool:
    """At equal priority the switch may pick either. Another rule that hands LLDP over does our rule's job."""
    met = [own for own in ours if own.table == flow.table and own.overlaps(flow)]
    if any(own.priority > flow.priority and own.covers(flow) for own in met):
        return False
    if flow.punts and flow.number(ETH_TYPE) == LLDP:
        return False
    return any(own.priority <= flow.priority and own.instructions != flow.instructions for own in met)


def _takes_whole_hosts(flow: Flow, prefixes: Collection[Prefix]) -> bool:
    return flow.match.keys() <= _STEERING and all(
        any(holds(each, prefix) for prefix in prefixes) for each in _addresses(flow)
    )


def served_by_others(port: int, flows: Sequence[Flow]) -> bool:
    """Whether another application forwards what the hosts behind the port send."""
    return any(
        is_foreign(flow)
        and flow.table == 0
        and flow.forwards
        and flow.number(IN_PORT) in (None, port)
        and flow.number(ETH_TYPE) in (None, IPV4, ARP, IPV6)
        for flow in flows
    )
