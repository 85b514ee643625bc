"""Foreign rules and an operator's ports survive everything, and only one daemon leads."""

from ipaddress import IPv4Network

import pytest

from odl_green.daemon.sleep.restore import restore
from odl_green.forwarding.pipeline import LLDP_RULE
from odl_green.forwarding.rules import CONTROLLER, IPV4, Bucket, Group, Match, Output, Rule, RuleKey, ToGroup
from tests.scenarios.rig import HOLD_S, QUIET, SURGE, actions, network, said, writes

THEIR_GROUP = Group(7, "indirect", (Bucket((Output(1),)),))
THEIR_RULES = (
    Rule(RuleKey(0, 0, Match()), (Output(CONTROLLER),)),
    Rule(RuleKey(0, 5000, Match(IPV4, ipv4_dst=IPv4Network("192.0.2.0/24"))), (ToGroup(7),)),
)


def test_foreign_rules_and_an_operators_port_survive_everything(new_rig):
    rig = new_rig(network("a-b b-c a-x c-x a-y c-y x-y"))
    for node in "abcxy":
        for entry in THEIR_GROUP, *THEIR_RULES:
            rig.faults.plant(node, entry, cookie=10)
    rig.until_routed()
    rig.faults.shut_port("x-y", "x")
    rig.until_asleep(3)
    assert rig.state("x-y") == "operator-down"
    assert rig.main.last.links_asleep == 2

    rig.sim.offer(SURGE)
    rig.until(lambda: rig.sim.verdict().ok)
    rig.faults.restart()
    rig.restart()
    rig.sim.offer(QUIET)
    rig.until_asleep(3, 120)
    rig.stop()
    restore(rig.main.config, rig.bystander(), clock=rig.clock)

    assert rig.sim.asleep() == {"x-y"}
    assert not {change.subject for change in rig.sim.changes} & {THEIR_GROUP, *THEIR_RULES}
    for tables in rig.sim.tables().values():
        assert tables.groups[7] == THEIR_GROUP
        assert set(THEIR_RULES) <= set(tables.rules.values())


def test_a_foreign_rule_in_the_place_of_ours_is_not_overwritten(new_rig):
    rig = new_rig()
    theirs = Rule(LLDP_RULE.key, (Output(CONTROLLER),))
    rig.faults.plant("a", theirs, cookie=10)
    rig.until_asleep()
    assert not [c for c in rig.sim.changes if c.node == "a" and getattr(c.subject, "key", None) == theirs.key]


def test_an_operators_port_stays_down_even_when_it_is_needed(asleep):
    asleep.faults.shut_port("a-b", "a")
    asleep.sim.offer(SURGE)
    asleep.run(20)
    assert asleep.sim.asleep() == {"a-b"}
    assert not asleep.sim.verdict().lost


def test_the_far_end_of_a_sleeping_link_that_an_operator_shut_stays_down(asleep):
    node = asleep.resting
    asleep.faults.shut_port(f"a-{node}", node)
    asleep.run(6)
    assert asleep.state(f"a-{node}") == "operator-down"
    asleep.stop()
    assert asleep.sim.asleep() == {f"a-{node}"}


def test_a_port_that_an_operator_opens_and_shuts_again_becomes_theirs(new_rig):
    rig = new_rig(sleep_after_s=25).until_asleep()
    link = f"a-{rig.resting}"
    rig.faults.open_port(link, "a")
    rig.run(4)
    rig.faults.shut_port(link, "a")
    rig.run(4)
    rig.stop()
    assert rig.sim.asleep() == {link}


@pytest.mark.parametrize("folder", ["elsewhere", "state"])
def test_a_second_daemon_stands_by_and_takes_over(asleep, folder):
    second = asleep.start(folder)
    mark = asleep.mark()
    asleep.run(70)
    assert {record.mode for record in second.records} == {"standby"}
    assert second.last.links_asleep == 2

    asleep.kill()
    asleep.main = second
    asleep.until(asleep.is_quiet, 60)
    assert not asleep.since(mark)
    asleep.sim.offer(SURGE)
    asleep.until(lambda: asleep.sim.verdict().ok, 30)


def test_two_daemons_that_start_together_have_one_leader(new_rig):
    rig = new_rig()
    second = rig.start("elsewhere")

    def race(request):
        if writes(request):
            rig.main.tap.before = lambda request: None
            second.records.append(second.daemon.cycle())

    rig.main.tap.before = race
    rig.until(lambda: len(rig.sim.asleep()) == 2)
    assert {record.mode for record in rig.main.records} == {"standby"}
    assert "sleep" in actions(second.records)


def test_a_standby_that_stops_wakes_nothing(asleep):
    second = asleep.start("elsewhere")
    asleep.run(6)
    second.daemon.stop()
    assert len(asleep.sim.asleep()) == 2


def test_a_leader_that_was_paused_in_a_change_yields_to_its_successor(routed):
    first, second = routed.main, routed.start("elsewhere")

    def pause(request, response):
        if writes(request) and "opendaylight-inventory" in request.url.path:
            first.tap.after = lambda request, response: response
            routed.running.remove(first)
            routed.until(lambda: len(routed.sim.asleep()) == 2, 120)
            routed.sim.offer(SURGE)
            routed.until(lambda: routed.sim.verdict().ok)
            routed.running.append(first)
            marks.append(routed.mark())
        return response

    marks = []
    first.tap.after = pause
    routed.until(lambda: marks, 240)
    assert not routed.since(marks[0])
    routed.run(HOLD_S)
    assert (first.last.mode, second.last.mode) == ("standby", "active")
    assert routed.sim.verdict().ok


def test_a_controller_outage_does_not_depose_the_leader(asleep):
    second = asleep.start("elsewhere")
    asleep.run(4)
    asleep.faults.unreachable()
    asleep.run(60)
    asleep.faults.reachable()
    asleep.run(40)
    assert "active" not in {record.mode for record in second.records}, said(second.records, "doubts")
