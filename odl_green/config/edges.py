"""Where traffic enters and leaves, and what can be wrong with that."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from ipaddress import ip_address, ip_network
from typing import Annotated, Self

from pydantic import Field, PlainSerializer, PlainValidator, model_validator

from odl_green.config.fields import Mac, PortName, Section, mistake_at
from odl_green.model.fabric import Address, Edge, Port, Prefix

GIVE_LANS = "give each subnet's edges, and the router's port in it, a lan of their own"


def _prefix(value: object) -> Prefix:
    text = str(value).strip()
    try:
        prefix, address = ip_network(text, strict=False), ip_address(text.partition("/")[0])
    except ValueError:
        raise ValueError(
            "should be an IPv4 prefix, like 10.0.0.0/24, or an IPv6 one, like fd00::/64"
        ) from None
    if "%" in text:
        raise ValueError("should have no zone; the port says where it is")
    if address != prefix.network_address:
        one = prefix.max_prefixlen
        raise ValueError(f"has host bits set; write {prefix} for the subnet, or /{one} for one host")
    return prefix


def _address(value: object) -> Address:
    try:
        return ip_address(str(value).strip().partition("%")[0])
    except ValueError:
        raise ValueError("should be an IP address, like 10.0.0.254 or fd00::1") from None


class EdgeSettings(Section):
    port: PortName
    prefix: Annotated[Prefix, PlainValidator(_prefix), PlainSerializer(str)]
    next_hop: Annotated[Address, PlainValidator(_address), PlainSerializer(str)] | None = None
    mac: Mac | None = None
    """Of the host, or of the next hop. Only switches beside legacy routers need it."""
    lan: str | None = Field(None, coerce_numbers_to_str=True, pattern=r"^[^\x00-\x1f]+$")

    @model_validator(mode="after")
    def _one_family(self) -> Self:
        if self.next_hop and self.next_hop.version != self.prefix.version:
            raise mistake_at(f"should be an IPv{self.prefix.version} address, as the prefix is", "next_hop")
        return self


def edges_of(edges: Iterable[EdgeSettings]) -> tuple[Edge, ...]:
    return tuple(Edge(edge.port, edge.prefix, edge.next_hop, edge.lan) for edge in edges)


def edge_names(edges: Sequence[EdgeSettings]) -> dict[str, str]:
    """The switch behind each name that a declared demand may use. A prefix on two switches names neither."""
    switches: dict[str, set[str]] = defaultdict(set)
    for edge in edges:
        for name in (edge.port.switch, str(edge.prefix)):
            switches[name].add(edge.port.switch)
    return {name: min(found) for name, found in switches.items() if len(found) == 1}


def check_edges(edges: Sequence[EdgeSettings]) -> None:
    """A port is in one LAN, and each address of a LAN is behind one port."""
    if not edges:
        raise ValueError("list at least one edge, like {port: 'openflow:1:1', prefix: 10.0.0.1/32}")
    lans: dict[Port, str | None] = {}
    behind: dict[tuple[str | None, Prefix], Port] = {}
    for index, edge in enumerate(edges):
        if lans.setdefault(edge.port, edge.lan) != edge.lan:
            both = " and ".join("none" if lan is None else repr(lan) for lan in (lans[edge.port], edge.lan))
            raise mistake_at(f"the entries of {edge.port} should name one lan, not {both}", index)
        for prefix in (edge.prefix, *([ip_network(edge.next_hop)] if edge.next_hop else [])):
            if (first := behind.setdefault((edge.lan, prefix), edge.port)) != edge.port:
                hint = f"; to route between subnets, {GIVE_LANS}" if edge.next_hop else ""
                raise mistake_at(f"{prefix} is behind both {first} and {edge.port}{hint}", index)
