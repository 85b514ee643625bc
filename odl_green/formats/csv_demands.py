"""Demands in CSV: a row a pair or a square matrix, and either form of a time series."""

import re
from collections.abc import Hashable

from odl_green.formats import csv_periods
from odl_green.formats.columns import (
    CLOCK,
    Header,
    could_hold_traffic,
    find_clock,
    find_header,
    header_at,
    names_a_time,
    note_columns,
    surely_holds_traffic,
    with_node_words,
)
from odl_green.formats.csv_cells import NO_TRAFFIC, Cell, Cells
from odl_green.formats.csv_rates import rates_mbps
from odl_green.formats.csv_unnamed import unnamed_layout
from odl_green.formats.detect import FORMATS
from odl_green.formats.draft import Draft, DraftDemand
from odl_green.formats.names import NodeNames
from odl_green.formats.notes import quoted
from odl_green.formats.table import MOST_TITLE_ROWS, Row, Table, is_number, parse_table
from odl_green.formats.times import looks_like_date
from odl_green.formats.units import names_rate_unit, split_amount, words
from odl_green.text import counted, listed

_SOURCE = ("src", "source", "from", "origin", "ingress")
_DESTINATION = ("dst", "dest", "destination", "to", "target", "egress")
_TITLES = {
    "src": (*_SOURCE, "srcnode", "sourcenode"),
    "dst": (*_DESTINATION, "dstnode", "destinationnode", "targetnode"),
    "rate": (),
    "unit": ("unit", "units"),
    **CLOCK,
    **csv_periods.TITLES,
}
_LOOSER = {
    "src": {*with_node_words(_SOURCE), "sender", "orig", "von", "quelle"},
    "dst": {*with_node_words(_DESTINATION), "receiver", "sink", "nach", "ziel"},
}
_PART_OF_TRAFFIC = re.compile(
    r"\b(class|cos|dscp|qos|app|application|service|protocol|proto|vlan|vrf|customer|tenant|prefix|port|flow"
    r"|id|name|label|comments?|notes?|description)\b"
)
ARROW = re.compile(r"->|=>|>|\u2192")


def read(draft: Draft, text: str, names: NodeNames) -> None:
    table = parse_table(text, draft.source)
    layout = (
        _named_columns(draft, table)
        or _pair_columns(draft, table, names)
        or unnamed_layout(draft, table, names)
    )
    if layout is None:
        raise draft.error(
            None,
            f"is in no known format ({FORMATS}); CSV needs the columns src, dst and mbps, "
            "or a matrix headed by node names; --columns names others",
        )
    cells = layout.cells
    times = table.moments((cell.line, cell.time) for cell in cells if cell.time is not None)
    for cell, mbps in zip(cells, rates_mbps(draft, table, layout), strict=True):
        demand = DraftDemand(cell.line, cell.src, cell.dst, mbps, cell.period)
        draft.add_demand(demand)
        if cell.time is not None:
            draft.series.setdefault(times[cell.time], []).append(demand)


def has_pair_headings(draft: Draft, table: Table) -> bool:
    return find_header(draft, table, _TITLES, ("src", "dst"), _LOOSER) is not None


def _named_columns(draft: Draft, table: Table) -> Cells | None:
    header = find_header(draft, table, _TITLES, ("src", "dst"), _LOOSER)
    if header is None:
        return None
    columns, rows = header.columns, header.body
    src, dst = columns["src"], columns["dst"]
    if rows and looks_like_date(header.cell(rows[0], "start")):
        # These bound a measurement, and are not the hours of a period.
        del columns["start"]
        columns.pop("end", None)
    find_clock(header, by_any_heading=len({(row.cell(src), row.cell(dst)) for row in rows}) < len(rows))
    if "rate" not in columns:
        columns["rate"] = _rate_column(table, header)
    note_columns(draft, "demands", header.row, columns)
    rate, unit, heading = columns["rate"], columns.get("unit"), header.row.cells[columns["rate"]]
    cells = [
        Cell(
            row.line,
            row.cell(src),
            row.cell(dst),
            row.cell(rate) if unit is None else f"{row.cell(rate)} {row.cell(unit)}".strip(),
            heading,
            period,
            header.time(row),
        )
        for row, period in zip(rows, csv_periods.read(draft, rows, columns), strict=True)
    ]
    _check_repeats(table, header, cells)
    return Cells(cells, header.titles)


def _rate_column(table: Table, header: Header) -> int:
    others = {at: heading for at, heading in header.others().items() if heading}
    fitting = [at for at, heading in others.items() if could_hold_traffic(heading)]
    if any(surely_holds_traffic(others[at]) for at in fitting):
        fitting = [at for at in fitting if names_rate_unit(others[at])]
    if len(fitting) > 1:
        sample = header.body[:100]
        fitting = [
            at for at in fitting if any(is_number(split_amount(r.cell(at))[0]) for r in sample)
        ] or fitting
    if len(fitting) == 1:
        return fitting[0]
    ends = " and ".join(quoted(header.row.cells[header.columns[role]]) for role in ("src", "dst"))
    if fitting:
        cause = f"both {' and '.join(quoted(others[at]) for at in fitting[:2])} could hold the demands"
    else:
        cause = f"{listed(map(quoted, others.values())) or 'there'} is no rate of traffic"
    raise table.error(header.row.line, f"beside {ends}, {cause}; name the one with --columns rate=HEADING")


def _check_repeats(table: Table, header: Header, cells: list[Cell]) -> None:
    """Rows of one pair are added up, but not across a column that may be a time or a scenario."""
    others = header.others()
    if not others:
        return
    unknown = {
        at: heading
        for at, heading in others.items()
        if names_a_time(heading) or not could_hold_traffic(heading)
    }
    if timely := {at: heading for at, heading in unknown.items() if names_a_time(heading)}:
        unknown = timely
    parts = [at for at, heading in unknown.items() if not timely and _names_parts(heading)]
    first: dict[Hashable, Row] = {}
    for row, cell in zip(header.body, cells, strict=True):
        earlier = first.setdefault((cell.src, cell.dst, cell.period, cell.time, *map(row.cell, parts)), row)
        for at in unknown if earlier is not row else ():
            if row.cell(at) != earlier.cell(at):
                raise table.error(
                    row.line,
                    f"repeats the pair of line {earlier.line} with another {quoted(unknown[at])}, "
                    "a column that is not understood; --columns time=HEADING reads it as the time, "
                    "and --columns ignore=HEADING adds the rows up",
                )


def _names_parts(heading: str) -> bool:
    """Whether a column tells apart flows that run at the same time."""
    said = words(heading)
    qualified = len(said) > 1 and said[-1] in ("id", "name", "label")
    return bool(_PART_OF_TRAFFIC.search(" ".join(said[:-1] if qualified else said)))


def _pair_columns(draft: Draft, table: Table, names: NodeNames) -> Cells | None:
    """A row a moment, with columns such as ``a->b``."""
    header = find_header(draft, table, CLOCK, ("time",)) or find_header(draft, table, CLOCK, ("date",))
    if header is None:
        rows = enumerate(table.rows[:MOST_TITLE_ROWS])
        index = next((at for at, row in rows if any(map(ARROW.search, row.cells[1:]))), None)
        if index is None:
            return None
        header = header_at(draft, table, index, {})
        find_clock(header, by_any_heading=True)
    ends = {at: ARROW.split(heading) for at, heading in header.others().items()}
    pairs = {
        at: (pair[0].strip(), *_node_and_unit(pair[1], names)) for at, pair in ends.items() if len(pair) == 2
    }
    if not pairs:
        return None
    if not header.columns:
        raise table.error(header.row.line, "has no column of times; name it with --columns time=HEADING")
    if others := [quoted(heading) for at, heading in header.others().items() if at not in pairs]:
        draft.note(f"ignored columns that name no pair such as a->b: {listed(others)}")
    timed = [(row, header.time(row)) for row in header.body]
    lines: dict[str | None, int] = {}
    for row, time in timed:
        if time and lines.setdefault(time, row.line) != row.line:
            raise table.error(row.line, f"has the same time as line {lines[time]}, {quoted(time)}")
    cells = [
        Cell(row.line, src, dst, row.cell(at), unit, time=time)
        for row, time in timed
        for at, (src, dst, unit) in pairs.items()
        if row.cell(at) not in NO_TRAFFIC
    ]
    if blank := len(timed) * len(pairs) - len(cells):
        draft.note(
            f"{counted(blank, 'blank cell')} of {len(timed) * len(pairs):,}: taken as no traffic, "
            "which overstates the saving if they are missed polls"
        )
    return Cells(cells, [*(header.row.cells[at] for at in header.columns.values()), *header.titles])


def _node_and_unit(text: str, names: NodeNames) -> tuple[str, str]:
    """Splits the end of a heading such as ``a->b (kbps)``."""
    text = text.strip()
    if not names.knows(text):
        for cut in reversed(list(re.finditer(r"[\s_(\[]", text[:600]))):
            node, rest = text[: cut.start()].strip(), text[cut.start() :].strip()
            if names.knows(node) and (names_rate_unit(rest) or rest[0] in "(["):
                return node, rest
    return text, ""
