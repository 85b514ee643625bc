"""What is sent, and what happens when the answer is bad or never comes."""

import json
from ipaddress import IPv4Network

import httpx
import pytest

from odl_green.forwarding.rules import GROUP_IDS, IPV4, Group, Match, Output, Rule, RuleKey
from odl_green.forwarding.steps import Write
from odl_green.model.clock import ManualClock
from odl_green.model.fabric import Port
from odl_green.odl import errors
from odl_green.odl.translate import flow_id, rule_to_yang, unread_group
from tests.odl.fakes import KNOWN_ROOT, capture, connect, failure, in_turn, refuse

S1 = "openflow:1"
RULES = [
    Rule(RuleKey(0, 9, Match(IPV4, ipv4_dst=IPv4Network(number))), (Output(2),)) for number in range(900)
]
WRITES = [Write(S1, RULES[0]), Write(S1, RULES[1], remove=True)]
MAC = "26:ee:15:67:dc:bb"


def ok(request):
    return httpx.Response(200, json={"ietf-yang-patch:yang-patch-status": {"patch-id": "p", "ok": [None]}})


def lost(request):
    raise httpx.ReadTimeout("timed out")


def holding(*rules):
    table = {"id": 0, "flow": [rule_to_yang(rule).to_json() for rule in rules]}
    return httpx.Response(200, json={"node": [{"id": S1, "flow-node-inventory:table": [table]}]})


def recording(value):
    node = {"node-id": "k", "termination-point": [{"tp-id": value}]}
    return httpx.Response(200, json={"topology": [{"topology-id": "odl-green", "node": [node]}]})


def edits(request):
    return json.loads(request.content)["ietf-yang-patch:yang-patch"]["edit"]


def methods(handler):
    return [request.method for request in handler.seen]


def test_writes_go_in_one_patch_that_names_single_flows():
    handler = in_turn(ok)
    connect(handler, **KNOWN_ROOT).store(WRITES)
    (request,) = handler.seen
    assert (request.url.path, request.headers["Content-Type"]) == (
        "/rests/data/opendaylight-inventory:nodes",
        "application/yang-patch+json",
    )
    table = "/opendaylight-inventory:node=openflow%3A1/flow-node-inventory:table=0"
    assert [(edit["operation"], edit["target"]) for edit in edits(request)] == [
        ("replace", f"{table}/flow={flow_id(RULES[0].key)}"),
        ("remove", f"{table}/flow={flow_id(RULES[1].key)}"),
    ]


def test_a_huge_batch_is_split_by_size_and_an_empty_one_is_not_sent():
    handler = in_turn(ok)
    controller = connect(handler, **KNOWN_ROOT)
    controller.store([])
    controller.store(Write(S1, rule) for rule in RULES)
    sent = [edit["target"].rpartition("=")[2] for request in handler.seen for edit in edits(request)]
    assert sent == [flow_id(rule.key) for rule in RULES]
    assert controller.writes == len(handler.seen) == 3
    assert max(len(request.content) for request in handler.seen) <= 200_000


def test_a_record_too_large_for_one_transaction_is_refused_before_anything_is_sent():
    controller, huge = connect(ok, **KNOWN_ROOT), "x" * 200_000
    with pytest.raises(errors.ControllerError, match="node k was not stored"):
        controller.put_records({"a": huge[:150_000], "b": huge[:150_000], "k": huge})
    with pytest.raises(errors.ControllerError, match="node k was not stored"):
        controller.create_record("k", huge)
    assert controller.requests == 0


def test_draft02_puts_and_deletes_and_what_is_gone_counts_as_deleted():
    handler = in_turn(httpx.Response(201), failure(404, "data-missing"))
    connect(handler, root="/restconf", dialect="draft02").store(WRITES)
    put = handler.seen[0]
    assert methods(handler) == ["PUT", "DELETE"]
    node = f"/restconf/config/opendaylight-inventory:nodes/node/{S1}"
    assert put.url.path == f"{node}/flow-node-inventory:table/0/flow/{flow_id(RULES[0].key)}"
    assert json.loads(put.content)["flow-node-inventory:flow"][0]["cookie"] == RULES[0].key.cookie


def test_a_controller_without_yang_patch_is_not_asked_for_it_again():
    handler = in_turn(httpx.Response(415), lambda _: httpx.Response(204))
    controller = connect(handler, **KNOWN_ROOT)
    controller.store(WRITES)
    controller.store(WRITES)
    assert methods(handler) == ["PATCH", "PUT", "DELETE", "PUT", "DELETE"]


def test_one_server_error_does_not_end_patching_and_a_release_that_cannot_patch_is_tried_again():
    clock, broken = ManualClock(), failure(500, "operation-failed")
    handler = in_turn(broken, holding(), ok, broken, holding(), broken, ok)
    controller = connect(handler, clock, **KNOWN_ROOT)
    for pause in (0, 0, 0, 601):
        clock.sleep(pause)
        controller.store(WRITES[:1])
    assert " ".join(methods(handler)) == "PATCH GET PATCH PATCH GET PATCH PUT PUT PATCH"


def test_a_patch_that_fails_under_status_200_is_made_by_put():
    handler = in_turn(httpx.Response(200, json=capture("patch-error")), ok)
    connect(handler, **KNOWN_ROOT).store([Write(S1, Group(GROUP_IDS[0], "all", ())), *WRITES])
    assert methods(handler) == ["PATCH", "PUT", "PATCH"]
    assert len(edits(handler.seen[2])) == len(WRITES)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (httpx.Response(409, json=capture("patch-error")), "409 data-missing"),
        (httpx.Response(200, json=capture("patch-error")), "200 data-missing"),
        (httpx.Response(400, json=capture("malformed")), "prio was not found"),
        (httpx.Response(200, json={"ietf-yang-patch:yang-patch-status": {}}), "did not report"),
        (httpx.Response(200, html="<h1>Sign in</h1>"), "not JSON"),
    ],
)
def test_a_failed_patch_is_a_failure_whatever_its_status(answer, message):
    with pytest.raises(errors.ControllerError, match=message):
        connect(in_turn(answer), **KNOWN_ROOT).store(WRITES)


def test_what_was_read_but_not_understood_is_not_written_back_and_can_be_removed():
    handler, unread = in_turn(ok), unread_group(GROUP_IDS[0])
    connect(handler, **KNOWN_ROOT).store([Write(S1, unread), Write("openflow:2", unread, remove=True)])
    assert [edit["operation"] for edit in edits(handler.seen[0])] == ["remove"]


def test_a_foreign_group_cannot_be_written():
    with pytest.raises(ValueError, match="not ours"):
        connect(refuse).store([Write(S1, Group(7, "all", ()), remove=True)])


@pytest.mark.parametrize("doubt", [lost, lambda _: failure(500, "operation-failed")])
def test_a_write_in_doubt_is_read_back_and_only_what_is_missing_is_sent_again(doubt):
    made = in_turn(doubt, holding(RULES[0]))
    connect(made, **KNOWN_ROOT).store(WRITES)
    assert methods(made) == ["PATCH", "GET"]

    half_made = in_turn(doubt, holding(RULES[0], RULES[1]), ok)
    connect(half_made, **KNOWN_ROOT).store(WRITES)
    assert [edit["operation"] for edit in edits(half_made.seen[2])] == ["remove"]


def test_a_write_that_stays_in_doubt_is_an_error():
    controller = connect(
        lambda request: holding() if request.method == "GET" else lost(request), **KNOWN_ROOT
    )
    with pytest.raises(errors.NoAnswerError):
        controller.store(WRITES)


def test_a_write_that_never_left_goes_to_the_next_member():
    handler = in_turn(refuse, ok)
    controller = connect(handler, url=["http://one.test", "http://two.test"], **KNOWN_ROOT)
    controller.store(WRITES)
    assert ([request.url.host for request in handler.seen], controller.writes) == (
        ["one.test", "two.test"],
        1,
    )


@pytest.mark.parametrize(
    ("answers", "created"),
    [
        ([lost, recording("mine")], True),
        ([lost, recording("theirs")], False),
        ([lost, failure(409, "data-missing"), httpx.Response(201)], True),
        ([lost, failure(409, "data-missing"), failure(409, "data-exists"), recording("mine")], True),
        ([failure(409, "in-use"), recording("theirs")], False),
    ],
)
def test_a_record_whose_creation_is_in_doubt_is_read_back(answers, created):
    handler = in_turn(*answers)
    assert connect(handler, **KNOWN_ROOT).create_record("k", "mine") is created
    assert len(handler.seen) == len(answers)


def test_losing_a_race_for_a_record_waits_for_the_winners_commit():
    clock = ManualClock()

    def handler(request):
        if request.method == "POST":
            return failure(500, "operation-failed", "Transaction(POST) not committed correctly")
        return recording("theirs") if clock.now() > 1 else failure(409, "data-missing")

    assert connect(handler, clock, **KNOWN_ROOT).create_record("k", "mine") is False


def test_waking_a_port_sends_every_leaf_that_the_controller_needs():
    handler = in_turn(httpx.Response(204))
    connect(handler, **KNOWN_ROOT).set_port(Port(S1, 4), MAC, down=False)
    assert json.loads(handler.seen[0].content)["sal-port:input"]["updated-port"]["port"]["port"] == [
        {
            "port-mod-order": 0,
            "port-number": 4,
            "hardware-address": MAC,
            "configuration": "",
            "mask": "PORT-DOWN",
            "advertised-features": "",
        }
    ]


def test_a_port_change_in_doubt_is_read_back():
    def handler(request):
        return httpx.Response(200, json=capture("port-asleep")) if request.method == "GET" else lost(request)

    controller, port = connect(handler, **KNOWN_ROOT), Port(S1, 4)
    assert controller.set_ports([(port, MAC, True)]) == {}
    assert controller.requests == 2
    assert isinstance(controller.set_ports([(port, MAC, False)])[port], errors.NoAnswerError)
