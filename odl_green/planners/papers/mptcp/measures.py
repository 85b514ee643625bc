"""The SR-MPTCP paper's measures. They read a finished plan, so they apply to any strategy's."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from statistics import fmean
from typing import Any

from odl_green.forwarding.segments import label_stacks
from odl_green.model.evaluate import TOLERANCE
from odl_green.model.graphs import shortest_delays
from odl_green.model.network import Network
from odl_green.model.plan import Path, Plan, arc_loads
from odl_green.model.problem import Problem
from odl_green.planners.papers.mptcp.stack import paper_stack

_WELL_PRESERVED = 0.6


def measures(problem: Problem, plan: Plan) -> dict[str, Any]:
    return link_measures(problem, plan) | stack_measures(problem.network, plan)


def link_measures(problem: Problem, plan: Plan) -> dict[str, Any]:
    """A link's energy is not watts but residual capacity over capacity, in its fuller direction."""
    loads = arc_loads((*plan.routes, *plan.control_routes), problem.background)
    used = {
        link.id: max(loads.get(arc, 0.0) for arc in link.arcs) / link.capacity_mbps
        for link in problem.network.links
    }
    energy = {link: max(0.0, 1 - share) for link, share in used.items()}
    index = {link: int(share > problem.options.max_utilization + TOLERANCE) for link, share in used.items()}
    return {
        "link_energy": energy,
        "mean_link_energy": _mean(list(energy.values())),
        "links_over_60_percent_energy": _mean([left > _WELL_PRESERVED for left in energy.values()]),
        "congestion_index": index,
        "links_congested": _mean(list(index.values())),
    }


def stack_measures(network: Network, plan: Plan) -> dict[str, Any]:
    paths = [path for route in plan.routes for path in route.paths]
    ours = [len(stack.segments) for stacks in label_stacks(network, plan).values() for stack in stacks]
    return {
        "paper_stack": _depths([len(paper_stack(path.nodes)) for path in paths])
        | {"keeps_to_its_path": _mean(_kept_to(network, plan, paths))},
        "shortest_stack": _depths(ours),
    }


def _depths(depths: Sequence[int]) -> dict[str, float | None]:
    return {
        "mean_depth": _mean(depths),
        "max_depth": max(depths, default=None),
        "within_5": _mean([depth <= 5 for depth in depths]),
        "within_3": _mean([depth <= 3 for depth in depths]),
    }


def _kept_to(network: Network, plan: Plan, paths: Sequence[Path]) -> list[bool]:
    """For each path, whether every three-node piece is the one shortest path that its Node-SID can take."""
    awake = replace(network, links=tuple(link for link in network.links if link.id in plan.awake))
    least = shortest_delays(awake, list(awake.node_by_id))

    @cache
    def first_links(src: str, dst: str) -> list[str]:
        longest = least[src][dst] + TOLERANCE
        return [
            each.id for each in awake.links_at[src] if each.delay_ms + least[each.other(src)][dst] <= longest
        ]

    return [
        all(
            first_links(path.nodes[hop], path.nodes[start + 2]) == [path.links[hop]]
            for start in range(0, len(path.links) - 1, 2)
            for hop in (start, start + 1)
        )
        for path in paths
    ]


def _mean(values: Sequence[float]) -> float | None:
    return fmean(values) if values else None
