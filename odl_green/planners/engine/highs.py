"""A thin, typed way to build HiGHS models from arrays."""

import numpy as np
from highspy import Highs, HighsVarType
from numpy.typing import ArrayLike

from odl_green.planners.engine.arrays import Floats, Ints


def solver(**options: bool | int | float | str) -> Highs:
    highs = Highs()  # type: ignore[no-untyped-call]
    for name, value in {"output_flag": False, "parallel": "off", **options}.items():
        highs.setOptionValue(name, value)
    return highs


def add_columns(highs: Highs, cost: Floats, lower: Floats, upper: Floats) -> None:
    """Columns with no entries yet."""
    highs.addCols(len(cost), cost, lower, upper, 0, int32([]), int32([]), np.zeros(0))


def add_rows(
    highs: Highs, lower: Floats, upper: Floats, row: ArrayLike, column: ArrayLike, value: ArrayLike
) -> None:
    """Rows from their entries, which are sorted by row; the first new row is number 0."""
    values = np.asarray(value, float)
    starts = np.searchsorted(np.asarray(row), np.arange(len(lower)))
    highs.addRows(len(lower), lower, upper, len(values), int32(starts), int32(column), values)


def make_whole(highs: Highs, columns: Ints) -> None:
    kinds = np.full(len(columns), HighsVarType.kInteger.value, np.uint8)
    highs.changeColsIntegrality(len(columns), int32(columns), kinds)


def int32(values: ArrayLike) -> np.typing.NDArray[np.int32]:
    return np.asarray(values, np.int32)
