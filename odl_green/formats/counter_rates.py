"""An interface's rates over time, from readings of rates or of octet counters that wrap and reset."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from itertools import pairwise

from odl_green.formats.columns import given_unit
from odl_green.formats.counter_files import CounterRow, Meter
from odl_green.formats.draft import Draft
from odl_green.formats.notes import quoted
from odl_green.formats.times import in_utc
from odl_green.formats.units import UnitError, rate_unit, unit_in_heading

_OCTETS_MBIT = 8e-6
_SHORT, _LONG = 2**32, 2**64
_LIKELY_RISE = 2.0
"""A fall is a wrap if the rate is then at most this multiple of the interface's highest."""


@dataclass
class MeterHistory:
    """One meter's readings."""

    draft: Draft
    measure: str
    mbps: dict[datetime, float] = field(default_factory=dict)
    octets: dict[datetime, int] = field(default_factory=dict)

    @property
    def modulus(self) -> int:
        long = "hc" in self.measure.lower() or max(self.octets.values(), default=_SHORT) >= _SHORT
        return _LONG if long else _SHORT


def add_readings(traces: dict[Meter, MeterHistory], draft: Draft, readings: Iterable[CounterRow]) -> None:
    units: dict[str, float | None] = {}
    for line, meter, measure, time, number, own in readings:
        if time.tzinfo is None:
            draft.note("the times state no zone: assumed UTC")
        trace, time = traces.setdefault(meter, MeterHistory(draft, measure)), in_utc(time)
        if ("hc" in measure.lower()) != ("hc" in trace.measure.lower()):
            # Pollers often export the 32-bit counter beside the 64-bit one.
            if "hc" not in measure.lower():
                continue
            trace = traces[meter] = MeterHistory(draft, measure)
        if not own and measure not in units:
            units[measure] = _unit(draft, measure)
        unit = rate_unit(own) if own else units[measure]
        if own and not unit:
            raise draft.error(line, f"the unit {quoted(own)} is not a rate such as Mb/s")
        value = draft.quantity(line, "a rate", number, unit) if unit else _count(draft, line, number)
        if trace.mbps.get(time, trace.octets.get(time, value)) != value:
            what = f"{quoted(meter.interface or meter.peer)} of {quoted(meter.node)}"
            raise draft.error(line, f"{what} has two values for {time:%Y-%m-%d %H:%M:%S}")
        if unit:
            trace.mbps[time] = value
        else:
            trace.octets[time] = int(value)


def _count(draft: Draft, line: int | None, text: str) -> int:
    """Exact, since a float loses the last digits of a 64-bit counter."""
    number = draft.number(line, "a counter", text)
    if not 0 <= number <= _LONG:
        raise draft.error(line, f"a counter runs from 0 to 2^64 (got {quoted(text)})")
    return int(text) if text.isdigit() else round(number)


def _unit(draft: Draft, measure: str) -> float | None:
    """In Mbit/s; None for a counter of octets."""
    if (draft.reading.unit or "").lower() in ("octets", "bytes"):
        return None
    if unit := given_unit(draft.reading):
        return unit
    try:
        unit = unit_in_heading(measure)
    except UnitError:
        unit = None
    if unit:
        return unit
    in_octets = re.search(r"(?i)octets|(?<!kilo|mega|giga)(?<![kmg])bytes", measure)
    plain = re.sub(r"\*\s*8\b|\b8\s*\*|\[\w+\]", "", measure)
    if in_octets and not re.search(r"(?i)delta|increase|diff|[*/]", plain):
        if re.search(r"(?i)rate|derivative", measure):
            return 1e-6 if "*" in measure else _OCTETS_MBIT
        if "*" not in measure:
            return None
    raise draft.error(
        None,
        f"{quoted(measure or 'value')} names no clear unit; give it with --unit, such as bps or B/s, "
        "or octets for a counter",
    )


def rates(meter: Meter, trace: MeterHistory, line_mbps: float) -> tuple[dict[datetime, float], int, int]:
    """The rate from each reading to the next, and the counts of wraps and resets. A reset gives no rate."""
    steps = [
        (start, after - before, _OCTETS_MBIT / (end - start).total_seconds())
        for (start, before), (end, after) in pairwise(sorted(trace.octets.items()))
    ]
    found = {start: octets * scale for start, octets, scale in steps if octets >= 0}
    falls, modulus = len(steps) - len(found), trace.modulus
    # A counter that has never come near its end cannot be wrapping all the time.
    if falls > max(1, len(steps) / 4) and max(trace.octets.values()) < modulus / 2:
        raise trace.draft.error(
            None,
            f"{quoted(trace.measure)} of {quoted(meter.node)} falls {falls:,} times in {len(steps):,}, so it "
            "is no counter; if it is a rate, give its unit with --unit, such as B/s",
        )
    likely = min(line_mbps, _LIKELY_RISE * max(found.values(), default=line_mbps), 1e7)
    wrapped = {start: (octets + modulus) * scale for start, octets, scale in steps if octets < 0}
    wraps = {start: mbps for start, mbps in wrapped.items() if mbps <= likely}
    return trace.mbps | found | wraps, len(wraps), falls - len(wraps)


def may_wrap_unseen(trace: MeterHistory, line_mbps: float) -> bool:
    """Whether a 32-bit counter can go all the way round between two readings."""
    waits = [(end - start).total_seconds() for start, end in pairwise(sorted(trace.octets))]
    return bool(waits) and line_mbps * min(waits) > trace.modulus * _OCTETS_MBIT
