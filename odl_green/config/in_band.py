"""The config's ``in_band`` section: the addresses by which switches and controllers talk over the links."""

from collections.abc import Collection
from ipaddress import IPv4Address
from typing import Annotated, Self

from pydantic import Field, PlainSerializer, PlainValidator, model_validator

from odl_green.config.fields import PortName, Section, SwitchName, mistake_at
from odl_green.forwarding.in_band.rules import LOCAL, Endpoint
from odl_green.forwarding.in_band.seeds import uplinks
from odl_green.model.fabric import Port
from odl_green.model.options import PlanOptions

_LAST_PHYSICAL_PORT = 0xFFFFFEFF


def _address(value: object) -> IPv4Address:
    try:
        address = IPv4Address(str(value).strip())
    except ValueError:
        raise ValueError("should be an IPv4 address, like 192.168.0.1") from None
    if address.is_multicast or address.is_loopback or address.is_unspecified:
        raise ValueError("should be an address that can be reached over a link")
    return address


ControlAddress = Annotated[IPv4Address, PlainValidator(_address), PlainSerializer(str)]


class InBandController(Section):
    port: PortName
    address: ControlAddress


class InBandSettings(Section):
    controllers: tuple[InBandController, ...] = Field(min_length=1)
    switches: dict[SwitchName, ControlAddress]
    links: tuple[tuple[PortName, PortName], ...] = ()
    """For the seed rules alone. The daemon goes by the links that the controller finds."""

    @property
    def endpoints(self) -> tuple[Endpoint, ...]:
        own = (Endpoint(Port(switch, LOCAL), address) for switch, address in self.switches.items())
        return *(Endpoint(each.port, each.address) for each in self.controllers), *own

    @property
    def unseeded(self) -> list[str]:
        """The switches that ``links`` do not join to the first controller."""
        root = self.controllers[0].port.switch
        joined = {root, *uplinks(root, self.links)}
        return [switch for switch in self.switches if switch not in joined]

    def ports(self) -> list[tuple[Port, tuple[str, int]]]:
        """Each with its place in the section. Controllers may share one."""
        own = {each.port: ("controllers", index) for index, each in enumerate(self.controllers)}
        ends = [(port, ("links", index)) for index, link in enumerate(self.links) for port in link]
        return [*own.items(), *ends]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        addresses: set[IPv4Address] = set()
        for index, each in enumerate(self.endpoints):
            if each.address in addresses:
                place = ("controllers", index) if each.is_controller else ("switches", each.port.switch)
                raise mistake_at(f"{each.address} is given twice", *place)
            addresses.add(each.address)
        ports: set[Port] = set()
        for port, place in self.ports():
            if port.switch not in self.switches:
                raise mistake_at(f"{port.switch} has no address under in_band.switches", *place)
            if not 0 < port.number <= _LAST_PHYSICAL_PORT:
                raise mistake_at(f"{port} is no physical port", *place)
            if port in ports:
                raise mistake_at(f"{port} is given twice", *place)
            ports.add(port)
        return self


def check_in_band(in_band: InBandSettings, planning: PlanOptions, edge_ports: Collection[Port]) -> None:
    attached = sorted({each.port.switch for each in in_band.controllers})
    if attached != sorted(planning.controllers):
        raise mistake_at(
            f"needs planning.controllers to be [{', '.join(attached)}]", "in_band", "controllers"
        )
    if planning.protection != "link":
        raise mistake_at("should be link with in_band, or one cut strands a switch", "planning", "protection")
    for port, place in in_band.ports():
        if port in edge_ports:
            raise mistake_at(f"{port} is an edge as well", "in_band", *place)
