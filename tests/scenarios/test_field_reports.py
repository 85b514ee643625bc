"""Faults that people have met in this job. docs/development/promises.md lists them."""

import json
import re

import httpx
import pytest
from pydantic import ValidationError

from odl_green.config.schema import Config
from odl_green.forwarding.rules import ARP, IPV4, MPLS, Rule
from odl_green.model.fabric import Port
from tests.scenarios.rig import HOLD_S, SURGE, actions, demands, network, said


def rewrite(rig, resource, change):
    """Passes the documents that the controller sends for URLs that match ``resource`` through ``change``."""

    def after(request, response):
        if not re.search(resource, str(request.url)) or response.status_code != 200:
            return response
        document = json.loads(response.read())
        change(document)
        return httpx.Response(200, json=document)

    rig.main.tap.after = after


def objects(value):
    if isinstance(value, dict):
        yield value
    for item in list(value.values()) if isinstance(value, dict) else value if isinstance(value, list) else ():
        yield from objects(item)


def without(name):
    return lambda document: [each.pop(name, None) for each in objects(document)]


def test_a_flow_that_stays_in_config_is_named_and_nothing_sleeps(routed):
    for node in "abcxy":
        routed.faults.refuse_rules(node, lambda entry: isinstance(entry, Rule))
    assert re.search(r"rule 0x\w+ on openflow:\d", said(routed.run(4 * HOLD_S), "errors"))
    assert not routed.sim.asleep()
    assert routed.sim.verdict().ok


def test_every_ip_or_mpls_match_carries_its_ethertype(asleep):
    matches = [key.match for tables in asleep.sim.tables().values() for key in tables.rules]
    assert {match.eth_type for match in matches if match.ipv4_dst} == {IPV4}
    assert {match.eth_type for match in matches if match.mpls_label} == {MPLS}
    assert not said(asleep.main.records, "errors")


def test_hosts_in_the_topology_are_not_needed_and_do_no_harm(new_rig):
    def add_host(document):
        topology = document["network-topology:topology"][0]
        topology.setdefault("node", []).append({"node-id": "host:00:00:00:00:00:01"})
        ends = {"source-node": "host:00:00:00:00:00:01", "source-tp": "host:00:00:00:00:00:01"}
        link = {
            "link-id": "h",
            "source": ends,
            "destination": {"dest-node": "openflow:1", "dest-tp": "openflow:1:1"},
        }
        topology.setdefault("link", []).append(link)

    rig = new_rig()
    rewrite(rig, "flow%3A1", add_host)
    rig.until_asleep()


def test_an_edge_that_is_nowhere_is_skipped_with_a_reason(new_rig):
    rig = new_rig()
    rig.restart(edges=[*rig.settings["edges"], {"port": "openflow:77:1", "prefix": "10.9.0.0/16"}])
    rig.until(lambda: rig.sim.verdict().ok, 180)
    assert "openflow:77" in said(rig.run(3), "doubts", "warnings", "errors")


def test_five_faults_give_five_messages(new_rig):
    rigs = [new_rig() for _ in range(5)]
    rigs[0].faults.unreachable()
    rigs[1].faults.deny_login(100)
    rigs[2].faults.restart(0, 100, 0)
    rigs[3].main.tap.after = lambda request, response: httpx.Response(200, html="<html>Welcome</html>")
    rewrite(rigs[4], "opendaylight-inventory", without("id"))
    messages = [rig.cycle().errors[0] for rig in rigs]
    for message, word in zip(messages, ("refused", "password", "root", "JSON", r"\bid\b"), strict=True):
        assert re.search(word, message)
    assert len(set(messages)) == 5


@pytest.mark.parametrize(
    ("resource", "key"), [("flow%3A1", "link"), ("inventory", "node"), ("inventory", "flow")]
)
def test_a_list_that_is_left_out_reads_as_empty_and_freezes_changes(routed, resource, key):
    routed.run(4)
    mark = routed.mark()
    rewrite(routed, resource, without(key))
    records = routed.run(4 * HOLD_S)
    assert not said(records, "errors")
    assert records[-1].doubts
    assert not routed.since(mark)


@pytest.mark.parametrize(
    "body",
    [{"errors": {"error": [{"error-type": "rpc", "error-tag": "operation-failed"}]}}, None],
    ids=["failure", "empty"],
)
def test_a_port_is_asleep_only_once_it_is_read_back(routed, body):
    routed.main.tap.answer = lambda request: (
        httpx.Response(200 if body else 204, json=body) if "update-port" in request.url.path else None
    )
    records = routed.run(60)
    assert "openflow:" in said(records, "errors")
    assert "sleep" not in actions(records)
    assert {record.links_asleep for record in records} == {0}


def test_a_patch_that_fails_inside_a_200_counts_as_failed(routed):
    error = {"error-type": "application", "error-tag": "resource-denied"}
    status = {"ietf-yang-patch:yang-patch-status": {"patch-id": "p", "errors": {"error": [error]}}}
    routed.main.tap.answer = lambda request: (
        httpx.Response(200, json=status) if request.method == "PATCH" else None
    )
    assert "resource-denied" in said(routed.run(3 * HOLD_S), "errors")
    assert not routed.sim.asleep()


def test_a_starved_controller_is_waited_for(new_rig):
    rig = new_rig()
    rig.faults.deny_login(20)
    rig.sim.after(20, lambda: rig.faults.slow(15, 40))
    rig.sim.after(60, lambda: rig.faults.slow(0.4, 60))
    rig.run(55)
    assert len(rig.sim.requests) < 40
    rig.until_asleep(within_s=240)


def test_ingress_is_not_moved_while_anything_downstream_is_unconfirmed(asleep):
    node = asleep.resting
    asleep.faults.refuse_rules(node)
    asleep.sim.offer(SURGE)
    asleep.until(lambda: asleep.main.last.errors)
    asleep.run(HOLD_S)
    assert f"a-{node}" not in asleep.path("a", "c") | asleep.path("a", "b")


@pytest.mark.parametrize("phantom", [False, True])
def test_nothing_more_sleeps_while_the_topology_is_scrambled(routed, phantom):
    routed.until(lambda: "drain" in actions(routed.main.records))
    routed.faults.scramble_topology()
    if phantom:
        routed.faults.phantom_link(Port("openflow:1", 2), Port("openflow:3", 2))
        routed.faults.phantom_link(Port("openflow:3", 2), Port("openflow:1", 2))
    mark = routed.mark()
    routed.run(9)
    assert not routed.since(mark), routed.story()
    routed.faults.true_topology()
    routed.until_asleep()


def test_capacity_can_differ_from_the_ports_speed(new_rig):
    rig = new_rig(network("a-b", 2), "ab", demands(ab=1.8), {"port_speed_mbps": 10_000}, capacity_mbps=2)
    rig.until(lambda: rig.sim.verdict().ok and rig.is_quiet())
    assert rig.main.last.peak_utilization == pytest.approx(0.9, abs=0.01)


def test_a_speed_of_zero_is_never_guessed_at(new_rig):
    rig = new_rig(habits={"port_speed_mbps": 0}).until_routed()
    assert "capacity_mbps" in said(rig.run(3 * HOLD_S), "doubts")
    assert not rig.sim.asleep()


@pytest.mark.parametrize("backpressure", [True, False])
def test_a_full_link_wakes_others_although_its_demand_seems_to_fit(new_rig, backpressure):
    planning = {"protection": "none", "max_utilization": 1}
    rig = new_rig(
        network("a-b a-c b-c"), "ab", demands(ab=10), {"backpressure": backpressure}, planning=planning
    )
    rig.until_asleep()
    rig.sim.offer(demands(ab=160))
    rig.until(lambda: rig.sim.verdict().delivered["a", "b"] > 159, 15)


@pytest.mark.parametrize(("depth", "protection"), [(3, "link"), (2, "link"), (1, "none")])
def test_no_packet_carries_more_labels_than_a_switch_takes(new_rig, depth, protection):
    ladder = network("a-b b-c c-d e-f f-g g-h a-e b-f c-g d-h")
    planning = {"protection": protection, "max_stretch": "none"}
    rig = new_rig(
        ladder, "adh", demands(ad=10), {"max_depth": depth}, max_label_depth=depth, planning=planning
    )
    rig.until_routed()
    rig.sim.offer(demands(ad=150))
    rig.until(lambda: rig.sim.verdict().ok and len(rig.path("a", "d")) > 6)
    assert protection == "none" or rig.survives_any_cut()


def test_the_config_demands_room_for_the_labels(new_rig):
    settings = new_rig().settings
    assert Config.model_validate(settings | {"core_mtu": 1512}).core_mtu == 1512
    with pytest.raises(ValidationError, match="1512"):
        Config.model_validate(settings | {"core_mtu": 1511})


def test_arp_and_lldp_still_work(asleep):
    (trace,) = asleep.sim.trace("a", "c", ARP)
    assert trace.reaches(asleep.layout.host["c"].port)
    assert trace.packet.eth_type == ARP
    assert not said(asleep.run(75), "doubts")


def test_forwarding_survives_a_minute_without_the_controller(asleep):
    asleep.faults.restart(refused_s=60)
    for _ in range(30):
        asleep.cycle()
        assert asleep.sim.verdict().ok
    assert asleep.is_quiet()


def test_a_counter_reset_is_unknown_and_never_idle(new_rig):
    rig = new_rig(offered=SURGE)
    rig.until(lambda: rig.sim.verdict().ok and rig.is_quiet())
    rig.run(HOLD_S)
    mark, records = rig.mark(), []
    for _ in range(10):
        for node in "abcxy":
            rig.faults.reset_counters(node)
        records.append(rig.cycle())
    assert not rig.since(mark)
    assert "reset" in said(records, "doubts")
    assert min(record.demand_mbps or 202 for record in records) > 190


def test_rates_use_the_switchs_own_sample_time(new_rig):
    rig = new_rig(habits={"poll_s": 7}, interval_s=2).until_asleep()
    assert [record.demand_mbps for record in rig.run(20)] == pytest.approx([17] * 10, rel=0.001)


def test_a_lost_reply_makes_no_duplicate(new_rig):
    rigs = [new_rig(habits={"draft02": True}) for _ in range(2)]
    rigs[0].faults.lose_replies(4)
    for rig in rigs:
        rig.until_routed()
    assert rigs[0].bystander().configured() == rigs[1].bystander().configured()


def test_deleting_what_is_gone_counts_as_done(new_rig):
    rig = new_rig(habits={"draft02": True}).until_routed()
    statuses = []

    def twice(request, response):
        if request.method == "DELETE":
            response = rig.sim.transport().handle_request(request)
            statuses.append(response.status_code)
        return response

    rig.main.tap.after = twice
    rig.until_asleep()
    assert set(statuses) == {404}
    assert not said(rig.main.records, "errors")


def test_flows_that_come_back_under_other_ids_and_in_other_words_are_not_rewritten(new_rig):
    def respell(document):
        for number, each in enumerate(objects(document)):
            for key in {"id", "flow-id"} & each.keys() if "cookie" in each else ():
                each[key] = f"#UF$TABLE*0-{number}"
            if "action" in each:
                each["action"].reverse()
            if "output-node-connector" in each:
                each["max-length"] = 65535
                each["output-node-connector"] = each["output-node-connector"].replace("INPORT", "IN_PORT")

    rig = new_rig()
    rewrite(rig, "nonconfig|operations", respell)
    rig.until_asleep()
    rig.restart()
    rewrite(rig, "nonconfig|operations", respell)
    rig.run(2 * HOLD_S)
    assert not rig.main.tap.writes


def test_a_rejected_update_is_not_confirmed_by_its_id(routed):
    existing = {key for tables in routed.sim.tables().values() for key in tables.rules}
    for node in "abcxy":
        routed.faults.refuse_rules(node, lambda entry: isinstance(entry, Rule) and entry.key in existing)
    assert "not seen" in said(routed.run(3 * HOLD_S), "errors")
    assert not routed.sim.asleep()


def test_a_removal_that_the_controller_drops_is_made_all_the_same(new_rig, asleep):
    def answer(request):
        if request.method == "PATCH" and b'"remove"' in request.content and not dropped:
            dropped.append(request)
            return httpx.Response(
                200, json={"ietf-yang-patch:yang-patch-status": {"patch-id": "p", "ok": [None]}}
            )
        return None

    rig, dropped = new_rig().until_routed(), []
    rig.main.tap.answer = answer
    rig.until_asleep()
    assert dropped
    assert rig.sim.tables() == asleep.sim.tables()


def test_losing_every_link_at_once_freezes_changes(asleep):
    mark = asleep.mark()
    asleep.faults.hide_links(asleep.layout.network.link_by_id)
    assert all(record.doubts for record in asleep.run(90))
    assert not asleep.since(mark)


def test_polling_that_stretches_to_minutes_causes_no_sleep(new_rig):
    rig = new_rig(habits={"poll_s": 900}).until_routed()
    assert rig.run(60)[-1].doubts
    assert not rig.sim.asleep()


def test_a_wrong_root_gives_a_clear_message(new_rig):
    rig = new_rig(controller={"url": "http://member-0.invalid:8181", "root": "/restconf"})
    assert "controller.root" in rig.cycle().errors[0]
