"""From the inventory and the topology to an Observation."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from odl_green.forwarding.rules import GROUP_IDS, is_our_cookie
from odl_green.model.fabric import Port
from odl_green.model.observation import Observation, PortView, Sample, SwitchView
from odl_green.odl.dating import OwnClock, needs_dates
from odl_green.odl.dialects import FLOW_TOPOLOGY
from odl_green.odl.inventory import InventoryReader, is_switch, physical_port
from odl_green.odl.restconf import Restconf
from odl_green.odl.samples import if_dated, port_samples, rule_sample, sample, seconds
from yang_models.base import UINT32_MAX
from yang_models.network_topology import Link, TopologyDocument
from yang_models.opendaylight_group_types import GroupStatistics
from yang_models.opendaylight_inventory import NodeBase, NodeConnector, NodeCounters
from yang_models.opendaylight_port_types import PORT_DOWN

_LINK_FIELDS = "topology-id;link"
_PORT_LEAVES = (
    "id;flow-node-inventory:name;flow-node-inventory:hardware-address;"
    "flow-node-inventory:current-speed;flow-node-inventory:configuration"
)
_STATE = "flow-node-inventory:state"
_STATISTICS = "opendaylight-port-statistics:flow-capable-node-connector-statistics"
_PORT_FIELDS = f"id;node-connector({_PORT_LEAVES};{_STATE};{_STATISTICS})"
"""A single branch, which every release trims rightly."""
_COUNTER_FIELDS = (
    "id;"
    "flow-node-inventory:group(group-id;opendaylight-group-statistics:group-statistics(buckets;duration));"
    "flow-node-inventory:table(id;flow(cookie;opendaylight-flow-statistics:flow-statistics));"
    f"node-connector({_PORT_LEAVES};{_STATE}(link-down);{_STATISTICS}(bytes;packets;duration))"
)
"""Every branch is spelt out to one depth: OpenDaylight filters level by level, and empties a shorter one.

Up to Sulfur SR1, only the first branch is trimmed rightly. Groups go first, so that the ports of every switch
then lose their keys, which we notice. With ports first, counters would vanish without a sign.
"""
_KBIT_A_MBIT = 1000


class _Poll(NamedTuple):
    view: SwitchView
    foreign_tables: frozenset[int]


class PollReader:
    def __init__(self, restconf: Restconf) -> None:
        self._restconf = restconf
        self.clock = OwnClock(restconf)
        self.foreign_tables: dict[str, frozenset[int]] = {}
        """Which tables held foreign rules at the last look, for the switches whose rules had been polled."""

    def network(self, *, rules: bool) -> Observation:
        """Ports are read last, so that a link that has just vanished comes with the state to explain it."""
        found = self._restconf.get(FLOW_TOPOLOGY, "operational", TopologyDocument, fields=_LINK_FIELDS)
        links = [link for topology in (found.topology if found else ()) for link in topology.link]
        if rules:
            polls = _SWITCHES.read(self._restconf)
            self.foreign_tables.clear()
            switches = self._noted(polls)
        else:
            switches = _PORTS.read(self._restconf)
        return Observation(self._dated(switches), frozenset(filter(None, map(_adjacency, links))))

    def ports(self) -> Observation:
        views = _PORTS.read(self._restconf) if self._restconf.can_trim() else {}
        return Observation({name: view for name, view in views.items() if not needs_dates(view)}, frozenset())

    def switches(self, names: Iterable[str]) -> dict[str, SwitchView]:
        found = self._restconf.all(lambda name: _SWITCHES.read_one(self._restconf, name), names)
        for name in found:
            self.foreign_tables.pop(name, None)
        return self._dated(self._noted({name: poll for name, poll in found.items() if poll}))

    def _noted(self, polls: Mapping[str, _Poll]) -> dict[str, SwitchView]:
        self.foreign_tables |= {
            name: tables for name, (view, tables) in polls.items() if view.rules or tables
        }
        return {name: poll.view for name, poll in polls.items()}

    def _dated(self, views: Mapping[str, SwitchView]) -> dict[str, SwitchView]:
        undated = [name for name, view in views.items() if needs_dates(view)]
        return {**views, **self._restconf.all(lambda name: self.clock.date_poll(name, views[name]), undated)}


def _port(connector_id: str | None) -> Port | None:
    switch, number = (connector_id or "").rpartition(":")[0], physical_port(connector_id)
    return Port(switch, number) if number and is_switch(switch) else None


def _adjacency(link: Link) -> tuple[Port, Port] | None:
    source, destination = _port(link.source.source_tp), _port(link.destination.dest_tp)
    return (source, destination) if source and destination else None


def _ports(node: NodeBase) -> dict[int, PortView]:
    return {port.number: port_view(item) for item in node.node_connector if (port := _port(item.id))}


def _poll(node: NodeCounters) -> _Poll:
    rules: dict[int, Sample | None] = {}
    foreign: list[int] = []
    for table in node.table:
        for flow in table.flow:
            if flow.cookie is not None and is_our_cookie(flow.cookie):
                rules[flow.cookie] = rule_sample(flow.statistics)
            else:
                foreign.append(table.id)
    groups = {
        group.group_id: _buckets(group.statistics) for group in node.group if group.group_id in GROUP_IDS
    }
    return _Poll(SwitchView(_ports(node), rules, groups, len(foreign)), frozenset(foreign))


_SWITCHES = InventoryReader("operational", NodeCounters, _poll, _COUNTER_FIELDS)
_PORTS = InventoryReader("operational", NodeBase, lambda node: SwitchView(_ports(node)), _PORT_FIELDS)


def port_view(connector: NodeConnector) -> PortView:
    """``live`` is ignored: working ports report it false on some releases."""
    sent, received = port_samples(connector.statistics)
    speed = connector.current_speed
    return PortView(
        hardware_address=connector.hardware_address or "",
        name=connector.name or "",
        speed_mbps=speed / _KBIT_A_MBIT if speed and speed != UINT32_MAX else None,
        admin_down=PORT_DOWN in (connector.configuration or "").split(),
        link_down=bool(connector.state and connector.state.link_down),
        sent=sent,
        received=received,
    )


def _buckets(counted: GroupStatistics | None) -> tuple[Sample, ...]:
    """All of them or none, since a sample's place says which bucket it counts."""
    if counted is None or counted.buckets is None:
        return ()
    age = seconds(counted.duration)
    buckets = sorted(counted.buckets.bucket_counter, key=lambda bucket: bucket.bucket_id)
    samples = [if_dated(sample(bucket.byte_count, age, bucket.packet_count)) for bucket in buckets]
    return () if None in samples else tuple(filter(None, samples))
