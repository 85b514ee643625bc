"""The packet walker over the plant as it is now."""

from odl_green.forwarding.lookup import Packet
from odl_green.forwarding.rules import LLDP, Group
from odl_green.forwarding.switch import Result
from odl_green.forwarding.switch import Switch as Pipeline
from odl_green.forwarding.walker import Walker, Wiring
from odl_green.model.fabric import Port
from odl_green.sim.legacy import Routers
from odl_green.sim.plant import Plant


class Pipelines(Walker):
    """Reads a switch's groups again only when its tables have changed."""

    def __init__(self, plant: Plant) -> None:
        hosts = frozenset(edge.port for edge in plant.layout.host.values())
        super().__init__({}, Wiring(plant.layout.peer, hosts))
        self._plant = plant
        self.routers = Routers(plant)
        self._indexed: dict[str, tuple[int, Pipeline]] = {}
        self._skewed = False

    def forward(self, port: Port, packet: Packet) -> list[Result]:
        if port.switch in self.routers.names:
            return self.routers.forward(port.switch, packet)
        switch = self._plant.switches[port.switch]
        indexed = self._indexed.get(port.switch)
        if indexed is None or indexed[0] != switch.version:
            groups, ports = {number: held.sent.group for number, held in switch.groups.items()}, switch.ports
            if self._skewed:
                groups = {number: _skewed(group) for number, group in groups.items()}
            pipeline = Pipeline(
                switch.lookup, groups, lambda n: n in ports and ports[n].carrier, self._plant.habits.max_depth
            )
            indexed = self._indexed[port.switch] = switch.version, pipeline
        return indexed[1].forward(port.number, packet)

    def punts_lldp(self, port: Port) -> bool:
        return any(result.fate == "controller" for result in self.forward(port, Packet(LLDP)))

    def skew(self, on: bool) -> None:
        self._skewed = on
        self._indexed.clear()


def _skewed(group: Group) -> Group:
    """One bucket takes everything, as with UDP between two hosts."""
    if group.kind != "select":
        return group
    first = next((place for place, bucket in enumerate(group.buckets) if bucket.weight), None)
    buckets = (bucket._replace(weight=int(place == first)) for place, bucket in enumerate(group.buckets))
    return group._replace(buckets=tuple(buckets))
