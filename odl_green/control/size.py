"""Where a network counts as small, and where as large."""

from odl_green.model.problem import Problem

FEW_PAIRS, MANY_PAIRS, MANY_LINKS = 200, 3000, 200
PAIRS_A_SECOND = 15_000


def is_small(problem: Problem) -> bool:
    """Every route can be planned and written again while traffic waits."""
    return len(problem.demands) <= FEW_PAIRS and not is_large(problem)


def is_large(problem: Problem) -> bool:
    """A whole plan takes seconds to make, and one that is made afresh takes minutes to write."""
    return len(problem.demands) > MANY_PAIRS or len(problem.network.links) > MANY_LINKS


def planning_s(problem: Problem) -> int:
    """The whole seconds to allow for reading and judging a plan of this size."""
    return len(problem.demands) // PAIRS_A_SECOND
