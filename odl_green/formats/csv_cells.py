"""What each layout of a table of demands comes down to."""

from typing import NamedTuple

NO_TRAFFIC = ("", "-", "\u2013")


class Cell(NamedTuple):
    line: int
    src: str | int
    """A name, or a position among the network's nodes."""
    dst: str | int
    text: str
    heading: str = ""
    """What its column says of its unit."""
    period: str | None = None
    time: str | None = None


class Cells(NamedTuple):
    cells: list[Cell]
    titles: list[str]
    """Where else a unit may be named, the likeliest place first."""
