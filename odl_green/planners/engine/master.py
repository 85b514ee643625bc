"""The cheapest design that keeps the cuts. If they are all proven, no workable design is cheaper."""

from math import inf

import numpy as np
from highspy import Highs

from odl_green.planners.engine.arrays import Design, Floats, Ints
from odl_green.planners.engine.highs import add_columns, add_rows, make_whole, solver
from odl_green.planners.engine.oracle import Oracle

MOST_ENTRIES = 400_000
MOST_STEPS = 3000
MOST_BRANCHES = 100


def least_fractional(oracle: Oracle, per_cable: float, per_group: Floats) -> float:
    """The least cost at these prices that keeps the proven cuts, with fractions allowed."""
    highs = solver(presolve="off", simplex_iteration_limit=MOST_STEPS)
    _build(highs, oracle, np.flatnonzero(oracle.cuts.proven), per_cable, per_group)
    highs.run()
    info, entries = highs.getInfo(), highs.getNumNz()
    oracle.instance.effort.spend(600 + 0.3 * entries + info.simplex_iteration_count * (10 + 0.004 * entries))
    return info.objective_function_value if highs.getModelStatus().name == "kOptimal" else 0.0


def least_whole(oracle: Oracle) -> tuple[float, Design] | None:
    """The least watts and a design that has them; None if that takes more than a little branching."""
    instance, watts = oracle.instance, oracle.instance.watts
    highs = solver(mip_rel_gap=0.0, mip_max_nodes=MOST_BRANCHES, mip_heuristic_run_feasibility_jump=False)
    _build(highs, oracle, np.arange(len(oracle.cuts)), watts.per_cable, watts.per_group)
    make_whole(highs, np.arange(highs.getNumCol()))
    highs.run()
    info, entries = highs.getInfo(), highs.getNumNz()
    instance.effort.spend(4000 + 5 * entries + info.simplex_iteration_count * (100 + 0.02 * entries))
    if highs.getModelStatus().name != "kOptimal":
        return None
    values = np.rint(highs.getSolution().col_value)
    cables, groups = np.split(values, [len(instance.most)])
    return float(watts.fixed + watts.per_cable * cables.sum() + watts.per_group @ groups), cables.astype(
        np.intp
    )


def _build(highs: Highs, oracle: Oracle, rows: Ints, per_cable: float, per_group: Floats) -> None:
    instance, cuts = oracle.instance, oracle.cuts
    rows = rows[np.cumsum(np.count_nonzero(cuts.weights[rows], axis=1)) <= MOST_ENTRIES]
    weights, units, groups = cuts.weights[rows], len(instance.most), len(per_group)
    add_columns(highs, np.full(units, per_cable), instance.least.astype(float), instance.most.astype(float))
    add_columns(highs, per_group, np.zeros(groups), np.ones(groups))
    row, column = np.nonzero(weights)
    add_rows(highs, cuts.need[rows] - 1e-6, np.full(len(rows), inf), row, column, weights[row, column])
    if groups:
        members = instance.watts.members
        unit = np.concatenate(members)
        group = units + np.repeat(np.arange(groups), list(map(len, members)))
        columns = np.column_stack([unit, group]).ravel()
        values = np.column_stack([-np.ones(len(unit)), instance.most[unit]]).ravel()
        add_rows(
            highs, np.zeros(len(unit)), np.full(len(unit), inf), np.arange(len(columns)) // 2, columns, values
        )
