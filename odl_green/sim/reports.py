"""A switch's ports, flows and groups as operational data and as direct statistics."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from functools import lru_cache

from odl_green.model.fabric import Port
from odl_green.sim.counters import OCTETS, PACKETS
from odl_green.sim.entries import read_flow, read_group, reported_flow, reported_group
from odl_green.sim.layout import datapath_id, hardware_address
from odl_green.sim.restconf.fields import Fields, trimmed
from odl_green.sim.restconf.messages import Json
from odl_green.sim.switch import HeldFlow, HeldGroup, SwitchPort, groups_named
from odl_green.sim.template import Gap, Spliced, Template, counts, duration
from yang_models.base import UINT32_MAX

LOCAL_PORT = 0xFFFFFFFE
_ENTRIES_KEPT = 1 << 15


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
            state.sent, state.received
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


def port_statistics(sent: int, received: int) -> Json:
    return {
        "bytes": {"transmitted": Gap(OCTETS, sent), "received": Gap(OCTETS, received)},
        "packets": {"transmitted": Gap(PACKETS, sent), "received": Gap(PACKETS, received)},
        "duration": duration(sent),
    }


def tables(flows: Collection[HeldFlow], fields: Fields, bare: bool) -> list[Json]:
    """``fields`` are those of a flow."""
    by_table: dict[int, Spliced] = defaultdict(lambda: Spliced([]))
    for sent, slot in flows:
        by_table[sent.rule.key.table].items.append((_polled_flow(sent.text, fields, bare), (slot,)))
    listed: list[Json] = [{"id": table, "flow": found} for table, found in by_table.items()]
    return listed if 0 in by_table else [*listed, {"id": 0}]


@lru_cache(maxsize=_ENTRIES_KEPT)
def _polled_flow(text: str, fields: Fields, bare: bool) -> Template:
    document = reported_flow(read_flow(text)) | {
        "opendaylight-flow-statistics:flow-statistics": _statistics(0)
    }
    return Template(trimmed(document, fields), bare=bare)


def flow_statistics(flows: Iterable[HeldFlow], bare: bool) -> Spliced:
    return Spliced([(_listed_flow(sent.text, bare), (slot,)) for sent, slot in flows])


@lru_cache(maxsize=_ENTRIES_KEPT)
def _listed_flow(text: str, bare: bool) -> Template:
    document = reported_flow(read_flow(text))
    document["flow-id"] = document.pop("id")
    return Template(document | _statistics(0), bare=bare)


def groups(held: Iterable[HeldGroup], flows: Iterable[HeldFlow], fields: Fields, bare: bool) -> Spliced:
    """``fields`` are those of a group."""
    users = _users(flows)
    return Spliced(
        [
            (_polled_group(sent.text, users[sent.group.id], fields, bare), (slot, *more))
            for sent, slot, more in held
        ]
    )


@lru_cache(maxsize=_ENTRIES_KEPT)
def _polled_group(text: str, users: int, fields: Fields, bare: bool) -> Template:
    sent = read_group(text)
    statistics = _group_statistics(sent.group.id, users, len(sent.group.buckets))
    document = reported_group(sent) | {"opendaylight-group-statistics:group-statistics": statistics}
    return Template(trimmed(document, fields), bare=bare)


def group_statistics(held: Iterable[HeldGroup], flows: Iterable[HeldFlow], bare: bool) -> Spliced:
    users = _users(flows)
    return Spliced(
        [
            (_listed_group(sent.group.id, users[sent.group.id], len(more), bare), (slot, *more))
            for sent, slot, more in held
        ]
    )


@lru_cache(maxsize=_ENTRIES_KEPT)
def _listed_group(number: int, users: int, buckets: int, bare: bool) -> Template:
    return Template(_group_statistics(number, users, buckets), bare=bare)


def _group_statistics(number: int, users: int, buckets: int) -> Json:
    counters = [{"bucket-id": place, **counts(place + 1)} for place in range(buckets)]
    return {"group-id": number, "ref-count": users, **_statistics(0), "buckets": {"bucket-counter": counters}}


def _users(flows: Iterable[HeldFlow]) -> Counter[int]:
    return Counter(groups_named(action for flow in flows for action in flow.sent.rule.actions))


def _statistics(slot: int) -> Json:
    return {**counts(slot), "duration": duration(slot)}
