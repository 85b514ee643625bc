"""The experiments of Fernández-Fernández et al.: in-band control on SNDlib's Geant, New York and Norway."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import chain
from random import Random
from statistics import fmean

from benchmarks.paper_support import UNHURRIED_S, Rows, against_green, mean_sd, run_parts
from odl_green.formats.network import load_network
from odl_green.model.network import Network, merged
from odl_green.model.options import PlanOptions
from odl_green.model.problem import Problem
from odl_green.planners.core.graph import Graph
from odl_green.planners.papers import desra
from odl_green.planners.papers.desra import measures
from odl_green.planners.papers.inband import admissible_placements
from odl_green.planners.papers.snetca import Order, busiest_first, snetca
from odl_green.planners.solve import Solution, solve

NETWORKS = {"geant": (40_000, 0.015), "newyork": (4_000, 1.0), "norway": (4_000, 1.0)}
"""SNDlib's largest module in Mbit/s, and a scale that brings Geant's 3 Tbit/s near its measured traffic."""
STRATEGIES = ("desra", "shortest", "load-balance", "tcam-balance")
COUNTS = (1, 2, 3)
ORDERS: dict[str, Order] = {
    "Busiest switch first": busiest_first,
    "The file's nodes": lambda graph: chain.from_iterable(graph.leaving),
    "The file's links": lambda graph: range(len(graph.arcs)),
}


@cache
def network(name: str) -> Network:
    capacity, scale = NETWORKS[name]
    loaded = load_network(f"sndlib/{name}", capacity_mbps=capacity, note=lambda text: None)
    return replace(loaded, demands=merged(loaded.demands, scale))


def experiment(strategy: str, net: Network, controllers: tuple[str, ...], *, one_way: bool = True) -> Problem:
    """The paper's limits, which are capacity alone. Controllers neither send nor take data."""
    options = PlanOptions(
        strategy=strategy,
        controllers=controllers,
        one_way=one_way,
        max_utilization=1,
        max_stretch="none",
        protection="none",
        failure_utilization="none",
        max_paths=1,
        time_limit=UNHURRIED_S,
    )
    demands = tuple(
        each for each in net.demands if each.src not in controllers and each.dst not in controllers
    )
    return Problem(net, demands, options)


@cache
def every_placement(name: str, count: int) -> list[tuple[str, ...]]:
    return list(admissible_placements(network(name), count))


def placements(name: str, count: int, draws: int) -> list[tuple[str, ...]]:
    every = every_placement(name, count)
    return Random(0).sample(every, min(draws, len(every)))


def pruned(name: str, controllers: tuple[str, ...], order: Order) -> int:
    graph = Graph(network(name), controllers)
    problem = experiment("desra", replace(network(name), demands=()), controllers)
    return len(graph.arcs) - len(snetca(problem, graph, order).kept)


def pruning(draws: int) -> Rows:
    yield "Network", "Directions", *(f"Pruned with {count}" for count in COUNTS)
    for name in NETWORKS:
        found = ([pruned(name, each, busiest_first) for each in placements(name, n, draws)] for n in COUNTS)
        yield name, 2 * len(network(name).links), *(mean_sd(each, scale=1) for each in found)


def orders(draws: int) -> Rows:
    """Norway. Pruning is over every placement of two controllers, and over-length over drawn ones."""
    yield "Order", "Pruned", "Placements with 67", *(f"Over-length with {count}" for count in COUNTS)
    for label, order in ORDERS.items():
        counts = [pruned("norway", each, order) for each in every_placement("norway", 2)]
        lengths = []
        for count in COUNTS:
            problems = [experiment("desra", network("norway"), x) for x in placements("norway", count, draws)]
            over = (measures.control_over_lengths(each, desra.plan(each, order)) for each in problems)
            lengths.append(mean_sd(map(fmean, over), scale=1))
        yield label, mean_sd(counts, scale=1), f"{counts.count(67)} of {len(counts)}", *lengths


def asleep(found: Sequence[Solution]) -> str:
    if not all(each.evaluation.ok for each in found):
        return "over a limit"
    return mean_sd(each.plan.directions_asleep / (2 * len(each.plan.cables_on)) for each in found)


def costs(draws: int) -> Rows:
    """What the saving costs on Geant, with one, two and three controllers in turn."""
    net = network("geant")
    drawn = [each for count in COUNTS for each in placements("geant", count, draws // len(COUNTS))]
    yield "Strategy", "Asleep, %", "Paths under 50 ms, %", "Fullest link, %", "Rules a node"
    for strategy in STRATEGIES:
        found = [solve(experiment(strategy, net, controllers)) for controllers in drawn]
        plans = [each.plan for each in found]
        yield (
            f"`{strategy}`",
            asleep(found),
            mean_sd((fmean(ms < 50 for ms in measures.latencies_ms(net, plan.routes)) for plan in plans), 0),
            mean_sd((each.evaluation.peak_utilization for each in found), 0),
            mean_sd((fmean(measures.rules_per_switch(net, plan).values()) for plan in plans), 0, 1),
        )


def both_ways(problem: Problem) -> Problem:
    """With every control path in both directions, whatever the demands, as ``green`` has them."""
    return replace(problem, options=problem.options.model_copy(update={"keep_switches": True}))


def arrivals(draws: int) -> Rows:
    """New York with one controller, as demands arrive in a random order."""

    def after(count: int, strategy: str) -> Iterator[Problem]:
        for draw, controllers in enumerate(placements("newyork", 1, draws)):
            problem = experiment(strategy, network("newyork"), controllers)
            yield replace(
                problem, demands=tuple(Random(draw).sample(problem.demands, len(problem.demands))[:count])
            )

    yield "Demands", *(f"`{name}`" for name in STRATEGIES), "`desra --keep-switches`"
    for count in 0, 1, 10, 50, 210:
        columns = *(after(count, name) for name in STRATEGIES), map(both_ways, after(count, "desra"))
        yield count, *(asleep([*map(solve, problems)]) for problems in columns)


def green(draws: int) -> Rows:
    problems = (experiment("desra", network("newyork"), each) for each in placements("newyork", 2, draws))
    return against_green({"newyork": map(both_ways, problems)})


if __name__ == "__main__":
    run_parts(__doc__, {pruning: 200, orders: 27, costs: 18, arrivals: 16, green: 10})
