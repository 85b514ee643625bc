"""M-GMSU and DP-GMSU (Hiryanto et al.): buy the switches with the most idle cables, then reroute greedily.

Every decision is made for the last stage's traffic, so that it holds in all stages.
"""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from odl_green.model.problem import Progress
from odl_green.planners.core.arrays import Bools, Ints
from odl_green.studies.upgrade.candidates import Hops
from odl_green.studies.upgrade.instance import SLACK, Choice, Instance
from odl_green.studies.upgrade.link_costs import fit_costs
from odl_green.studies.upgrade.reroute import Rerouter
from odl_green.studies.upgrade.routing import Ospf, Routing, Shares, has_loop


def m_gmsu(instance: Instance, progress: Progress) -> list[Choice]:
    """The initial routing must carry the last stage's traffic."""
    graph, last = instance.graph, instance.stages[-1]
    sdn, routing, spent, choices = instance.owned, instance.initial, 0.0, []
    for stage in instance.stages:
        bought = _selection(instance, Choice(sdn, routing), stage, instance.allowance(stage) - spent)
        sdn, spent = sdn | bought, spent + instance.prices[stage][bought].sum()
        untried = sdn[graph.tail] | sdn[graph.head]
        count = max(untried.sum(), 1)
        while True:
            on = instance.needed(routing.loads, last)
            untried &= on > instance.fewest(last)
            progress(f"M-GMSU, stage {stage + 1}", (stage + 1 - untried.sum() / count) / len(instance.stages))
            if not untried.any():
                break
            in_last_cable = (instance.fill(routing.loads, last) - on + 1) * instance.per_cable
            arc = int(np.where(untried, in_last_cable.round(6), np.inf).argmin())
            if better := _one_cable_less(instance, Choice(sdn, routing), on, arc):
                routing = better
            else:
                untried[arc] = False
        choices.append(Choice(sdn, routing))
    return choices


def _selection(instance: Instance, now: Choice, stage: int, money: float) -> Bools:
    """The most idle cables for the money, while it lasts.

    The paper leaves ties open. They go to the switch whose own traffic leaves by the most links, because
    it gains the most from splitting unevenly.
    """
    graph, prices = instance.graph, instance.prices[stage]
    idle = graph.cables - instance.needed(now.routing.loads, instance.stages[-1])
    ways_out = np.zeros(len(prices))
    np.add.at(ways_out, graph.source, graph.at_tails(now.routing.ospf.used)[graph.row, graph.source])
    sdn = now.sdn.copy()
    while True:
        free = idle * ~(sdn[graph.tail] | sdn[graph.head])
        weights = np.bincount(graph.tail, free, len(prices)) + np.bincount(graph.head, free, len(prices))
        affordable = np.flatnonzero((weights > 0) & (prices <= money * (1 + SLACK))).tolist()
        if not affordable:
            return sdn & ~now.sdn
        node = max(affordable, key=lambda node: (weights[node] / prices[node], ways_out[node]))
        sdn[node], money = True, money - prices[node]


def _one_cable_less(instance: Instance, now: Choice, on: Ints, arc: int) -> Routing | None:
    graph, last = instance.graph, instance.stages[-1]
    on = on - (np.arange(len(on)) == arc)
    moved = _moved_off(instance, now, on, arc)
    if moved is None:
        return None
    explicit = {**now.routing.steered, **moved}
    wanted = _wanted_hops(now, explicit)
    if wanted is None:
        return None
    costs = fit_costs(graph, wanted, now.routing.ospf.costs, instance.initial.ospf.costs)
    if costs is None:
        return None
    ospf = Ospf(graph, costs)
    for demand, shares in moved.items():
        if not (real := _split_at_each_hop(ospf, now.sdn, demand, shares)):
            return None
        explicit[demand] = real
    routing = Routing(ospf, explicit)
    fits = (instance.needed(routing.loads, last) <= on).all() and instance.allows(routing, last)
    return routing if fits else None


def _moved_off(instance: Instance, now: Choice, on: Ints, arc: int) -> dict[int, Shares] | None:
    """New paths for enough demands that the arc's traffic fits the cables ``on``."""
    graph, routing = instance.graph, now.routing
    per_cable = instance.per_cable / instance.growth[-1]
    rerouter = Rerouter(instance, now.sdn, arc, on * per_cable - routing.loads)
    distances = routing.ospf.distances
    through = routing.ospf.used[graph.row, arc] & (
        distances[graph.row, graph.source] >= distances[graph.row, graph.tail[arc]]
    )
    moved: dict[int, Shares] = {}
    for demand in sorted({*np.flatnonzero(through).tolist(), *routing.steered}):
        shares = routing.paths_of(demand) or {}
        for path in [path for path in shares if arc in path]:
            if better := rerouter.move(demand, shares, path):
                moved[demand] = shares = better
            elif not on[arc]:
                return None
            if rerouter.room[arc] >= -SLACK * per_cable[arc]:
                return moved
    return None


def _handover(ospf: Ospf, sdn: Bools, path: Hops) -> int:
    """How many hops a path takes before its first legacy switch. From there on, OSPF carries it."""
    return next((hop for hop, arc in enumerate(path) if not sdn[ospf.graph.tail[arc]]), len(path))


def _wanted_hops(now: Choice, explicit: Mapping[int, Shares]) -> Bools | None:
    """The next hops that OSPF must give; None when two demands ask different things of one switch."""
    ospf, graph = now.routing.ospf, now.routing.ospf.graph
    wanted = ospf.flows(explicit) > 0
    for demand, shares in explicit.items():
        asked = defaultdict(set)
        for path in shares:
            for arc in path[_handover(ospf, now.sdn, path) :]:
                asked[graph.tail[arc]].add(arc)
        table = wanted[graph.row[demand]]
        for node, arcs in asked.items():
            if {arc for arc in graph.leaving[node] if table[arc]} not in (set(), arcs):
                return None
            table[list(arcs)] = True
    return wanted


def _split_at_each_hop(ospf: Ospf, sdn: Bools, demand: int, shares: Shares) -> Shares | None:
    """What real ECMP makes of paths that the paper would load evenly."""
    graph = ospf.graph
    real: dict[Hops, float] = defaultdict(float)
    for path, share in shares.items():
        steered = path[: _handover(ospf, sdn, path)]
        node = graph.head[steered[-1]] if steered else graph.source[demand]
        rests = ospf.paths(int(graph.row[demand]), int(node))
        if not rests or any(has_loop(graph, steered + rest) for rest in rests):
            return None
        for rest, part in rests.items():
            real[steered + rest] += share * part
    return dict(real)
