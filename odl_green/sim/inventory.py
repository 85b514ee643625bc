"""The operational inventory: ports as they are, and all else as it was at the last poll."""

from dataclasses import dataclass, field

from odl_green.model.fabric import Port
from odl_green.sim import reports
from odl_green.sim.cluster import Cluster
from odl_green.sim.counters import Reading
from odl_green.sim.plant import Plant
from odl_green.sim.restconf.fields import Fields, keeps, trimmed
from odl_green.sim.restconf.messages import Json
from odl_green.sim.switch import HeldFlow, HeldGroup
from odl_green.sim.template import Template

_TEMPLATES_KEPT = 4


@dataclass
class _Node:
    reading: Reading
    version: int | None = None
    """Of the switch's tables, when they were last polled."""
    flows: tuple[HeldFlow, ...] = ()
    groups: tuple[HeldGroup, ...] = ()
    counted: frozenset[int] = frozenset()
    """The ports that have counters. A port-status message erases them until the next poll."""
    templates: dict[tuple[Fields, bool], Template] = field(default_factory=dict)


class Inventory:
    def __init__(self, plant: Plant, cluster: Cluster) -> None:
        self._plant, self._cluster = plant, cluster
        self.frozen: set[str] = set()
        """Switches that are no longer polled."""
        self._nodes = dict.fromkeys(plant.switches, _Node(plant.counters.read()))
        for name in plant.switches:
            self.switch_left(name)
        plant.port_watchers.append(self._port_status)
        plant.timeline.every(plant.habits.poll_s, self._poll)
        self._poll()

    def switch_left(self, switch: str) -> None:
        self._nodes[switch] = _Node(self._nodes[switch].reading)

    def names(self) -> list[str]:
        return [name for name in self._nodes if name in self._cluster.connected]

    def text(self, switch: str, fields: Fields, bare: bool) -> str:
        node, form = self._nodes[switch], (fields, bare)
        if form not in node.templates:
            if len(node.templates) >= _TEMPLATES_KEPT:
                del node.templates[next(iter(node.templates))]
            node.templates[form] = Template(
                trimmed(self._document(switch, node, fields, bare), fields), bare=bare
            )
        return node.templates[form].filled(node.reading)

    def _port_status(self, port: Port) -> None:
        node = self._nodes[port.switch]
        node.counted -= {port.number}
        node.templates.clear()

    def _poll(self) -> None:
        reading = self._plant.counters.read()
        for name, switch in self._plant.switches.items():
            if self._cluster.is_owned(name) and name not in self.frozen:
                node = self._nodes[name]
                node.reading = reading
                if node.version != switch.version or len(node.counted) != len(switch.ports):
                    node.version, node.counted = switch.version, frozenset(switch.ports)
                    node.flows, node.groups = tuple(switch.flows.values()), tuple(switch.groups.values())
                    node.templates.clear()

    def _document(self, switch: str, node: _Node, fields: Fields, bare: bool) -> Json:
        ports = [
            reports.connector(Port(switch, number), port, counted=number in node.counted)
            for number, port in self._plant.switches[switch].ports.items()
        ]
        leaves: Json = {
            "manufacturer": "odl-green",
            "hardware": "embedded switch",
            "description": self._plant.layout.node[switch],
        }
        if node.version is not None and keeps(fields, "table"):
            leaves["table"] = reports.tables(node.flows, fields[2:], bare)
        if node.groups and keeps(fields, "group"):
            leaves["group"] = reports.groups(node.groups, node.flows, fields[1:], bare)
        connectors = [reports.local_connector(switch), *ports]
        return {"id": switch, "node-connector": connectors, **reports.qualified(leaves)}
