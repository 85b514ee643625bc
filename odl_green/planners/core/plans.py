"""Between plans and arrays."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from odl_green.model.detours import Detours
from odl_green.model.network import Arc, Pair
from odl_green.model.plan import Detour, Path, Plan, Route, Unrouted
from odl_green.model.route_table import route_table
from odl_green.planners.core.arrays import Bools, Design, Ints
from odl_green.planners.core.failures.table import DetourTable
from odl_green.planners.core.instance import Instance
from odl_green.planners.core.oracle import Workable
from odl_green.planners.core.routing import Routing, padded, stacked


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
    paths, same = _unchanged(instance, routing)
    new = routing.only(~same)
    hops = (new.arcs < len(instance.arcs)).sum(axis=1).tolist()
    for demand, share, row, count in zip(
        new.demand.tolist(), new.share.tolist(), new.arcs, hops, strict=True
    ):
        arcs = row[count - 1 :: -1].tolist()
        nodes = (*map(sender_of, arcs), instance.demands[demand].dst)
        paths[demand] += (Path(nodes, tuple(map(link_of, arcs)), share),)
    return [Route(d.src, d.dst, d.mbps, own) for d, own in zip(instance.demands, paths, strict=True)]


def _unchanged(instance: Instance, routing: Routing) -> tuple[list[tuple[Path, ...]], Bools]:
    """For each demand, the previous plan's own path if it stays whole; and the pieces that this covers.

    Most routes of a large replan stay, and shared paths are quick to make and to compare.
    """
    paths: list[tuple[Path, ...]] = [()] * len(instance.demands)
    previous, pad = instance.problem.previous, len(instance.arcs)
    if previous is None:
        return paths, np.zeros(len(routing.demand), bool)
    old, table = _pieces(instance, previous.routes, control=False), route_table(previous.routes)
    piece = np.full(len(paths), -1)
    piece[old.demand[old.share == 1]] = np.flatnonzero(old.share == 1)
    rows, before = stacked([routing.arcs, old.arcs], pad), piece[routing.demand]
    same = (before >= 0) & (routing.share == 1) & (rows[: len(before)] == rows[len(before) + before]).all(1)
    place = np.zeros(len(paths) + 1, np.intp)
    place[_demands_of(instance, table.pairs, control=False)] = np.arange(len(table.pairs))
    for demand, at in zip(routing.demand[same].tolist(), place[routing.demand[same]].tolist(), strict=True):
        paths[demand] = table.paths[at]
    return paths, same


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
    routing = _pieces(instance, plan.routes, control=False)
    if plan.control_routes:
        routing = routing.joined(_pieces(instance, plan.control_routes, control=True))
    routing = routing.only(routing.lengths(instance.delay) <= instance.bound[routing.demand])
    total = np.bincount(routing.demand, routing.share, len(instance.demands))
    routing = routing.rescaled(np.flatnonzero(np.abs(total - 1) > 1e-9))
    return routing if instance.failure_ceiling is None else replace(routing, detours=_table(instance, plan))


def _pieces(instance: Instance, routes: tuple[Route, ...], *, control: bool) -> Routing:
    """In the order of the demands, and no more of each route's paths than its demand may have."""
    table, arcs, graph = route_table(routes), instance.arcs, instance.graph
    numbers = {(*arc, arcs[number ^ 1].src): number for number, arc in enumerate(arcs)}
    arc = np.array([numbers.get(hop, -1) for hop in table.hops], np.intp)[table.hop]
    to_go = table.length.cumsum()[table.path] - np.arange(len(arc)) - 1
    barred = (arc < 0) | ((to_go > 0) & np.isin(np.append(graph.head, -1)[arc], list(graph.closed)))
    demand = _demands_of(instance, table.pairs, control)[table.route]
    rank = np.arange(len(demand)) - np.searchsorted(table.route, table.route)
    good = (rank < np.append(instance.max_paths, 0)[demand]) & (table.length > 0) & (table.share > 0)
    good[table.path[barred]] = False
    rows = np.full((len(demand), table.length.max(initial=1)), len(arcs), np.intp)
    rows[table.path, to_go] = arc
    kept = np.flatnonzero(good)[np.argsort(demand[good], kind="stable")]
    return Routing(instance, demand[kept], table.share[kept], rows[kept, : table.length[kept].max(initial=1)])


def _demands_of(instance: Instance, pairs: list[Pair], control: bool) -> Ints:
    """The number of each pair's demand, or -1."""
    numbers = np.flatnonzero(instance.control == control)
    own = [instance.demands[number][:2] for number in numbers.tolist()]
    if own == pairs:
        return numbers
    number_of = dict(zip(own, numbers.tolist(), strict=True))
    return np.array([number_of.get(pair, -1) for pair in pairs], np.intp)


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
