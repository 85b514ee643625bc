"""Asking a switch itself, where a read of the inventory gives the controller's last poll of it."""

from odl_green.forwarding.rules import COOKIE_MARK, COOKIE_MASK, is_our_cookie
from odl_green.model.observation import PortCounters, Sample, Unavailable
from odl_green.odl.deadline import Deadline
from odl_green.odl.errors import ControllerError, NotConnectedError
from odl_green.odl.inventory import physical_port
from odl_green.odl.replies import ModelT, Reply, RpcOutput
from odl_green.odl.restconf import Restconf, is_missing_rpc, is_unrouted
from odl_green.odl.samples import port_samples, rule_sample
from yang_models import opendaylight_direct_statistics as rpcs
from yang_models.flow_capable_transaction import SEND_BARRIER
from yang_models.opendaylight_inventory import NodeContext, node_ref

_PORTS = RpcOutput[rpcs.PortStatisticsOutput]
_COUNTS = RpcOutput[rpcs.FlowCountsOutput]


def barrier(restconf: Restconf, switch: str, deadline: Deadline) -> None:
    """Every release has this RPC, so without it the switch is away."""
    try:
        restconf.call(SEND_BARRIER, NodeContext(node=node_ref(switch)), deadline)
    except ControllerError as error:
        if is_unrouted(error):
            raise NotConnectedError(switch) from None
        raise


def ask(
    restconf: Restconf,
    switch: str,
    rpc: str,
    payload: NodeContext,
    answer: type[RpcOutput[ModelT]],
    deadline: Deadline,
) -> ModelT | None:
    """None where the switch has nothing to list."""
    reply = call(restconf, switch, rpc, payload, deadline)
    return reply.parse(answer).output if reply.body else None


def call(restconf: Restconf, switch: str, rpc: str, payload: NodeContext, deadline: Deadline) -> Reply:
    """An absent switch is told apart from a missing RPC."""
    try:
        return restconf.call(rpc, payload, deadline)
    except ControllerError as error:
        if is_unrouted(error):
            barrier(restconf, switch, deadline)
        raise


def unavailable(error: ControllerError) -> Unavailable:
    if isinstance(error, NotConnectedError):
        return Unavailable.NOT_CONNECTED
    return Unavailable.RPC_MISSING if is_missing_rpc(error) else Unavailable.NO_ANSWER


def port_counters(restconf: Restconf, switch: str, deadline: Deadline) -> dict[int, PortCounters]:
    node = NodeContext(node=node_ref(switch))
    found = ask(restconf, switch, rpcs.GET_PORT_STATISTICS, node, _PORTS, deadline)
    return {
        number: port_samples(counted)
        for counted in (found.node_connector_statistics_and_port_number_map if found else ())
        if (number := physical_port(counted.node_connector_id))
    }


def rule_counters(restconf: Restconf, switch: str, deadline: Deadline) -> dict[int, Sample | None]:
    """Of our rules, by cookie."""
    ours = rpcs.FlowStatisticsInput(node=node_ref(switch), cookie=COOKIE_MARK, cookie_mask=COOKIE_MASK)
    found = ask(restconf, switch, rpcs.GET_FLOW_STATISTICS, ours, _COUNTS, deadline)
    return {
        flow.cookie: rule_sample(flow)
        for flow in (found.flow_and_statistics_map_list if found else ())
        if is_our_cookie(flow.cookie)
    }
