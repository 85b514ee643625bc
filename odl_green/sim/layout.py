"""How a network is wired: node i is ``openflow:i``, with a host on port 1 and its links from port 2."""

from collections.abc import Collection
from ipaddress import IPv4Address, IPv4Network

from odl_green.model.fabric import Edge, Port
from odl_green.model.network import Arc, Network

HOST_PORT = 1
HOSTS = IPv4Address("10.0.0.0")


class Layout:
    def __init__(self, network: Network, hosts: Collection[str] | None = None) -> None:
        """``hosts`` are the nodes that have one; by default, all."""
        self.network = network
        self.switch: dict[str, str] = {}
        self.host: dict[str, Edge] = {}
        self.port: dict[Arc, Port] = {}
        for index, node in enumerate(network.nodes, 1):
            switch = self.switch[node.id] = f"openflow:{index}"
            if hosts is None or node.id in hosts:
                self.host[node.id] = Edge(Port(switch, HOST_PORT), IPv4Network(HOSTS + index))
            for number, link in enumerate(network.links_at[node.id], HOST_PORT + 1):
                self.port[Arc(link.id, node.id)] = Port(switch, number)
        self.node = {switch: node for node, switch in self.switch.items()}
        self.arc = {port: arc for arc, port in self.port.items()}
        self.peer = {
            port: self.port[Arc(arc.link, network.link_by_id[arc.link].other(arc.src))]
            for arc, port in self.port.items()
        }

    def ends(self, link: str) -> tuple[Port, Port]:
        there, back = self.network.link_by_id[link].arcs
        return self.port[there], self.port[back]

    def capacity_mbps(self, arc: Arc) -> float:
        return self.network.link_by_id[arc.link].capacity_mbps


def datapath_id(switch: str) -> int:
    return int(switch.rpartition(":")[2])


def hardware_address(port: Port) -> str:
    return (b"\x02" + datapath_id(port.switch).to_bytes(3) + port.number.to_bytes(2)).hex(":")
