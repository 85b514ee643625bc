"""From the inventory and the topology to an Observation."""

from odl_green.forwarding.rules import GROUP_IDS, is_our_cookie
from odl_green.model.fabric import Port
from odl_green.model.observation import Observation, PortView, Sample, SwitchView
from odl_green.odl.dialects import FLOW_TOPOLOGY
from odl_green.odl.inventory import InventoryReader, is_switch
from odl_green.odl.matches import port_from_yang
from odl_green.odl.restconf import Restconf
from yang_models.base import UINT32_MAX, UINT64_MAX
from yang_models.network_topology import Link, TopologyDocument
from yang_models.opendaylight_group_types import GroupStatistics
from yang_models.opendaylight_inventory import NodeConnector, NodeCounters
from yang_models.opendaylight_port_statistics import Directions, PortStatistics
from yang_models.opendaylight_port_types import PORT_DOWN
from yang_models.opendaylight_statistics_types import Duration

_LINK_FIELDS = "topology-id;link"
_COUNTER_FIELDS = (
    "node(id;"
    "node-connector(id;flow-node-inventory:name;flow-node-inventory:hardware-address;"
    "flow-node-inventory:current-speed;flow-node-inventory:configuration;flow-node-inventory:state(link-down);"
    "opendaylight-port-statistics:flow-capable-node-connector-statistics(bytes;packets;duration));"
    "flow-node-inventory:table(id;flow(cookie;opendaylight-flow-statistics:flow-statistics));"
    "flow-node-inventory:group(group-id;opendaylight-group-statistics:group-statistics(buckets;duration)))"
)
"""Every branch is spelt out to one depth: OpenDaylight filters level by level, and empties a shorter one."""
_FIRST_RESERVED_PORT = 0xFFFFFF00
_KBIT_A_MBIT = 1000


def observe(restconf: Restconf) -> Observation:
    """Ports are read last, so that a link that has just vanished comes with the port state to explain it."""
    topologies = restconf.get(FLOW_TOPOLOGY, "operational", TopologyDocument, fields=_LINK_FIELDS)
    links = [link for topology in (topologies.topology if topologies else ()) for link in topology.link]
    return Observation(_SWITCHES.read(restconf), frozenset(filter(None, map(_adjacency, links))))


def _port(connector_id: str | None) -> Port | None:
    switch, number = (connector_id or "").rpartition(":")[0], port_from_yang(connector_id)
    return Port(switch, number) if is_switch(switch) and number and number < _FIRST_RESERVED_PORT else None


def _adjacency(link: Link) -> tuple[Port, Port] | None:
    source, destination = _port(link.source.source_tp), _port(link.destination.dest_tp)
    return (source, destination) if source and destination else None


def _switch_view(node: NodeCounters) -> SwitchView:
    rules: dict[int, Sample | None] = {}
    foreign = 0
    for table in node.table:
        for flow in table.flow:
            if flow.cookie is not None and is_our_cookie(flow.cookie):
                counted = flow.statistics
                rules[flow.cookie] = (
                    _sample(counted.byte_count, counted.duration, counted.packet_count) if counted else None
                )
            else:
                foreign += 1
    return SwitchView(
        ports={port.number: port_view(item) for item in node.node_connector if (port := _port(item.id))},
        rules=rules,
        groups={
            group.group_id: _buckets(group.statistics) for group in node.group if group.group_id in GROUP_IDS
        },
        foreign_rules=foreign,
    )


_SWITCHES = InventoryReader("operational", NodeCounters, _switch_view, _COUNTER_FIELDS)


def port_view(connector: NodeConnector) -> PortView:
    """``live`` is ignored: working ports report it false on some releases."""
    counted = connector.statistics or PortStatistics()
    octets, packets = counted.bytes or Directions(), counted.packets or Directions()
    speed = connector.current_speed
    return PortView(
        hardware_address=connector.hardware_address or "",
        name=connector.name or "",
        speed_mbps=speed / _KBIT_A_MBIT if speed and speed != UINT32_MAX else None,
        admin_down=PORT_DOWN in (connector.configuration or "").split(),
        link_down=bool(connector.state and connector.state.link_down),
        sent=_sample(octets.transmitted, counted.duration, packets.transmitted),
        received=_sample(octets.received, counted.duration, packets.received),
    )


def _buckets(counted: GroupStatistics | None) -> tuple[Sample, ...]:
    """All of them or none, since a sample's place says which bucket it counts."""
    if counted is None or counted.buckets is None:
        return ()
    buckets = sorted(counted.buckets.bucket_counter, key=lambda bucket: bucket.bucket_id)
    samples = [_sample(bucket.byte_count, counted.duration, bucket.packet_count) for bucket in buckets]
    return () if None in samples else tuple(filter(None, samples))


def _sample(octets: int | None, duration: Duration | None, packets: int | None) -> Sample | None:
    """In OpenFlow, all ones means that the switch lacks the counter."""
    age = seconds(duration)
    if octets is None or octets == UINT64_MAX or age is None:
        return None
    return Sample(octets, age, 0 if packets is None or packets == UINT64_MAX else packets)


def seconds(duration: Duration | None) -> float | None:
    if duration is None or duration.second is None or duration.second == UINT32_MAX:
        return None
    nanoseconds = duration.nanosecond or 0
    return duration.second + (0 if nanoseconds == UINT32_MAX else nanoseconds) / 1e9
