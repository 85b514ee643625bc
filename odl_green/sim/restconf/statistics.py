"""Direct statistics: what a switch holds now, narrowed as the caller asks."""

from collections.abc import Callable, Iterable
from functools import lru_cache
from ipaddress import IPv4Network, IPv6Network
from typing import Any

from odl_green.odl.matches import match_from_yang, port_from_yang
from odl_green.sim import reports
from odl_green.sim.entries import validated
from odl_green.sim.restconf.messages import Json
from odl_green.sim.switch import HeldFlow, Switch
from odl_green.sim.template import Spliced, Template
from yang_models import opendaylight_direct_statistics as rpcs


def _flows(switch: Switch, given: Json, bare: bool) -> Spliced:
    only = validated(rpcs.FlowStatisticsInput, given)
    flows: Iterable[HeldFlow] = switch.flows.values()
    if only.table_id is not None:
        flows = [flow for flow in flows if flow.sent.rule.key.table == only.table_id]
    if only.cookie_mask:
        flows = [flow for flow in flows if not (flow.sent.cookie ^ (only.cookie or 0)) & only.cookie_mask]
    for place, wanted in enumerate(match_from_yang(only.match)[0]):
        if wanted is not None:
            flows = [flow for flow in flows if _is_within(flow.sent.rule.key.match[place], wanted)]
    return reports.flow_statistics(flows, bare)


def _is_within(value: Any, wanted: Any) -> bool:
    if isinstance(wanted, IPv4Network | IPv6Network) and type(value) is type(wanted):
        return value.prefixlen >= wanted.prefixlen and value.network_address in wanted
    return bool(value == wanted)


def _groups(switch: Switch, given: Json, bare: bool) -> Spliced:
    only = validated(rpcs.GroupStatisticsInput, given).group_id
    held = [group for number, group in switch.groups.items() if only in (None, number)]
    return reports.group_statistics(held, switch.flows.values() if held else (), bare)


def _ports(switch: Switch, given: Json, bare: bool) -> Spliced:
    only = port_from_yang(str(given.get("node-connector-id", "")))
    ports = [(number, port) for number, port in switch.ports.items() if only in (None, number)]
    return Spliced([(_port(number, bare), (port.sent, port.received)) for number, port in ports])


@lru_cache(maxsize=1 << 10)
def _port(number: int, bare: bool) -> Template:
    return Template({"node-connector-id": str(number), **reports.port_statistics(0, 1)}, bare=bare)


STATISTICS: dict[str, tuple[str, Callable[[Switch, Json, bool], Spliced]]] = {
    rpcs.GET_FLOW_STATISTICS: ("flow-and-statistics-map-list", _flows),
    rpcs.GET_GROUP_STATISTICS: ("group-stats", _groups),
    rpcs.GET_PORT_STATISTICS: ("node-connector-statistics-and-port-number-map", _ports),
}
"""By RPC, the list in its output, and what fills it."""
