"""opendaylight-direct-statistics: RPCs that ask a switch now, not the controller's last poll."""

from yang_models.base import YangModel
from yang_models.opendaylight_flow_statistics import FlowAndStatistics
from yang_models.opendaylight_group_types import GroupStatistics

GET_FLOW_STATISTICS = "opendaylight-direct-statistics:get-flow-statistics"
GET_GROUP_STATISTICS = "opendaylight-direct-statistics:get-group-statistics"


class FlowStatisticsOutput(YangModel):
    flow_and_statistics_map_list: tuple[FlowAndStatistics, ...] = ()


class GroupStatisticsOutput(YangModel):
    """Counters only: a bucket's actions are not in it."""

    group_stats: tuple[GroupStatistics, ...] = ()
