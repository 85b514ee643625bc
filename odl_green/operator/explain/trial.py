"""Trying the network without one more link. The evaluator judges the result, as it does any plan."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from math import inf
from typing import NamedTuple

from odl_green.control import loads
from odl_green.errors import OdlGreenError
from odl_green.model.evaluate import TOLERANCE, Violation, evaluate
from odl_green.model.graphs import bridges, shortest_delays
from odl_green.model.network import Link, Network
from odl_green.model.plan import Plan
from odl_green.model.problem import Problem
from odl_green.planners.solve import solve


class Trial(NamedTuple):
    violations: tuple[Violation, ...]
    """The limits that bind; none if the link could sleep."""
    proven: bool
    """No routing could keep them. Otherwise they are those of the best routing found."""
    peak_utilization: float | None = None


def without_link(problem: Problem, plan: Plan, link: str) -> Trial:
    """The plan's other links stay as they are, and every demand may be routed anew."""
    awake = _without_dead_ends(problem, plan.awake.intersection(problem.network.link_by_id) - {link})
    reduced = loads.only_links(problem, awake)
    if impossible := tuple(_impossible(problem, reduced.network)):
        return Trial(impossible, proven=True)
    trials = []
    for routing in _routings(reduced, plan):
        cables = {each: routing.cables_on.get(each, 0) for each in problem.network.link_by_id}
        # Only what the whole network cannot bear excuses a cut, not what the remaining links cannot.
        judged = evaluate(problem, replace(routing, cables_on=cables, all_awake=plan.all_awake))
        if not any(each.kind == "malformed" for each in judged.violations):
            trials.append(Trial(judged.violations, False, judged.peak_utilization))
        if judged.ok:
            break
    nothing = Trial((Violation("unrouted", "the strategy finds no routes"),), proven=False)
    return min(trials, key=lambda each: (len(each.violations), each.peak_utilization), default=nothing)


def _without_dead_ends(problem: Problem, awake: frozenset[str]) -> frozenset[str]:
    """Links that lead only to a switch that nobody needs would sleep along with it."""
    links = [problem.network.link_by_id[link] for link in awake]
    degree = Counter(node for link in links for node in (link.a, link.b))

    def is_dead_end(link: Link) -> bool:
        return any(degree[node] == 1 and node not in problem.terminals for node in (link.a, link.b))

    dead = {link.id for link in links if is_dead_end(link)} - problem.pinned
    return _without_dead_ends(problem, awake - dead) if dead else awake


def _impossible(problem: Problem, reduced: Network) -> Iterator[Violation]:
    """What no routing over the remaining links could mend."""
    options, sources = problem.options, dict.fromkeys(demand.src for demand in problem.demands)
    before, after = (
        shortest_delays(each, sources, options.controllers) for each in (problem.network, reduced)
    )
    delays = {(d.src, d.dst): (before[d.src][d.dst], after[d.src][d.dst]) for d in problem.demands}
    if cut := tuple(pair for pair, (least, now) in delays.items() if least < now == inf):
        yield Violation("connectivity", f"{cut[0][0]} could not reach {cut[0][1]}", demands=cut)
        return
    if options.protection == "link":
        for link in sorted(bridges(reduced.links) - bridges(problem.network.links)):
            yield Violation("protection", f"link {link} would have no way round it")
    for (src, dst), (least, now) in delays.items():
        if now > (bound := options.delay_bound_ms(least)) * (1 + TOLERANCE) + TOLERANCE:
            message = f"{src} to {dst} would take at least {now:.3g} ms, over its bound of {bound:.3g} ms"
            yield Violation("delay", message, demands=((src, dst),))


def _routings(reduced: Problem, plan: Plan) -> Iterator[Plan]:
    """From the routes in force, and then from nothing."""
    for previous in (plan, None):
        try:
            yield solve(replace(reduced, previous=previous)).plan
        except OdlGreenError:
            continue
