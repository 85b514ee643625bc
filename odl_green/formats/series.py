"""A timed series of traffic matrices: an archive, a folder, or a CSV time series."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path, PurePath
from typing import NamedTuple

from odl_green.formats.archives import files_in
from odl_green.formats.demands import read_demands
from odl_green.formats.draft import Draft
from odl_green.formats.limits import MAX_SERIES_DEMANDS
from odl_green.formats.names import NodeNames
from odl_green.formats.notes import Note, fault, log_note, once
from odl_green.formats.polls import polls
from odl_green.formats.text import decode
from odl_green.formats.times import DEFAULT_STEP, EPOCH, in_utc, time_in_name
from odl_green.formats.traffic import tally
from odl_green.model.network import Demand
from odl_green.model.reading import AS_HEADED, ReadOptions
from odl_green.text import counted, listed

_GAP_STEPS = 1.5

Text = tuple[str, str]
"""A file's name for messages, and its text."""


class Interval(NamedTuple):
    time: datetime
    """Its start, in UTC."""
    duration: timedelta
    demands: tuple[Demand, ...]
    """One a pair. A pair that is absent sent nothing."""
    after_gap: bool = False
    """Whether measurements are missing just before it."""


@dataclass(frozen=True)
class Series:
    intervals: tuple[Interval, ...]
    """At least one, in order of time."""
    step: timedelta
    """The usual time between two matrices."""


class _Matrix(NamedTuple):
    source: str
    time: datetime | None
    demands: tuple[Demand, ...] | None
    """None for a file that lists no demand at all, which is how a failed measurement is published."""


def load_series(
    path: str | Path,
    nodes: Collection[str],
    *,
    labels: Mapping[str, str] | None = None,
    reading: ReadOptions = AS_HEADED,
    note: Note = log_note,
) -> Series:
    """``nodes`` are in the network's order, and ``labels`` are by node id."""
    note = once(note)
    names = NodeNames(nodes, labels, reading.nodes_by)
    return read_series(str(path), texts_in(Path(path), reading, note), names, reading, note)


def texts_in(path: Path, reading: ReadOptions, note: Note) -> Iterator[Text]:
    return ((source, decode(data, source, note, reading.sheet)) for source, data in files_in(path, note))


def read_series(
    path: str, texts: Iterable[Text], names: NodeNames, reading: ReadOptions, note: Note
) -> Series:
    nodes = names.ids
    matrices = _by_poll(_timed(list(_matrices(path, texts, names, reading, note)), note), note)
    times = list(matrices)
    step = usual_step(times)
    measured = {time: matrix.demands for time, matrix in matrices.items() if matrix.demands is not None}
    if not measured:
        raise fault(path, None, "holds no traffic matrix")
    if empty := [matrix.source for matrix in matrices.values() if matrix.demands is None]:
        note(f"left out {counted(len(empty), 'file')} with no demands: {listed(empty, 2)}")
    if len(times) == 1:
        note(f"there is one matrix only: assumed that it holds for {_span(step)}")
    silent = set(nodes).difference(
        *({name for demand in demands for name in demand[:2]} for demands in measured.values())
    )
    if silent:
        note(
            f"the series has no traffic for {len(silent):,} of the network's {len(nodes):,} nodes: "
            f"{listed(sorted(silent))}"
        )
    return Series(timed_intervals(measured, step, note), step)


def usual_step(times: Iterable[datetime]) -> timedelta:
    steps = Counter(later - earlier for earlier, later in pairwise(times))
    return min(steps, key=lambda each: (-steps[each], each), default=DEFAULT_STEP)


def _matrices(
    path: str, texts: Iterable[Text], names: NodeNames, reading: ReadOptions, note: Note
) -> Iterator[_Matrix]:
    first: Draft | None = None
    total = 0
    for source, text in texts:
        draft = read_demands(text, source, names, note, reading)
        settled = names.settled_by(draft.names_in_demands(), note)
        first = first or draft
        _check_alike(first, draft)
        if (total := total + len(draft.demands)) > MAX_SERIES_DEMANDS:
            raise fault(path, None, f"has more than the limit of {MAX_SERIES_DEMANDS:,} demands")
        if any(demand.period for demand in draft.demands):
            raise draft.error(None, "gives demands for periods, but a series needs measured times")
        whole = {draft.time or time_in_name(PurePath(source).name): draft.demands}
        for time, entries in (draft.series or whole).items():
            found = tally(draft, entries, settled)
            if found.to_self:
                note("dropped the traffic from nodes to themselves")
            if found.repeated:
                note("added up the demands that repeat a pair within one matrix")
            yield _Matrix(source, time, found.demands if entries else None)


def _check_alike(first: Draft, draft: Draft) -> None:
    """Series from different publishers differ in nodes and in scale, even for the same network."""
    if draft.format != first.format:
        raise draft.error(
            None, f"is {draft.format}, but {first.source} is {first.format}; give one series at a time"
        )
    if first.nodes and draft.nodes and first.nodes.keys().isdisjoint(draft.nodes):
        raise draft.error(None, f"has other nodes than {first.source}; give one series at a time")


def _timed(matrices: list[_Matrix], note: Note) -> dict[datetime, _Matrix]:
    """By time in UTC, in order."""
    if len(matrices) > 1 and not any(matrix.time for matrix in matrices):
        note(f"the matrices state no times: assumed the order of their names, {_span(DEFAULT_STEP)} apart")
    if not any(matrix.time for matrix in matrices):
        return {EPOCH + index * DEFAULT_STEP: matrix for index, matrix in enumerate(matrices)}
    by_time: dict[datetime, _Matrix] = {}
    for matrix in matrices:
        if matrix.time is None:
            raise fault(
                matrix.source,
                None,
                "has no time in it or in its name (such as 20240131-0800), unlike the other matrices",
            )
        if matrix.time.tzinfo is None:
            note("the times state no zone: assumed UTC")
        time = in_utc(matrix.time)
        if time in by_time:
            raise fault(
                matrix.source,
                None,
                f"is for {time:%Y-%m-%d %H:%M:%S}, and so is a matrix in {by_time[time].source}",
            )
        by_time[time] = matrix
    return dict(sorted(by_time.items()))


def _by_poll(matrices: Mapping[datetime, _Matrix], note: Note) -> dict[datetime, _Matrix]:
    """The rows of one poll as one matrix, at the time of its first row."""
    pairs = {time: {each[:2] for each in matrix.demands or ()} for time, matrix in matrices.items()}
    joined = {}
    for first, *others in polls(pairs, note):
        joined[first] = matrices[first]
        if others:
            demands = tuple(each for time in (first, *others) for each in matrices[time].demands or ())
            joined[first] = matrices[first]._replace(demands=demands)
    return joined


def timed_intervals(
    measured: Mapping[datetime, tuple[Demand, ...]], step: timedelta, note: Note
) -> tuple[Interval, ...]:
    """A matrix holds until the next one, but for no more than a step where a gap follows."""
    times = list(measured)
    intervals, gaps = [], {}
    after_gap = False
    for time, following in zip(times, [*times[1:], None], strict=True):
        wait = following - time if following else step
        before_gap = wait >= step * _GAP_STEPS
        intervals.append(Interval(time, step if before_gap else wait, measured[time], after_gap))
        if before_gap:
            gaps[f"{time + step:%Y-%m-%d %H:%M}"] = wait - step
        after_gap = before_gap
    if gaps:
        missing = _span(sum(gaps.values(), timedelta()))
        note(
            f"the series has {counted(len(gaps), 'gap')}, {missing} in all, not counted: "
            f"from {listed(gaps, 3)}"
        )
    return tuple(intervals)


def _span(time: timedelta) -> str:
    seconds = time.total_seconds()
    return (
        f"{seconds:g} s"
        if seconds < 60
        else f"{seconds / 60:g} min"
        if seconds < 7200
        else f"{seconds / 3600:g} h"
    )
