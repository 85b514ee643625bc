"""The columns of a CSV file that say when each demand holds."""

from collections.abc import Mapping

from pydantic import ValidationError

from odl_green.formats.documents import describe
from odl_green.formats.draft import Draft
from odl_green.formats.notes import quoted
from odl_green.formats.table import Row
from odl_green.formats.validity import STANDARD_NAMES, standard_period
from odl_green.model.periods import Period

TITLES = {
    "period": ("period", "validity"),
    "days": ("days",),
    "start": ("start",),
    "end": ("end",),
    "timezone": ("timezone", "tz"),
}


def read(draft: Draft, rows: list[Row], columns: Mapping[str, int]) -> list[str | None]:
    """Each row's period. One row may define a period for all that name it."""
    fields = {key: columns[key] for key in Period.model_fields if key in columns}
    names = [row.cell(columns["period"]).lower() if "period" in columns else "" for row in rows]
    used = set(names)
    definitions: dict[str, tuple[int, dict[str, str]]] = {}
    for index, row in enumerate(rows if fields else ()):
        given = {key: row.cell(column) for key, column in fields.items() if row.cell(column)}
        if given.keys() - {"timezone"} and not names[index]:
            names[index] = " ".join(given.values())
        if given and names[index]:
            line, known = definitions.setdefault(names[index], (row.line, given))
            if any(known.setdefault(key, value).lower() != value.lower() for key, value in given.items()):
                raise draft.error(row.line, f"the period {quoted(names[index])} differs from line {line}")
    for name, (line, given) in definitions.items():
        period = _period(draft, line, given)
        if given.keys() - {"timezone"}:
            draft.periods[name] = period
        elif name in STANDARD_NAMES:
            draft.periods[name] = standard_period(name, used, period.timezone)
            draft.note(f"the period {name} gives no hours: assumed {draft.periods[name].describe()}")
    return [name or None for name in names]


def _period(draft: Draft, line: int, given: dict[str, str]) -> Period:
    try:
        return Period.model_validate(given)
    except ValidationError as error:
        problem = error.errors()[0]
        raise draft.error(line, f"{problem['loc'][0]}: {describe(problem)}") from None
