"""The periods that demands name."""

from collections.abc import Collection, Mapping
from datetime import time
from zoneinfo import ZoneInfo

from odl_green.errors import suggestion
from odl_green.formats.draft import Draft
from odl_green.formats.notes import quoted
from odl_green.model.periods import DAYS, Period

STANDARD_NAMES = ("day", "night", "weekend")
_MORNING, _EVENING = time(8), time(20)


def standard_period(name: str, used: Collection[str], zone: ZoneInfo) -> Period:
    """Day, night and weekend share the week out among them. With no weekend, every day has a day."""
    if name == "night":
        return Period(start=_EVENING, end=_MORNING, timezone=zone)
    days = DAYS[5:] if name == "weekend" else DAYS[:5] if "weekend" in used else DAYS
    return Period(days=days, start=_MORNING, end=_EVENING, timezone=zone)


def finish_periods(draft: Draft, inherited: Mapping[str, Period]) -> dict[str, Period]:
    """Each period in use: as the file defines it, else as the network does, else the standard one."""
    defined = {name.casefold(): period for name, period in (*inherited.items(), *draft.periods.items())}
    places = {demand.period: demand.place for demand in reversed(draft.demands) if demand.period is not None}
    used = {name.casefold() for name in places}
    periods = dict(draft.periods)
    for name, place in sorted(places.items()):
        folded = name.casefold()
        if folded in defined:
            periods.setdefault(name, defined[folded])
        elif folded in STANDARD_NAMES:
            periods[name] = standard_period(folded, used, draft.timezone)
            draft.note(f"the period {folded} is not defined: assumed {periods[name].describe()}")
        else:
            hint = suggestion(name, (*defined, *STANDARD_NAMES)) or "; give its days, start and end"
            raise draft.error(place, f"the period {quoted(name)} is not defined{hint}")
    return periods
