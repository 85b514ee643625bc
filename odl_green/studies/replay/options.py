"""What ``replay`` takes besides the planning options."""

from pydantic import BaseModel, ConfigDict, Field

from odl_green.control.defaults import DEFAULT_SLEEP_AFTER_S, DEFAULT_WAKE_UTILIZATION


class ReplayOptions(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    oracle: bool = Field(False, description="Plan each interval knowing its matrix, with no hold time.")
    sleep_after_s: float = Field(DEFAULT_SLEEP_AFTER_S, ge=0, description="How long a link must be unneeded.")
    wake_utilization: float = Field(
        DEFAULT_WAKE_UTILIZATION, ge=0.1, le=1, description="The load that wakes links."
    )
    wake_time_s: float = Field(10.0, ge=0, description="How long a link takes to wake.")
    price_per_kwh: float | None = Field(None, ge=0, le=1e9, description="Report money saved at this price.")
    co2_g_per_kwh: float | None = Field(None, ge=0, le=1e9, description="Report CO2 saved at this intensity.")
