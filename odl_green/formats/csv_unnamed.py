"""Tables of demands whose columns have no names: a square matrix, or bare pairs."""

import re
from collections.abc import Iterator
from itertools import product

from odl_green.formats.columns import could_hold_traffic, note_columns
from odl_green.formats.csv_cells import NO_TRAFFIC, Cell, Cells
from odl_green.formats.draft import Draft
from odl_green.formats.names import NodeNames
from odl_green.formats.notes import quoted
from odl_green.formats.table import MOST_TITLE_ROWS, Row, Table, bare, is_number
from odl_green.formats.times import DEFAULT_STEP, EPOCH
from odl_green.formats.units import names_rate_unit, split_amount
from odl_green.text import listed

_ENDS_IN_ORDER = {
    ("a", "b"),
    ("a", "z"),
    ("u", "v"),
    ("i", "j"),
    ("o", "d"),
    ("s", "d"),
    ("s", "t"),
    ("1", "2"),
}


def unnamed_layout(draft: Draft, table: Table, names: NodeNames) -> Cells | None:
    """A matrix, or pairs with no header that we know. Rows before the first that fits are titles."""
    for index, row in enumerate(table.rows[:MOST_TITLE_ROWS]):
        titles = table.titles_above(index)
        if _is_bare_matrix(table.rows[index:], names):
            draft.note(
                "the matrix of demands names no nodes: assumed the network's order, "
                "with a row for each source"
            )
            cells = [
                Cell(line, src, dst, text)
                for src, (line, texts) in enumerate(table.rows[index:])
                for dst, text in enumerate(texts)
            ]
            return Cells(cells, titles)
        if _is_flat_matrix(row, names):
            return Cells(list(_flat_matrices(draft, table, index, names)), titles)
        if header := _matrix_header(table.rows[index : index + 3], names):
            if re.match(r"(?i)(to|dst|dest\w*|target)\W*[/\\]\W*(from|src|source|origin)", row.cells[0]):
                raise table.error(
                    row.line, f"{quoted(row.cells[0])}: the rows must be the sources; transpose it"
                )
            draft.note("each row of the matrix holds the demands from one source")
            rows = table.body(index + 1, len(header.cells) + 1)
            return Cells(list(_matrix(draft, table, names, header, rows)), [row.cells[0], *titles])
        if _is_pair(row, names):
            heading = _heading_above(draft, table, index)
            rows = table.body(index, 3)
            cells = [Cell(each.line, each.cell(0), each.cell(1), each.cell(2), heading) for each in rows]
            return Cells(cells, titles[bool(heading) :])
    return None


def _heading_above(draft: Draft, table: Table, index: int) -> str:
    """That of the demands. A row as wide as the first pair is a header, and is never passed over."""
    above = table.rows[index - 1]
    if not index or len(above.cells) < max(3, len(table.rows[index].cells)) or above.cells[0][:2] == "# ":
        draft.note("the demands have no header: assumed source, destination and rate")
        return ""
    ends = tuple(re.sub("node|router|switch|site|end", "", bare(cell)) for cell in above.cells[:2])
    if ends not in _ENDS_IN_ORDER or len(above.cells) > 3 or not could_hold_traffic(above.cells[2]):
        raise table.error(
            above.line,
            f"the headings {listed(map(quoted, above.cells), 8)} do not say which is the source, the "
            "destination and the rate; name them with --columns src=HEADING,dst=HEADING,rate=HEADING",
        )
    note_columns(draft, "demands", above, {"src": 0, "dst": 1, "rate": 2})
    return above.cells[2]


def _is_flat_matrix(row: Row, names: NodeNames) -> bool:
    """A whole matrix on one line, perhaps after its time."""
    size = len(names.ids) ** 2
    return size > 1 and len(row.cells) in (size, size + 1) and all(map(_is_value, row.cells[-size:]))


def _flat_matrices(draft: Draft, table: Table, index: int, names: NodeNames) -> Iterator[Cell]:
    width, pairs = len(table.rows[index].cells), list(product(range(len(names.ids)), repeat=2))
    timed = width > len(pairs)
    draft.note(
        "each line holds a whole matrix of demands: assumed the network's order of nodes, source by source"
        + ("" if timed else f", and {DEFAULT_STEP.seconds // 60} min between lines")
    )
    for number, (line, cells) in enumerate(table.body(index, width)):
        if len(cells) < width:
            raise table.error(line, f"has {len(cells)} cells where {width} are expected")
        time = cells[0] if timed else (EPOCH + number * DEFAULT_STEP).isoformat()
        for (src, dst), text in zip(pairs, cells[timed:], strict=True):
            yield Cell(line, src, dst, text, time=time)


def _is_pair(row: Row, names: NodeNames) -> bool:
    """A row with one slip in it is still a demand, and must not be skipped as a title."""
    src, dst, rate = map(row.cell, range(3))
    if names.knows(src) and names.knows(dst):
        return not names_rate_unit(rate) or rate[0].isdigit()
    return bool(src and dst) and _is_value(split_amount(rate)[0]) and not src.startswith("# ")


def _is_value(text: str) -> bool:
    return is_number(text) or text.lower().lstrip("+-") in ("nan", "inf", "infinity")


def _is_bare_matrix(rows: list[Row], names: NodeNames) -> bool:
    size = len(names.ids)
    if len(rows) != size or not all(
        len(row.cells) == size and all(map(_is_value, row.cells)) for row in rows
    ):
        return False
    # Three rows of three numbers may be pairs of numbered nodes.
    return size != 3 or not all(names.knows(name) for row in rows for name in row.cells[:2])


def _matrix_header(rows: list[Row], names: NodeNames) -> Row | None:
    """The destinations, if the first row names them. Its corner may be empty, a caption or left out."""
    line, cells = rows[0]
    if names.knows(cells[0]):
        cornerless = any(len(row.cells) == len(cells) + 1 for row in rows[1:]) and all(
            map(names.knows, cells)
        )
        return rows[0] if cornerless else None
    known = sum(names.knows(cell) for cell in cells[1:])
    if cells[0]:
        # Three numbers are rather a pair of numbered nodes whose source is mistyped.
        fits = known > 1 and not (len(cells) == 3 and is_number(cells[2]) and is_number(cells[0]))
    else:
        fits = len(cells) > 2 and all(cells[1:])
    return Row(line, cells[1:]) if fits else None


def _matrix(draft: Draft, table: Table, names: NodeNames, header: Row, rows: list[Row]) -> Iterator[Cell]:
    names = names.settled_by(header.cells, draft.note)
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
            if text not in NO_TRAFFIC and (names.find(src) != names.find(dst) or is_number(text)):
                yield Cell(line, src, dst, text)
