"""A poller stamps each row as it reads it, so one poll has many times."""

from collections.abc import Hashable, Mapping, Set
from datetime import datetime
from statistics import median_low

from odl_green.formats.notes import Note
from odl_green.text import counted

_LONGEST_SHARE = 0.9
"""A poll takes less than this share of the time between two polls."""
_PERIOD_S = 120.0
"""The time between two polls, where nothing was measured twice."""
_LONGEST_PAUSE_S = 300.0
"""Rows this far apart are never of one poll: a series may leave out what sent nothing."""


def polls(measured: Mapping[datetime, Set[Hashable]], note: Note) -> list[list[datetime]]:
    """The times of each poll, in order, given what was measured at each. A poll measures nothing twice."""
    times = sorted(measured)
    period = _period_s(times, measured)
    found: list[list[datetime]] = []
    seen: set[Hashable] = set()
    for time in times:
        if (
            seen
            and measured[time]
            and (time - found[-1][0]).total_seconds() < _LONGEST_SHARE * period
            and (time - found[-1][-1]).total_seconds() < _LONGEST_PAUSE_S
            and seen.isdisjoint(measured[time])
        ):
            found[-1].append(time)
            seen |= measured[time]
        else:
            found.append([time])
            seen = set(measured[time])
    if len(found) < len(times):
        longest = max((poll[-1] - poll[0]).total_seconds() for poll in found)
        note(
            f"rows up to {longest:g} s apart are taken as one poll: "
            f"{len(times):,} times make {counted(len(found), 'poll')}"
        )
    return found


def _period_s(times: list[datetime], measured: Mapping[datetime, Set[Hashable]]) -> float:
    last: dict[Hashable, datetime] = {}
    waits = []
    for time in times:
        earlier = {last[key] for key in measured[time] if key in last}
        if earlier:
            waits.append((time - max(earlier)).total_seconds())
        last.update(dict.fromkeys(measured[time], time))
    return median_low(waits) if waits else _PERIOD_S
