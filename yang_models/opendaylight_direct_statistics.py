"""opendaylight-direct-statistics: RPCs that ask a switch now, not the controller's last poll."""

from typing import Annotated

from yang_models.base import Uint8, Uint32, Uint64, YangModel, named
from yang_models.opendaylight_flow_statistics import FlowAndStatistics
from yang_models.opendaylight_group_types import GroupStatistics
from yang_models.opendaylight_inventory import NodeContext
from yang_models.opendaylight_match_types import Match
from yang_models.opendaylight_port_statistics import PortStatistics
from yang_models.opendaylight_statistics_types import GenericStatistics

GET_FLOW_STATISTICS = "opendaylight-direct-statistics:get-flow-statistics"
GET_GROUP_STATISTICS = "opendaylight-direct-statistics:get-group-statistics"
GET_PORT_STATISTICS = "opendaylight-direct-statistics:get-node-connector-statistics"


class FlowStatisticsInput(NodeContext):
    """Each leaf narrows the answer. A flow is listed if it matches on at least what ``match`` does."""

    table_id: Annotated[Uint8 | None, named("table_id")] = None
    cookie: Uint64 | None = None
    cookie_mask: Annotated[Uint64 | None, named("cookie_mask")] = None
    match: Match | None = None


class GroupStatisticsInput(NodeContext):
    group_id: Uint32 | None = None


class FlowStatisticsOutput(YangModel):
    flow_and_statistics_map_list: tuple[FlowAndStatistics, ...] = ()


class GroupStatisticsOutput(YangModel):
    """Counters only: a bucket's actions are not in it."""

    group_stats: tuple[GroupStatistics, ...] = ()


class FlowCounts(GenericStatistics):
    cookie: Uint64 = 0


class FlowCountsOutput(YangModel):
    """``FlowStatisticsOutput`` without matches and instructions."""

    flow_and_statistics_map_list: tuple[FlowCounts, ...] = ()


class ConnectorStatistics(PortStatistics):
    node_connector_id: str
    """The port's number alone, or its whole id."""


class PortStatisticsOutput(YangModel):
    node_connector_statistics_and_port_number_map: tuple[ConnectorStatistics, ...] = ()
