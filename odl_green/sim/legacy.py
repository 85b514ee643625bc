"""The nodes that are not SDN: routers that follow OSPF, out of the controller's sight."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from odl_green.config.sources import load_config
from odl_green.errors import InputError
from odl_green.formats.notes import Note
from odl_green.forwarding.lookup import Packet
from odl_green.forwarding.switch import Result
from odl_green.model.fabric import Port
from odl_green.model.ospf import NextHops, next_hops
from odl_green.sim.layout import HOST_PORT, datapath_id
from odl_green.sim.plant import Plant


class Routers:
    """OSPF converges at once, every cost starts at 1, and ARP is relayed as a proxy would."""

    def __init__(self, plant: Plant) -> None:
        self._plant, self._layout = plant, plant.layout
        self.names = {plant.layout.switch[node.id] for node in plant.layout.network.nodes if not node.sdn}
        self.on_change: Callable[[str], None] = lambda router: None
        self._costs = dict.fromkeys(plant.layout.port, 1)
        self._owner = {edge.prefix.network_address: node for node, edge in plant.layout.host.items()}
        self._tables: dict[str, NextHops] = {}
        plant.port_watchers.append(lambda port: self._converge())

    def forward(self, router: str, packet: Packet) -> list[Result]:
        node, owner = self._layout.node[router], packet.dst and self._owner.get(packet.dst)
        if not owner or packet.labels:
            return [Result(packet, fate="no rule")]
        if owner == node:
            return [Result(packet, port=HOST_PORT)]
        if owner not in self._tables:
            ports = self._layout.port
            lit = {arc: cost for arc, cost in self._costs.items() if self._plant.port(ports[arc]).carrier}
            self._tables[owner] = next_hops(self._layout.network, lit, owner)
        arcs = self._tables[owner].get(node, ())
        ways = [Result(packet, 1 / len(arcs), port=self._layout.port[arc].number) for arc in arcs]
        return ways or [Result(packet, fate="no rule")]

    def set_costs(self, costs: Mapping[str, int]) -> None:
        """By port, named as in the daemon's config."""
        arcs = {self.port_name(port): arc for arc, port in self._layout.port.items()}
        if unknown := costs.keys() - arcs.keys():
            raise InputError(f"no link ends at {min(unknown)}")
        self._costs |= {arcs[name]: cost for name, cost in costs.items()}
        self._converge()

    def port_name(self, port: Port) -> str:
        return f"legacy:{datapath_id(port.switch)}:{port.number}" if port.switch in self.names else str(port)

    def config(self) -> dict[str, Any]:
        """The daemon's ``legacy`` section, with the costs in force; nothing where every node is SDN."""
        links = [
            {"a": self.port_name(a), "b": self.port_name(b)}
            | {"capacity_mbps": link.capacity_mbps, "delay_ms": link.delay_ms}
            for link in self._layout.network.links
            for a, b in [self._layout.ends(link.id)]
            if self.names & {a.switch, b.switch}
        ]
        section = {
            "routers": [str(number) for number in sorted(map(datapath_id, self.names))],
            "links": links,
            "ospf_costs": {self.port_name(self._layout.port[arc]): cost for arc, cost in self._costs.items()},
        }
        return {"legacy": section} if self.names else {}

    def _converge(self) -> None:
        self._tables.clear()
        for router in self.names:
            self.on_change(router)


class CostsFromConfig:
    """Stands in for the operator: the routers get the costs that the daemon's config shows."""

    def __init__(self, path: Path | None, apply: Callable[[Mapping[str, int]], None], note: Note) -> None:
        self._path, self._apply, self._note = path, apply, note
        self._seen = self._modified()

    def _modified(self) -> int | None:
        return self._path.stat().st_mtime_ns if self._path and self._path.is_file() else None

    def follow(self) -> None:
        before, self._seen = self._seen, self._modified()
        if self._path and self._seen not in (before, None):
            try:
                if legacy := load_config(self._path).legacy:
                    self._apply({str(port): cost for port, cost in legacy.ospf_costs.items()})
                    self._note(f"the routers now have the OSPF costs of {self._path}")
            except InputError as error:
                self._note(f"the routers keep their OSPF costs: {error}")
