"""Weekly periods in a time zone: when a declared demand holds, or when links may sleep."""

import re
from collections.abc import Collection, Iterator
from datetime import date, datetime, time, timedelta
from typing import Annotated, Literal, get_args
from zoneinfo import ZoneInfo, available_timezones

from pydantic import BaseModel, BeforeValidator, ConfigDict, field_validator

from odl_green.errors import suggestion

Day = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
DAYS: tuple[Day, ...] = get_args(Day)
UTC_ZONE = ZoneInfo("UTC")

_DAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DAY_GROUPS = {"weekdays": "mon-fri", "weekend": "sat-sun", "daily": "mon-sun"}
_WINTER_AND_SUMMER = (date(2024, 1, 8), date(2024, 7, 8))


def time_zone(name: object) -> ZoneInfo:
    """An IANA zone, in any letter case."""
    if isinstance(name, ZoneInfo):
        return name
    text = str(name).strip()[:100]
    try:
        return ZoneInfo(text)
    except (KeyError, ValueError, OSError):
        zones = {zone.lower(): zone for zone in sorted(available_timezones())}
    if text.lower() not in zones:
        raise ValueError(f"should be a time zone such as Europe/Berlin{suggestion(text, zones.values())}")
    return ZoneInfo(zones[text.lower()])


Zone = Annotated[ZoneInfo, BeforeValidator(time_zone)]


class Period(BaseModel):
    """From ``start`` to ``end`` on each of ``days``. An end that is not later falls on the next day."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    days: tuple[Day, ...] = DAYS
    start: time = time(0)
    end: time = time(0)
    timezone: Zone = UTC_ZONE

    @field_validator("days", mode="before")
    @classmethod
    def _named_days(cls, value: object) -> object:
        text = " ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
        words = re.findall(r"[^\s,;/+]+", "-".join(map(str.strip, re.split("[-\u2013]", text.lower()))))
        days = {day for word in words for day in _day_range(_DAY_GROUPS.get(word, word))}
        if not days:
            raise ValueError("should name at least one day")
        return tuple(day for day in DAYS if day in days)

    @field_validator("start", "end", mode="before")
    @classmethod
    def _written_as_text(cls, value: object) -> object:
        # A number would pass for seconds since midnight, which nobody means.
        if isinstance(value, int | float):
            raise ValueError('write the time in quotes, such as "22:00"')
        if isinstance(value, str):
            return re.sub(r"^24:00(:00)?$", "00:00", re.sub(r"^(\d):", r"0\1:", value.strip()))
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

    def describe(self) -> str:
        days = "every day" if self.days == DAYS else ", ".join(self.days)
        return f"{self.start:%H:%M} to {self.end:%H:%M} {self.timezone.key}, {days}"


def starts(periods: Collection[Period]) -> Iterator[datetime]:
    """Each moment when a period begins, in a winter and a summer week: zones shift against each other."""
    for monday in _WINTER_AND_SUMMER:
        for period in periods:
            for day in period.days:
                yield datetime.combine(monday + timedelta(DAYS.index(day)), period.start, period.timezone)


def _day_range(word: str) -> list[Day]:
    first, dash, last = word.partition("-")
    start, end = _day_number(first), _day_number(last if dash else first)
    return [DAYS[(start + step) % 7] for step in range((end - start) % 7 + 1)]


def _day_number(word: str) -> int:
    for number, name in enumerate(_DAY_NAMES):
        if len(word) >= 3 and name.startswith(word):
            return number
    raise ValueError("should be days such as [sat, sun] or mon-fri")
