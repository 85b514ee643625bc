"""opendaylight-flow-statistics: a flow's counters."""

from typing import Annotated

from yang_models.base import YangModel, named
from yang_models.opendaylight_flow_types import FlowBody
from yang_models.opendaylight_statistics_types import GenericStatistics


class FlowStatisticsData(YangModel):
    """What this module adds to a flow in the inventory."""

    statistics: Annotated[GenericStatistics | None, named("opendaylight-flow-statistics:flow-statistics")] = (
        None
    )


class FlowAndStatistics(FlowBody, GenericStatistics):
    """A flow as the switch itself lists it."""

    flow_id: str | None = None
