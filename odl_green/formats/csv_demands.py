"""Demands in CSV: a row a pair or a square matrix, and either form of a time series."""

import re
from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

from odl_green.formats import csv_periods
from odl_green.formats.detect import FORMATS
from odl_green.formats.draft import Draft, DraftDemand
from odl_green.formats.names import NodeNames
from odl_green.formats.notes import listed, quoted
from odl_green.formats.table import MOST_TITLE_ROWS, Row, Table, is_number, parse_table
from odl_green.formats.times import parse_time
from odl_green.formats.units import rate_unit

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
_NO_TRAFFIC = ("", "-", "\u2013")


class _Cell(NamedTuple):
    line: int
    src: str
    dst: str
    text: str
    period: str | None = None
    time: str | None = None


class _Layout(NamedTuple):
    cells: list[_Cell]
    captions: list[str]
    """Where a unit may be named, the likeliest place first."""


def read(draft: Draft, text: str, names: NodeNames) -> None:
    table = parse_table(text, draft.source)
    layout = _named_columns(draft, table) or _pair_columns(draft, table) or _unnamed(draft, table, names)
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


def _named_columns(draft: Draft, table: Table) -> _Layout | None:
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
        _Cell(
            row.line,
            row.cell(src),
            row.cell(dst),
            row.cell(rate),
            period,
            " ".join(map(row.cell, clock)) if clock else None,
        )
        for row, period in zip(rows, csv_periods.read(draft, rows, columns), strict=True)
    ]
    return _Layout(cells, [header.cells[rate], *_titles(table, index)])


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


def _pair_columns(draft: Draft, table: Table) -> _Layout | None:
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
        _Cell(row.line, src, dst, row.cell(at), time=row.cell(clock))
        for row in table.body(index + 1, len(titles))
        for at, (src, dst) in pairs.items()
        if row.cell(at) not in _NO_TRAFFIC
    ]
    return _Layout(cells, [titles[clock], *_titles(table, index)])


def _unnamed(draft: Draft, table: Table, names: NodeNames) -> _Layout | None:
    """A matrix, or pairs with no header that we know. Rows before the first that fits are titles."""
    for index, row in enumerate(table.rows[:MOST_TITLE_ROWS]):
        titles = _titles(table, index)
        if _is_bare_matrix(table.rows[index:], names):
            draft.note(
                "the matrix of demands names no nodes: assumed the network's order, "
                "with a row for each source"
            )
            rows = [
                Row(line, [src, *cells])
                for src, (line, cells) in zip(names.ids, table.rows[index:], strict=True)
            ]
            return _Layout(list(_matrix(table, names, Row(row.line, list(names.ids)), rows)), titles)
        if header := _matrix_header(table.rows[index : index + 3], names):
            draft.note("each row of the matrix holds the demands from one source")
            rows = table.body(index + 1, len(header.cells) + 1)
            return _Layout(list(_matrix(table, names, header, rows)), [row.cells[0], *titles])
        if _is_pair(row, names):
            draft.note("the demands have no header: assumed source, destination and rate")
            cells = [
                _Cell(each.line, each.cell(0), each.cell(1), each.cell(2)) for each in table.body(index, 3)
            ]
            return _Layout(cells, titles)
    return None


def _is_pair(row: Row, names: NodeNames) -> bool:
    """A row with one slip in it is still a demand, and must not be skipped as a title."""
    src, dst, rate = map(row.cell, range(3))
    if names.find(src) and names.find(dst):
        return rate_unit(rate) is None or rate[0].isdigit()
    return bool(src and dst) and _is_value(rate) and not src.startswith("# ")


def _is_value(text: str) -> bool:
    return is_number(text) or text.lower().lstrip("+-") in ("nan", "inf", "infinity")


def _is_bare_matrix(rows: list[Row], names: NodeNames) -> bool:
    size = len(names.ids)
    if len(rows) != size or not all(
        len(row.cells) == size and all(map(_is_value, row.cells)) for row in rows
    ):
        return False
    # Three rows of three numbers may be pairs of numbered nodes.
    return size != 3 or not all(names.find(name) for row in rows for name in row.cells[:2])


def _matrix_header(rows: list[Row], names: NodeNames) -> Row | None:
    """The destinations, if the first row names them. Its corner may be empty, a caption or left out."""
    line, cells = rows[0]
    if names.find(cells[0]):
        cornerless = any(len(row.cells) == len(cells) + 1 for row in rows[1:]) and all(map(names.find, cells))
        return rows[0] if cornerless else None
    known = sum(names.find(cell) is not None for cell in cells[1:])
    if cells[0]:
        # Three numbers are rather a pair of numbered nodes whose source is mistyped.
        fits = known > 1 and not (len(cells) == 3 and is_number(cells[2]) and is_number(cells[0]))
    else:
        fits = len(cells) > 2 and all(cells[1:])
    return Row(line, cells[1:]) if fits else None


def _matrix(table: Table, names: NodeNames, header: Row, rows: list[Row]) -> Iterator[_Cell]:
    for what, named in (
        ("column", [(header.line, cell) for cell in header.cells]),
        ("row", [(row.line, row.cells[0]) for row in rows]),
    ):
        seen = set()
        for line, name in named:
            node = names.find(name)
            if node is None or node in seen:
                raise table.error(
                    line, f"{quoted(name)} heads more than one {what}" if node else names.complaint(name)
                )
            seen.add(node)
    if len(rows) != len(header.cells):
        raise table.error(
            header.line,
            f"the matrix should be square, but has {len(header.cells)} columns and {len(rows)} rows",
        )
    for line, (src, *texts) in rows:
        for dst, text in zip(header.cells, texts, strict=False):
            if text not in _NO_TRAFFIC and (names.find(src) != names.find(dst) or is_number(text)):
                yield _Cell(line, src, dst, text)


def _titles(table: Table, header: int) -> list[str]:
    return [" ".join(row.cells) for row in reversed(table.rows[:header])]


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
