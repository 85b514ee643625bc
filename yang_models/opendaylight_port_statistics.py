"""opendaylight-port-statistics: a port's counters."""

from yang_models.base import Uint64, YangModel
from yang_models.opendaylight_statistics_types import Duration


class Directions(YangModel):
    received: Uint64 | None = None
    transmitted: Uint64 | None = None


class PortStatistics(YangModel):
    bytes: Directions | None = None
    packets: Directions | None = None
    receive_drops: Uint64 | None = None
    transmit_drops: Uint64 | None = None
    receive_errors: Uint64 | None = None
    transmit_errors: Uint64 | None = None
    duration: Duration | None = None
