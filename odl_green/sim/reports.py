"""A switch's ports, flows and groups as operational data and as direct statistics."""

from collections import Counter, defaultdict
from collections.abc import Collection

from odl_green.model.fabric import Port
from odl_green.sim.counters import OCTETS, PACKETS
from odl_green.sim.entries import reported_flow, reported_group
from odl_green.sim.layout import datapath_id, hardware_address
from odl_green.sim.restconf.messages import Json
from odl_green.sim.switch import HeldFlow, HeldGroup, SwitchPort, groups_named
from odl_green.sim.template import Gap, counts, duration
from yang_models.base import UINT32_MAX

LOCAL_PORT = 0xFFFFFFFE


def connector(port: Port, state: SwitchPort, *, counted: bool) -> Json:
    leaves = {
        "port-number": port.number,
        "name": f"s{datapath_id(port.switch)}-eth{port.number}",
        "hardware-address": hardware_address(port),
        "current-speed": min(round(state.speed_mbps * 1000), UINT32_MAX),
        "maximum-speed": 0,
        "advertised-features": "",
        "configuration": "PORT-DOWN" if state.admin_down else "",
        "state": {"live": state.carrier, "blocked": False, "link-down": not state.carrier},
    }
    document = {"id": str(port), **qualified(leaves)}
    if counted:
        document["opendaylight-port-statistics:flow-capable-node-connector-statistics"] = port_statistics(
            state
        )
    return document


def local_connector(switch: str) -> Json:
    leaves = {
        "port-number": LOCAL_PORT,
        "name": f"s{datapath_id(switch)}",
        "hardware-address": hardware_address(Port(switch, 0)),
        "current-speed": 0,
        "configuration": "PORT-DOWN",
        "state": {"live": False, "blocked": False, "link-down": True},
    }
    return {"id": f"{switch}:LOCAL", **qualified(leaves)}


def qualified(leaves: Json) -> Json:
    return {f"flow-node-inventory:{name}": value for name, value in leaves.items()}


def port_statistics(state: SwitchPort) -> Json:
    return {
        "bytes": {"transmitted": Gap(OCTETS, state.sent), "received": Gap(OCTETS, state.received)},
        "packets": {"transmitted": Gap(PACKETS, state.sent), "received": Gap(PACKETS, state.received)},
        "duration": duration(state.sent),
    }


def tables(flows: Collection[HeldFlow]) -> list[Json]:
    by_table = defaultdict(list)
    for sent, slot in flows:
        statistics = {"opendaylight-flow-statistics:flow-statistics": _statistics(slot)}
        by_table[sent.rule.key.table].append(reported_flow(sent) | statistics)
    listed: list[Json] = [{"id": table, "flow": found} for table, found in by_table.items()]
    return listed if 0 in by_table else [*listed, {"id": 0}]


def flow_statistics(flow: HeldFlow) -> Json:
    document = reported_flow(flow.sent)
    document["flow-id"] = document.pop("id")
    return document | _statistics(flow.slot)


def groups(held: Collection[HeldGroup], flows: Collection[HeldFlow]) -> list[Json]:
    return [
        reported_group(group.sent) | {"opendaylight-group-statistics:group-statistics": statistics}
        for group, statistics in zip(held, group_statistics(held, flows), strict=True)
    ]


def group_statistics(held: Collection[HeldGroup], flows: Collection[HeldFlow]) -> list[Json]:
    users = Counter(number for flow in flows for number in groups_named(flow.sent.rule.actions))
    return [
        {
            "group-id": sent.group.id,
            "ref-count": users[sent.group.id],
            **_statistics(slot),
            "buckets": {
                "bucket-counter": [{"bucket-id": n, **counts(each)} for n, each in enumerate(buckets)]
            },
        }
        for sent, slot, buckets in held
    ]


def _statistics(slot: int) -> Json:
    return {**counts(slot), "duration": duration(slot)}
