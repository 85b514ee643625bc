"""Builds linear and mixed-integer programs, a row or a block at a time, and has HiGHS minimise them."""

from array import array
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from math import inf
from threading import Event
from typing import Any, NamedTuple

import numpy as np
from highspy import Highs, HighsModelStatus, MatrixFormat, ObjSense, SolutionStatus
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csc_array

from odl_green.planners.core.arrays import Floats, Ints

Terms = Iterable[tuple[int, float]]
"""Variables, each with its coefficient."""
Block = tuple[ArrayLike, ArrayLike, ArrayLike]
"""Rows, variables and coefficients, which are broadcast together."""


class MipResult(NamedTuple):
    values: Floats | None
    """The best solution found, if any was."""
    bound: float
    """No solution has a lower objective; infinite when there is none at all."""
    finished: bool
    """False when a limit ended the search."""


class MipBuilder:
    """``options`` are those of HiGHS. Each solve has a solver of its own, so threads share nothing."""

    def __init__(self, **options: bool | float | str) -> None:
        self._options = {"output_flag": False, "parallel": "off", "mip_rel_gap": 0.0, **options}
        self._cost, self._low, self._high, self._whole = array("d"), array("d"), array("d"), array("i")
        self._row_low, self._row_high = array("d"), array("d")
        self._row, self._column, self._value = array("i"), array("i"), array("d")

    def variable(self, low: float = 0, high: float = inf, *, cost: float = 0, whole: bool = False) -> int:
        self._cost.append(cost)
        self._low.append(low)
        self._high.append(high)
        self._whole.append(whole)
        return len(self._cost) - 1

    def binary(self) -> int:
        return self.variable(0, 1, whole=True)

    def variables(
        self,
        shape: int | tuple[int, ...],
        low: ArrayLike = 0,
        high: ArrayLike = inf,
        *,
        cost: ArrayLike = 0,
        whole: bool = False,
    ) -> Ints:
        """The numbers of a new block of variables."""
        first = len(self._cost)
        for store, values in (self._cost, cost), (self._low, low), (self._high, high), (self._whole, whole):
            _extend(store, values, shape)
        return np.arange(first, len(self._cost)).reshape(shape)

    def require(self, terms: Terms, low: float = -inf, high: float = inf) -> None:
        """One row."""
        for variable, coefficient in terms:
            self._row.append(len(self._row_low))
            self._column.append(variable)
            self._value.append(coefficient)
        self._row_low.append(low)
        self._row_high.append(high)

    def require_rows(self, rows: int, *blocks: Block, low: ArrayLike = -inf, high: ArrayLike = inf) -> None:
        """New rows, numbered from 0 in ``blocks``."""
        for row, column, value in blocks:
            shape = np.broadcast(row, column, value).shape
            _extend(self._row, np.add(row, len(self._row_low)), shape)
            _extend(self._column, column, shape)
            _extend(self._value, value, shape)
        _extend(self._row_low, low, rows)
        _extend(self._row_high, high, rows)

    def require_each(
        self, *terms: tuple[Ints, ArrayLike], low: ArrayLike = -inf, high: ArrayLike = inf
    ) -> None:
        """One row for each element of the first block of variables."""
        rows = np.arange(terms[0][0].size).reshape(terms[0][0].shape)
        self.require_rows(rows.size, *((rows, *term) for term in terms), low=low, high=high)

    def minimize(self, terms: Terms) -> None:
        """Replaces the objective."""
        costs = dict(terms)
        self._cost = array("d", (costs.get(number, 0) for number in range(len(self._cost))))

    def solver(self, *, relaxed: bool = False) -> Highs:
        """HiGHS with the program loaded, for callers that change it and solve again."""
        highs = Highs()  # type: ignore[no-untyped-call]
        for name, value in self._options.items():
            highs.setOptionValue(name, value)
        rows, columns = len(self._row_low), len(self._cost)
        entries = np.array(self._value), (np.array(self._row), np.array(self._column))
        matrix = csc_array(entries, shape=(rows, columns))
        highs.passModel(
            columns,
            rows,
            matrix.nnz,
            int(MatrixFormat.kColwise),
            int(ObjSense.kMinimize),
            0.0,
            np.array(self._cost),
            np.array(self._low),
            np.array(self._high),
            np.array(self._row_low),
            np.array(self._row_high),
            int32(matrix.indptr),
            int32(matrix.indices),
            matrix.data,
            int32(np.array(self._whole) * (not relaxed)),
        )
        return highs

    def solve(
        self,
        seconds: float = inf,
        *,
        relaxed: bool = False,
        gap: float = 0.0,
        nodes: int | None = None,
        start: Mapping[int, float] | None = None,
        tick: Callable[[], None] | None = None,
    ) -> MipResult:
        """``gap`` is in the objective's units. ``tick`` is called now and then during the search."""
        highs = self.solver(relaxed=relaxed)
        highs.setOptionValue("time_limit", max(seconds, 0.0))
        highs.setOptionValue("mip_abs_gap", max(gap, 1e-6))
        if nodes is not None:
            highs.setOptionValue("mip_max_nodes", nodes)
        if start:
            highs.setSolution(len(start), int32(list(start)), np.array(list(start.values()), float))
        if tick:
            _run_ticking(highs, tick)
        else:
            highs.run()
        status, info = highs.getModelStatus(), highs.getInfo()
        if status == HighsModelStatus.kInfeasible:
            return MipResult(None, inf, True)
        finished = status == HighsModelStatus.kOptimal
        found = info.primal_solution_status == SolutionStatus.kSolutionStatusFeasible
        values = np.array(highs.getSolution().col_value) if found else None
        if relaxed or not any(self._whole):
            return MipResult(values, info.objective_function_value if finished else -inf, finished)
        return MipResult(values, info.mip_dual_bound, finished)

    def polished(self, values: Floats) -> Floats:
        """A solution with its whole variables exactly whole, and the others solved again to suit."""
        highs, whole = self.solver(relaxed=True), int32(np.flatnonzero(self._whole))
        highs.changeColsBounds(len(whole), whole, values[whole].round(), values[whole].round())
        highs.run()
        solved = highs.getModelStatus() == HighsModelStatus.kOptimal
        return np.array(highs.getSolution().col_value) if solved else values


def int32(values: ArrayLike) -> NDArray[np.int32]:
    return np.asarray(values, np.int32)


def _extend(store: "array[Any]", values: ArrayLike, shape: int | tuple[int, ...]) -> None:
    store.frombytes(np.full(shape, values, store.typecode).tobytes())


def _run_ticking(highs: Highs, tick: Callable[[], None]) -> None:
    """The solver gets a thread of its own, so that this one can act on Ctrl-C."""
    stop = Event()
    highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(stop.is_set()))
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(highs.run)
        try:
            while wait([running], timeout=0.2).not_done:
                tick()
        finally:
            stop.set()
    running.result()
