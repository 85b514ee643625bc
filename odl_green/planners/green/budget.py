"""How much work each stage gets, in the units of ``Effort``."""

from typing import NamedTuple

from odl_green.planners.core.instance import Instance

FEW_NODES = 14


class Budget(NamedTuple):
    prune: float
    search: float
    ties: float
    replan: float
    """For each stage of a replan."""
    repair: float
    """For making room for failures by waking one link at a time."""

    @classmethod
    def of(cls, instance: Instance) -> "Budget":
        links, demands = len(instance.most), len(instance.demands)
        # Each test of a very large problem costs more, so it gets more in all.
        bulk = 100 * max(0, demands - 10_000) + 3000 * max(0, links - 1000)
        search = min(
            (150_000 + 18 * links**3) * (2 if instance.watts.members or instance.bundled else 1), 2_000_000
        )
        if instance.failure_ceiling is not None and instance.graph.nodes > FEW_NODES:
            # Each test costs several times as much.
            search = min(4 * search, 4_500_000)
        return cls(
            prune=3_000_000 + 2 * bulk,
            search=search + bulk / 4,
            ties=20_000 + 0.07 * search,
            replan=8_000 + 250 * min(links, 400),
            repair=100_000 + 2500 * min(links, 400) + bulk,
        )
