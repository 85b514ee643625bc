"""Tables, priorities, label ranges and the shape of each rule. docs/development/forwarding.md draws them."""

from collections.abc import Sequence
from functools import lru_cache
from ipaddress import IPv4Address, IPv6Network
from typing import NamedTuple

from odl_green.forwarding.edges import Destination, Service
from odl_green.forwarding.lookup import Packet
from odl_green.forwarding.rules import (
    ARP,
    CONTROLLER,
    IPV4,
    IPV6,
    LLDP,
    MPLS,
    Action,
    Match,
    Output,
    Pop,
    Push,
    Rule,
    RuleKey,
    Swap,
    shared_prefix,
)
from odl_green.model.fabric import Prefix

ENTRY, STEERING, SERVICE, DELIVERY, EXIT = 0, 3, 4, 5, 6
"""ENTRY classifies a packet and labels it. STEERING picks its next hop by the label, and EXIT sends it
there, or round the link if that is down. At the last switch SERVICE restores it for DELIVERY."""
OTHER_TABLES = (1, 2)
"""Those of the hybrid mode and of rule layout 1, which go on forwarding while they are taken over."""

_UNLISTED_PRIORITY, _EXIT_PRIORITY, _PREFIX_PRIORITY, _FLOOD_PRIORITY = 1, 100, 200, 400
_LABEL_PRIORITY = 300
"""Layout 1 has its label rules in ENTRY at this priority and the next."""
_LLDP_PRIORITY = 1361
"""Uncommon, as an operator's own LLDP rule has the same match and a switch keeps one rule for each key."""

FLOOD_START, FLOOD_END = 100, 101
LABELS = {
    "service": range(1_000, 15_000),
    "node": range(16_000, 50_000),
    "flood": range(50_000, 60_000),
    "binding": range(60_000, 100_000),
    "detour": range(1_000_000, 1_048_000),
}
"""None of them is a label of layout 1."""

_ICMPV6 = 58
_LINK_LOCAL, _LINK_GROUPS = shared_prefix("fe80::/10"), shared_prefix("ff02::/16")
_PORT_BITS = 32

LLDP_RULE = Rule(RuleKey(ENTRY, _LLDP_PRIORITY, Match(LLDP)), (Output(CONTROLLER),))
TRANSIT_RULE = Rule(RuleKey(ENTRY, _LABEL_PRIORITY - 1, Match(MPLS)), goto_table=STEERING)


class Stack(NamedTuple):
    """The labels that a frame gets as it enters."""

    top: int
    service: int | None = None
    """None where the top label alone tells the service."""


def label_kind(label: int) -> str | None:
    if label in (FLOOD_START, FLOOD_END):
        return "flood"
    return next((kind for kind, span in LABELS.items() if label in span), None)


def prefix_key(table: int, eth_type: int, prefix: Prefix, **fields: int) -> RuleKey:
    match = Match(eth_type, fields.get("in_port"), metadata=fields.get("metadata"))
    if isinstance(prefix, IPv6Network):
        match = match._replace(ipv6_dst=prefix)
    else:
        match = match._replace(arp_target=prefix) if eth_type == ARP else match._replace(ipv4_dst=prefix)
    return RuleKey(table, _PREFIX_PRIORITY + prefix.prefixlen, match)


def ingress_key(in_port: int, destination: Destination) -> RuleKey:
    return prefix_key(ENTRY, destination.eth_type, destination.prefix, in_port=in_port)


def is_ingress(key: RuleKey) -> bool:
    return key.table == ENTRY and key.match.eth_type in (IPV4, ARP, IPV6)


def ingress_rule(key: RuleKey, service: Service, stack: Stack | None) -> Rule:
    """With no stack, the destination is on this very switch."""
    if stack is None:
        return Rule(key, (), service.code, DELIVERY)
    under = () if stack.service is None else (Push(stack.service),)
    return Rule(key, (*under, Push(stack.top)), service.code, STEERING)


def flood_keys(in_port: int, eth_type: int, broadcast: bool) -> list[RuleKey]:
    """Nobody lists link-local addresses, and neighbour discovery uses them, so they are flooded too."""
    keys = [prefix_key(ENTRY, IPV6, _LINK_LOCAL, in_port=in_port)] if eth_type == IPV6 else []
    if broadcast:
        return [*keys, RuleKey(ENTRY, _FLOOD_PRIORITY, Match(eth_type, in_port, multicast=True))]
    groups = prefix_key(ENTRY, IPV6, _LINK_GROUPS, in_port=in_port).match
    return [*keys, RuleKey(ENTRY, _FLOOD_PRIORITY, groups._replace(ip_proto=_ICMPV6))]


def flood_probe(eth_type: int) -> Packet:
    """A packet that is flooded wherever its ethertype is."""
    if eth_type == IPV6:
        return Packet(IPV6, _LINK_GROUPS[1], ip_proto=_ICMPV6, multicast=True)
    return Packet(eth_type, IPv4Address("255.255.255.255"), multicast=True)


def unlisted_key(in_port: int, eth_type: int) -> RuleKey:
    return RuleKey(ENTRY, _UNLISTED_PRIORITY, Match(eth_type, in_port, multicast=False))


def labelled_key(in_port: int) -> RuleKey:
    return RuleKey(ENTRY, _LABEL_PRIORITY + 10, Match(MPLS, in_port))


def drop(key: RuleKey) -> Rule:
    """With no port in the metadata, no exit takes the packet."""
    return Rule(key, goto_table=EXIT)


@lru_cache(maxsize=1 << 14)
def label_key(label: int, bottom: bool | None = None, in_port: int | None = None) -> RuleKey:
    match = Match(MPLS, in_port, mpls_label=label, mpls_bos=bottom)
    return RuleKey(STEERING, _LABEL_PRIORITY + (bottom is not None or in_port is not None), match)


def override_key(node: int, service: Service) -> RuleKey:
    """Only a packet that entered at this switch has its service in the metadata."""
    return RuleKey(STEERING, _LABEL_PRIORITY + 2, Match(MPLS, mpls_label=node, metadata=service.code))


def is_override(key: RuleKey) -> bool:
    return key.table == STEERING and key.match.metadata is not None


@lru_cache(maxsize=1 << 15)
def steering_rule(label: int, exit_id: int, onward: int | None = None) -> Rule:
    return leave(label_key(label), exit_id, () if onward is None else [Swap(onward)])


def leave(key: RuleKey, exit_id: int, actions: Sequence[Action] = ()) -> Rule:
    """A rule that ends by sending the packet over a link."""
    return Rule(key, tuple(actions), write_metadata=exit_id, goto_table=EXIT)


def arrival_rules(service: Service, stack: Stack) -> list[Rule]:
    """They take the labels off at the last switch. The last pop must name what lies under it."""
    if stack.service is None:
        return [Rule(label_key(stack.top, True), (Pop(service.eth_type),), service.code, DELIVERY)]
    return [
        Rule(label_key(stack.top, False), (Pop(MPLS),), goto_table=SERVICE),
        Rule(service_key(stack.service), (Pop(service.eth_type),), service.code, DELIVERY),
    ]


def service_key(label: int) -> RuleKey:
    return label_key(label, True)._replace(table=SERVICE)


def delivery_rule(destination: Destination) -> Rule:
    key = prefix_key(DELIVERY, destination.eth_type, destination.prefix, metadata=destination.service.code)
    return Rule(key, (Output(destination.port.number),))


def exit_of(port: int, node: int) -> int:
    """An exit is a port. One that has a detour for a single destination also has that one's Node-SID."""
    return node << _PORT_BITS | port


def port_of(exit_id: int) -> int:
    return exit_id % (1 << _PORT_BITS)


@lru_cache(maxsize=1 << 12)
def exit_key(exit_id: int, in_port: int | None = None) -> RuleKey:
    return RuleKey(EXIT, _EXIT_PRIORITY + (in_port is not None), Match(in_port=in_port, metadata=exit_id))
