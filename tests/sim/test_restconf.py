"""What outside tools may send. tests/contract holds the embedded controller to the real one's behaviour."""

import http.client

import httpx
import pytest

from odl_green.errors import OdlGreenError
from odl_green.model.clock import ManualClock
from odl_green.sim.habits import Habits
from odl_green.sim.server import serve
from odl_green.sim.simulator import Simulator
from tests.scenarios.rig import network

NODES = "/rests/data/opendaylight-inventory:nodes"
NODE = f"{NODES}/node=openflow%3A1"
TABLE = f"{NODE}/flow-node-inventory:table=0"
REFERENCE = (
    "/opendaylight-inventory:nodes/opendaylight-inventory:node[opendaylight-inventory:id='openflow:1']"
)
IPV4 = {"ethernet-match": {"ethernet-type": {"type": 2048}}}


def flow(name="f", **leaves):
    return {"flow-node-inventory:flow": [{"id": name, "table_id": 0, "priority": 5, "match": IPV4} | leaves]}


def connect(**habits):
    sim = Simulator(network("a-b"), clock=ManualClock(), habits=Habits(**habits))
    return sim, httpx.Client(transport=sim.transport(), base_url=sim.urls[0], auth=("admin", "admin"))


@pytest.fixture
def pair():
    return connect()


@pytest.fixture
def sim(pair):
    return pair[0]


@pytest.fixture
def client(pair):
    return pair[1]


def tag(response):
    return response.status_code, response.json()["errors"]["error"][0]["error-tag"]


def held(sim):
    sim.clock.sleep(0.2)
    return list(sim.tables()["openflow:1"].rules)


def test_a_flow_is_stored_then_installed_then_polled(sim, client):
    assert client.put(f"{TABLE}/flow=f", json=flow(cookie=7)).status_code == 201
    assert not sim.tables()["openflow:1"].rules
    assert held(sim)
    assert tag(client.get(f"{TABLE}/flow=f?content=nonconfig")) == (409, "data-missing")
    assert client.get(f"{TABLE}/flow=f").status_code == 200
    sim.clock.sleep(3)
    (found,) = client.get(f"{TABLE}/flow=f?content=nonconfig").json()["flow-node-inventory:flow"]
    assert found["cookie"] == "7"
    assert found["opendaylight-flow-statistics:flow-statistics"]["duration"]["second"] == 2


def test_put_post_and_delete_answer_as_the_real_one_does(sim, client):
    assert client.post(TABLE, json=flow()).status_code == 201
    assert tag(client.post(TABLE, json=flow())) == (409, "data-exists")
    assert client.put(f"{TABLE}/flow=f", json=flow(priority=6)).status_code == 204
    assert [key.priority for key in held(sim)] == [6]
    assert client.delete(NODE).status_code == 204
    assert tag(client.delete(NODE)) == (409, "data-missing")
    assert not held(sim)


def test_a_plain_patch_merges(sim, client):
    client.put(f"{TABLE}/flow=f", json=flow())
    assert client.patch(f"{TABLE}/flow=f", json={"flow": [{"id": "f", "cookie": "9"}]}).status_code == 200
    (found,) = client.get(f"{TABLE}/flow=f?content=config").json()["flow-node-inventory:flow"]
    assert (found["priority"], found["cookie"]) == (5, "9")


def test_a_failed_edit_cancels_its_whole_patch(sim, client):
    edits = [
        {
            "edit-id": "1",
            "operation": "replace",
            "target": "/node=openflow%3A1/table=0/flow=f",
            "value": flow(),
        },
        {"edit-id": "2", "operation": "delete", "target": "/node=openflow%3A1/table=0/flow=none"},
    ]
    body = {"ietf-yang-patch:yang-patch": {"patch-id": "p", "edit": edits}}
    response = client.patch(NODES, json=body, headers={"Content-Type": "application/yang-patch+json"})
    assert response.status_code == 409
    assert response.json()["ietf-yang-patch:yang-patch-status"]["edit-status"]["edit"][0]["edit-id"] == "2"
    assert client.get(f"{NODES}?content=config").status_code == 409
    assert not held(sim)


@pytest.mark.parametrize(
    "leaves",
    [
        {"table_id": 1},
        {"match": {"ipv4-destination": "10.0.0.0/8"}},
        {"instructions": {"instruction": [{"order": 0, "go-to-table": {"table_id": 0}}]}},
    ],
)
def test_some_flows_are_accepted_and_never_installed(sim, client, leaves):
    assert client.put(f"{TABLE}/flow=f", json=flow(**leaves)).status_code == 201
    assert not held(sim)


def test_users_text_survives_in_ids(sim, client):
    client.put(f"{TABLE}/flow=%25d%2F%22cookie%22%3A1", json=flow('%d/"cookie":1'))
    sim.clock.sleep(3)
    table = client.get(f"{TABLE}?content=nonconfig").json()["flow-node-inventory:table"][0]
    assert table["flow"][0]["id"] == '%d/"cookie":1'


def test_single_rpcs_bypass_the_datastore(sim, client):
    given = {"input": {"node": REFERENCE, "table_id": 0, "priority": 5, "match": IPV4}}
    assert client.post("/rests/operations/sal-flow:add-flow", json=given).status_code == 204
    assert held(sim)
    assert client.get(f"{NODES}?content=config").status_code == 409
    client.post("/rests/operations/sal-flow:remove-flow", json=given)
    assert not held(sim)


def test_fields_and_depth_trim(client):
    assert client.get(f"{NODES}?content=nonconfig&fields=node/id").json() == {
        "opendaylight-inventory:nodes": {"node": [{"id": "openflow:1"}, {"id": "openflow:2"}]}
    }
    assert client.get(f"{NODE}?depth=1").json() == {"opendaylight-inventory:node": [{"id": "openflow:1"}]}
    assert client.get(f"{NODE}/id").json() == {"opendaylight-inventory:id": "openflow:1"}


def test_the_older_dialect_has_other_paths_and_bare_numbers():
    _, client = connect(draft02=True)
    port = "/restconf/operational/opendaylight-inventory:nodes/node/openflow:1/node-connector/openflow:1:"
    (found,) = client.get(f"{port}2").json()["node-connector"]
    assert (
        found["opendaylight-port-statistics:flow-capable-node-connector-statistics"]["bytes"]["received"] == 0
    )
    assert tag(client.get(f"{port}9")) == (404, "data-missing")
    assert client.get(NODES).status_code == 404


@pytest.mark.parametrize(
    ("method", "url", "body", "status"),
    [
        ("GET", f"{NODES}?content=both", None, 400),
        ("GET", f"{NODES}?fields=node(id", None, 400),
        ("GET", f"{NODES}?fields=a);b(c", None, 400),
        ("GET", f"{NODES}?depth=-1", None, 400),
        ("GET", f"{NODES}/node", None, 400),
        ("GET", "/rests/data/nothing:here", None, 400),
        ("GET", "/elsewhere", None, 404),
        ("GET", "/rests/operations/sal-flow:add-flow", None, 405),
        ("PUT", f"{TABLE}/flow=f", "{", 400),
        ("PUT", f"{TABLE}/flow=f", "[" * 100_000, 400),
        ("PUT", f"{TABLE}/flow=f", '{"flow": [{"id": "g"}]}', 400),
        ("PUT", f"{TABLE}/flow=f", '{"flow": [{"id": "f", "prio": 1}]}', 400),
        ("PUT", f"{TABLE}/flow=f", '{"flow": [{"id": "f", "priority": -1}]}', 400),
        ("PUT", f"{TABLE}/flow=f", '{"flow": [7]}', 400),
        ("PUT", "/rests/data", '{"data": {}}', 501),
        ("DELETE", "/rests/data", None, 501),
        ("POST", NODES, '{"strange": {}}', 501),
        ("POST", "/rests/operations/sal-port:update-port", '{"input": {"node": "x"}}', 400),
        ("POST", "/rests/operations/sal-port:update-port", f'{{"input": {{"node": "{REFERENCE}"}}}}', 400),
    ],
    ids=lambda value: str(value)[-24:],
)
def test_a_bad_request_is_refused(client, method, url, body, status):
    response = client.request(method, url, content=body, headers={"Content-Type": "application/json"})
    assert response.status_code == status


def test_it_serves_loopback_and_wants_a_login(sim):
    with serve(sim) as url, httpx.Client(base_url=url, trust_env=False) as client:
        assert url.startswith("http://127.0.0.1:")
        assert client.get(NODES).status_code == client.get(NODES, auth=("admin", "é")).status_code == 401
        client.auth = "admin", "admin"
        assert "href='/rests'" in client.get("/.well-known/host-meta").text
        chunks = iter([b'{"flow": [{"id":', b' "f"}]}'])
        headers = {"Content-Type": "application/json"}
        assert client.put(f"{TABLE}/flow=f", content=chunks, headers=headers).status_code == 201
        with pytest.raises(OdlGreenError, match="cannot listen"), serve(sim, httpx.URL(url).port):
            pass


def test_an_oversized_body_is_refused_unread(sim):
    with serve(sim) as url:
        connection = http.client.HTTPConnection(url.removeprefix("http://"))
        connection.request("PUT", NODE, headers={"Content-Length": str(1 << 40)})
        assert connection.getresponse().status == 400
        connection.close()
