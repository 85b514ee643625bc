"""Tables of demands whose columns have no names: a square matrix, or bare pairs."""

from collections.abc import Iterator

from odl_green.formats.csv_cells import NO_TRAFFIC, Cell, Layout, titles_above
from odl_green.formats.draft import Draft
from odl_green.formats.names import NodeNames
from odl_green.formats.notes import quoted
from odl_green.formats.table import MOST_TITLE_ROWS, Row, Table, is_number
from odl_green.formats.units import rate_unit


def unnamed_layout(draft: Draft, table: Table, names: NodeNames) -> Layout | None:
    """A matrix, or pairs with no header that we know. Rows before the first that fits are titles."""
    for index, row in enumerate(table.rows[:MOST_TITLE_ROWS]):
        titles = titles_above(table, index)
        if _is_bare_matrix(table.rows[index:], names):
            draft.note(
                "the matrix of demands names no nodes: assumed the network's order, "
                "with a row for each source"
            )
            rows = [
                Row(line, [src, *cells])
                for src, (line, cells) in zip(names.ids, table.rows[index:], strict=True)
            ]
            return Layout(list(_matrix(table, names, Row(row.line, list(names.ids)), rows)), titles)
        if header := _matrix_header(table.rows[index : index + 3], names):
            draft.note("each row of the matrix holds the demands from one source")
            rows = table.body(index + 1, len(header.cells) + 1)
            return Layout(list(_matrix(table, names, header, rows)), [row.cells[0], *titles])
        if _is_pair(row, names):
            draft.note("the demands have no header: assumed source, destination and rate")
            cells = [
                Cell(each.line, each.cell(0), each.cell(1), each.cell(2)) for each in table.body(index, 3)
            ]
            return Layout(cells, titles)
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


def _matrix(table: Table, names: NodeNames, header: Row, rows: list[Row]) -> Iterator[Cell]:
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
