"""opendaylight-group-statistics: a group's counters."""

from typing import Annotated

from yang_models.base import YangModel, named
from yang_models.opendaylight_group_types import GroupStatistics


class NodeGroupStatistics(YangModel):
    """What this module adds to a group in the inventory."""

    statistics: Annotated[GroupStatistics | None, named("opendaylight-group-statistics:group-statistics")] = (
        None
    )
