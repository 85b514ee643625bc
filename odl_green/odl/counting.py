"""Short-lived rules that count what a port receives, by its source address.

They go straight to the switch and never into the datastore, and the switch drops them when their time is
up, so none outlives a process that is killed. Their cookie is not the daemon's, so it leaves them alone.
"""

import math
from collections.abc import Collection, Iterable
from ipaddress import IPv4Network
from typing import NamedTuple

from odl_green.forwarding.rules import ARP, COOKIE_MASK, IPV4
from odl_green.odl.deadline import Deadline
from odl_green.odl.flows import ARP_SOURCE, ETH_TYPE, IN_PORT, IPV4_SOURCE, Flow
from odl_green.odl.pushing import DirectWrite, send
from odl_green.odl.restconf import Restconf
from yang_models.opendaylight_flow_types import Instructions
from yang_models.opendaylight_match_types import Match
from yang_models.sal_flat_batch import Batch, BatchFlow

COUNTING_COOKIE = 0x0D62 << 48
EVERYWHERE = IPv4Network("0.0.0.0/0")
_SOURCE = {ARP: ARP_SOURCE, IPV4: IPV4_SOURCE}


class Tap(NamedTuple):
    """Where in the first table a port's packets of one type can be counted without changing their fate."""

    port: int
    eth_type: int
    priority: int
    instructions: Instructions | None


class Counter(NamedTuple):
    tap: Tap
    source: IPv4Network


def add_counters(restconf: Restconf, switch: str, counters: Collection[Counter], until: Deadline) -> None:
    lifetime_s = math.ceil(until.left) + 1
    flows = tuple(
        _flow(order, each, hard_timeout=lifetime_s, instructions=each.tap.instructions)
        for order, each in enumerate(counters)
    )
    _send(restconf, switch, Batch(batch_order=0, flat_batch_add_flow=flows))


def remove_counters(restconf: Restconf, switch: str, counters: Collection[Counter]) -> None:
    flows = tuple(
        _flow(order, each, strict=True, cookie_mask=COOKIE_MASK) for order, each in enumerate(counters)
    )
    _send(restconf, switch, Batch(batch_order=0, flat_batch_remove_flow=flows))


def that_counted(counters: Iterable[Counter], flows: Iterable[Flow]) -> list[Counter]:
    """Those that the switch shows with a packet."""
    hit = {
        (flow.number(IN_PORT), eth_type, flow.match.get(_SOURCE[eth_type], EVERYWHERE))
        for flow in flows
        if flow.cookie == COUNTING_COOKIE and flow.packets and (eth_type := flow.number(ETH_TYPE)) in _SOURCE
    }
    return [each for each in counters if (each.tap.port, each.tap.eth_type, each.source) in hit]


def _flow(order: int, counter: Counter, **leaves: object) -> BatchFlow:
    tap, source = counter
    match = {IN_PORT: str(tap.port), "ethernet-match": {ETH_TYPE: {"type": tap.eth_type}}}
    if source.prefixlen:
        match[_SOURCE[tap.eth_type]] = str(source)
    body = {
        "batch_order": order,
        "flow_id": f"odl-green-count-{tap.port}-{tap.eth_type}-{source}",
        "table_id": 0,
        "priority": tap.priority,
        "cookie": COUNTING_COOKIE,
        "match": Match.model_validate(match),
    }
    return BatchFlow.model_validate(body | leaves)


def _send(restconf: Restconf, switch: str, batch: Batch) -> None:
    if batch.flat_batch_add_flow or batch.flat_batch_remove_flow:
        send(restconf, switch, DirectWrite((), batch), restconf.cluster.deadline())
