from ipaddress import IPv4Address, IPv4Network

import pytest

from odl_green.forwarding.rules import (
    ARP,
    CONTROLLER,
    IN_PORT,
    IPV4,
    LLDP,
    MPLS,
    Bucket,
    Group,
    Match,
    Output,
    Pop,
    Push,
    Rule,
    RuleKey,
    Swap,
    SwitchTables,
    ToGroup,
    Unknown,
)
from odl_green.forwarding.steps import Write, after
from odl_green.forwarding.walker import Hop, Packet, Walker, Wiring, ports_in_use
from odl_green.model.fabric import Port

HOST, OTHER_HOST, OUT, BACK = Port("a", 1), Port("a", 4), Port("a", 2), Port("b", 2)
WIRING = Wiring({OUT: BACK, BACK: OUT}, frozenset({HOST, OTHER_HOST, Port("b", 1)}))
PACKET = Packet(IPV4, IPv4Address("10.1.2.3"))


def rule(*actions, table=0, priority=1, metadata_out=None, goto=None, **match):
    return Rule(RuleKey(table, priority, Match(**match)), actions, metadata_out, goto)


def tables_of(*entries, b=()):
    return after({}, [Write("a", each) for each in entries] + [Write("b", each) for each in b])


def walk(*entries, b=(), packet=PACKET, wiring=WIRING, **depths):
    return Walker(tables_of(*entries, b=b), wiring, **depths).walk(HOST, packet)


@pytest.mark.parametrize(
    ("actions", "fate"),
    [
        ([Output(4)], "delivered"),
        ([Output(1)], "ingress port"),
        ([Output(IN_PORT)], "delivered"),
        ([Output(CONTROLLER)], "controller"),
        ([Output(9)], "port down"),
        ([Output(2)], "no rule"),
        ([], "no output"),
        ([ToGroup(1)], "no group"),
        ([Push(1), Push(2), Push(3), Output(4)], "delivered"),
        ([Push(1), Push(2), Push(3), Push(4), Output(4)], "too many labels"),
        ([Pop(IPV4), Output(4)], "bad action"),
        ([Swap(5), Output(4)], "bad action"),
        ([Push(1), Pop(ARP), Output(4)], "bad action"),
        ([Push(1), Push(2), Pop(IPV4), Output(4)], "bad action"),
        ([Unknown("meter"), Output(4)], "bad action"),
    ],
)
def test_fates(actions, fate):
    assert [trace.fate for trace in walk(rule(*actions))] == [fate]


def test_depth_is_per_switch():
    sent = rule(Push(1), Push(2), Output(2))
    (trace,) = walk(sent, b=[rule(Output(1))], depth_by_switch={"b": 1})
    assert (trace.fate, trace.at) == ("too many labels", BACK)


def test_a_trace_names_hops_and_rules_across_tables():
    first = rule(Push(7), Push(8), metadata_out=5, goto=3, eth_type=IPV4)
    second = rule(Swap(9), Output(2), table=3, metadata=5, mpls_label=8, mpls_bos=False)
    last = rule(Pop(MPLS), Pop(IPV4), Output(1), in_port=2)
    (trace,) = walk(first, second, rule(Output(4), table=3, priority=9, metadata=6), b=[last])
    assert trace.reaches(Port("b", 1))
    assert trace.hops == (Hop(OUT, (9, 7)),)
    assert trace.rules == (("a", first.key), ("a", second.key), ("b", last.key))


def test_priority_decides_and_not_prefix_length():
    wide = rule(Output(4), priority=9, ipv4_dst=IPv4Network("0.0.0.0/0"))
    assert walk(wide, rule(Output(9), ipv4_dst=IPv4Network("10.1.2.3/32")))[0].reaches(OTHER_HOST)


@pytest.mark.parametrize(
    "packet", [PACKET._replace(eth_type=ARP), PACKET._replace(labels=(1,)), Packet(LLDP)]
)
def test_an_address_is_matched_only_in_bare_ipv4(packet):
    assert walk(rule(Output(4), ipv4_dst=IPv4Network("0.0.0.0/0")), packet=packet)[0].fate == "no rule"


def test_a_loop_is_found():
    bounce = rule(Output(IN_PORT), priority=2, in_port=2)
    assert [trace.fate for trace in walk(rule(Output(2)), bounce, b=[bounce])] == ["loop"]


def test_select_shares_by_weight_and_failover_takes_the_first_live_bucket():
    select = Group(1, "select", (Bucket((Output(4),), 3), Bucket((ToGroup(2),), 1), Bucket((Output(9),), 0)))
    failover = Group(2, "failover", (Bucket((Output(2),), watch_port=2), Bucket((Output(4),), watch_port=4)))
    entries = rule(ToGroup(1)), select, failover
    assert [(t.share, t.at, t.backup) for t in walk(*entries)] == [
        (0.75, OTHER_HOST, False),
        (0.25, BACK, False),
    ]
    _, detoured = walk(*entries, wiring=WIRING.without(BACK))
    assert (detoured.at, detoured.backup, detoured.buckets) == (OTHER_HOST, True, (("a", 1, 1), ("a", 2, 1)))
    assert walk(*entries, wiring=WIRING.without(BACK, OTHER_HOST))[1].fate == "no live bucket"
    assert ports_in_use(tables_of(*entries, rule(Output(IN_PORT), table=1))) == {
        OUT,
        OTHER_HOST,
        Port("a", 9),
    }


def test_a_bucket_pushes_only_its_last_label():
    (trace,) = walk(rule(ToGroup(1)), Group(1, "indirect", (Bucket((Output(4), Push(1), Push(2))),)))
    assert trace.packet.labels == (2,)


def test_a_group_that_chains_to_itself_drops():
    assert walk(rule(ToGroup(1)), Group(1, "indirect", (Bucket((ToGroup(1),)),)))[0].fate == "bad action"


def test_a_removed_group_takes_its_rules_along():
    group, other = Group(1, "indirect", (Bucket((Output(4),)),)), rule(Output(4), priority=0)
    tables = after(tables_of(rule(ToGroup(1)), group, other), [Write("a", group, remove=True)])
    assert tables["a"] == SwitchTables({other.key: other})


def test_replacing_a_switch_takes_effect():
    walker = Walker(tables_of(rule(Output(4))), WIRING)
    assert walker.walk(HOST, PACKET)[0].fate == "delivered"
    walker.replace("a", SwitchTables())
    assert walker.walk(HOST, PACKET)[0].fate == "no rule"
