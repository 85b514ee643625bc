"""Demands in CSV: a row a pair or a square matrix, and either form of a time series."""

import re
from datetime import datetime

from odl_green.formats import csv_periods
from odl_green.formats.csv_cells import NO_TRAFFIC, Cell, Layout, titles_above
from odl_green.formats.csv_unnamed import unnamed_layout
from odl_green.formats.detect import FORMATS
from odl_green.formats.draft import Draft, DraftDemand
from odl_green.formats.names import NodeNames
from odl_green.formats.notes import quoted
from odl_green.formats.table import Row, Table, parse_table
from odl_green.formats.times import parse_time
from odl_green.formats.units import rate_unit
from odl_green.text import listed

_TITLES = {
    "src": ("src", "source", "from", "origin", "ingress", "srcnode", "sourcenode"),
    "dst": (
        "dst",
        "dest",
        "destination",
        "to",
        "target",
        "egress",
        "dstnode",
        "destinationnode",
        "targetnode",
    ),
    "time": ("time", "timestamp", "datetime"),
    "date": ("date",),
    **csv_periods.TITLES,
}
_RATE_TITLE = re.compile(r"demand|traffic|rate|value|volume|load|bandwidth|bw", re.I)
_BYTES = re.compile(r"[kKMGT]B(ps|/s)|(?i:byte|octet)")
_ARROW = re.compile(r"->|=>|>|\u2192")


def read(draft: Draft, text: str, names: NodeNames) -> None:
    table = parse_table(text, draft.source)
    layout = (
        _named_columns(draft, table) or _pair_columns(draft, table) or unnamed_layout(draft, table, names)
    )
    if layout is None:
        raise draft.error(
            None,
            f"is in no known format ({FORMATS}); CSV needs the columns src, dst and mbps, "
            "or a matrix headed by node names",
        )
    unit = _unit(draft, layout.captions)
    numbers = table.plain_numbers([(cell.line, cell.text) for cell in layout.cells])
    times: dict[str, datetime] = {}
    for cell, number in zip(layout.cells, numbers, strict=True):
        demand = DraftDemand(
            cell.line, cell.src, cell.dst, draft.quantity(cell.line, "the demand", number, unit), cell.period
        )
        draft.add_demand(demand)
        if cell.time is not None:
            if cell.time not in times:
                times[cell.time] = _time(draft, cell.line, cell.time)
            draft.series.setdefault(times[cell.time], []).append(demand)


def _named_columns(draft: Draft, table: Table) -> Layout | None:
    found = table.header(_TITLES, ("src", "dst"))
    if found is None:
        return None
    index, columns = found
    header = table.rows[index]
    rate = _rate_column(table, header, set(columns.values()))
    rows = [row for row in table.body(index + 1, len(header.cells)) if row.cells != header.cells]
    clock = [columns[name] for name in ("date", "time") if name in columns]
    src, dst = columns["src"], columns["dst"]
    cells = [
        Cell(
            row.line,
            row.cell(src),
            row.cell(dst),
            row.cell(rate),
            period,
            " ".join(map(row.cell, clock)) if clock else None,
        )
        for row, period in zip(rows, csv_periods.read(draft, rows, columns), strict=True)
    ]
    return Layout(cells, [header.cells[rate], *titles_above(table, index)])


def _rate_column(table: Table, header: Row, taken: set[int]) -> int:
    others = {at: title for at, title in enumerate(header.cells) if title and at not in taken}
    if unit := next((title for title in others.values() if title.lower() in ("unit", "units")), None):
        raise table.error(
            header.line,
            f"the column {quoted(unit)} is not read; name one unit in the demands' heading, such as mbps",
        )
    fitting = (
        [at for at, title in others.items() if rate_unit(title)]
        or [at for at, title in others.items() if _RATE_TITLE.search(title)]
        or list(others)
    )
    if not fitting:
        raise table.error(header.line, "has no column for the demands; head it mbps")
    if len(fitting) > 1:
        both = " and ".join(quoted(others[at]) for at in fitting[:2])
        raise table.error(
            header.line, f"both {both} could hold the demands; head one of them mbps and drop the other"
        )
    return fitting[0]


def _pair_columns(draft: Draft, table: Table) -> Layout | None:
    """A row a moment, with columns such as ``a->b``."""
    found = table.header({"time": _TITLES["time"] + _TITLES["date"]}, ("time",))
    if found is None:
        return None
    index, clock = found[0], found[1]["time"]
    titles = table.rows[index].cells
    ends = {at: [name.strip() for name in _ARROW.split(title)] for at, title in enumerate(titles)}
    pairs = {at: pair for at, pair in ends.items() if len(pair) == 2}
    if not pairs:
        return None
    if others := [quoted(title) for at, title in enumerate(titles) if at not in pairs and at != clock]:
        draft.note(f"ignored columns that name no pair such as a->b: {listed(others)}")
    cells = [
        Cell(row.line, src, dst, row.cell(at), time=row.cell(clock))
        for row in table.body(index + 1, len(titles))
        for at, (src, dst) in pairs.items()
        if row.cell(at) not in NO_TRAFFIC
    ]
    return Layout(cells, [titles[clock], *titles_above(table, index)])


def _unit(draft: Draft, captions: list[str]) -> float:
    for caption in captions:
        if _BYTES.search(caption):
            raise draft.error(
                None, f"{quoted(caption)} seems to count bytes; give the demands in bits, such as mbps"
            )
        if unit := rate_unit(caption):
            if unit != 1:
                draft.note(f"the demands are converted to Mbit/s from the unit in {quoted(caption)}")
            return unit
    draft.note("the demands state no unit: assumed Mbit/s")
    return 1.0


def _time(draft: Draft, line: int, text: str) -> datetime:
    try:
        return parse_time(text)
    except ValueError as error:
        raise draft.error(line, f"the time {quoted(text)} {error}") from None
