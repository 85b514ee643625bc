"""flow-node-inventory: what OpenFlow adds to the inventory's nodes and connectors."""

from typing import Annotated

from yang_models.base import Uint8, Uint32, Uint64, YangModel, named
from yang_models.opendaylight_flow_statistics import FlowStatisticsData
from yang_models.opendaylight_flow_types import FlowBody
from yang_models.opendaylight_group_statistics import NodeGroupStatistics
from yang_models.opendaylight_group_types import GroupBody
from yang_models.opendaylight_port_types import PortState


class Flow(FlowStatisticsData, FlowBody):
    id: str


class Group(NodeGroupStatistics, GroupBody):
    pass


class Table(YangModel):
    id: Uint8
    flow: tuple[Flow, ...] = ()


class FlowCounters(FlowStatisticsData):
    """Just enough of a flow to count its traffic: much quicker to read in tens of thousands."""

    cookie: Uint64 | None = None


class TableCounters(YangModel):
    id: Uint8 = 0
    flow: tuple[FlowCounters, ...] = ()


class FlowCapableNode(YangModel):
    manufacturer: Annotated[str | None, named("flow-node-inventory:manufacturer")] = None
    hardware: Annotated[str | None, named("flow-node-inventory:hardware")] = None
    software: Annotated[str | None, named("flow-node-inventory:software")] = None
    description: Annotated[str | None, named("flow-node-inventory:description")] = None
    table: Annotated[tuple[Table, ...], named("flow-node-inventory:table")] = ()
    group: Annotated[tuple[Group, ...], named("flow-node-inventory:group")] = ()


class FlowCapableNodeCounters(YangModel):
    table: Annotated[tuple[TableCounters, ...], named("flow-node-inventory:table")] = ()
    group: Annotated[tuple[Group, ...], named("flow-node-inventory:group")] = ()


class FlowCapableNodeConnector(YangModel):
    port_number: Annotated[Uint32 | str | None, named("flow-node-inventory:port-number")] = None
    name: Annotated[str | None, named("flow-node-inventory:name")] = None
    hardware_address: Annotated[str | None, named("flow-node-inventory:hardware-address")] = None
    current_speed: Annotated[Uint32 | None, named("flow-node-inventory:current-speed")] = None
    """In kbit/s."""
    configuration: Annotated[str | None, named("flow-node-inventory:configuration")] = None
    state: Annotated[PortState | None, named("flow-node-inventory:state")] = None


class FlowDocument(YangModel):
    flow: Annotated[tuple[Flow, ...], named("flow-node-inventory:flow")]


class GroupDocument(YangModel):
    group: Annotated[tuple[Group, ...], named("flow-node-inventory:group")]
