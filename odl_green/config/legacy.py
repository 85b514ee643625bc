"""The config's ``legacy`` section: the routers and links that the controller cannot see."""

import re
from collections.abc import Collection, Iterable
from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from odl_green.config.edges import EdgeSettings
from odl_green.config.fields import LEGACY, Command, Mac, Mbps, PortName, Section
from odl_green.errors import suggestion
from odl_green.model.fabric import Port
from odl_green.model.options import PlanOptions
from odl_green.model.ospf import MAX_COST
from odl_green.text import listed

STRATEGIES = ("hsla-l3a", "hsla-ga", "hsla")
"""Those that plan for legacy routers under given costs. The first is the default."""

Cost = Annotated[int, Field(ge=1, le=MAX_COST)]
INTERFACE = r"[A-Za-z0-9][A-Za-z0-9_./:@-]*"
"""A name that can be neither an option of the hook nor a second command on a router."""


def is_router(node: str) -> bool:
    return node.startswith(LEGACY)


class LegacyLink(Section):
    a: PortName
    b: PortName
    capacity_mbps: Mbps | None = None
    delay_ms: float | None = Field(None, ge=0)

    @model_validator(mode="after")
    def _out_of_sight(self) -> Self:
        if not (is_router(self.a.switch) or is_router(self.b.switch)):
            raise ValueError("has no legacy end; the controller finds links between switches by itself")
        if self.a.switch == self.b.switch:
            raise ValueError(f"joins {self.a.switch} to itself")
        return self


class InterfaceSettings(Section):
    name: str | None = Field(None, coerce_numbers_to_str=True)
    mac: Mac | None = None

    @field_validator("name")
    @classmethod
    def _one_word(cls, name: str | None) -> str | None:
        if name is not None and not re.fullmatch(INTERFACE, name):
            raise ValueError("should be an interface's name, like eth2 or ge-0/0/1")
        return name


class CostHookSettings(Section):
    command: Command
    timeout_s: float = Field(10, gt=0, le=3600)
    converge_s: float = Field(15, gt=0, le=3600)
    """How long after a change of cost every router forwards by it."""


class LegacySettings(Section):
    routers: tuple[Annotated[str, Field(coerce_numbers_to_str=True)], ...] = Field(min_length=1)
    links: tuple[LegacyLink, ...]
    ospf_costs: dict[PortName, Cost] = Field(default_factory=dict)
    """Those in force, by the port that sends, on routers and switches alike."""
    default_cost: Cost = 1
    interfaces: dict[PortName, InterfaceSettings] = Field(default_factory=dict)
    hook: CostHookSettings | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for name in self.routers:
            if not re.fullmatch(r"[\w.-]+", name, re.ASCII):
                raise ValueError(f"the router name {name!r} may hold only letters, digits, '.', '_' and '-'")
        ends = self.ends
        if twice := [port for port in ends if ends.count(port) > 1]:
            raise ValueError(f"{twice[0]} is an end of two links")
        check_routers(self, (*ends, *self.ospf_costs, *self.interfaces))
        if alone := set(self.nodes) - {port.switch for port in ends}:
            raise ValueError(f"{min(alone)} has no link")
        for key, ports in ("ospf_costs", self.ospf_costs), ("interfaces", self.interfaces):
            if strays := [port for port in ports if is_router(port.switch) and port not in ends]:
                raise ValueError(f"{key} names {strays[0]}, which is the end of no link")
        return self

    @property
    def nodes(self) -> list[str]:
        return [f"{LEGACY}{name}" for name in self.routers]

    @property
    def ends(self) -> list[Port]:
        return [port for link in self.links for port in (link.a, link.b)]


def routes_frames(legacy: LegacySettings, edges: Iterable[EdgeSettings]) -> bool:
    """Whether the switches rewrite MAC addresses and TTL. A config that gives no address asks for neither."""
    return any(each.mac for each in legacy.interfaces.values()) or any(edge.mac for edge in edges)


def missing_macs(legacy: LegacySettings | None, edges: Collection[EdgeSettings]) -> list[str]:
    """Names each router's port that faces a switch, and each edge of a switch, that has no MAC address."""
    if legacy is None:
        return []
    given = {port for port, each in legacy.interfaces.items() if each.mac}
    pairs = (ends for link in legacy.links for ends in ((link.a, link.b), (link.b, link.a)))
    ports = [far for near, far in pairs if not is_router(near.switch) and far not in given]
    hosts = [edge.prefix for edge in edges if not is_router(edge.port.switch) and not edge.mac]
    found = []
    if ports:
        names = listed(ports, len(ports))
        found.append(
            f"legacy.interfaces gives no mac for {names}; a real router drops frames without its own"
        )
    if hosts:
        names = listed(hosts, len(hosts))
        found.append(f"edges gives no mac for {names}; a real host drops routed frames without its own")
    return found


def check_routers(legacy: LegacySettings | None, ports: Iterable[Port]) -> None:
    known = legacy.nodes if legacy else []
    for port in ports:
        if is_router(port.switch) and port.switch not in known:
            raise ValueError(f"{port.switch} is not under legacy.routers{suggestion(port.switch, known)}")


def check_hybrid(legacy: LegacySettings | None, edges: Collection[Port]) -> None:
    check_routers(legacy, edges)
    if legacy and (both := set(edges).intersection(legacy.ends)):
        raise ValueError(f"{min(both)} is both an edge and the end of a link")


def with_hybrid_strategy(planning: PlanOptions, legacy: LegacySettings | None) -> PlanOptions:
    if planning.legacy_sleep:
        raise ValueError("legacy_sleep is for offline studies: the daemon cannot reach a legacy router")
    if legacy is None:
        return planning
    if planning.link_weights == "tuned" or planning.controllers:
        raise ValueError("with legacy routers, neither controllers nor tuned link_weights can be used")
    if "strategy" not in planning.model_fields_set:
        return planning.model_copy(update={"strategy": STRATEGIES[0]})
    if planning.strategy not in STRATEGIES:
        raise ValueError(f"with legacy routers, the strategy must be one of {', '.join(STRATEGIES)}")
    return planning
