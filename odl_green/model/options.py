"""The planning options, the same in commands, in the config and in the Python API."""

from pathlib import Path
from typing import Literal

from pydantic import ConfigDict, Field, field_validator

from odl_green.model.reading import ReadOptions

AUTO_STRETCH = 2.0
AUTO_SLACK_MS = 5.0
MOST_FAILURE_UTILIZATION = 10
"""A larger value is surely a percentage."""
PLAN_FOR_CUTS = ("green", "exact", "greedy")
"""The strategies that are held to ``failure_utilization``. The others only report the figure."""


class PlanOptions(ReadOptions):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True)

    strategy: str = Field("green", description="The planning method.")
    demands: Path | None = Field(
        None, description="A file of demands, or gravity, in place of the network's own."
    )
    scale: float = Field(1.0, ge=0, description="Multiplies the declared demands.")
    capacity_mbps: float | None = Field(
        None, ge=1e-6, le=1e12, description="The capacity of links that state none."
    )
    max_utilization: float = Field(
        0.8, ge=1e-6, le=1, description="The share of its capacity that a link may carry, each way."
    )
    max_stretch: float | Literal["auto", "none"] = Field(
        "auto",
        description="A path's longest delay, as a multiple of the shortest; "
        "auto allows twice the shortest or 5 ms more, whichever is longer.",
    )
    max_paths: int = Field(4, ge=1, description="The most paths that one demand is split over.")
    protection: Literal["link", "none"] = Field(
        "link", description="With link, no link becomes a bridge that was not one."
    )
    failure_utilization: float | Literal["none"] = Field(
        1.0,
        description="With link protection, the share of its capacity that a link may carry "
        "after any one other link is cut.",
    )
    power_profile: str = Field("pf5240", description="A shipped power profile, or a file with your own.")
    time_limit: float = Field(120.0, gt=0, description="The seconds after which a search gives its best.")
    seed: int = Field(0, ge=0, description="Seeds every random choice.")
    keep_awake: tuple[str, ...] = Field((), description="Links that never sleep.")
    keep_switches: bool = Field(False, description="Keep every switch connected, even one with no demand.")
    controllers: tuple[str, ...] = Field((), description="The nodes of in-band controllers.")
    one_way: bool = Field(False, description="Sleep the two directions of a link separately (offline only).")
    sdn_share: float | None = Field(
        None, ge=0, le=1, description="The share of nodes that are SDN, in place of the network's own marks."
    )
    sdn_selection: Literal["degree", "closeness", "betweenness", "random"] = Field(
        "degree", description="How that share is chosen."
    )
    link_weights: Literal["degree", "closeness", "betweenness", "none", "tuned"] = Field(
        "degree",
        description="How the hsla strategies weigh the links of SDN nodes; tuned seeks the lowest peak load.",
    )
    legacy_sleep: bool = Field(
        False, description="Let the hsla strategies sleep links between two legacy routers (offline only)."
    )
    line_cards: bool = Field(
        False, description="Size every link in line cards from the unscaled demands, as the HSLA paper does."
    )

    @field_validator("protection", "sdn_selection", "link_weights", "strategy", mode="before")
    @classmethod
    def _in_any_case(cls, value: object) -> object:
        return value.strip().lower() if isinstance(value, str) else value

    @field_validator("keep_awake", "controllers", mode="before")
    @classmethod
    def _one_or_more(cls, value: object) -> object:
        return (value,) if isinstance(value, str) else value

    @field_validator("max_stretch", mode="before")
    @classmethod
    def _stretch(cls, value: object) -> object:
        text = str(value).strip().lower()
        if text in ("auto", "none"):
            return text
        try:
            if 1 <= float(text) < float("inf"):
                return float(text)
        except ValueError:
            pass
        raise ValueError("must be a number of at least 1, auto or none")

    @field_validator("failure_utilization", mode="before")
    @classmethod
    def _share_or_none(cls, value: object) -> object:
        text = str(value).strip().lower()
        if text == "none":
            return text
        try:
            if 1e-6 <= float(text) <= MOST_FAILURE_UTILIZATION:
                return float(text)
        except ValueError:
            pass
        raise ValueError(
            f"must be a number above 0 and up to {MOST_FAILURE_UTILIZATION} (1 is full), or none"
        )

    @property
    def failure_limit(self) -> float | None:
        """The utilisation that the strategy must keep after a cut; None where it is held to none."""
        held = self.protection == "link" and self.strategy in PLAN_FOR_CUTS and not self.one_way
        return self.failure_utilization if held and self.failure_utilization != "none" else None

    def delay_bound_ms(self, shortest_ms: float) -> float:
        """The longest delay allowed between two nodes, given the shortest with every link awake."""
        if self.max_stretch == "none":
            return float("inf")
        if self.max_stretch == "auto":
            return max(AUTO_STRETCH * shortest_ms, shortest_ms + AUTO_SLACK_MS)
        return self.max_stretch * shortest_ms
