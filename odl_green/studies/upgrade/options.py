"""The settings of a staged upgrade. The defaults for prices, growth and limits are the paper's."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

from odl_green.model.options import PlanOptions

MAX_MONEY = 1e15


class UpgradeOptions(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    budget: float = Field(
        ge=0, le=MAX_MONEY, description="The money for all stages, in equal parts; what is left carries over."
    )
    stages: int = Field(3, ge=1, le=20, description="The number of stages.")
    method: Literal["best", "m-gmsu"] = Field("best", description="The improved method, or the paper's.")
    exact: bool = Field(False, description="Solve the MIP to the optimum or the time limit; report the gap.")
    link_disjoint: bool = Field(
        False, description="Keep link-disjoint paths for the demands that have them now (DP-GMSU, DP-MIP)."
    )
    price: float | None = Field(
        None,
        gt=0,
        le=MAX_MONEY,
        description="The first-stage price of a switch that --prices does not list. Without either, 100000.",
    )
    price_fall: float = Field(0.4, ge=0, lt=1, description="The share by which prices fall at each stage.")
    growth: float = Field(0.22, ge=0, le=10, description="The share by which traffic grows at each stage.")
    cables: int | None = Field(
        None, ge=1, le=1000, description="The cables in every link, in place of the network's own."
    )
    legacy_sleep: bool = Field(False, description="Legacy switches can put cables to sleep too.")
    max_utilization: float = Field(0.8, gt=0, le=1, description="The most that a cable may carry.")
    max_stretch: float | Literal["none"] = Field(
        1.1, description="A path's longest delay, as a multiple of the shortest; or none."
    )
    stage_years: float = Field(1.0, gt=0, le=100, description="How long a stage lasts.")
    kwh_price: float = Field(0.15, ge=0, le=MAX_MONEY, description="The price of a kWh.")
    time_limit: float = Field(30.0, gt=0, description="The seconds after which a search gives its best.")
    seed: int = Field(0, ge=0, description="Seeds every random choice.")

    @field_validator("max_stretch", mode="before")
    @classmethod
    def _stretch(cls, value: object) -> object:
        try:
            stretch = PlanOptions.model_validate({"max_stretch": value}).max_stretch
        except ValueError:
            stretch = "auto"
        if stretch == "auto":
            raise ValueError("must be a number of at least 1, or none")
        return stretch
