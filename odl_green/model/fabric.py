"""How a network is wired into switches: ports, and the prefixes at its edge."""

from collections.abc import Mapping
from dataclasses import dataclass
from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network
from typing import NamedTuple

from odl_green.model.network import Arc, Network

Address = IPv4Address | IPv6Address
Prefix = IPv4Network | IPv6Network


class Port(NamedTuple):
    """A switch's id in OpenDaylight, such as ``openflow:1``, and a port number on it."""

    switch: str
    number: int

    def __str__(self) -> str:
        return f"{self.switch}:{self.number}"

    @classmethod
    def parse(cls, text: str) -> "Port":
        switch, _, number = text.rpartition(":")
        if ":" not in switch or not (number.isascii() and number.isdigit()):
            raise ValueError(f"{text!r} is not a port; write it like openflow:1:2")
        return cls(switch, int(number))


class Edge(NamedTuple):
    """A prefix behind a port. With ``next_hop``, it lies behind the router of that address."""

    port: Port
    prefix: Prefix
    next_hop: Address | None = None
    lan: str | None = None
    """Edges reach only those of the same LAN. Those that name none share one."""


@dataclass(frozen=True)
class Fabric:
    """A network whose node ids are switch ids."""

    network: Network
    ports: Mapping[Arc, int]
    """The port through which each direction leaves. Legacy routers have none."""
    edges: tuple[Edge, ...]
