"""A mixed integer program, written row by row and minimised by HiGHS."""

from collections.abc import Callable, Iterable, Mapping
from math import inf
from typing import NamedTuple

import highspy
import numpy as np

from odl_green.planners.arc_graph import Floats

Terms = Iterable[tuple[int, float]]
"""Variables, each with its coefficient."""


class Outcome(NamedTuple):
    values: Floats | None
    """The best solution found, if any was."""
    bound: float
    """No solution has a lower objective; infinite when there is none at all."""
    finished: bool
    """False when a limit ended the search."""


class Program:
    def __init__(self) -> None:
        self._columns: list[tuple[float, float, float, bool]] = []
        self._limits: list[tuple[float, float]] = []
        self._starts, self._variables = [0], list[int]()
        self._coefficients: list[float] = []

    def variable(self, low: float = 0, high: float = inf, *, cost: float = 0, whole: bool = False) -> int:
        self._columns.append((cost, low, high, whole))
        return len(self._columns) - 1

    def binary(self) -> int:
        return self.variable(0, 1, whole=True)

    def require(self, terms: Terms, low: float = -inf, high: float = inf) -> None:
        row: dict[int, float] = {}
        for variable, coefficient in terms:
            row[variable] = row.get(variable, 0) + coefficient
        self._variables += row
        self._coefficients += row.values()
        self._starts.append(len(self._variables))
        self._limits.append((low, high))

    def minimize(self, terms: Terms) -> None:
        """Replace the objective."""
        costs = dict(terms)
        self._columns = [(costs.get(number, 0), *rest[1:]) for number, rest in enumerate(self._columns)]

    def solver(self, *, relaxed: bool = False) -> highspy.Highs:
        """HiGHS with the program loaded, for callers that change it and solve again."""
        columns, limits = np.array(self._columns, float), np.array(self._limits, float).reshape(-1, 2)
        model = highspy.HighsLp()
        model.num_col_, model.num_row_ = len(columns), len(limits)
        model.col_cost_, model.col_lower_, model.col_upper_ = columns[:, 0], columns[:, 1], columns[:, 2]
        model.row_lower_, model.row_upper_ = limits[:, 0], limits[:, 1]
        if not relaxed:
            kinds = highspy.HighsVarType
            model.integrality_ = [kinds.kInteger if whole else kinds.kContinuous for whole in columns[:, 3]]
        matrix = model.a_matrix_
        matrix.format_ = highspy.MatrixFormat.kRowwise
        matrix.start_, matrix.index_, matrix.value_ = self._starts, self._variables, self._coefficients
        highs = highspy.Highs()  # type: ignore[no-untyped-call]
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("parallel", "off")
        highs.passModel(model)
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
    ) -> Outcome:
        """``gap`` is in the objective's units. ``tick`` is called now and then during the search."""
        highs = self.solver(relaxed=relaxed)
        highs.setOptionValue("time_limit", max(seconds, 0.0))
        highs.setOptionValue("mip_rel_gap", 0.0)
        highs.setOptionValue("mip_abs_gap", max(gap, 1e-6))
        if nodes is not None:
            highs.setOptionValue("mip_max_nodes", nodes)
        if start:
            highs.setSolution(len(start), np.array(list(start), np.int32), np.array(list(start.values())))
        if tick:
            highs.cbMipInterrupt.subscribe(lambda _: tick())
        highs.run()
        status, info = highs.getModelStatus(), highs.getInfo()
        if status == highspy.HighsModelStatus.kInfeasible:
            return Outcome(None, inf, True)
        finished = status == highspy.HighsModelStatus.kOptimal
        found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        values = np.array(highs.getSolution().col_value) if found else None
        if relaxed or not any(column[3] for column in self._columns):
            return Outcome(values, info.objective_function_value if finished else -inf, finished)
        return Outcome(values, info.mip_dual_bound, finished)

    def polished(self, values: Floats) -> Floats:
        """A solution with its whole variables exactly whole, and the others solved again to suit."""
        highs = self.solver(relaxed=True)
        whole = np.flatnonzero([column[3] for column in self._columns]).astype(np.int32)
        highs.changeColsBounds(len(whole), whole, values[whole].round(), values[whole].round())
        highs.run()
        solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return np.array(highs.getSolution().col_value) if solved else values
