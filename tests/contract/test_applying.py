"""``apply`` makes it so on the switch, whatever the datastore held, and says so only when it is."""

import pytest

from odl_green.forwarding.rules import GROUP_IDS, MPLS, Bucket, Match, Output, Push, Rule, RuleKey, ToGroup
from odl_green.forwarding.steps import Step, Write
from odl_green.odl.deadline import Deadline
from odl_green.odl.dialects import PathSegment, node_path
from odl_green.odl.errors import ReadOnlyError
from odl_green.odl.failures import Cause
from odl_green.odl.listing import our_rules
from odl_green.odl.reports import read_entries, read_poll
from odl_green.odl.translate import rule_to_yang
from tests.contract.rigs import S1, S2, S3, SWITCHES, RealRig
from tests.contract.samples import GROUPS, RULES
from yang_models.flow_node_inventory import FlowDocument

FOREIGN_COOKIE = 0x2B00000000000001


def holds(tables, entries):
    return set(entries) <= {*tables.rules.values(), *tables.groups.values()}


def polled(rig, switch):
    report = read_poll(rig.controller.restconf, switch, Deadline(rig.clock, 30))
    return {*our_rules(report.listed).values(), *(group.content for group in report.groups.values())}


def test_everything_we_can_write_reads_back_equal_and_can_be_removed(rig, controller):
    everything = {*GROUPS, *RULES}
    rig.apply(*(Write(S2, group) for group in GROUPS))
    rig.apply(*(Write(S2, rule) for rule in RULES))
    assert holds(controller.read_switch(S2), everything)
    assert holds(controller.configured()[S2], everything)
    rig.until(lambda: everything <= polled(rig, S2))
    assert {rule.key.cookie for rule in RULES} <= controller.observe().switches[S2].rules.keys()
    rig.until(lambda: len(controller.observe().switches[S2].groups.get(GROUPS[0].id, ())) == 2)

    rig.apply(*(Write(S2, rule, remove=True) for rule in RULES))
    rig.apply(*(Write(S2, group, remove=True) for group in GROUPS))
    for tables in (controller.installed()[S2], controller.configured()[S2]):
        assert not everything & {*tables.rules.values(), *tables.groups.values()}


def test_a_switch_lists_just_the_entries_that_are_asked_for(rig, controller):
    rules, groups = [rig.new_rule() for _ in range(5)], [rig.new_group() for _ in range(2)]
    label = Rule(RuleKey(0, 50, Match(MPLS, mpls_label=4000)), (Output(2),))
    elsewhere = rules[0]._replace(key=rules[0].key._replace(table=1))
    rig.apply(*(Write(S1, entry) for entry in (*rules, *groups, label, elsewhere)))

    def listed(*entries):
        report = read_entries(controller.restconf, S1, Deadline(rig.clock, 30), entries)
        return {*(flow.rule for flow in report.listed), *report.groups}

    assert listed(rules[0], elsewhere, groups[0]) == {rules[0], elsewhere, groups[0].id}
    assert listed(label) == {label}
    assert listed(rig.new_rule(), rig.new_group()) == set()
    assert listed(*rules) & {*rules, label, elsewhere} == set(rules)


def test_a_step_over_several_switches_is_one_write(rig, controller):
    rules, before = [rig.new_rule(), rig.new_rule(Output(3))], controller.writes
    rig.apply(*(Write(switch, rule) for switch in SWITCHES for rule in rules))
    assert controller.writes - before == (1 if rig.patches else 6)
    assert [rig.output_of_rule(switch, rule) for switch in SWITCHES for rule in rules] == [2, 3] * 3


def test_steps_larger_than_a_safe_transaction_leave_the_datastore_working(rig, controller):
    if not isinstance(rig, RealRig):
        pytest.skip("only the real datastore has a journal to overflow")
    keys = [RuleKey(0, 40, Match(MPLS, mpls_label=label)) for label in range(5000, 5700)]
    writes = [Write(switch, Rule(key, (Push(16), Output(2)))) for switch in SWITCHES for key in keys]
    controller.store(writes)
    rig.apply(*writes)
    rig.apply(*(write._replace(remove=True) for write in writes))
    assert not set(keys) & controller.configured()[S1].rules.keys()


def test_installed_never_trails_a_confirmed_change(rig, controller):
    rule, group = rig.new_rule(), rig.new_group()
    for port in (2, 3, 2, 1):
        rule, group = rule._replace(actions=(Output(port),)), rig.new_group(port)._replace(id=group.id)
        rig.apply(Write(S1, rule), Write(S1, group))
        assert (rig.output_of_rule(S1, rule), rig.output_of_group(S1, group)) == (port, port)
        assert holds(controller.installed()[S1], [rule, group])


def test_a_new_client_sees_what_the_last_one_has_just_written(rig):
    changed, new = rig.new_group(), rig.new_group()
    rig.apply(Write(S1, changed))
    rig.until(lambda: changed in polled(rig, S1))
    changed = rig.new_group(3)._replace(id=changed.id)
    rig.apply(Write(S1, changed), Write(S1, new))
    with rig.connect() as restarted:
        assert holds(restarted.installed()[S1], [changed, new])


def test_a_settled_network_is_read_in_one_request(rig, controller):
    def requests():
        before = controller.requests
        controller.installed()
        return controller.requests - before

    assert rig.until(lambda: requests() == 1)


def test_what_the_switch_refuses_is_named_and_the_rest_is_installed(rig, controller):
    good, no_group = rig.new_rule(), rig.new_rule(ToGroup(GROUP_IDS[5000]))
    no_ethertype = Rule(RuleKey(0, 50, Match(ipv4_dst=rig.new_rule().key.match.ipv4_dst)), (Output(2),))
    refused = (Write(S1, no_ethertype), Write(S2, no_group))
    start = rig.clock.monotonic()
    assert controller.apply(Step("test", (Write(S1, good), *refused)), 60) == refused
    assert rig.clock.monotonic() - start < 30
    assert [(failure.cause, failure.code) for failure in map(controller.failures.get, refused)] == [
        (Cause.REFUSED, "BADPREREQ"),
        (Cause.REFUSED, "BADOUTGROUP"),
    ]
    assert rig.output_of_rule(S1, good) == 2
    assert holds(controller.configured()[S1], [no_ethertype])
    assert no_ethertype.key not in controller.installed()[S1].rules
    controller.store(write._replace(remove=True) for write in refused)
    assert no_ethertype.key not in controller.configured()[S1].rules


def test_a_change_to_a_group_that_the_switch_refuses_is_not_confirmed(rig, controller):
    """Only a select group may have weights."""
    group, other = rig.new_group(), rig.new_group()
    rig.apply(Write(S1, group), Write(S1, other))
    broken = Write(S1, group._replace(buckets=(Bucket((Output(3),), weight=5),)))
    other = rig.new_group(3)._replace(id=other.id)
    assert controller.apply(Step("test", (broken, Write(S1, other))), 30) == (broken,)
    assert controller.failures[broken].code == "INVALIDGROUP"
    assert "INVALIDGROUP" in controller.reasons[broken]
    assert rig.output_of_group(S1, other) == 3
    assert holds(controller.installed()[S1], [group, other])
    rig.apply(Write(S1, group))


def test_a_write_to_an_absent_switch_is_stored_but_not_confirmed(rig, controller):
    write = Write("openflow:99", rig.new_rule())
    assert controller.apply(Step("test", (write,)), 0.7) == (write,)
    assert "not connected" in controller.reasons[write]
    assert controller.failures[write].cause is Cause.NOT_CONNECTED
    assert "openflow:99" in controller.configured()
    controller.store([write._replace(remove=True)])
    assert "openflow:99" not in controller.configured()


def test_a_wiped_switch_is_repaired_although_its_configuration_is_intact(rig, controller):
    group = rig.new_group(3)
    plain, grouped = rig.new_rule(), rig.new_rule(ToGroup(group.id))
    steps = [(Write(S3, group),), (Write(S3, plain), Write(S3, grouped))]
    for writes in steps:
        rig.apply(*writes)
    rig.wipe(S3)
    assert not controller.read_switch(S3).rules
    assert holds(controller.configured()[S3], [group, plain, grouped])
    for writes in steps:
        rig.apply(*writes)
    assert (rig.output_of_group(S3, group), rig.output_of_rule(S3, plain)) == (3, 2)
    assert holds(controller.installed()[S3], [group, plain, grouped])


def test_stale_entries_that_are_not_configured_are_removed_or_overwritten(rig, controller):
    rule, other_cookie, group, reused = rig.new_rule(), rig.new_rule(), rig.new_group(), rig.new_group()
    rig.plant_rule(S1, rule, rule.key.cookie)
    rig.plant_rule(S1, other_cookie, rule.key.cookie ^ 1)
    rig.plant_group(S1, group)
    rig.plant_group(S1, reused)
    found = controller.read_switch(S1)
    assert holds(found, [rule, group, reused])
    assert found.rules[other_cookie.key] != other_cookie

    stale = (rule, found.rules[other_cookie.key], group)
    reused = rig.new_group(3)._replace(id=reused.id)
    rig.apply(*(Write(S1, entry, remove=True) for entry in stale), Write(S1, reused))
    assert (rig.output_of_rule(S1, rule), rig.output_of_rule(S1, other_cookie)) == (None, None)
    assert (rig.output_of_group(S1, group), rig.output_of_group(S1, reused)) == (None, 3)


def test_foreign_rules_and_groups_survive_and_stay_out_of_our_tables(rig, controller):
    planted, stored, ours = rig.new_rule(Output(3)), rig.new_rule(Output(3)), rig.new_rule()
    group = rig.new_group(3)._replace(id=7)
    rig.plant_rule(S1, planted, FOREIGN_COOKIE)
    rig.plant_group(S1, group)
    flow = rule_to_yang(stored).model_copy(update={"id": "theirs", "cookie": 9, "cookie_mask": None})
    url = rig.dialect.write_url(
        (*node_path(S1), PathSegment("flow-node-inventory:table", 0), PathSegment("flow", "theirs"))
    )
    assert rig.http.put(url, json=FlowDocument(flow=(flow,)).to_json(bare=rig.dialect.is_draft)).is_success
    rig.until(lambda: controller.observe().switches[S1].foreign_rules == 2)

    clash = Write(S1, planted._replace(actions=(Output(2),)))
    assert controller.apply(Step("test", (clash, Write(S1, ours))), 30) == (clash,)
    assert controller.failures[clash].cause is Cause.FOREIGN_RULE
    rig.apply(*(Write(S1, rule, remove=True) for rule in (ours, planted, stored)))
    assert [rig.output_of_rule(S1, rule) for rule in (planted, stored, ours)] == [3, 3, None]
    assert rig.output_of_group(S1, group) == 3
    assert rig.http.get(url).is_success
    for tables in (controller.installed()[S1], controller.configured()[S1]):
        assert not {planted.key, stored.key} & tables.rules.keys()
        assert group.id not in tables.groups


def test_deleting_our_rule_spares_a_foreign_one_that_took_its_place(rig):
    rule, marker = rig.new_rule(), rig.new_rule()
    rig.apply(Write(S2, rule))
    rig.plant_rule(S2, rule._replace(actions=(Output(3),)), FOREIGN_COOKIE)
    rig.apply(Write(S2, rule, remove=True))
    rig.apply(Write(S2, marker))
    assert rig.output_of_rule(S2, rule) == 3


def test_a_read_only_client_reads_and_cannot_write(rig):
    rule = rig.new_rule()
    with rig.connect(read_only=True) as reader:
        assert reader.installed().keys() == set(SWITCHES)
        with pytest.raises(ReadOnlyError):
            reader.apply(Step("test", (Write(S1, rule),)), 5)
        assert rule.key not in reader.configured()[S1].rules
        assert reader.writes == 0
