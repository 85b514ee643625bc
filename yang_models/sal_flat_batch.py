"""sal-flat-batch: flows and groups sent straight to one switch, which answers for them."""

from yang_models.base import Uint16, Uint32, YangModel
from yang_models.opendaylight_flow_types import FlowBody
from yang_models.opendaylight_group_types import GroupBody
from yang_models.opendaylight_inventory import NodeContext

PROCESS_FLAT_BATCH = "sal-flat-batch:process-flat-batch"


class BatchFlow(FlowBody):
    batch_order: Uint16
    flow_id: str


class BatchGroup(GroupBody):
    batch_order: Uint16


class BatchGroupUpdate(YangModel):
    batch_order: Uint16
    original_batched_group: GroupBody
    updated_batched_group: GroupBody


class Batch(YangModel):
    """One of the lists is set."""

    batch_order: Uint16
    flat_batch_add_flow: tuple[BatchFlow, ...] = ()
    flat_batch_remove_flow: tuple[BatchFlow, ...] = ()
    flat_batch_add_group: tuple[BatchGroup, ...] = ()
    flat_batch_update_group: tuple[BatchGroupUpdate, ...] = ()
    flat_batch_remove_group: tuple[BatchGroup, ...] = ()


class FlatBatchInput(NodeContext):
    batch: tuple[Batch, ...]
    exit_on_first_error: bool


class BatchFailure(YangModel):
    batch_order: Uint16
    flow_id: str | None = None
    group_id: Uint32 | None = None


class FlatBatchOutput(YangModel):
    batch_failure: tuple[BatchFailure, ...] = ()
