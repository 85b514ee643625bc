import json

import pytest
from pydantic import ValidationError

from tests.odl.fakes import capture
from yang_models import ietf_yang_patch as patch
from yang_models.flow_node_inventory import Flow, FlowDocument, GroupDocument
from yang_models.ietf_restconf import ErrorsDocument
from yang_models.network_topology import TopologyDocument
from yang_models.opendaylight_direct_statistics import FlowStatisticsOutput, GroupStatisticsOutput
from yang_models.opendaylight_inventory import Node, NodeConnectorDocument, NodeDocument, NodesDocument
from yang_models.opendaylight_port_types import PortMod


def test_a_switch_reads_with_its_ports_flows_groups_and_counters():
    (node,) = NodeDocument.model_validate(capture("node")).node
    assert (node.id, node.hardware, len(node.table)) == ("openflow:1", "Open vSwitch", 254)
    port = next(port for port in node.node_connector if port.id == "openflow:1:4")
    assert (port.port_number, port.current_speed, port.statistics.bytes.received) == (4, 10_000_000, 1081)
    flow = next(flow for table in node.table for flow in table.flow if flow.id == "ip")
    assert (flow.cookie, flow.match.in_port, flow.statistics.byte_count) == (4097, "1", 7559376)
    assert (node.group[0].group_type, node.group[0].statistics.ref_count) == ("group-ff", 2)


def test_direct_statistics_read():
    (flows,) = capture("get-flow-statistics").values()
    (groups,) = capture("get-group-statistics").values()
    first = FlowStatisticsOutput.model_validate(flows).flow_and_statistics_map_list[0]
    assert (first.flow_id, first.priority, first.byte_count) == ("lldp", 1000, 2465)
    assert GroupStatisticsOutput.model_validate(groups).group_stats[0].duration.second == 46


def test_errors_read_with_or_without_the_prefix():
    for key in ("errors", "ietf-restconf:errors"):
        document = ErrorsDocument.model_validate({key: capture("malformed")["errors"]})
        assert document.errors.error[0].error_tag == "malformed-message"
    status = patch.StatusDocument.model_validate(capture("patch-error")).status
    assert (status.ok, [error.error_tag for error in status.failures]) == (None, ["data-missing"])


def test_absent_lists_are_empty_and_unknown_leaves_are_skipped():
    (topology,) = TopologyDocument.model_validate(
        {"topology": [{"topology-id": "flow:1", "x:y": 1}]}
    ).topology
    assert topology.node == topology.link == ()


def test_64_bit_numbers_read_either_way_and_are_written_as_the_dialect_needs():
    cookie = (1 << 64) - 2
    flow = Flow.model_validate({"id": "f", "cookie": str(cookie), "table_id": 0, "idle-timeout": 0})
    assert flow == Flow.model_validate({"id": "f", "cookie": cookie, "table_id": 0, "idle-timeout": 0})
    assert flow.to_json() == {"id": "f", "cookie": str(cookie), "table_id": 0, "idle-timeout": 0}
    assert FlowDocument(flow=(flow,)).to_json(bare=True)["flow-node-inventory:flow"][0]["cookie"] == cookie


def test_what_cannot_be_sent_cannot_be_built():
    with pytest.raises(ValidationError, match="priority"):
        Flow(id="f", priority=65536)
    with pytest.raises(ValidationError, match="advertised"):
        PortMod(port_mod_order=0, port_number=1, hardware_address="x", configuration="", mask="")


def test_an_edit_writes_its_target_before_its_value():
    edit = patch.Edit(value={"a": 1}, target="/t", operation="replace", edit_id="1")
    assert list(edit.to_json()) == ["edit-id", "operation", "target", "value"]


@pytest.mark.parametrize(
    ("name", "model", "leaf", "expected"),
    [
        ("opennms-operational-inventory-node", NodeDocument, lambda d: len(d.node[0].node_connector), 5),
        ("opennms-operational-topology", TopologyDocument, lambda d: d.topology[0].topology_id, "flow:1"),
        ("odldocs-topology", TopologyDocument, lambda d: bool(d.topology[0].link), True),
        ("odldocs-flow", FlowDocument, lambda d: d.flow[0].statistics.byte_count, 45560),
        ("odldocs-group", GroupDocument, lambda d: d.group[0].buckets.bucket[0].watch_port, 2),
        ("odldocs-node-connector", NodeConnectorDocument, lambda d: d.node_connector[0].name, "s1-eth2"),
        ("odldocs-rfc8040-nodes-excerpt", NodesDocument[Node], lambda d: d.nodes.node[0].table[0].id, 88),
    ],
)
def test_captures_of_older_releases_read(data_dir, name, model, leaf, expected):
    document = json.loads((data_dir / "odl" / "captures" / f"{name}.json").read_text())
    assert leaf(model.model_validate(document)) == expected
