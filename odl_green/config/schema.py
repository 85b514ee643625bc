"""The daemon's settings. Every key but ``edges`` has a default, and an unknown key is an error."""

import re
from contextlib import suppress
from ipaddress import ip_address
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    SecretStr,
    ValidationInfo,
    field_validator,
    model_validator,
)

from odl_green.config.edges import EdgeSettings, check_edges, edge_names
from odl_green.config.fields import (
    SWITCH,
    Command,
    Mbps,
    PortName,
    Section,
    SwitchName,
    check_switch,
    mistake_at,
)
from odl_green.config.in_band import InBandSettings, check_in_band
from odl_green.config.legacy import LegacySettings, check_hybrid, with_hybrid_strategy
from odl_green.config.recording import RecordSettings
from odl_green.control.defaults import DEFAULT_SLEEP_AFTER_S, DEFAULT_WAKE_UTILIZATION
from odl_green.errors import InputError, suggestion
from odl_green.forwarding.intent import DEFAULT_DEPTH
from odl_green.model.fabric import Port
from odl_green.model.options import PlanOptions
from odl_green.model.periods import Period
from odl_green.odl.settings import ControllerSettings
from odl_green.planners.registry import check_strategy

LABEL_BYTES = 4


def _link_selector(name: str) -> str:
    if not re.fullmatch(rf"{SWITCH}(:\d+(-{SWITCH}:\d+)?)?", name, re.ASCII):
        raise ValueError("should be a switch, a port or a link, like openflow:1 or openflow:1:2")
    return name


def _address(value: object) -> object:
    """A port alone is on loopback."""
    text = str(value).strip().lower()
    if isinstance(value, tuple) or text in ("none", "false", "off"):
        return value if isinstance(value, tuple) else None
    host, colon, port = text.rpartition(":")
    with suppress(ValueError):
        if 0 <= int(port) <= 65535:
            local = not colon or host == "localhost"
            return str(ip_address("127.0.0.1" if local else host.strip("[]"))), int(port)
    raise ValueError("should be an IP address and a port, like 127.0.0.1:9681, or none")


Seconds = Annotated[float, Field(gt=0, le=366 * 86400)]


class PortSettings(Section):
    """Capacity and delay hold for the port's whole link."""

    port: PortName
    capacity_mbps: Mbps | None = None
    delay_ms: float | None = Field(None, ge=0)
    card: str | None = Field(None, coerce_numbers_to_str=True, pattern=r"^[^-\x00-\x1f][^\x00-\x1f]*$")


class SwitchSettings(Section):
    max_label_depth: int | None = Field(None, ge=1)
    max_rules: int | None = Field(None, ge=1)


class DeclaredDemand(Section):
    """Its ends are edge switches or edge prefixes."""

    src: str
    dst: str
    mbps: float = Field(ge=0)
    period: str | None = None


class HookSettings(Section):
    command: Command | None = None
    url: SecretStr | None = None
    timeout_s: Seconds = 10
    chassis: bool = True
    line_cards: bool = True

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.command is None) == (self.url is None):
            raise ValueError("give either command or url")
        if self.url and not re.match(r"https?://[^/\s]", self.url.get_secret_value()):
            raise ValueError("url should start with http:// or https://")
        return self


class Config(Section):
    controller: ControllerSettings = Field(default_factory=ControllerSettings)
    state_dir: Path = Path("/var/lib/odl-green")
    dry_run: bool = False
    interval_s: Seconds = 5
    sleep_after_s: float = Field(DEFAULT_SLEEP_AFTER_S, ge=0)
    wake_utilization: float = Field(DEFAULT_WAKE_UTILIZATION, ge=0.1, le=1)
    wake_timeout_s: Seconds = 90
    confirm_timeout_s: Seconds = 10
    stale_after_s: Seconds = 15
    takeover_after_s: Seconds = 30
    idle_kbps: float = Field(1, gt=0)
    capacity_mbps: Mbps | None = None
    edges: tuple[EdgeSettings, ...]
    broadcast: bool = False
    ports: tuple[PortSettings, ...] = ()
    never_sleep: tuple[Annotated[str, AfterValidator(_link_selector)], ...] = ()
    sleep_windows: tuple[Period, ...] = ()
    legacy: LegacySettings | None = None
    planning: PlanOptions = Field(default_factory=PlanOptions, validate_default=True)
    in_band: InBandSettings | None = None
    periods: dict[str, Period] = Field(default_factory=dict)
    demands: tuple[DeclaredDemand, ...] = ()
    max_label_depth: int = Field(DEFAULT_DEPTH, ge=1)
    max_rules: int | None = Field(None, ge=1)
    switches: dict[SwitchName, SwitchSettings] = Field(default_factory=dict)
    edge_mtu: int = Field(1500, ge=68)
    core_mtu: int | None = None
    hooks: HookSettings | None = None
    record: RecordSettings | None = None
    listen: Annotated[tuple[str, int] | None, BeforeValidator(_address)] = ("127.0.0.1", 9681)

    @field_validator("edges")
    @classmethod
    def _one_port_for_each_address(cls, edges: tuple[EdgeSettings, ...]) -> tuple[EdgeSettings, ...]:
        check_edges(edges)
        return edges

    @field_validator("ports")
    @classmethod
    def _each_port_once(cls, ports: tuple[PortSettings, ...]) -> tuple[PortSettings, ...]:
        seen: set[Port] = set()
        for index, each in enumerate(ports):
            if each.port in seen:
                raise mistake_at(f"{each.port} is listed twice", index)
            seen.add(each.port)
        return ports

    @field_validator("planning")
    @classmethod
    def _fit_for_a_live_network(cls, planning: PlanOptions, info: ValidationInfo) -> PlanOptions:
        try:
            check_strategy(planning.strategy)
        except InputError as error:
            raise mistake_at(str(error), "strategy") from None
        if planning.one_way:
            raise mistake_at("is for offline studies: a port cannot sleep in one direction", "one_way")
        if planning.sdn_share is not None:
            raise mistake_at("is for offline studies", "sdn_share")
        for key, check in (("keep_awake", _link_selector), ("controllers", check_switch)):
            for index, name in enumerate(getattr(planning, key)):
                try:
                    check(name)
                except ValueError as error:
                    raise mistake_at(str(error), key, index) from None
        return with_hybrid_strategy(planning, info.data.get("legacy"))

    @field_validator("demands")
    @classmethod
    def _between_edges(cls, demands: tuple[DeclaredDemand, ...], info: ValidationInfo) -> Any:
        if "edges" not in info.data or "periods" not in info.data:
            return demands
        ends = edge_names(info.data["edges"])
        for index, demand in enumerate(demands):
            for name in (demand.src, demand.dst):
                if name not in ends:
                    hint = suggestion(name, ends)
                    raise mistake_at(f"{name!r} is no edge switch or edge prefix{hint}", index)
            if demand.period is not None and demand.period not in info.data["periods"]:
                hint = suggestion(demand.period, info.data["periods"])
                raise mistake_at(f"the period {demand.period!r} is not under periods{hint}", index)
        return demands

    @field_validator("core_mtu")
    @classmethod
    def _room_for_labels(cls, core_mtu: int | None, info: ValidationInfo) -> int | None:
        given = info.data
        depths = [
            given.get("max_label_depth", 0),
            *(s.max_label_depth for s in given.get("switches", {}).values()),
        ]
        depth = max(depth or 0 for depth in depths)
        needed = given.get("edge_mtu", 0) + LABEL_BYTES * depth
        if core_mtu is not None and core_mtu < needed:
            raise ValueError(f"should be at least {needed}, to carry a full packet and {depth} labels")
        return core_mtu

    @model_validator(mode="after")
    def _deep_enough(self) -> Self:
        protect = self.planning.protection == "link"
        floods = self.broadcast or any(edge.prefix.version == 6 for edge in self.edges)
        needed = 1 + protect + floods
        least = min(
            [self.max_label_depth, *(each.max_label_depth or needed for each in self.switches.values())]
        )
        if least < needed:
            uses = ["link protection"] * protect + ["broadcast" if self.broadcast else "IPv6"] * floods
            remedy = ", or set protection to none" if protect and least == needed - 1 else ""
            raise mistake_at(
                f"{' with '.join(uses)} needs a max_label_depth of {needed}; raise it{remedy}",
                "max_label_depth" if self.max_label_depth < needed else "switches",
            )
        return self

    @model_validator(mode="after")
    def _fits_the_legacy_routers(self) -> Self:
        check_hybrid(self.legacy, [edge.port for edge in self.edges])
        for index, edge in enumerate(() if self.legacy else self.edges):
            if edge.mac:
                raise mistake_at("is used only beside legacy routers; remove it", "edges", index, "mac")
        if self.legacy and self.broadcast:
            raise mistake_at("cannot cross legacy routers; turn it off", "broadcast")
        for index, edge in enumerate(self.edges if self.legacy else ()):
            if edge.lan is not None or edge.prefix.version == 6:
                raise mistake_at("with legacy routers, only IPv4 in one LAN is carried", "edges", index)
        return self

    @model_validator(mode="after")
    def _fits_in_band_control(self) -> Self:
        if self.in_band:
            check_in_band(self.in_band, self.planning, {edge.port for edge in self.edges})
        return self

    @property
    def controller_ports(self) -> list[Port]:
        """Those that in-band controllers are behind."""
        return [each.port for each in self.in_band.controllers] if self.in_band else []

    @property
    def patience_s(self) -> float:
        """How long a standby waits for the leader to answer: never less than a few of its cycles."""
        return max(self.takeover_after_s, 4 * self.interval_s)
