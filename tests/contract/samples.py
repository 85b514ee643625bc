"""Rules and groups that between them use every match field, action and kind that we can write."""

from ipaddress import IPv4Network, IPv6Network

from odl_green.forwarding.rules import (
    ARP,
    CONTROLLER,
    GROUP_IDS,
    IN_PORT,
    IPV4,
    IPV6,
    MPLS,
    Bucket,
    DecrementTtl,
    Group,
    Match,
    Output,
    Pop,
    Push,
    Rule,
    RuleKey,
    SetDestinationMac,
    SetSourceMac,
    Swap,
    ToGroup,
)

_HOST, _SUBNET, _EVERYWHERE = map(IPv4Network, ["10.9.0.1/32", "10.8.128.0/17", "0.0.0.0/0"])
_TCP = 6
_MACS = SetSourceMac("02:00:00:00:0a:01"), SetDestinationMac("02:00:00:00:0b:ff")

GROUPS = (
    Group(GROUP_IDS[-1], "select", (Bucket((Push(16), Output(2)), 3), Bucket((Output(3),), 65535, 3))),
    Group(
        GROUP_IDS[-2],
        "failover",
        (Bucket((Output(2),), watch_port=2), Bucket((Push(17), Output(IN_PORT)), watch_port=3)),
    ),
    Group(
        GROUP_IDS[-3],
        "indirect",
        (
            Bucket(
                (Pop(IPV4), Output(1)),
            ),
        ),
    ),
    Group(GROUP_IDS[-4], "all", (Bucket((Swap(18), Output(2))), Bucket((Output(3),)))),
    Group(
        GROUP_IDS[-5],
        "select",
        tuple(Bucket((Push(20 + n), Push(40 + n), Output(2)), n + 1) for n in range(12)),
    ),
    Group(GROUP_IDS[-6], "select", (Bucket((*_MACS, Output(2)), 1, 2), Bucket((_MACS[1], Output(3)), 1, 3))),
)

RULES = (
    Rule(RuleKey(0, 60, Match(IPV4, 1, _HOST)), (Push(16), Push(1048575), Push(99), ToGroup(GROUPS[0].id))),
    Rule(RuleKey(0, 61, Match(ARP, 1, arp_target=_SUBNET)), (Push(100),), write_metadata=2, goto_table=2),
    Rule(RuleKey(0, 62, Match(MPLS, mpls_label=100, mpls_bos=True)), (Pop(ARP),), goto_table=1),
    Rule(RuleKey(0, 62, Match(MPLS, mpls_label=100, mpls_bos=False)), (Pop(MPLS), Output(IN_PORT))),
    Rule(RuleKey(0, 63, Match(MPLS, mpls_label=101)), (Swap(102), Push(103), Output(3))),
    Rule(RuleKey(0, 63, Match(MPLS, mpls_label=104)), (Push(105), Swap(106), Output(3))),
    Rule(RuleKey(0, 63, Match(MPLS, mpls_label=107)), write_metadata=(1 << 63) + 5, goto_table=2),
    Rule(
        RuleKey(0, 64, Match(IPV4, ip_proto=_TCP, ipv4_src=_SUBNET, tcp_src=1, tcp_dst=65535)), (Output(2),)
    ),
    Rule(RuleKey(1, 70, Match(IPV4, ipv4_dst=_HOST)), (DecrementTtl(), *_MACS, Output(2))),
    Rule(RuleKey(0, 67, Match(IPV6, 1, ipv6_dst=IPv6Network("fd00::10/128"))), (Output(2),)),
    Rule(RuleKey(0, 68, Match(IPV6, ip_proto=58, ipv6_dst=IPv6Network("fe80::/10"))), (Output(2),)),
    Rule(RuleKey(1, 65, Match(IPV6, ipv6_dst=IPv6Network("::/0"))), (Output(1),)),
    Rule(RuleKey(0, 69, Match(ARP, 1, multicast=True)), (Output(2),)),
    Rule(RuleKey(0, 69, Match(ARP, 1, multicast=False)), (Output(2),)),
    Rule(RuleKey(1, 65, Match(IPV4, ipv4_dst=_EVERYWHERE)), (Output(1),)),
    Rule(RuleKey(1, 65, Match(ARP, arp_target=_EVERYWHERE)), (Output(CONTROLLER),)),
    Rule(RuleKey(2, 65535, Match(in_port=2, metadata=2)), (ToGroup(GROUPS[1].id),)),
    Rule(RuleKey(2, 66, Match(metadata=0)), (Output(2),)),
    Rule(RuleKey(2, 66, Match(metadata=(1 << 63) + 5)), (Output(2),)),
    Rule(RuleKey(2, 0, Match())),
)
