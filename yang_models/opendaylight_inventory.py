"""opendaylight-inventory: switches and their ports."""

from typing import Annotated, Generic, TypeVar

from yang_models.base import YangModel, named
from yang_models.flow_node_inventory import FlowCapableNode, FlowCapableNodeConnector, FlowCapableNodeCounters
from yang_models.opendaylight_port_statistics import PortStatistics


def node_ref(node_id: str) -> str:
    """The instance identifier that routes an RPC to a switch."""
    return f"/opendaylight-inventory:nodes/opendaylight-inventory:node[opendaylight-inventory:id='{node_id}']"


class NodeContext(YangModel):
    """The grouping ``node-context-ref``, with which the input of every RPC to a switch starts."""

    node: str


class NodeConnector(FlowCapableNodeConnector):
    id: str
    statistics: Annotated[
        PortStatistics | None, named("opendaylight-port-statistics:flow-capable-node-connector-statistics")
    ] = None


class NodeBase(YangModel):
    id: str
    node_connector: tuple[NodeConnector, ...] = ()


class Node(FlowCapableNode, NodeBase):
    pass


class NodeAddress(NodeBase):
    ip_address: Annotated[str | None, named("flow-node-inventory:ip-address")] = None
    """The far end of the switch's connection, as the controller sees it."""


class NodeCounters(FlowCapableNodeCounters, NodeBase):
    """A node without the matches and instructions of its flows."""


NodeT = TypeVar("NodeT")


class Nodes(YangModel, Generic[NodeT]):
    node: tuple[NodeT, ...] = ()


class NodesDocument(YangModel, Generic[NodeT]):
    nodes: Annotated[Nodes[NodeT], named("opendaylight-inventory:nodes")]


class NodeEntries(YangModel, Generic[NodeT]):
    node: Annotated[tuple[NodeT, ...], named("opendaylight-inventory:node")]


NodeDocument = NodeEntries[Node]


class NodeConnectorDocument(YangModel):
    node_connector: Annotated[tuple[NodeConnector, ...], named("opendaylight-inventory:node-connector")]
