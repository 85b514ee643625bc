"""Finds the rule that a packet matches, by tuple space search over headers packed into one integer."""

from collections.abc import Iterable
from functools import lru_cache
from ipaddress import IPv4Network, IPv6Network
from itertools import accumulate
from typing import NamedTuple

from odl_green.forwarding.rules import ARP, IPV4, IPV6, MPLS, Match, Rule, RuleKey
from odl_green.model.fabric import Address


class Packet(NamedTuple):
    eth_type: int
    """Of what lies under the labels."""
    dst: Address | None = None
    """The IP destination, or the ARP target."""
    src: Address | None = None
    ip_proto: int | None = None
    tcp_src: int | None = None
    tcp_dst: int | None = None
    labels: tuple[int, ...] = ()
    """The outermost first."""
    multicast: bool = False
    """It goes to a broadcast or multicast Ethernet address."""


_WIDTHS = {name: {"metadata": 64, "ipv6_dst": 128}.get(name, 32) for name in Match._fields}
_AT = dict(zip(_WIDTHS, accumulate((width + 1 for width in _WIDTHS.values()), initial=0), strict=False))
"""Where each field starts. Its first bit says that it is present."""


def _pack(**fields: int | Address | None) -> int:
    header = 0
    for name, value in fields.items():
        if value is not None:
            header |= (int(value) << 1 | 1) << _AT[name]
    return header


def _header(packet: Packet) -> int:
    """What a switch sees of a packet: nothing under the outermost label."""
    if packet.labels:
        return _labelled(packet.labels[0], len(packet.labels) == 1, packet.multicast)
    return _pack(multicast=packet.multicast) | _unlabelled(packet)


@lru_cache(maxsize=1 << 14)
def _labelled(label: int, bottom: bool, multicast: bool) -> int:
    return _pack(eth_type=MPLS, mpls_label=label, mpls_bos=bottom, multicast=multicast)


def _unlabelled(packet: Packet) -> int:
    if packet.eth_type == IPV4:
        ports = _pack(ip_proto=packet.ip_proto, tcp_src=packet.tcp_src, tcp_dst=packet.tcp_dst)
        return _pack(eth_type=IPV4, ipv4_dst=packet.dst, ipv4_src=packet.src) | ports
    if packet.eth_type == IPV6:
        return _pack(eth_type=IPV6, ipv6_dst=packet.dst, ip_proto=packet.ip_proto)
    return _pack(eth_type=packet.eth_type, arp_target=packet.dst if packet.eth_type == ARP else None)


@lru_cache(maxsize=1 << 14)
def _pattern(match: Match) -> tuple[int, int]:
    """A mask, and what a matching header shows through it."""
    mask = value = 0
    for (name, at), wanted in zip(_AT.items(), match, strict=True):
        if isinstance(wanted, IPv4Network | IPv6Network):
            mask |= (int(wanted.netmask) << 1 | 1) << at
            value |= (int(wanted.network_address) << 1 | 1) << at
        elif isinstance(wanted, int):
            mask |= ((2 << _WIDTHS[name]) - 1) << at
            value |= (wanted << 1 | 1) << at
    return mask, value


class Lookup:
    """The rules of one switch."""

    def __init__(self, rules: Iterable[Rule]) -> None:
        self._tables: dict[int, dict[int, dict[int, list[Rule]]]] = {}
        """By table, mask and value, with the highest priority last."""
        for rule in rules:
            self.put(rule)

    def put(self, rule: Rule) -> None:
        """In place of any rule with its key."""
        mask, value = _pattern(rule.key.match)
        same = self._tables.setdefault(rule.key.table, {}).setdefault(mask, {})
        if value in same:
            others = [each for each in same[value] if each.key != rule.key]
            same[value] = sorted((*others, rule), key=lambda each: each.key.priority)
        else:
            same[value] = [rule]

    def remove(self, key: RuleKey) -> None:
        mask, value = _pattern(key.match)
        same = self._tables[key.table][mask]
        if others := [each for each in same.pop(value) if each.key != key]:
            same[value] = others

    def find(self, table: int, packet: Packet, in_port: int, metadata: int) -> Rule | None:
        header = (
            _header(packet) | (in_port << 1 | 1) << _AT["in_port"] | (metadata << 1 | 1) << _AT["metadata"]
        )
        best = None
        for mask, rules in self._tables.get(table, {}).items():
            found = rules.get(header & mask)
            if found and (best is None or found[-1].key.priority > best.key.priority):
                best = found[-1]
        return best
