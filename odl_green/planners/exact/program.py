"""A mixed-integer program, built from blocks of arrays and solved by HiGHS."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from math import inf
from threading import Event
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_array

from odl_green.errors import InputError
from odl_green.planners.engine.arrays import Floats, Ints
from odl_green.planners.engine.highs import add_columns, add_rows, int32, make_whole, solver

MOST_VARIABLES = 2_000_000

Term = tuple[ArrayLike, ArrayLike, ArrayLike]
"""Rows, variables and coefficients, which are broadcast together."""


class Outcome(NamedTuple):
    values: Floats | None
    bound: float
    """Infinite if there is no solution at all."""


class Program:
    def __init__(self, seed: int) -> None:
        self._highs = solver(mip_rel_gap=0.0, mip_feasibility_tolerance=1e-7, random_seed=seed % 2**31)

    def variables(
        self,
        shape: int | tuple[int, ...],
        upper: ArrayLike = 1,
        *,
        lower: ArrayLike = 0,
        cost: ArrayLike = 0,
        whole: bool = False,
    ) -> Ints:
        """The numbers of a new block of variables."""
        first, count = self._highs.getNumCol(), int(np.prod(shape))
        if first + count > MOST_VARIABLES:
            raise InputError(f"strategy exact needs over {MOST_VARIABLES:,} variables here; use green")
        costs, lowers, uppers = (
            np.broadcast_to(each, shape).astype(float).ravel() for each in (cost, lower, upper)
        )
        add_columns(self._highs, costs, lowers, uppers)
        numbers = np.arange(first, first + count)
        if whole:
            make_whole(self._highs, numbers)
        return numbers.reshape(shape)

    def require(self, rows: int, *terms: Term, lower: ArrayLike = -inf, upper: ArrayLike = inf) -> None:
        """New rows, numbered from 0 in ``terms``."""
        spread = [np.broadcast_arrays(*term) for term in terms]
        row, column, value = (np.concatenate([each[part].ravel() for each in spread]) for part in range(3))
        matrix = coo_array((value.astype(float), (row, column)), shape=(rows, self._highs.getNumCol()))
        matrix.sum_duplicates()
        lowers, uppers = (np.broadcast_to(each, rows).astype(float) for each in (lower, upper))
        add_rows(self._highs, lowers, uppers, matrix.row, matrix.col, matrix.data)

    def each(self, *terms: tuple[Ints, ArrayLike], lower: ArrayLike = -inf, upper: ArrayLike = inf) -> None:
        """One row for each element of the first block of variables."""
        rows = np.arange(terms[0][0].size).reshape(terms[0][0].shape)
        self.require(rows.size, *((rows, *term) for term in terms), lower=lower, upper=upper)

    def solve(self, seconds: float, hint: tuple[Ints, Ints], tick: Callable[[], None]) -> Outcome:
        """``hint`` gives some variables the values of a known solution. ``tick`` is called meanwhile."""
        highs, stop = self._highs, Event()
        highs.setOptionValue("time_limit", seconds)
        highs.setSolution(len(hint[0]), int32(hint[0]), hint[1].astype(float))
        highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(stop.is_set()))
        # The solver has a thread of its own, so that this one can act on Ctrl-C.
        with ThreadPoolExecutor(1) as pool:
            running = pool.submit(highs.run)
            try:
                while wait([running], timeout=0.2).not_done:
                    tick()
            finally:
                stop.set()
        running.result()
        if highs.getModelStatus().name == "kInfeasible":
            return Outcome(None, inf)
        solution, bound = highs.getSolution(), highs.getInfo().mip_dual_bound
        return Outcome(np.array(solution.col_value) if solution.value_valid else None, bound)
