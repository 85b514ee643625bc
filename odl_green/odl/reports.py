"""What one switch holds: from the switch itself, or from the controller's last poll of it."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from odl_green.forwarding.rules import GROUP_IDS, Group
from odl_green.odl.deadline import Deadline
from odl_green.odl.dialects import node_path
from odl_green.odl.errors import ControllerError, NotConnectedError
from odl_green.odl.observing import seconds
from odl_green.odl.replies import ModelT, RpcOutput
from odl_green.odl.restconf import Restconf, is_missing_rpc, is_unrouted
from odl_green.odl.translate import flows_of, group_from_yang
from yang_models import opendaylight_direct_statistics as direct
from yang_models.flow_capable_transaction import SEND_BARRIER
from yang_models.opendaylight_flow_types import FlowBody
from yang_models.opendaylight_group_types import GroupStatistics
from yang_models.opendaylight_inventory import Node, NodeContext, NodeDocument, node_ref


class GroupReport(NamedTuple):
    age: float | None
    """Seconds, on the switch's clock."""
    buckets: int | None
    content: Group | None = None
    """Only a poll has it."""


@dataclass(frozen=True)
class Report:
    flows: Sequence[FlowBody]
    """Everyone's."""
    groups: Mapping[int, GroupReport]
    """Ours."""
    poll: Hashable | None = None
    """Differs from one poll to the next. None when the switch itself answered."""


def read_report(
    restconf: Restconf, switch: str, deadline: Deadline, *, flows: bool = True, groups: bool = True
) -> Report:
    """From the switch, or from the last poll where the controller lacks the RPCs."""
    node = NodeContext(node=node_ref(switch))
    try:
        _barrier(restconf, switch, node, deadline)
        return _ask_switch(restconf, node, deadline, flows, groups)
    except ControllerError as error:
        if not is_missing_rpc(error):
            raise
    return read_poll(restconf, switch, deadline)


def _barrier(restconf: Restconf, switch: str, node: NodeContext, deadline: Deadline) -> None:
    """Every release has this RPC. So without it the switch is away, and its last poll must not stand in."""
    try:
        restconf.call(SEND_BARRIER, node, deadline)
    except ControllerError as error:
        if is_unrouted(error):
            raise NotConnectedError(switch) from None
        raise


def _ask_switch(
    restconf: Restconf, node: NodeContext, deadline: Deadline, flows: bool, groups: bool
) -> Report:
    def ask(rpc: str, output: type[ModelT]) -> ModelT:
        reply = restconf.call(rpc, node, deadline)
        return reply.parse(RpcOutput[output]).output if reply.body else output()  # type: ignore[valid-type]

    listed = (
        ask(direct.GET_FLOW_STATISTICS, direct.FlowStatisticsOutput).flow_and_statistics_map_list
        if flows
        else ()
    )
    counted = ask(direct.GET_GROUP_STATISTICS, direct.GroupStatisticsOutput).group_stats if groups else ()
    return Report(listed, _counted_groups(counted))


def _counted_groups(counted: Iterable[GroupStatistics]) -> dict[int, GroupReport]:
    return {
        group.group_id: GroupReport(
            seconds(group.duration), (len(group.buckets.bucket_counter) or None) if group.buckets else None
        )
        for group in counted
        if group.group_id is not None and group.group_id in GROUP_IDS
    }


def read_poll(restconf: Restconf, switch: str, deadline: Deadline) -> Report:
    found = restconf.get(node_path(switch), "operational", NodeDocument, deadline=deadline)
    if not found or not found.node:
        raise NotConnectedError(switch)
    return poll_report(found.node[0])


def poll_report(node: Node) -> Report:
    groups = {
        group.group_id: GroupReport(
            seconds(group.statistics.duration) if group.statistics else None, None, group_from_yang(group)
        )
        for group in node.group
        if group.group_id in GROUP_IDS
    }
    ages = frozenset(port.statistics.duration for port in node.node_connector if port.statistics)
    return Report(flows_of(node), groups, poll=ages)
