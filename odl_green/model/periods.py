"""Weekly periods in a time zone: when a declared demand holds, or when links may sleep."""

from datetime import datetime, time, timedelta
from typing import Literal, get_args
from zoneinfo import ZoneInfo

from pydantic import BaseModel, ConfigDict, field_validator

Day = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
DAYS: tuple[Day, ...] = get_args(Day)


class Period(BaseModel):
    """From ``start`` to ``end`` on each of ``days``. An end that is not later falls on the next day."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    days: tuple[Day, ...] = DAYS
    start: time = time(0)
    end: time = time(0)
    timezone: ZoneInfo = ZoneInfo("UTC")

    @field_validator("start", "end", mode="before")
    @classmethod
    def _written_as_text(cls, value: object) -> object:
        # YAML 1.1 reads a bare 22:00 as the number 1320, which would pass for 00:22.
        if isinstance(value, int | float):
            raise ValueError('write the time in quotes, such as "22:00"')
        return value

    @field_validator("start", "end")
    @classmethod
    def _without_offset(cls, value: time) -> time:
        if value.tzinfo is not None:
            raise ValueError("give the time without an offset, and the zone as timezone")
        return value

    def contains(self, moment: datetime) -> bool:
        local = moment.astimezone(self.timezone)
        clock = local.time()
        if self.start < self.end:
            return self.start <= clock < self.end and DAYS[local.weekday()] in self.days
        if clock >= self.start:
            return DAYS[local.weekday()] in self.days
        return clock < self.end and DAYS[(local - timedelta(days=1)).weekday()] in self.days
