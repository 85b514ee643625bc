"""Room for a failure, in the program. Detours may split freely here, so these rows are a relaxation."""

from math import inf

import numpy as np

from odl_green.planners.core.arrays import Ints
from odl_green.planners.core.instance import Instance
from odl_green.planners.core.mip import MipBuilder


def require_room(
    program: MipBuilder, instance: Instance, link: int, flows: Ints, cables: Ints, per_mbps: float
) -> None:
    """``flows`` has a row for each destination, in order, and a column for each arc.

    What a destination sends over ``link`` leaves its way on from the far end, and takes one from the near.
    """
    assert instance.failure_ceiling is not None
    graph, failed = instance.graph, np.array([2 * link, 2 * link + 1])
    others = np.flatnonzero(np.arange(len(graph.arcs)) // 2 != link)
    first = np.arange(len(flows))[:, None] * graph.nodes
    absorbs = np.where(np.arange(graph.nodes) == np.unique(instance.dst)[:, None], inf, 0).ravel()
    spared, detoured = (program.variables((len(flows), len(others))) for _ in range(2))
    for flow, starts in (spared, graph.head), (detoured, graph.tail):
        program.require_rows(
            len(absorbs),
            (first + graph.tail[others], flow, 1),
            (first + graph.head[others], flow, -1),
            (first + starts[failed], flows[:, failed], -1),
            low=-absorbs,
            high=absorbs,
        )
    program.require_each((spared, 1), (flows[:, others], -1), high=0)
    rows, limit = np.arange(len(others)), instance.failure_ceiling * instance.per_cable * per_mbps
    program.require_rows(
        len(others),
        (rows, flows[:, others], 1),
        (rows, spared, -1),
        (rows, detoured, 1),
        (rows, cables[instance.unit[others]], -limit[others]),
        high=((instance.excused.get(link, 0) - instance.background) * per_mbps)[others],
    )
