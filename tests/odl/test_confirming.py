"""``apply`` and ``installed`` under faults that the real controller cannot be made to show on demand."""

import random
from ipaddress import IPv4Network

import httpx
import pytest

from deploy.harness import numbered_network
from odl_green.forwarding.rules import GROUP_IDS, IPV4, Bucket, Group, Match, Output, Rule, RuleKey
from odl_green.forwarding.steps import Step, Write
from odl_green.odl.errors import ControllerError
from odl_green.odl.failures import Cause
from odl_green.odl.listing import ListedNode, our_rules
from odl_green.odl.translate import rule_to_yang, unread_group
from tests.contract.rigs import S1, S2, SWITCHES
from tests.odl.bench import Bench
from tests.odl.fakes import failure, hang


def rule(port, number=0):
    return Rule(RuleKey(0, 9, Match(IPV4, ipv4_dst=IPv4Network(number))), (Output(port),))


def group(port, number=0):
    return Group(GROUP_IDS[number], "indirect", (Bucket((Output(port),)),))


def unregistered(request):
    return failure(500, "operation-failed", "No implementation of RPC (urn:x)y available")


@pytest.mark.parametrize(
    "absence",
    [
        unregistered,
        lambda _: failure(501, "operation-not-supported"),
        lambda _: failure(400, "unknown-element"),
    ],
)
@pytest.mark.parametrize("rpcs", [["direct-statistics"], ["flat-batch"], ["direct-statistics", "flat-batch"]])
def test_polls_confirm_where_rpcs_are_missing(rpcs, absence):
    bench = Bench()
    bench.answers = dict.fromkeys(rpcs, absence)
    for port in (2, 3):
        assert bench.apply(rule(port), group(port)) == ()
        assert bench.holds() == {rule(port), group(port)}
        assert bench.controller.installed()[S1] == bench.sim.tables()[S1]


def test_a_poll_from_before_the_write_confirms_nothing():
    bench = Bench()
    bench.answers = {"direct-statistics": unregistered}
    assert bench.apply(rule(2)) == ()
    bench.sim.faults.freeze_counters()
    bench.sim.faults.wipe("1")
    bench.sim.faults.refuse_rules("1", lambda _: True)
    assert bench.apply(rule(2)) == (Write(S1, rule(2)),)


def test_frozen_polls_hold_up_neither_confirming_nor_reading():
    bench = Bench()
    bench.sim.faults.freeze_counters()
    for port in (2, 3):
        assert bench.apply(rule(port), group(port), timeout_s=1) == ()
        bench.clock.sleep(600)
        assert bench.controller.installed()[S1] == bench.sim.tables()[S1]
    assert bench.connect().installed()[S1].groups == {GROUP_IDS[0]: unread_group(GROUP_IDS[0])}


def test_a_rule_with_the_right_id_and_the_old_actions_is_not_confirmed():
    bench = Bench()
    assert bench.apply(rule(2)) == ()
    bench.sim.faults.refuse_rules("1", lambda _: True)
    start = bench.clock.now()
    assert bench.apply(rule(3), timeout_s=4) == (Write(S1, rule(3)),)
    assert bench.clock.now() - start < 2
    assert bench.controller.failures[Write(S1, rule(3))].code == "EPERM"
    assert bench.controller.installed()[S1].rules == {rule(2).key: rule(2)}


def test_a_full_table_is_no_refusal_when_the_same_step_makes_room():
    bench = Bench()
    assert bench.apply(rule(2, 0)) == ()
    bench.sim.faults.limit_rules("1", 1)
    for number in range(1, 6):
        step = Step("test", (Write(S1, rule(2, number)), Write(S1, rule(2, number - 1), remove=True)))
        assert bench.controller.apply(step, 10) == ()
    (write,) = bench.apply(rule(2, 9))
    assert bench.controller.failures[write].code == "TABLEFULL"


def test_confirming_a_small_change_reads_little_of_a_large_table():
    bench = Bench()
    assert bench.apply(*(make(2, number) for make in (rule, group) for number in range(100))) == ()
    whole, bench.octets = bench.octets, 0
    assert bench.apply(rule(3, 5), group(3, 5)) == ()
    assert bench.octets < whole / 20


def test_foreign_rules_are_looked_for_only_in_the_tables_that_hold_some():
    bench, theirs = Bench(install_s=0.01), rule(3)._replace(key=rule(3).key._replace(table=4))
    bench.sim.faults.plant("1", theirs, cookie=7)
    bench.clock.sleep(4)
    bench.controller.observe_switches([S1])
    before = bench.controller.requests
    assert bench.apply(rule(2)) == ()
    assert bench.controller.requests - before == 3
    (clash,) = bench.apply(theirs._replace(actions=(Output(2),)))
    assert bench.controller.failures[clash].cause is Cause.FOREIGN_RULE


def test_of_two_flows_with_one_key_the_one_that_is_not_understood_is_reported():
    sound = rule_to_yang(rule(2)).to_json()
    stray = sound | {"id": "other", "hard-timeout": 5}
    for flows in ([sound, stray], [stray, sound]):
        node = ListedNode.model_validate({"id": S1, "table": [{"id": 0, "flow": flows}]})
        assert our_rules(node.flows)[rule(2).key] != rule(2)


def test_a_large_network_is_read_a_switch_at_a_time():
    bench, largest = Bench(numbered_network("line", [(n, n + 1) for n in range(1, 40)])), []
    writes = tuple(Write(f"openflow:{n}", rule(2, number)) for n in range(1, 41) for number in range(5))
    assert bench.controller.apply(Step("test", writes), 10) == ()
    bench.clock.sleep(4)

    def measured(request):
        answer = bench.sim.transport().handle_request(request)
        largest.append(answer.read().count(b"odl-green-"))
        return answer

    bench.answers = {"http": measured}
    assert bench.controller.installed() == bench.controller.configured() == bench.sim.tables()
    assert max(largest) == 5


class TestPace:
    """Twenty switches get fifty rules each."""

    STEP = Step("test", tuple(Write(f"openflow:{s}", rule(2, n)) for s in range(1, 21) for n in range(50)))

    def bench(self, seconds_a_write):
        bench = Bench(numbered_network("line", [(n, n + 1) for n in range(1, 20)]))
        bench.backlog, bench.stored = [], 0

        def patch(request):
            count = request.content.count(b"edit-id")
            bench.stored += count
            bench.backlog.append(bench.stored - sum(len(each.rules) for each in bench.sim.tables().values()))
            bench.clock.sleep(count * seconds_a_write)
            return bench.sim.transport().handle_request(request)

        bench.answers = {"yang-patch": patch}
        return bench

    def test_a_slow_controller_is_given_less_at_a_time_and_a_quick_one_more(self):
        slow, quick = self.bench(0.012), self.bench(0)
        for bench in (slow, quick):
            assert bench.controller.apply(self.STEP, 60) == ()
        assert slow.controller.pace < 200 < 1000 <= quick.controller.pace
        assert slow.backlog[-1] <= 200
        assert max(slow.backlog) <= 500

    def test_what_there_was_no_time_to_send_is_not_stored(self):
        bench = self.bench(0)
        late = bench.controller.apply(self.STEP, 0.04)
        unsent = [write for write in late if bench.controller.failures[write].cause is Cause.UNSENT]
        assert len(unsent) == len(late) - bench.stored == 500

    def test_an_absent_switch_does_not_hold_up_later_windows(self):
        bench = self.bench(0)
        bench.sim.faults.disconnect("1")
        assert {write.switch for write in bench.controller.apply(self.STEP, 5)} == {S1}


def test_a_failure_inside_a_success_does_not_confirm_a_group():
    bench = Bench()
    assert bench.apply(group(2)) == ()
    bench.sim.faults.freeze_counters()
    output = {"sal-flat-batch:output": {"batch-failure": [{"batch-order": 0, "group-id": GROUP_IDS[0]}]}}
    bench.answers = {"flat-batch": lambda _: httpx.Response(200, json=output)}
    assert bench.apply(group(3)) == (Write(S1, group(3)),)
    assert list(bench.controller.reasons.values()) == ["openflow:1 refused 1 of 1 changes"]


def test_a_group_changed_behind_our_back_is_noticed():
    bench = Bench()
    assert bench.apply(group(2)) == ()
    bench.controller.installed()
    bench.sim.faults.plant("1", group(3))
    bench.clock.sleep(7)
    assert bench.controller.installed()[S1].groups == {GROUP_IDS[0]: group(3)}


def test_a_switch_that_stops_answering_keeps_what_was_confirmed_and_delays_no_other():
    bench = Bench()
    bench.controller.installed()
    assert bench.apply(rule(2)) == ()
    bench.answers = {f"id='{S1}'": hang(bench.clock)}
    start = bench.clock.now()
    writes = (Write(S1, rule(2, 1)), Write(S2, rule(2, 1)))
    assert bench.controller.apply(Step("test", writes), 8) == writes[:1]
    assert bench.clock.now() - start <= 8 + 1e-6
    assert rule(2).key in bench.controller.installed()[S1].rules


@pytest.mark.parametrize("timeout_s", [2, 10, 60])
def test_apply_gets_past_a_hanging_member_within_its_timeout(timeout_s):
    bench = Bench(members=3)
    bench.controller.observe()
    bench.answers = {bench.controller.member: hang(bench.clock)}
    start = bench.clock.now()
    assert bench.apply(rule(2), timeout_s=timeout_s) == ()
    assert bench.clock.now() - start < min(timeout_s, 6)


def test_apply_gives_up_on_time_when_every_member_hangs():
    bench = Bench(members=3)
    bench.answers = {"http": hang(bench.clock)}
    start = bench.clock.now()
    with pytest.raises(ControllerError):
        bench.apply(rule(2), group(2), timeout_s=3)
    assert bench.clock.now() - start <= 3 + 1e-6


def test_a_write_whose_answer_is_lost_is_made_once_and_confirmed():
    bench = Bench()
    bench.controller.observe()

    def made_but_unanswered(request):
        bench.sim.transport().handle_request(request)
        return hang(bench.clock)(request)

    bench.answers = {"yang-patch": made_but_unanswered}
    assert bench.apply(rule(2)) == ()
    assert (bench.controller.writes, bench.holds()) == (1, {rule(2)})


def test_a_flow_of_ours_that_matches_on_more_is_removed_by_its_own_match():
    bench, removals = Bench(), []
    stray = rule_to_yang(rule(2)).to_json()
    stray["match"]["vlan-match"] = {"vlan-id": {"vlan-id": 5}}

    def listing(request):
        flows = [rule_to_yang(rule(2)).to_json()] + ([] if removals else [stray])
        return httpx.Response(200, json={"output": {"flow-and-statistics-map-list": flows}})

    bench.answers = {
        "get-flow-statistics": listing,
        "flat-batch-remove-flow": lambda request: removals.append(request.content) or httpx.Response(204),
    }
    assert bench.apply(rule(2)) == ()
    assert [b"vlan-match" in body and b"strict" in body for body in removals] == [True]


@pytest.mark.parametrize("habits", [{}, {"draft02": True}, {"durations": False}], ids=str)
def test_after_any_writes_wipes_and_restarts_of_the_client_installed_is_the_truth(habits):
    bench, chance = Bench(**habits), random.Random(5)
    for _ in range(40):
        entries = [make(chance.choice([1, 2, 3]), number) for make in (rule, group) for number in range(2)]
        writes = [Write(switch, entry, chance.random() < 0.3) for switch in SWITCHES for entry in entries]
        assert bench.controller.apply(Step("test", tuple(chance.sample(writes, 4))), 10) == ()
        bench.clock.sleep(chance.choice([0, 0, 1, 4]))
        if chance.random() < 0.2:
            bench.controller = bench.connect()
        if chance.random() < 0.1:
            bench.sim.faults.wipe("1")
            bench.clock.sleep(4)
        assert bench.controller.installed() == bench.sim.tables()
