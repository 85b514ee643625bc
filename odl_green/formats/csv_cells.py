"""What each layout of a table of demands comes down to."""

from typing import NamedTuple

from odl_green.formats.table import Table

NO_TRAFFIC = ("", "-", "\u2013")


class Cell(NamedTuple):
    line: int
    src: str
    dst: str
    text: str
    period: str | None = None
    time: str | None = None


class Layout(NamedTuple):
    cells: list[Cell]
    captions: list[str]
    """Where a unit may be named, the likeliest place first."""


def titles_above(table: Table, header: int) -> list[str]:
    return [" ".join(row.cells) for row in reversed(table.rows[:header])]
