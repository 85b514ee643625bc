"""How much of the offered traffic a plan's full links would not deliver."""

from collections import defaultdict

from odl_green.model.network import Arc
from odl_green.model.plan import Plan, arc_loads
from odl_green.model.problem import Problem


def throughput_degradation(problem: Problem, plan: Plan) -> float:
    """The share that is lost when flows share each full link fairly (max-min), as TCP roughly does."""
    offered = sum(demand.mbps for demand in problem.demands)
    if not offered:
        return 0.0
    others, loads = arc_loads(plan.control_routes, problem.background), arc_loads(plan.routes)
    room = {}
    for arc, load in loads.items():
        link = problem.network.link_by_id[arc.link]
        free = max(0.0, link.capacity_mbps * plan.cables_on[link.id] / link.cables - others.get(arc, 0.0))
        if load > free:
            room[arc] = free
    flows = [
        (route.mbps * path.share, full)
        for route in (plan.routes if room else ())
        for path in route.paths
        if (full := room.keys() & path.arcs())
    ]
    lost = sum(mbps for mbps, _ in flows) - _delivered(flows, room)
    return max(0.0, lost + sum(each.mbps for each in plan.unrouted)) / offered


def _delivered(flows: list[tuple[float, set[Arc]]], room: dict[Arc, float]) -> float:
    """Progressive filling: settle the flows that ask for less than any fair share, else the tightest arc."""
    users: dict[Arc, set[int]] = defaultdict(set)
    for number, (_, arcs) in enumerate(flows):
        for arc in arcs:
            users[arc].add(number)
    waiting, total = set(range(len(flows))), 0.0
    while waiting:
        share, tightest = min((room[arc] / len(left), arc) for arc, left in users.items() if left)
        settled = {number for number in waiting if flows[number][0] <= share} or set(users[tightest])
        waiting -= settled
        for number in settled:
            mbps, arcs = flows[number]
            total += min(mbps, share)
            for arc in arcs:
                room[arc] -= min(mbps, share)
                users[arc].remove(number)
    return total
