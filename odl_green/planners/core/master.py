"""The cheapest design that keeps the cuts. If they are all proven, no workable design is cheaper."""

import numpy as np

from odl_green.planners.core.arrays import Design, Floats, Ints
from odl_green.planners.core.mip import MipBuilder
from odl_green.planners.core.oracle import Oracle

MOST_ENTRIES = 400_000
MOST_STEPS = 3000
MOST_BRANCHES = 100


def least_fractional(oracle: Oracle, per_cable: float, per_group: Floats) -> float:
    """The least cost at these prices that keeps the proven cuts, with fractions allowed."""
    program = MipBuilder(presolve="off", simplex_iteration_limit=MOST_STEPS)
    _build(program, oracle, np.flatnonzero(oracle.cuts.proven), per_cable, per_group)
    highs = program.solver(relaxed=True)
    highs.run()
    info, entries = highs.getInfo(), highs.getNumNz()
    oracle.instance.effort.spend(600 + 0.3 * entries + info.simplex_iteration_count * (10 + 0.004 * entries))
    return info.objective_function_value if highs.getModelStatus().name == "kOptimal" else 0.0


def least_whole(oracle: Oracle) -> tuple[float, Design] | None:
    """The least watts and a design that has them; None if that takes more than a little branching."""
    instance, watts = oracle.instance, oracle.instance.watts
    program = MipBuilder(mip_max_nodes=MOST_BRANCHES, mip_heuristic_run_feasibility_jump=False)
    _build(program, oracle, np.arange(len(oracle.cuts)), watts.per_cable, watts.per_group)
    highs = program.solver()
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


def _build(program: MipBuilder, oracle: Oracle, rows: Ints, per_cable: float, per_group: Floats) -> None:
    instance, cuts = oracle.instance, oracle.cuts
    rows = rows[np.cumsum(np.count_nonzero(cuts.weights[rows], axis=1)) <= MOST_ENTRIES]
    weights = cuts.weights[rows]
    cables = program.variables(len(instance.most), instance.least, instance.most, cost=per_cable, whole=True)
    groups = program.variables(len(per_group), 0, 1, cost=per_group, whole=True)
    row, unit = np.nonzero(weights)
    program.require_rows(len(rows), (row, cables[unit], weights[row, unit]), low=cuts.need[rows] - 1e-6)
    if len(groups):
        members = instance.watts.members
        units, group = np.concatenate(members), groups.repeat(list(map(len, members)))
        program.require_each((cables[units], -1), (group, instance.most[units]), low=0)
