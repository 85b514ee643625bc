"""``apply`` and ``installed`` under faults that the real controller cannot be made to show on demand."""

import random
from ipaddress import IPv4Network

import httpx
import pytest

from odl_green.forwarding.rules import GROUP_IDS, IPV4, Bucket, Group, Match, Output, Rule, RuleKey
from odl_green.forwarding.steps import Step, Write
from odl_green.model.clock import ManualClock
from odl_green.odl.errors import ControllerError
from odl_green.odl.translate import rule_to_yang, unread_group
from odl_green.sim.habits import Habits
from odl_green.sim.simulator import Simulator
from tests.contract.rigs import S1, S2, SWITCHES, TRIANGLE
from tests.odl.fakes import connect, failure, hang


def rule(port, number=0):
    return Rule(RuleKey(0, 9, Match(IPV4, ipv4_dst=IPv4Network(number))), (Output(port),))


def group(port, number=0):
    return Group(GROUP_IDS[number], "indirect", (Bucket((Output(port),)),))


class Bench:
    """``answers`` stands in for the embedded controller wherever its key is in a request's URL or body."""

    def __init__(self, **habits):
        self.clock, self.answers = ManualClock(), {}
        self.sim = Simulator(TRIANGLE, clock=self.clock, habits=Habits(**habits), audit=False)
        self._transport = self.sim.transport()
        self.controller = self.connect()

    def connect(self):
        return connect(self._handle, self.clock, url=self.sim.urls)

    def _handle(self, request):
        text = f"{request.url} {request.read().decode()}"
        stand_ins = (answer for key, answer in self.answers.items() if key in text)
        return next(stand_ins, self._transport.handle_request)(request)

    def apply(self, *entries, switch=S1, timeout_s=10):
        return self.controller.apply(
            Step("test", tuple(Write(switch, entry) for entry in entries)), timeout_s
        )

    def holds(self, switch=S1):
        tables = self.sim.tables()[switch]
        return {*tables.rules.values(), *tables.groups.values()}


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
    assert bench.clock.now() - start == pytest.approx(4)
    assert bench.controller.installed()[S1].rules == {rule(2).key: rule(2)}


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


@pytest.mark.parametrize("draft02", [False, True])
def test_after_any_writes_wipes_and_restarts_of_the_client_installed_is_the_truth(draft02):
    bench, chance = Bench(draft02=draft02), random.Random(5)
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
