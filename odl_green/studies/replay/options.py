"""What ``replay`` takes besides the planning options."""

from pydantic import BaseModel, ConfigDict, Field

from odl_green.control.defaults import DEFAULT_SLEEP_AFTER_S, DEFAULT_WAKE_UTILIZATION
from odl_green.control.margin import ESTIMATE_MARGIN


class ReplayOptions(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    oracle: bool = Field(False, description="Plan each interval knowing its matrix, with no hold time.")
    sleep_after_s: float = Field(DEFAULT_SLEEP_AFTER_S, ge=0, description="How long a link must be unneeded.")
    wake_utilization: float = Field(
        DEFAULT_WAKE_UTILIZATION, ge=0.1, le=1, description="The load that wakes links."
    )
    wake_time_s: float = Field(10.0, ge=0, description="How long a link takes to wake.")
    sleep_cards: bool = Field(False, description="Count the line cards that a hook would turn off.")
    card_boot_s: float = Field(120.0, ge=0, description="How long a line card takes to boot.")
    sleep_chassis: bool = Field(False, description="Count the switches that a hook would turn off.")
    chassis_boot_s: float = Field(300.0, ge=0, description="How long a switch takes to boot, with its cards.")
    margin: float = Field(
        ESTIMATE_MARGIN,
        ge=0,
        le=10,
        description="The share added to demands that are estimated from counters.",
    )
    price_per_kwh: float | None = Field(None, ge=0, le=1e9, description="Report money saved at this price.")
    co2_g_per_kwh: float | None = Field(None, ge=0, le=1e9, description="Report CO2 saved at this intensity.")
