"""Between plans and arrays."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from odl_green.model.detours import Detours
from odl_green.model.network import Arc
from odl_green.model.plan import Detour, Path, Plan, Route, Unrouted
from odl_green.planners.core.arrays import Design, Ints
from odl_green.planners.core.failures.table import DetourTable
from odl_green.planners.core.instance import Instance
from odl_green.planners.core.oracle import Workable
from odl_green.planners.core.routing import Routing, padded


def to_plan(
    strategy: str,
    instance: Instance,
    found: Workable,
    lower_bound_w: float | None,
    details: Mapping[str, Any],
) -> Plan:
    at_best = instance.all_awake
    all_awake = _plan(strategy, instance, Workable(instance.most, at_best)) if at_best else None
    return replace(
        _plan(strategy, instance, found),
        lower_bound_w=None if lower_bound_w is None else min(lower_bound_w, instance.watts(found.design)),
        details=details,
        all_awake=all_awake,
    )


def _plan(strategy: str, instance: Instance, found: Workable) -> Plan:
    links = instance.problem.network.links
    on = found.design[instance.unit].reshape(-1, 2)
    one_way = (on == 0) & (on[:, ::-1] > 0)
    routes = _routes(instance, found.routing)
    data = int(np.count_nonzero(~instance.control))
    reason = "no path joins them" + (
        " that avoids the controllers" if instance.problem.options.controllers else ""
    )
    return Plan(
        strategy=strategy,
        cables_on={link.id: max(cables) for link, cables in zip(links, on.tolist(), strict=True)},
        routes=tuple(routes[:data]),
        unrouted=tuple(Unrouted(each.src, each.dst, each.mbps, reason) for each in instance.unserved),
        control_routes=tuple(routes[data:]) if instance.problem.options.controllers else (),
        arcs_asleep=frozenset(instance.arcs[arc] for arc in np.flatnonzero(one_way)),
        detours=_detours(instance, found.routing.detours) if found.routing.detours else (),
    )


def _detours(instance: Instance, table: DetourTable) -> tuple[Detour, ...]:
    arcs, names = instance.arcs, instance.graph.names
    failed = [*range(len(arcs)), *table.arc.tolist()]
    targets = [*[None] * len(arcs), *map(names.__getitem__, table.dst.tolist())]
    return tuple(
        Detour(arcs[arc], tuple(arcs[hop] for hop in reversed(path) if hop < len(arcs)), dst)
        for arc, path, dst in zip(failed, table.around.tolist() + table.own.tolist(), targets, strict=True)
        if path[0] < len(arcs)
    )


def _routes(instance: Instance, routing: Routing) -> list[Route]:
    link_of = [arc.link for arc in instance.arcs].__getitem__
    sender_of = [arc.src for arc in instance.arcs].__getitem__
    hops = (routing.arcs < len(instance.arcs)).sum(axis=1).tolist()
    paths: list[list[Path]] = [[] for _ in instance.demands]
    for demand, share, row, count in zip(
        routing.demand.tolist(), routing.share.tolist(), routing.arcs, hops, strict=True
    ):
        arcs = row[count - 1 :: -1].tolist()
        nodes = (*map(sender_of, arcs), instance.demands[demand].dst)
        paths[demand].append(Path(nodes, tuple(map(link_of, arcs)), share))
    return [Route(d.src, d.dst, d.mbps, tuple(own)) for d, own in zip(instance.demands, paths, strict=True)]


def design_of(instance: Instance, plan: Plan) -> Design:
    """What an earlier plan has awake. A link that it does not know is up, as a new link is."""
    arcs = instance.arcs[:: instance.arcs_per_unit]
    one_way = plan.arcs_asleep if instance.arcs_per_unit == 1 else frozenset()
    on = [
        0 if arc in one_way else plan.cables_on.get(arc.link, most)
        for arc, most in zip(arcs, instance.most.tolist(), strict=True)
    ]
    return np.clip(np.array(on, np.intp), instance.least, instance.most)


def routing_of(instance: Instance, plan: Plan) -> Routing:
    """The paths of an earlier plan that still exist and keep the limits. Some demands may have none."""
    receivers = [instance.arcs[number ^ 1].src for number in range(len(instance.arcs))]
    numbers = {
        (*arc, far): number for number, (arc, far) in enumerate(zip(instance.arcs, receivers, strict=True))
    }
    controllers = frozenset(instance.problem.options.controllers)
    old = [{(r.src, r.dst): r.paths for r in routes} for routes in (plan.routes, plan.control_routes)]
    demands, shares, rows = [], [], []
    for number, (demand, control, most) in enumerate(
        zip(instance.demands, instance.control.tolist(), instance.max_paths.tolist(), strict=True)
    ):
        for path in old[control].get((demand.src, demand.dst), ())[:most]:
            arcs = [numbers.get(hop, -1) for hop in zip(path.links, path.nodes, path.nodes[1:], strict=False)]
            if arcs and -1 not in arcs and path.share > 0 and controllers.isdisjoint(path.nodes[1:-1]):
                demands.append(number)
                shares.append(path.share)
                rows.append(arcs[::-1])
    routing = Routing(
        instance, np.array(demands, np.intp), np.array(shares, float), padded(rows, len(receivers))
    )
    routing = routing.only(routing.lengths(instance.delay) <= instance.bound[routing.demand])
    total = np.bincount(routing.demand, routing.share, len(instance.demands))
    routing = routing.rescaled(np.flatnonzero(np.abs(total - 1) > 1e-9))
    return routing if instance.failure_ceiling is None else replace(routing, detours=_table(instance, plan))


def _table(instance: Instance, plan: Plan) -> DetourTable:
    """The detours of an earlier plan that can still be followed."""
    number = {arc: at for at, arc in enumerate(instance.arcs)}
    usable = Detours(instance.problem.network, plan.detours).named
    own = [each for each in usable if each.dst is not None]
    around = {each.arc: each.hops for each in usable if each.dst is None}

    def rows(paths: Iterable[Sequence[Arc]]) -> Ints:
        return padded(
            [[number[hop] for hop in reversed(hops)] or [len(number)] for hops in paths], len(number)
        )

    return DetourTable(
        rows(around.get(arc, ()) for arc in instance.arcs),
        np.array([number[each.arc] for each in own], np.intp),
        instance.graph.numbers(str(each.dst) for each in own),
        rows(each.hops for each in own),
    )
