"""The cells of a table of traffic in Mbit/s. A unit that is not understood is never guessed past."""

from collections.abc import Callable, Iterator
from functools import cache

from odl_green.formats.columns import given_unit
from odl_green.formats.csv_cells import Cells
from odl_green.formats.draft import Draft
from odl_green.formats.notes import quoted
from odl_green.formats.table import Table, is_number
from odl_green.formats.units import UnitError, rate_unit, split_amount, unit_in_heading, unit_in_title


def rates_mbps(draft: Draft, table: Table, layout: Cells) -> Iterator[float]:
    """A cell's own unit holds, else ``--unit``, else that of its heading, else that of a title."""
    amounts = [split_amount(cell.text) for cell in layout.cells]
    numbers = table.plain_numbers([(c.line, n) for c, (n, _) in zip(layout.cells, amounts, strict=True)])
    stated = cache(lambda heading: _stated_unit(draft, heading, layout.titles))
    some_stated = any(unit for _, unit in amounts) or any(map(stated, {c.heading for c in layout.cells}))
    if not some_stated:
        draft.note("the demands state no unit: assumed Mbit/s; --unit names another")
    for cell, number, (amount, own) in zip(layout.cells, numbers, amounts, strict=True):
        unit = rate_unit(own) if own else stated(cell.heading)
        if own and unit is None:
            what = "a rate such as 120 Mb/s" if is_number(amount) else "a number"
            raise draft.error(cell.line, f"the demand should be {what} (got {quoted(cell.text)})")
        mbps = draft.quantity(cell.line, "the demand", number, unit or 1.0)
        if unit is None and mbps and some_stated:
            raise draft.error(
                cell.line, f"{quoted(cell.text)} has no unit, unlike others; give it with --unit"
            )
        yield mbps


def _stated_unit(draft: Draft, heading: str, titles: list[str]) -> float | None:
    if unit := given_unit(draft.reading):
        draft.note(f"the demands are read as {draft.reading.unit}, as asked")
        return unit
    captions: list[tuple[Callable[[str], float | None], str]] = [(unit_in_heading, heading)]
    for read, caption in captions + [(unit_in_title, title) for title in titles]:
        try:
            unit = read(caption)
        except UnitError as error:
            raise draft.error(
                None, f"{quoted(caption)} {error}; if the demands are rates, give their unit with --unit"
            ) from None
        if unit:
            if unit != 1:
                draft.note(f"the demands are converted to Mbit/s from the unit in {quoted(caption)}")
            return unit
    return None
