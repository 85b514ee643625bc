"""opendaylight-group-types: a group, its buckets and their counters."""

from typing import Annotated

from yang_models.base import Uint16, Uint32, Uint64, YangModel, named
from yang_models.opendaylight_action_types import Action
from yang_models.opendaylight_statistics_types import GenericStatistics


class Bucket(YangModel):
    bucket_id: Uint32
    weight: Uint16 | None = None
    watch_port: Annotated[Uint32 | None, named("watch_port")] = None
    watch_group: Annotated[Uint32 | None, named("watch_group")] = None
    action: tuple[Action, ...] = ()


class Buckets(YangModel):
    bucket: tuple[Bucket, ...] = ()


class GroupBody(YangModel):
    """The grouping ``group``, which the inventory and the RPCs both use."""

    group_id: Uint32
    group_type: str | None = None
    buckets: Buckets | None = None


class BucketCounter(YangModel):
    bucket_id: Uint32
    packet_count: Uint64 | None = None
    byte_count: Uint64 | None = None


class BucketCounters(YangModel):
    bucket_counter: tuple[BucketCounter, ...] = ()


class GroupStatistics(GenericStatistics):
    group_id: Uint32 | None = None
    ref_count: Uint32 | None = None
    buckets: BucketCounters | None = None
