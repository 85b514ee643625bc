"""opendaylight-statistics-types: counters, and the time over which they ran."""

from yang_models.base import Uint32, Uint64, YangModel


class Duration(YangModel):
    second: Uint32 | None = None
    nanosecond: Uint32 | None = None


class GenericStatistics(YangModel):
    packet_count: Uint64 | None = None
    byte_count: Uint64 | None = None
    duration: Duration | None = None
