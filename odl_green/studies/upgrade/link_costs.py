"""The link-cost LP: whole OSPF costs under which given next hops, and no others, are the best."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from odl_green.model.ospf import MAX_COST
from odl_green.planners.core.arrays import Bools, Floats
from odl_green.planners.core.demand_graph import DemandGraph
from odl_green.planners.core.mip import MipBuilder

_ROUNDS = 200
_ROWS_PER_ROUND = 150
_BRANCHES = 500

_Row = tuple[frozenset[int], frozenset[int], bool]
"""The arcs of one path, those of another, and whether the first is dearer or they are equal."""


def fit_costs(graph: DemandGraph, wanted: Bools, near: Floats, least: Floats | None = None) -> Floats | None:
    """The costs closest to ``near``, or None when none are found.

    ``wanted`` holds the next hops toward each destination; a node with none there is free. The paper has
    a row for every pair of paths. Here a row is added only once the costs in hand break it.
    """
    program = MipBuilder()
    lowest = np.ones(len(near)) if least is None else least
    variables = [program.variable(low, MAX_COST, whole=True) for low in lowest]
    for variable, cost in zip(variables, near, strict=True):
        up, down = program.variable(cost=1), program.variable(cost=1)
        program.require([(variable, 1), (up, -1), (down, 1)], cost, cost)
    bound = (graph.at_tails(wanted) > 0)[:, graph.tail]
    costs, known = near, set[_Row]()
    for _ in range(_ROUNDS):
        actual = graph.least_cost_arcs(costs, graph.to_targets(costs))
        wrong = bound & (actual != wanted)
        if not wrong.any():
            return costs
        for first, second, dearer in islice(_new_rows(graph, wanted, actual, wrong, known), _ROWS_PER_ROUND):
            terms = [*((variables[arc], 1) for arc in first), *((variables[arc], -1) for arc in second)]
            program.require(terms, int(dearer), np.inf if dearer else 0)
        values = program.solve(relaxed=True).values
        if values is not None and not np.allclose(values, values.round(), rtol=0, atol=1e-6):
            values = program.solve(nodes=_BRANCHES).values
        if values is None:
            break
        costs = values[variables].round()
    return None


def _new_rows(
    graph: DemandGraph, wanted: Bools, actual: Bools, wrong: Bools, known: set[_Row]
) -> Iterator[_Row]:
    for row, node in np.argwhere(graph.at_tails(wrong) > 0).tolist():
        reference = _first_path(graph, wanted[row], node)
        for arc in graph.leaving[node]:
            if wanted[row, arc] or actual[row, arc]:
                table = wanted if wanted[row, arc] else actual
                path = {arc, *_first_path(graph, table[row], int(graph.head[arc]))}
                found = (frozenset(path - reference), frozenset(reference - path), not wanted[row, arc])
                if path != reference and found not in known:
                    known.add(found)
                    yield found


def _first_path(graph: DemandGraph, allowed: Bools, node: int) -> set[int]:
    path: set[int] = set()
    while (arc := next((arc for arc in graph.leaving[node] if allowed[arc]), -1)) >= 0 and arc not in path:
        path.add(arc)
        node = int(graph.head[arc])
    return path
