"""Which rule counts which demand."""

from collections.abc import Collection, Mapping

from odl_green.forwarding.edges import destinations
from odl_green.forwarding.pipeline import ingress_key
from odl_green.forwarding.rules import IPV4
from odl_green.model.fabric import Edge
from odl_green.model.network import Pair


def meters(edges: Collection[Edge]) -> Mapping[tuple[str, int], Pair]:
    """By switch and cookie. A pair's demand is the sum over its rules."""
    targets = [each for each in destinations(edges) if each.eth_type == IPV4]
    return {
        (port.switch, ingress_key(port.number, target).cookie): (port.switch, target.port.switch)
        for port in sorted({edge.port for edge in edges})
        for target in targets
        if target.port.switch != port.switch
    }
