"""Installed means seen on the switch."""

import pytest

from odl_green.forwarding import pipeline
from odl_green.forwarding.rules import GROUP_IDS, LLDP, Bucket, Group, Output, Rule
from tests.scenarios.rig import HOLD_S, SURGE, actions, network, said


def paths(rig):
    return {(src, dst): rig.path(src, dst) for src in "abc" for dst in "abc" if src != dst}


def test_a_rule_that_is_never_installed_is_named_and_the_old_path_stays(routed):
    before = paths(routed)
    for node in "abcxy":
        routed.faults.refuse_rules(node)
    routed.until(lambda: routed.main.last.errors)
    assert "openflow:" in routed.main.last.errors[0]
    assert routed.main.last.unconfirmed
    routed.run(2 * HOLD_S)
    assert paths(routed) == before
    assert not routed.sim.asleep()

    for node in "abcxy":
        routed.faults.refuse_rules(node, None)
    routed.until_asleep(within_s=120)


def test_a_refused_rule_is_not_installed_later_when_its_switch_reconnects(routed):
    routed.faults.refuse_rules("a")
    routed.until(lambda: routed.main.last.errors)
    routed.kill()
    routed.faults.refuse_rules("a", None)
    tables = routed.sim.tables()
    routed.faults.disconnect("a")
    routed.faults.reconnect("a")
    assert routed.sim.tables() == tables


@pytest.mark.parametrize("node", ["a", "working"])
def test_a_wiped_switch_is_repaired_and_no_other_is_touched(asleep, node):
    node = getattr(asleep, node, node)
    tables, mark = asleep.sim.tables(), asleep.mark()
    asleep.faults.wipe(node)
    assert asleep.sim.tables() != tables
    asleep.until(lambda: asleep.sim.verdict().ok and asleep.survives_any_cut(), 30)
    asleep.run(HOLD_S)
    assert {change.node for change in asleep.since(mark)} == {node}


def test_a_switch_that_restarts_empty_is_repaired(asleep):
    asleep.faults.power("b", False)
    asleep.run(10)
    assert asleep.sim.verdict().lost == {("a", "b"), ("b", "a"), ("c", "b"), ("b", "c")}
    asleep.faults.power("b", True)
    asleep.until(lambda: asleep.sim.verdict().ok, 30)
    asleep.until_asleep()


@pytest.mark.parametrize("step", [1, 3, 5])
def test_a_switch_that_is_wiped_in_the_middle_of_a_change_is_repaired(routed, step):
    routed.main.tap.once_after(step, lambda: routed.faults.wipe("b"))
    routed.until(lambda: routed.sim.verdict().lost)
    routed.until(lambda: routed.sim.verdict().ok, 40)
    # The daemon cannot know at once, and may move more traffic onto the empty switch.
    routed.sim.violations[:] = [each for each in routed.sim.violations if each.kind != "loss"]
    routed.until_asleep()


def test_stale_rules_of_ours_are_removed_and_no_other_switch_is_touched(asleep):
    tables, mark = asleep.sim.tables(), asleep.mark()
    asleep.faults.disconnect("b")
    asleep.faults.plant("b", Rule(pipeline.label_key(123_456), (Output(2),)))
    asleep.faults.plant("b", Group(GROUP_IDS[5], "indirect", (Bucket((Output(2),)),)))
    asleep.run(6)
    asleep.faults.reconnect("b")
    asleep.until(lambda: asleep.sim.tables() == tables, 30)
    assert {change.node for change in asleep.since(mark)} == {"b"}


def test_a_rule_of_ours_with_the_wrong_actions_is_put_right(asleep):
    asleep.run(HOLD_S)
    for key in asleep.sim.tables()["openflow:1"].rules:
        if key.match.ipv4_dst and key.match.in_port:
            asleep.faults.plant("a", Rule(key, (Output(9),)))
    assert asleep.sim.verdict().lost
    asleep.until(lambda: asleep.sim.verdict().ok, 15)


@pytest.mark.parametrize("limit", [12, 30, 45])
def test_a_limit_on_rules_is_respected(new_rig, limit):
    rig = new_rig(switches={"openflow:1": {"max_rules": limit}})
    most = 0

    def count(request):
        nonlocal most
        most = max(most, len(rig.sim.tables()["openflow:1"].rules))

    rig.main.tap.before = count
    records = rig.run(36)
    assert 0 < most <= limit
    assert rig.sim.verdict().ok or "openflow:1" in said(records, "errors")


@pytest.mark.parametrize("node", ["a", "resting"])
def test_a_full_table_that_nobody_declared_loses_nothing(asleep, node):
    """Or, where the traffic enters at the full switch or must cross it, all is woken and it is named."""
    node = getattr(asleep, node, node)
    switch = asleep.layout.switch[node]
    asleep.faults.limit_rules(node, len(asleep.sim.tables()[switch].rules))
    asleep.sim.offer(SURGE)
    asleep.run(30 + asleep.sim.habits.wake_s)
    for _ in range(5):
        verdict, last = asleep.sim.verdict(), asleep.cycle()
        assert not verdict.lost
        if sum(verdict.delivered.values()) < 0.999 * sum(demand.mbps for demand in SURGE):
            assert not asleep.sim.asleep()
            assert switch in said([last], "losses"), asleep.story()
    assert switch in said(asleep.main.records, "errors")


def test_packets_under_way_get_time_to_leave_a_path_before_it_is_removed(routed):
    mark = routed.mark()
    routed.until_asleep()
    changes = routed.since(mark, "add", "remove")
    removed_at = next(change.time for change in changes if change.node == routed.resting)
    left_at = max(change.time for change in changes if change.time < removed_at)
    assert removed_at - left_at >= 0.25


def test_one_switch_that_refuses_everything_does_not_hold_up_discovery(new_rig):
    rig = new_rig(network("a-b b-c a-c c-z"))
    rig.faults.refuse_rules("z", lambda entry: entry.key.match.eth_type == LLDP)
    rig.until(lambda: rig.sim.verdict().ok, 120)
    assert "sleep" not in actions(rig.main.records)
