"""Anyone's rules on a switch, with their counters, and matches that can be compared whatever their fields."""

import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from ipaddress import ip_network
from typing import Any, NamedTuple

from odl_green.forwarding.rules import CONTROLLER
from odl_green.model.fabric import Prefix
from odl_green.odl import direct
from odl_green.odl.deadline import Deadline
from odl_green.odl.dialects import node_path
from odl_green.odl.errors import ControllerError, NotConnectedError
from odl_green.odl.matches import port_from_yang
from odl_green.odl.replies import RpcOutput
from odl_green.odl.restconf import Restconf, is_missing_rpc
from odl_green.odl.translate import flows_of
from yang_models.base import UINT64_MAX
from yang_models.opendaylight_direct_statistics import (
    GET_FLOW_STATISTICS,
    FlowStatisticsInput,
    FlowStatisticsOutput,
)
from yang_models.opendaylight_flow_types import DEFAULT_PRIORITY, FlowBody, Instruction, Instructions
from yang_models.opendaylight_inventory import NodeDocument, node_ref
from yang_models.opendaylight_match_types import EthernetMatch, EthernetType, Match
from yang_models.opendaylight_statistics_types import GenericStatistics

IN_PORT, ETH_TYPE = "in-port", "ethernet-type"
IPV4_SOURCE, ARP_SOURCE = "ipv4-source", "arp-source-transport-address"
SOURCES = (IPV4_SOURCE, ARP_SOURCE, "ipv6-source")
DESTINATIONS = ("ipv4-destination", "arp-target-transport-address", "ipv6-destination")


class Bits(NamedTuple):
    """A field's value, in the bits of the mask."""

    value: int
    mask: int = -1


class Flow(NamedTuple):
    table: int
    priority: int
    cookie: int
    match: Mapping[str, Bits | Prefix | str]
    """By the names of YANG's leaves. Text stands for a value that can only be equal to another or not."""
    instructions: Instructions | None = None
    packets: int = 0
    octets: int = 0

    def number(self, field: str) -> int | None:
        found = self.match.get(field)
        return found.value if isinstance(found, Bits) else None

    def overlaps(self, other: "Flow") -> bool:
        """Whether some packet matches both."""
        shared = self.match.keys() & other.match.keys()
        return all(_meet(self.match[name], other.match[name]) for name in shared)

    def covers(self, other: "Flow") -> bool:
        """Whether every packet that matches the other matches this."""
        return all(
            name in other.match and holds(mine, other.match[name]) for name, mine in self.match.items()
        )

    @property
    def punts(self) -> bool:
        """It sends packets to the controller."""
        return any(any(_punts(item)) for item in self.steps)

    @property
    def forwards(self) -> bool:
        """It does more than drop packets or send them to the controller."""
        return any(not item.apply_actions or not all(_punts(item)) for item in self.steps)

    @property
    def steps(self) -> tuple[Instruction, ...]:
        return self.instructions.instruction if self.instructions else ()


def _punts(item: Instruction) -> Iterator[bool]:
    for action in item.apply_actions.action if item.apply_actions else ():
        output = action.output_action
        yield output is not None and port_from_yang(output.output_node_connector) == CONTROLLER


def _meet(a: Bits | Prefix | str, b: Bits | Prefix | str) -> bool:
    if isinstance(a, Bits) and isinstance(b, Bits):
        return not (a.value ^ b.value) & a.mask & b.mask
    return holds(a, b) or holds(b, a)


def holds(wide: Bits | Prefix | str, narrow: Bits | Prefix | str) -> bool:
    if isinstance(wide, Bits) and isinstance(narrow, Bits):
        return not wide.mask & ~narrow.mask and _meet(wide, narrow)
    if isinstance(wide, Prefix) and isinstance(narrow, Prefix):
        return wide.prefixlen <= narrow.prefixlen and narrow.network_address in wide
    return wide == narrow


def ask_flows(restconf: Restconf, switch: str, deadline: Deadline, eth_type: int | None = None) -> list[Flow]:
    """From the switch itself: all of them, or those for one ethertype."""
    kind = None if eth_type is None else EthernetMatch(ethernet_type=EthernetType(type=eth_type))
    query = FlowStatisticsInput(node=node_ref(switch), match=Match(ethernet_match=kind) if kind else None)
    found = direct.ask(
        restconf, switch, GET_FLOW_STATISTICS, query, RpcOutput[FlowStatisticsOutput], deadline
    )
    flows = (flow_from_yang(each, each) for each in (found.flow_and_statistics_map_list if found else ()))
    return [flow for flow in flows if eth_type in (None, flow.number(ETH_TYPE))]


def read_flows(restconf: Restconf, switch: str, deadline: Deadline) -> list[Flow]:
    """From the switch, or from the last poll where the controller lacks the RPC."""
    try:
        return ask_flows(restconf, switch, deadline)
    except ControllerError as error:
        if not is_missing_rpc(error):
            raise
    found = restconf.get(node_path(switch), "operational", NodeDocument, deadline=deadline)
    if not found or not found.node:
        raise NotConnectedError(switch)
    return [flow_from_yang(each, each.statistics) for each in flows_of(found.node[0])]


def flow_from_yang(flow: FlowBody, counted: GenericStatistics | None = None) -> Flow:
    counts = (counted.packet_count, counted.byte_count) if counted else (0, 0)
    return Flow(
        flow.table_id or 0,
        DEFAULT_PRIORITY if flow.priority is None else flow.priority,
        flow.cookie or 0,
        dict(_fields(flow.match.to_json())) if flow.match else {},
        flow.instructions,
        *(0 if count in (None, UINT64_MAX) else count or 0 for count in counts),
    )


def _fields(container: Mapping[str, Any]) -> Iterator[tuple[str, Bits | Prefix | str]]:
    for name, value in container.items():
        known = None
        with suppress(ValueError, LookupError, TypeError, AttributeError):
            known = _known(name, value)
        if known is not None:
            if not (isinstance(known, Prefix) and known.prefixlen == 0):
                yield name, known
        elif isinstance(value, dict):
            yield from _fields(value)
        else:
            yield name, Bits(value) if isinstance(value, int) else json.dumps(value, sort_keys=True)


def _known(name: str, value: Any) -> Bits | Prefix | None:
    if name in SOURCES or name in DESTINATIONS:
        return ip_network(value, strict=False)
    if name == IN_PORT:
        port = port_from_yang(value)
        return None if port is None else Bits(port)
    if name == ETH_TYPE:
        return Bits(int(value["type"]))
    if name == "metadata":
        return Bits(int(value["metadata"]), int(value.get("metadata-mask", UINT64_MAX)))
    if isinstance(value, dict) and "address" in value:
        texts = value["address"], value.get("mask", "ff" * 6)
        return Bits(*(int(text.replace(":", ""), 16) for text in texts))
    return None
