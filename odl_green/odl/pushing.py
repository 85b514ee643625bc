"""Changes sent straight to a switch, for what the datastore alone cannot bring about.

The controller forwards each change to its configuration once, and never checks. It does not add a group that
it believes to be there, nor delete what it never stored. One kind of change goes in each call, because the
controller does not keep the order of a batch's steps.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from odl_green.forwarding.rules import COOKIE_MASK, Group, Rule
from odl_green.forwarding.steps import Write
from odl_green.odl.deadline import Deadline
from odl_green.odl.errors import RefusedError
from odl_green.odl.replies import RpcOutput
from odl_green.odl.reports import Report
from odl_green.odl.restconf import Restconf
from odl_green.odl.translate import flow_id, group_to_yang, key_from_yang, rule_to_yang
from yang_models.opendaylight_flow_types import FlowBody
from yang_models.opendaylight_group_types import GroupBody
from yang_models.opendaylight_inventory import node_ref
from yang_models.sal_flat_batch import (
    PROCESS_FLAT_BATCH,
    Batch,
    BatchFlow,
    BatchGroup,
    BatchGroupUpdate,
    FlatBatchInput,
    FlatBatchOutput,
)


class DirectWrite(NamedTuple):
    writes: Sequence[Write]
    batch: Batch


def pushes(writes: Sequence[Write], report: Report) -> Iterator[DirectWrite]:
    """What takes the switch from ``report`` to the writes. Groups come before their users and go after."""
    groups = {write: write.entry for write in writes if isinstance(write.entry, Group)}
    rules = {write: write.entry for write in writes if isinstance(write.entry, Rule)}
    if new := {
        write: group for write, group in groups.items() if not write.remove and group.id not in report.groups
    }:
        added = tuple(BatchGroup(batch_order=n, **_body(group)) for n, group in enumerate(new.values()))
        yield DirectWrite(list(new), Batch(batch_order=0, flat_batch_add_group=added))
    if old := {
        write: group for write, group in groups.items() if not write.remove and group.id in report.groups
    }:
        updates = tuple(_update(n, group) for n, group in enumerate(old.values()))
        yield DirectWrite(list(old), Batch(batch_order=0, flat_batch_update_group=updates))
    if wanted := {write: rule for write, rule in rules.items() if not write.remove}:
        flows = tuple(
            _flow(n, flow_id(rule.key), rule_to_yang(rule)) for n, rule in enumerate(wanted.values())
        )
        yield DirectWrite(list(wanted), Batch(batch_order=0, flat_batch_add_flow=flows))
    if stale := _stale(rules, report):
        flows = tuple(_removal(n, flow) for n, (_, flow) in enumerate(stale))
        yield DirectWrite([write for write, _ in stale], Batch(batch_order=0, flat_batch_remove_flow=flows))
    if gone := {write: group for write, group in groups.items() if write.remove}:
        removed = tuple(
            BatchGroup(batch_order=n, **_body(group._replace(buckets=())))
            for n, group in enumerate(gone.values())
        )
        yield DirectWrite(list(gone), Batch(batch_order=0, flat_batch_remove_group=removed))


def send(restconf: Restconf, switch: str, push: DirectWrite, deadline: Deadline) -> None:
    """Returns once the switch has taken every change without an error."""
    payload = FlatBatchInput(node=node_ref(switch), batch=(push.batch,), exit_on_first_error=False)
    reply = restconf.call(PROCESS_FLAT_BATCH, payload, deadline, changes=True)
    failures = reply.parse(RpcOutput[FlatBatchOutput]).output.batch_failure if reply.body else ()
    if failures:
        raise RefusedError(f"{switch} refused {len(failures)} of {len(push.writes)} changes", reply.status)


def _body(group: Group) -> dict[str, Any]:
    written = group_to_yang(group)
    return {name: getattr(written, name) for name in GroupBody.model_fields}


def _update(order: int, group: Group) -> BatchGroupUpdate:
    """Only the id of the original is used."""
    body = GroupBody(**_body(group))
    return BatchGroupUpdate(batch_order=order, original_batched_group=body, updated_batched_group=body)


def _flow(order: int, name: str, flow: FlowBody, **changed: Any) -> BatchFlow:
    leaves = {leaf: getattr(flow, leaf) for leaf in FlowBody.model_fields} | changed
    return BatchFlow(batch_order=order, flow_id=name, **leaves)


def _removal(order: int, flow: FlowBody) -> BatchFlow:
    """By the match as the switch gave it, which may hold fields that we do not know."""
    name = flow_id(key_from_yang(flow)[0])
    return _flow(order, name, flow, strict=True, cookie_mask=COOKIE_MASK, instructions=None)


def _stale(rules: dict[Write, Rule], report: Report) -> list[tuple[Write, FlowBody]]:
    """Our flows that are to go, and any that passes for a wanted rule but matches on more."""
    by_key = {rule.key: write for write, rule in rules.items()}
    return [
        (write, flow.body)
        for flow in report.listed
        if flow.ours and (write := by_key.get(flow.rule.key)) and (write.remove or not flow.whole)
    ]
