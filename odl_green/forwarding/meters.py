"""Which rule counts which traffic. Rules go by their switch and cookie."""

from collections.abc import Collection, Mapping
from functools import cache

from odl_green.forwarding.edges import destinations, flooded, lans
from odl_green.forwarding.pipeline import flood_keys, ingress_key, unlisted_key
from odl_green.forwarding.rules import ARP, IPV4, IPV6
from odl_green.model.fabric import Edge, Port
from odl_green.model.network import Pair


def meters(edges: Collection[Edge]) -> Mapping[tuple[str, int], Pair]:
    """A pair's demand is the sum over its rules. Switches that share no LAN are no pair."""

    @cache
    def counted(lan: str | None, number: int) -> list[tuple[int, str]]:
        targets = (each for each in destinations(edges) if each.lan == lan and each.eth_type != ARP)
        return [(ingress_key(number, each).cookie, each.port.switch) for each in targets]

    return {
        (src, cookie): (src, dst)
        for lan, ports in lans(edges).items()
        for src, number in ports
        for cookie, dst in counted(lan, number)
        if dst != src
    }


def flood_meters(edges: Collection[Edge], broadcast: bool) -> frozenset[tuple[str, int]]:
    """One of them counts each flooded frame, which then crosses no link twice."""
    ports = lans(edges)
    return frozenset(
        (switch, key.cookie)
        for service in flooded(edges, broadcast)
        for switch, number in ports[service.lan]
        for key in flood_keys(number, service.eth_type, broadcast)
    )


def unlisted_cookies(port: Port) -> frozenset[int]:
    """The rules that count, and drop, unicast from an edge port to an address that its LAN does not list."""
    return frozenset(unlisted_key(port.number, eth_type).cookie for eth_type in (IPV4, ARP, IPV6))
