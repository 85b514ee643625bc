import random
from ipaddress import IPv4Network, IPv6Network
from typing import get_args

import pytest
from hypothesis import given
from hypothesis import strategies as st

from odl_green.forwarding.rules import (
    IN_PORT,
    IPV4,
    Action,
    Bucket,
    Group,
    Match,
    Output,
    Pop,
    Push,
    Rule,
    RuleKey,
    Swap,
    ToGroup,
    Unknown,
)
from odl_green.odl.translate import group_from_yang, group_to_yang, rule_from_yang, rule_to_yang
from tests.contract.samples import GROUPS, RULES
from tests.odl.fakes import capture
from yang_models import flow_node_inventory as inventory
from yang_models.opendaylight_inventory import NodeDocument

labels, ports = st.integers(16, 1048575), st.integers(1, 0xFFFFFF00) | st.just(IN_PORT)
prefixes = st.builds(
    lambda address, size: IPv4Network((address, size), strict=False),
    st.integers(0, 2**32 - 1),
    st.integers(0, 32),
)
action_lists = st.lists(
    st.builds(Push, labels)
    | st.builds(Swap, labels)
    | st.builds(Pop, st.just(IPV4))
    | st.builds(Output, ports)
    | st.builds(ToGroup, labels),
    max_size=12,
).map(tuple)
FIELDS = {
    "eth_type": st.integers(0, 0xFFFF),
    "in_port": ports,
    "ipv4_dst": prefixes,
    "arp_target": prefixes,
    "mpls_label": labels,
    "mpls_bos": st.booleans(),
    "metadata": st.integers(0, 2**64 - 1),
    "ip_proto": st.integers(0, 255),
    "ipv4_src": prefixes,
    "tcp_src": st.integers(0, 0xFFFF),
    "tcp_dst": st.integers(0, 0xFFFF),
    "ipv6_dst": st.builds(
        IPv6Network, st.tuples(st.integers(0, 2**128 - 1), st.integers(0, 128)), st.just(False)
    ),
    "multicast": st.booleans(),
}
matches = st.fixed_dictionaries({}, optional=FIELDS).map(lambda fields: Match(**fields))
keys = st.builds(RuleKey, st.integers(0, 253), st.integers(0, 0xFFFF), matches)
rules = st.builds(
    Rule, keys, action_lists, st.none() | st.integers(0, 2**64 - 1), st.none() | st.integers(0, 253)
)
buckets = st.builds(Bucket, action_lists, st.integers(0, 0xFFFF), st.none() | ports)
groups = st.builds(
    Group,
    labels,
    st.sampled_from(["select", "failover", "indirect", "all"]),
    st.lists(buckets, max_size=3).map(tuple),
)

RULE = Rule(RuleKey(0, 9, Match(IPV4, 2, IPv4Network("10.0.0.4/32"))), (Output(IN_PORT),))


def shuffled(value, chance):
    if isinstance(value, dict):
        return {key: shuffled(item, chance) for key, item in value.items()}
    if isinstance(value, list):
        return chance.sample([shuffled(item, chance) for item in value], len(value))
    return value


def altered(match=None, **leaves):
    flow = rule_to_yang(RULE).to_json() | leaves
    return inventory.Flow.model_validate(flow | {"match": flow["match"] | (match or {})})


def applying(*actions):
    listed = [{"order": order} | action for order, action in enumerate(actions)]
    return {"instruction": [{"order": 0, "apply-actions": {"action": listed}}]}


@given(rules, st.booleans())
def test_a_rule_reads_back_equal_in_any_list_order(rule, bare):
    sent = shuffled(rule_to_yang(rule).to_json(bare=bare), random.Random(1))
    assert rule_from_yang(inventory.Flow.model_validate(sent)) == rule


@given(groups)
def test_a_group_reads_back_equal_in_any_list_order(group):
    sent = shuffled(group_to_yang(group).to_json(), random.Random(1))
    assert group_from_yang(inventory.Group.model_validate(sent)) == group


def test_the_contract_suites_samples_use_every_field_and_action():
    used = {name for rule in RULES for name, value in rule.key.match._asdict().items() if value is not None}
    assert used == set(Match._fields) == set(FIELDS)
    assert {type(action) for rule in RULES for action in rule.actions} == set(get_args(Action)) - {Unknown}
    assert {group.kind for group in GROUPS} == set(get_args(Group.__annotations__["kind"]))


def test_what_titanium_reports_reads_as_what_was_written():
    (node,) = NodeDocument.model_validate(capture("node")).node
    flow = next(flow for table in node.table for flow in table.flow if flow.id == "ip")
    key = RuleKey(0, 200, Match(IPV4, 1, IPv4Network("10.0.0.4/32")))
    assert rule_from_yang(flow) == Rule(key, (Push(104), Push(16004), ToGroup(7)))
    backed_up = (Bucket((Output(2),), watch_port=2), Bucket((Output(3),), watch_port=3))
    assert group_from_yang(node.group[0]) == Group(7, "failover", backed_up)


@pytest.mark.parametrize(
    "flow",
    [
        altered({"in-port": "openflow:1:2"}),
        altered({"in-port": 2}),
        altered({"ipv4-destination": "10.0.0.4"}),
        altered(id="#UF$TABLE*0-7", flags="", cookie_mask="0", **{"idle-timeout": 0, "hard-timeout": 0}),
        altered(
            instructions=applying({"output-action": {"output-node-connector": "IN_PORT", "max-length": 0}})
        ),
        altered(instructions=applying({"output-action": {"output-node-connector": "4294967288"}})),
    ],
)
def test_other_spellings_are_the_same_rule(flow):
    assert rule_from_yang(flow) == RULE


@pytest.mark.parametrize(
    "flow",
    [
        altered({"vlan-match": {"vlan-id": {"vlan-id": 5}}}),
        altered({"ip-match": {"ip-dscp": 4}}),
        altered({"ipv4-source": "not an address"}),
        altered(cookie=str(RULE.key.cookie ^ 1)),
        altered(**{"hard-timeout": 60}),
        altered(instructions=applying({"dec-mpls-ttl": {}})),
        altered(instructions=applying({"set-field": {"ethernet-match": {"ethernet-type": {"type": 1}}}})),
        altered(instructions=applying({"push-mpls-action": {"ethernet-type": 34887}})),
        altered(instructions=applying({"set-field": {"protocol-match-fields": {"mpls-tc": 1}}})),
        altered(instructions={"instruction": [{"order": 0, "meter": {"meter-id": 1}}]}),
        altered(
            instructions={
                "instruction": [{"order": 0, "write-metadata": {"metadata": 1, "metadata-mask": 1}}]
            }
        ),
    ],
)
def test_what_we_cannot_express_reads_as_different(flow):
    found = rule_from_yang(flow)
    assert found.key == RULE.key
    assert any(isinstance(action, Unknown) for action in found.actions)
    with pytest.raises(ValueError, match="not understood"):
        rule_to_yang(found)
