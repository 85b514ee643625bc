"""The tables, priorities and label ranges, and the shape of each rule. docs/forwarding.md draws them."""

from collections.abc import Sequence

from odl_green.forwarding.edges import Destination
from odl_green.forwarding.rules import (
    ARP,
    CONTROLLER,
    IPV4,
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
)

ENTRY, DELIVERY, EXIT = 0, 1, 2
"""Every packet starts in ENTRY. DELIVERY finds its edge port. EXIT sends it over the link whose port is
in the metadata, so that protection can change without touching any path."""

_PREFIX_PRIORITY, _LABEL_PRIORITY, _EXIT_PRIORITY = 200, 300, 100
_LLDP_PRIORITY = 1361
"""Uncommon, as an operator's own LLDP rule has the same match and a switch keeps one rule for each key."""

END_LABELS = {IPV4: 15_004, ARP: 15_006}
"""Like MPLS's explicit null: the packet is at its last switch, and this is what lies under the label."""
LABELS = {
    "node": range(100_000, 300_000),
    "adjacency": range(300_000, 400_000),
    "detour": range(400_000, 600_000),
    "binding": range(600_000, 1_000_000),
}

LLDP_RULE = Rule(RuleKey(ENTRY, _LLDP_PRIORITY, Match(LLDP)), (Output(CONTROLLER),))


def _prefix_key(table: int, destination: Destination, in_port: int | None) -> RuleKey:
    prefix = destination.prefix
    if destination.eth_type == ARP:
        match = Match(ARP, in_port, arp_target=prefix)
    else:
        match = Match(IPV4, in_port, ipv4_dst=prefix)
    return RuleKey(table, _PREFIX_PRIORITY + prefix.prefixlen, match)


def ingress_key(in_port: int, destination: Destination) -> RuleKey:
    return _prefix_key(ENTRY, destination, in_port)


def is_ingress(key: RuleKey) -> bool:
    return key.table == ENTRY and key.match.eth_type in END_LABELS


def delivery_rule(destination: Destination) -> Rule:
    return Rule(_prefix_key(DELIVERY, destination, None), (Output(destination.port.number),))


def label_key(label: int, bottom: bool | None = None) -> RuleKey:
    match = Match(MPLS, mpls_label=label, mpls_bos=bottom)
    return RuleKey(ENTRY, _LABEL_PRIORITY + (bottom is not None), match)


def exit_key(port: int, in_port: int | None = None) -> RuleKey:
    return RuleKey(EXIT, _EXIT_PRIORITY + (in_port is not None), Match(in_port=in_port, metadata=port))


def leave(key: RuleKey, port: int, actions: Sequence[Action] = ()) -> Rule:
    """A rule that ends by sending the packet over a link."""
    return Rule(key, tuple(actions), write_metadata=port, goto_table=EXIT)


def pushes(labels: Sequence[int]) -> list[Action]:
    """For a stack with the outermost label first."""
    return [Push(label) for label in reversed(labels)]


def end_rule(eth_type: int) -> Rule:
    return Rule(label_key(END_LABELS[eth_type], True), (Pop(eth_type),), goto_table=DELIVERY)


def last_hop_rules(label: int, port: int, eth_type: int) -> tuple[Rule, ...]:
    """A segment's label goes one hop early, so that the next switch needs one lookup for what follows."""
    return (
        leave(label_key(label, False), port, [Pop(MPLS)]),
        leave(label_key(label, True), port, [Swap(END_LABELS[eth_type])]),
    )
