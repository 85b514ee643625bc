"""The topology ``flow:1``: links that LLDP has found, less what a fault hides."""

from collections.abc import Iterable

from odl_green.model.fabric import Port
from odl_green.sim.cluster import Cluster
from odl_green.sim.pipelines import Pipelines
from odl_green.sim.plant import Plant
from odl_green.sim.restconf.messages import Json

TOPOLOGY_ID = "flow:1"


class Topology:
    def __init__(self, plant: Plant, cluster: Cluster, pipelines: Pipelines) -> None:
        self._plant, self._cluster, self._pipelines = plant, cluster, pipelines
        self._heard: dict[Port, float] = {}
        """When the controller last got back the LLDP frame that it sent out of each port."""
        self.hidden_ports: set[Port] = set()
        self.hidden_switches: set[str] = set()
        self.phantoms: dict[Port, Port] = {}
        """Links that are reported to end where they do not."""
        plant.port_watchers.append(lambda port: self._probe((port,)))
        plant.timeline.every(plant.habits.lldp_s, self.send_lldp)

    def send_lldp(self) -> None:
        self._probe(self._plant.layout.peer)

    def switch_left(self, switch: str) -> None:
        for number in self._plant.switches[switch].ports:
            port = Port(switch, number)
            self._heard.pop(port, None)
            self._heard.pop(self._plant.layout.peer.get(port, port), None)

    def _probe(self, ports: Iterable[Port]) -> None:
        plant, now = self._plant, self._plant.timeline.now
        for port in ports:
            peer = plant.layout.peer.get(port)
            if peer is None or not plant.port(port).carrier:
                self._heard.pop(port, None)
            elif (
                self._cluster.is_owned(port.switch)
                and self._cluster.is_owned(peer.switch)
                and plant.carries(port)
                and self._pipelines.punts_lldp(peer)
            ):
                self._heard[port] = now
            elif now - self._heard.get(port, now) > plant.habits.link_expiry_s:
                del self._heard[port]

    def document(self, *, nodes: bool = True) -> Json:
        """Empty lists are left out."""
        shown = self._cluster.connected - self.hidden_switches
        peers = {port: self._plant.layout.peer[port] for port in self._heard} | self.phantoms
        lists = {
            "node": [self._node(name) for name in self._plant.switches if nodes and name in shown],
            "link": [
                _link(port, peer)
                for port, peer in peers.items()
                if port not in self.hidden_ports and port.switch in shown and peer.switch in shown
            ],
        }
        return {"topology-id": TOPOLOGY_ID} | {name: items for name, items in lists.items() if items}

    def _node(self, switch: str) -> Json:
        prefix = "opendaylight-topology-inventory:inventory-node"
        reference = f"/opendaylight-inventory:nodes/node[id='{switch}']"
        points = [
            {"tp-id": name, f"{prefix}-connector-ref": f"{reference}/node-connector[id='{name}']"}
            for name in (f"{switch}:{number}" for number in ("LOCAL", *self._plant.switches[switch].ports))
        ]
        return {"node-id": switch, f"{prefix}-ref": reference, "termination-point": points}


def _link(source: Port, destination: Port) -> Json:
    return {
        "link-id": str(source),
        "source": {"source-node": source.switch, "source-tp": str(source)},
        "destination": {"dest-node": destination.switch, "dest-tp": str(destination)},
    }
