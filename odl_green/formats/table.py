"""CSV as spreadsheets save it: any separator, title rows, empty rows, and either decimal mark."""

import csv
import io
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import islice
from typing import NamedTuple

from odl_green.errors import InputError
from odl_green.formats.limits import MAX_CSV_CELLS, MAX_DEMANDS
from odl_green.formats.notes import fault, quoted
from odl_green.formats.times import is_day_first, parse_time

MOST_TITLE_ROWS = 30

Titles = Mapping[str, Collection[str]]
"""By role, the words that may head a column, as ``bare`` gives them."""

_SEPARATORS = "\t;|,"
_PLAIN = re.compile(r"\d++(\.\d++)?([eE][-+]?\d++)?")
_TWO_WAYS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_BY_MARK = {
    mark: re.compile(rf"[-+]?(\d*|[1-9]\d{{0,2}}([{group}'\u2019\s]\d{{3}})+)([{mark}]\d*)?([eE][-+]?\d+)?")
    for mark, group in (".,", ",.")
}


class Row(NamedTuple):
    line: int
    cells: list[str]
    """Trimmed, and with no empty ones at the end."""

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Table:
    source: str
    separator: str
    rows: list[Row]

    def error(self, line: int | None, message: str) -> InputError:
        return fault(self.source, line, message)

    def header(
        self,
        titles: Titles,
        required: Collection[str],
        *,
        looser: Titles | None = None,
        named: Mapping[str, str] | None = None,
        ignored: Collection[str] = (),
    ) -> tuple[int, dict[str, int]] | None:
        """The first row with every required column: its index, and the position of each column that it has.

        A column is the one whose heading the user ``named``, else one in ``titles``, else one in ``looser``.
        """
        named = {role: heading.casefold() for role, heading in (named or {}).items() if role in titles}
        spoken_for = {*named.values(), *(heading.casefold() for heading in ignored)}
        for index, row in enumerate(self.rows[:MOST_TITLE_ROWS]):
            cells = [cell.casefold() for cell in row.cells]
            words = [None if cell in spoken_for else bare(cell) for cell in cells]
            found = {
                role: _positions(cells, [named[role]])
                if role in named
                else _positions(words, titles[role]) or _positions(words, (looser or {}).get(role, ()))
                for role in titles
            }
            if all(found[role] for role in required):
                for role, positions in found.items():
                    if len(positions) > 1:
                        both = " and ".join(quoted(row.cells[at]) for at in positions[:2])
                        raise self.error(row.line, f"both {both} could be the {role} column; keep one")
                return index, {role: positions[0] for role, positions in found.items() if positions}
        return None

    def titles_above(self, header: int) -> list[str]:
        """The nearest first."""
        return [" ".join(row.cells) for row in reversed(self.rows[:header])]

    def moments(self, cells: Iterable[tuple[int, str]]) -> dict[str, datetime]:
        """The time that each text of (line, text) stands for. One date may settle the order of them all."""
        lines: dict[str, int] = {}
        for line, text in cells:
            lines.setdefault(text, line)
        day_first = is_day_first(lines)
        moments = {}
        for text, line in lines.items():
            try:
                moments[text] = parse_time(text, day_first)
            except ValueError as error:
                raise self.error(line, f"the time {quoted(text)} {error}") from None
        return moments

    def body(self, start: int, width: int) -> list[Row]:
        """The rows from ``start`` on, without comments."""
        rows = [row for row in self.rows[start:] if not re.match(r"#(\s|#|$)", row.cells[0])]
        for row in rows:
            if len(row.cells) > width:
                hint = "; a number with a comma needs quotes" if self.separator == "," else ""
                raise self.error(row.line, f"has {len(row.cells)} cells where {width} are expected{hint}")
        return rows

    def plain_numbers(self, cells: Sequence[tuple[int, str]]) -> Iterator[str]:
        """Each (line, text) with a decimal point and no grouping. What is no number is left as it is.

        1,234 can be read two ways, so the other cells must show which mark is the decimal one.
        """
        if self.separator != ";" and all(_PLAIN.fullmatch(text) for _, text in cells):
            yield from (text for _, text in cells)
            return
        marks = {_decimal_mark(text) for _, text in cells if not _TWO_WAYS.fullmatch(text)} - {None}
        for line, text in cells:
            if not _TWO_WAYS.fullmatch(text):
                mark = _decimal_mark(text)
            elif len(marks) == 1:
                (mark,) = marks
            elif "." in text and self.separator != ";" and not marks:
                mark = "."
            else:
                whole, fraction = re.sub("[.,]", "", text), text.replace(",", ".")
                raise self.error(
                    line,
                    f"{quoted(text)} is ambiguous: it could be {whole} or a fraction; "
                    f"write {whole} or {fraction}0",
                )
            if _BY_MARK[mark or "."].fullmatch(text):
                text = re.sub(rf"[^\d{mark or '.'}eE+-]", "", text).replace(",", ".")
            yield text


def bare(heading: str) -> str:
    """In lower case, with nothing between its words and without what is in brackets."""
    return re.sub(r"[\W_]", "", re.split(r"[(\[]", heading.lower())[0])


def _positions(cells: Sequence[str | None], wanted: Collection[str]) -> list[int]:
    return [at for at, cell in enumerate(cells) if cell in wanted]


def is_number(text: str) -> bool:
    return any(map(str.isdigit, text)) and any(form.fullmatch(text) for form in _BY_MARK.values())


def parse_table(text: str, source: str) -> Table:
    declared = re.match(r"""\s*"?sep=(.)"?[ ,;\t]*\n""", text, re.I)
    if declared and declared[1] in _SEPARATORS:
        separator, text = declared[1], "\n" * declared[0].count("\n") + text[declared.end() :]
    else:
        separator = _separator(text)
    lines = text.count("\n")
    if lines > MAX_DEMANDS or lines + text.count(separator) > MAX_CSV_CELLS:
        raise fault(
            source, None, f"has more than the limit of {MAX_DEMANDS:,} rows or {MAX_CSV_CELLS:,} cells"
        )
    rows = list(_rows(text, separator, source))
    margin = min((next(at for at, cell in enumerate(row.cells) if cell) for row in rows), default=0)
    return Table(source, separator, [Row(line, cells[margin:]) for line, cells in rows] if margin else rows)


def _separator(text: str) -> str:
    """The one that splits most of the first rows. A comma may be a decimal mark, so it loses a tie."""
    sample = [re.sub(r'"[^"]*"', "", line) for line in islice(filter(str.strip, io.StringIO(text)), 100)]

    def rows_split(separator: str) -> tuple[int, int]:
        counts = [line.count(separator) for line in sample]
        return sum(count > 1 for count in counts), sum(count > 0 for count in counts)

    best = max(_SEPARATORS, key=rows_split)
    return best if any(rows_split(best)) else " "


def _rows(text: str, separator: str, source: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    odd_quotes = text.count('"') % 2
    line = 1
    try:
        for record in reader:
            if odd_quotes and reader.line_num > line:
                raise fault(source, line, "a quote is never closed")
            cells = [cell.strip() for cell in record]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise fault(source, line, f"is not valid CSV: {error}") from None


def _decimal_mark(text: str) -> str | None:
    """The mark that ``text`` shows to be the decimal one, if it does."""
    point, comma = _BY_MARK["."].fullmatch(text), _BY_MARK[","].fullmatch(text)
    return None if bool(point) == bool(comma) else "." if point else ","
