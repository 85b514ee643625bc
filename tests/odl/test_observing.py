import json

import httpx
import pytest

from odl_green.forwarding.rules import COOKIE_MARK, GROUP_IDS
from odl_green.model.fabric import Port
from odl_green.model.observation import Observation, PortView, Sample
from tests.odl.fakes import KNOWN_ROOT, capture, connect, failure, inventory, serving

STATISTICS = "opendaylight-port-statistics:flow-capable-node-connector-statistics"


def observe(**documents):
    return connect(serving(**documents), **KNOWN_ROOT).observe()


def view_of(connector):
    nodes = {"nodes": {"node": [{"id": "openflow:1", "node-connector": [connector]}]}}
    return observe(nodes=nodes).port(Port.parse(connector["id"]))


def asleep():
    return capture("port-asleep")["opendaylight-inventory:node-connector"][0]


def test_titanium_gives_physical_ports_one_way_links_and_foreign_rules():
    seen = observe()
    switch = seen.switches["openflow:1"]
    assert (set(switch.ports), switch.rules, switch.groups, switch.foreign_rules) == ({1, 2, 3, 4}, {}, {}, 5)
    sample = Sample(1081, 22.889, 13)
    assert switch.ports[4] == PortView("26:ee:15:67:dc:bb", "s1-eth4", 10_000, False, False, sample, sample)
    links = capture("topology")["network-topology:topology"][0]["link"]
    assert {(str(a), str(b)) for a, b in seen.adjacencies} == {
        (link["source"]["source-tp"], link["destination"]["dest-tp"]) for link in links
    }


def test_our_rules_go_by_cookie_and_buckets_by_their_id():
    nodes = inventory()
    (node,) = nodes["opendaylight-inventory:nodes"]["node"]
    flows = next(table["flow"] for table in node["flow-node-inventory:table"] if table["id"] == 0)
    flows[0]["cookie"] = str(COOKIE_MARK + 1)
    flows[1] = {"id": "not polled yet", "cookie": str(COOKIE_MARK + 2)}
    node["flow-node-inventory:group"][0]["group-id"] = GROUP_IDS[0]
    switch = observe(nodes=nodes).switches["openflow:1"]
    assert switch.rules == {COOKIE_MARK + 1: Sample(510, 10.613, 6), COOKIE_MARK + 2: None}
    assert switch.groups == {GROUP_IDS[0]: (Sample(7559418, 9.525, 5012), Sample(0, 9.525, 0))}
    assert switch.foreign_rules == 3


def test_only_our_end_of_a_sleeping_link_is_shut():
    (facing,) = capture("port-facing-asleep")["opendaylight-inventory:node-connector"]
    near, far = view_of(asleep()), view_of(facing | {"id": "openflow:1:9"})
    assert [(port.admin_down, port.link_down) for port in (near, far)] == [(True, True), (False, True)]


@pytest.mark.parametrize(
    "statistics",
    [
        {},
        {"bytes": {"transmitted": "5"}},
        {"duration": {"second": 5}},
        {"bytes": {"transmitted": str(2**64 - 1)}, "duration": {"second": 5}},
        {"bytes": {"transmitted": "5"}, "duration": {"second": 2**32 - 1, "nanosecond": 2**32 - 1}},
    ],
)
def test_a_missing_or_unsupported_counter_is_unknown(statistics):
    assert view_of(asleep() | {STATISTICS: statistics}).sent is None


@pytest.mark.parametrize("speed", [0, None, 2**32 - 1])
def test_a_speed_is_never_guessed(speed):
    assert view_of(asleep() | {"flow-node-inventory:current-speed": speed}).speed_mbps is None


def test_a_controller_with_nothing_in_it_is_an_empty_observation():
    empty = Observation({}, frozenset())
    assert connect(lambda _: httpx.Response(409, json=capture("data-missing"))).observe() == empty
    assert connect(lambda _: failure(404, "data-missing")).observe() == empty
    assert observe(topology={"topology": [{"topology-id": "flow:1"}]}, nodes={"nodes": {}}) == empty


def test_a_controller_that_refuses_fields_is_read_whole_from_then_on():
    def handler(request):
        return failure(400, "invalid-value") if "fields" in request.url.params else serving()(request)

    controller = connect(handler, **KNOWN_ROOT)
    assert controller.observe() == controller.observe() == observe()
    assert controller.requests == 5


def test_draft02_captures_read_and_hosts_are_left_out(data_dir):
    def load(name):
        return json.loads((data_dir / "odl" / "captures" / f"opennms-operational-{name}.json").read_text())

    topology = load("network-topology")["network-topology"]
    handler = serving(topology, {"nodes": load("inventory-node")})
    seen = connect(handler, root="/restconf", dialect="draft02").observe()
    links = topology["topology"][0]["link"]
    assert 0 < len(seen.adjacencies) == sum("host" not in link["link-id"] for link in links) < len(links)
    assert (set(seen.switches["openflow:4"].ports), seen.switches["openflow:4"].foreign_rules) == (
        {1, 2, 3, 4},
        6,
    )
    assert seen.port(Port("openflow:4", 1)).received.packets == 141
