"""One sheet of an .xlsx workbook, as the CSV that the readers of tables take. Lines are its rows."""

import csv
import io
import re
import warnings
from collections.abc import Collection, Iterator
from datetime import datetime, timedelta
from typing import Any
from zipfile import ZipFile

from openpyxl import load_workbook

from odl_green.errors import InputError
from odl_green.formats.limits import MAX_CSV_CELLS, MAX_FILE_BYTES
from odl_green.formats.notes import Note, fault, quoted
from odl_green.text import listed


def sheet_as_csv(data: bytes, source: str, note: Note, wanted: Collection[str]) -> str:
    """The sheet that is wanted, else the first visible one that holds a table."""
    try:
        with ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
                raise fault(
                    source, None, f"is larger than the limit of {MAX_FILE_BYTES // 2**20} MiB unpacked"
                )
        with warnings.catch_warnings(action="ignore"):
            book = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            folded = {name.casefold() for name in wanted}
            named = [sheet for sheet in book.worksheets if sheet.title.casefold() in folded]
            for sheet in named or [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]:
                rows = list(_rows(sheet, source))
                if any(len(row) - row.count(None) > 1 for row in rows):
                    break
            else:
                raise fault(source, None, "has no sheet that holds a table")
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise.
        raise fault(source, None, f"is a damaged workbook: {quoted(str(error))}") from None
    if others := [quoted(name) for name in book.sheetnames if name != sheet.title]:
        if wanted and not named:
            raise fault(source, None, f"has no sheet {listed(wanted)}, but {listed(book.sheetnames)}")
        note(f"read the sheet {quoted(sheet.title)}, and ignored {listed(others)}; --sheet names another")
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n").writerows(rows)
    return text.getvalue()


def _rows(sheet: Any, source: str) -> Iterator[list[object]]:
    # Some programs state a wrong size, which would cut the table short.
    sheet.reset_dimensions()
    count = 0
    for row in sheet.iter_rows():
        if (count := count + len(row) + 1) > MAX_CSV_CELLS:
            raise fault(source, None, f"has more than the limit of {MAX_CSV_CELLS:,} cells")
        yield [_shown(cell) for cell in row]


def _shown(cell: Any) -> object:
    """A number keeps the unit that its format shows beside it."""
    value = cell.value
    if isinstance(value, datetime):
        # Workbooks hold times as fractions of a day, which are seldom exact.
        moment = (value + timedelta(seconds=0.5)).replace(microsecond=0)
        return moment.isoformat().removesuffix("T00:00:00")
    if isinstance(value, int | float) and not isinstance(value, bool):
        if "%" in cell.number_format:
            return f"{value * 100:g}%"
        unit = re.fullmatch(r'[#0.,]*[#0]\\? ?" ?([A-Za-z/]+)"', cell.number_format)
        return f"{value} {unit[1]}" if unit else value
    return None if value is None else " ".join(str(value).split())
