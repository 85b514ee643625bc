"""A judged plan as the JSON that outside tools read."""

from collections.abc import Iterator, Mapping, Sequence
from math import isfinite
from typing import Any

from odl_green.forwarding.segments import PathStack, label_stacks
from odl_green.model.evaluate import TOLERANCE, Violation
from odl_green.model.network import Link, Network
from odl_green.model.plan import Detour, Route
from odl_green.planners.solve import Solution
from odl_green.studies.failures import cuts_of, failures_of

Json = dict[str, Any]

MOST_DEMANDS_NAMED = 100
"""For each violation. A large overloaded network would otherwise list each demand once a hop."""


def plan_json(solution: Solution, *, failures: bool = False) -> Json:
    """With ``failures``, it also says what happens when each awake link is cut."""
    problem, plan, evaluation, _ = solution
    network = problem.network
    stacks = label_stacks(network, plan)
    return {
        "strategy": plan.strategy,
        "network": network.name,
        "nodes": [
            {"id": node.id, "sdn": node.sdn, "on": node.id not in evaluation.nodes_off}
            | ({"label": node.label} if node.label else {})
            for node in network.nodes
        ],
        "links": [_link(solution, link) for link in network.links],
        "routes": [_route(route, stacks[route.src, route.dst]) for route in plan.routes],
        "unrouted": [each._asdict() for each in plan.unrouted],
        "control_routes": [_route(route) for route in plan.control_routes],
        "detours": [_detour(network, each) for each in plan.detours],
        **({"failures": list(failures_json(solution))} if failures else {}),
        "violations": [_violation(each) for each in evaluation.violations],
        "ospf_costs": [
            {
                "link": arc.link,
                "from": arc.src,
                "to": network.link_by_id[arc.link].other(arc.src),
                "cost": int(cost),
            }
            for arc, cost in (plan.ospf_costs or {}).items()
        ],
        "details": finite(plan.details),
        "options": problem.options.model_dump(mode="json"),
        "summary": summary(solution),
    }


def summary(solution: Solution) -> Json:
    problem, plan, evaluation, seconds = solution
    links, bound, power = problem.network.links, plan.lower_bound_w, evaluation.power_w
    worst = evaluation.worst_cut
    figures: Json = finite(
        {
            "nodes_total": len(problem.network.nodes),
            "nodes_off": len(evaluation.nodes_off),
            "links_total": len(links),
            "links_asleep": len(links) - len(plan.awake),
            "directions_asleep": plan.directions_asleep,
            "cables_total": sum(link.cables for link in links),
            "cables_asleep": sum(link.cables - plan.cables_on[link.id] for link in links),
            "demand_mbps": float(sum(demand.mbps for demand in problem.demands)),
            "peak_utilization": evaluation.peak_utilization,
            "worst_cut_link": worst and worst.link,
            "worst_cut_utilization": worst and worst.utilization,
            "max_stretch": evaluation.max_stretch,
            "mean_stretch": evaluation.mean_stretch,
            "power_profile": problem.power.name,
            "power_w": round(power, 6),
            "power_ports_only_w": round(evaluation.power_ports_only_w, 6),
            "power_all_on_w": round(evaluation.power_all_on_w, 6),
            "lower_bound_w": None if bound is None else round(bound, 6),
            "gap": None if bound is None or not power else round(max(1 - bound / power, 0.0), 9),
            "within_limits": evaluation.ok,
            "seconds": round(seconds, 4),
        }
    )
    return figures


def finite(value: Any) -> Any:
    """Plain JSON values. JSON has no NaN or infinity, so those become null."""
    if isinstance(value, Mapping):
        return {str(key): finite(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [finite(each) for each in value]
    if hasattr(value, "tolist"):  # numpy's numbers and arrays
        return finite(value.tolist())
    return None if isinstance(value, float) and not isfinite(value) else value


def _link(solution: Solution, link: Link) -> Json:
    plan, evaluation = solution.plan, solution.evaluation
    awake = link.id in plan.awake
    entry = {
        "id": link.id,
        "a": link.a,
        "b": link.b,
        "awake": awake,
        "cables_on": int(plan.cables_on[link.id]),
        "cables": link.cables,
        "capacity_mbps": link.capacity_mbps,
        "delay_ms": link.delay_ms,
        "load_mbps": [evaluation.loads.get(arc, 0.0) for arc in link.arcs],
        "utilization": finite(max(evaluation.utilization.get(arc, 0.0) for arc in link.arcs)),
    }
    if solution.problem.options.one_way:
        entry["directions_awake"] = [awake and arc not in plan.arcs_asleep for arc in link.arcs]
    return entry


def _route(route: Route, stacks: Sequence[PathStack] = ()) -> Json:
    paths = [
        {"nodes": list(path.nodes), "links": list(path.links), "share": path.share} for path in route.paths
    ]
    for path, stack in zip(paths, stacks, strict=False):
        path.update(stack.as_json())
    return {"src": route.src, "dst": route.dst, "mbps": route.mbps, "paths": paths}


def _detour(network: Network, detour: Detour) -> Json:
    arc, hops, dst = detour
    nodes = [*(hop.src for hop in hops), network.link_by_id[hops[-1].link].other(hops[-1].src)]
    return {
        "link": arc.link,
        "from": arc.src,
        "dst": dst,
        "nodes": nodes,
        "links": [hop.link for hop in hops],
    }


def failures_json(solution: Solution) -> Iterator[Json]:
    failures = failures_of(solution)
    for cut in cuts_of(solution):
        routes = list(failures.rerouted(cut.link))
        lost = ((route, 1 - sum(path.share for path in route.paths)) for route in routes)
        yield {
            "link": cut.link,
            "peak_utilization": finite(cut.utilization),
            "fullest": cut.fullest and {"link": cut.fullest.link, "from": cut.fullest.src},
            "violation": cut.violation,
            "routes": [_route(route) for route in routes if route.paths],
            "unrouted": [
                {"src": route.src, "dst": route.dst, "mbps": route.mbps * share, "reason": "no way round"}
                for route, share in lost
                if share > TOLERANCE
            ],
            "control_routes": [
                _route(each) for each in failures.rerouted(cut.link, control=True) if each.paths
            ],
        }


def _violation(violation: Violation) -> Json:
    where = {"link": violation.arc.link, "from": violation.arc.src} if violation.arc else {}
    return {
        "kind": violation.kind,
        "message": violation.message,
        **where,
        "demands_total": len(violation.demands),
        "demands": [{"src": src, "dst": dst} for src, dst in violation.demands[:MOST_DEMANDS_NAMED]],
    }
