"""The experiments of Fernández-Fernández et al.: in-band control on SNDlib's Geant, New York and Norway."""

import argparse
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from random import Random
from statistics import fmean

import numpy as np

from benchmarks.support import print_table
from odl_green.formats.network import load_network
from odl_green.model.network import Network, merged
from odl_green.model.options import PlanOptions
from odl_green.model.problem import Problem
from odl_green.planners.core.graph import Graph
from odl_green.planners.papers.desra import measures
from odl_green.planners.papers.inband import admissible_placements
from odl_green.planners.papers.snetca import snetca
from odl_green.planners.solve import Solution, solve

NETWORKS = {"geant": (40_000, 0.015), "newyork": (4_000, 1.0), "norway": (4_000, 1.0)}
"""SNDlib's largest module in Mbit/s, and a scale that brings Geant's 3 Tbit/s near its measured traffic."""
STRATEGIES = ("desra", "shortest", "load-balance", "tcam-balance", "green")
COUNTS = (1, 2, 3)
ORDERS = 200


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
        max_paths=1,
    )
    demands = tuple(
        each for each in net.demands if each.src not in controllers and each.dst not in controllers
    )
    return Problem(net, demands, options)


def norway_example() -> None:
    norway, controllers = network("norway"), ("N1", "N2")

    def row(strategy: str, one_way: bool) -> list[object]:
        problem, plan, evaluation, _ = solve(experiment(strategy, norway, controllers, one_way=one_way))
        shares = measures.measures(problem, plan)["switches_per_controller"]
        return [
            f"`{strategy}`",
            "one way" if one_way else "both ways",
            plan.details.get("directions_pruned", ""),
            plan.directions_asleep,
            " and ".join(map(str, shares.values())),
            "yes" if evaluation.ok else "no",
        ]

    def pruned_in_another_order(random: Random) -> int:
        nodes, links = (tuple(random.sample(each, len(each))) for each in (norway.nodes, norway.links))
        problem = experiment("desra", replace(norway, nodes=nodes, links=links), controllers)
        return 2 * len(links) - len(snetca(problem, Graph(problem.network, controllers)).kept)

    print_table(
        ["Strategy", "Links sleep", "Pruned of 102", "Asleep of 102", "Switches shared", "Within limits"],
        (row(strategy, one_way) for one_way in (True, False) for strategy in ("desra", "green")),
    )
    counts = [pruned_in_another_order(Random(seed)) for seed in range(ORDERS)]
    print(
        f"Pruned in {ORDERS} orders of the file: {min(counts)} to {max(counts)}, mean {fmean(counts):.1f}\n"
    )


def sweep_row(name: str, count: int) -> list[object]:
    net, pruned, peaks, within = network(name), [], [], 0
    over: Counter[int] = Counter()
    for controllers in admissible_placements(net, count):
        _, plan, evaluation, _ = solve(experiment("desra", net, controllers))
        pruned.append(plan.details["directions_pruned"])
        peaks.append(evaluation.peak_utilization)
        within += evaluation.ok
        over.update({int(hops): n for hops, n in plan.details["demands_by_control_over_length"].items()})
    lengths = np.repeat(list(over), list(over.values()))
    return [
        name,
        count,
        len(pruned),
        within,
        f"{fmean(pruned):.1f} of {2 * len(net.links)} ({min(pruned)} to {max(pruned)})",
        f"{np.median(lengths):.0f} / {lengths.max()}",
        f"{fmean(peaks):.0%}",
    ]


def sweep(names: Sequence[str]) -> None:
    header = ["Network", "Controllers", "Placements", "Within limits", "Pruned"]
    print_table(
        [*header, "Over-length, median / most", "Mean peak load"],
        (sweep_row(name, count) for name in names for count in COUNTS),
    )


def measures_row(name: str, strategy: str, found: Sequence[Solution]) -> list[object]:
    net = network(name)
    latency = np.concatenate([measures.latencies_ms(net, each.plan.routes) for each in found])
    load = np.concatenate([measures.utilizations(each.problem, each.plan) for each in found])
    over = np.concatenate([measures.control_over_lengths(each.problem, each.plan) for each in found])
    rules = [list(measures.rules_per_switch(net, each.plan).values()) for each in found]
    return [
        name,
        f"`{strategy}`",
        f"{fmean(each.plan.directions_asleep for each in found) / (2 * len(net.links)):.1%}",
        f"{over.mean():.1f}",
        f"{np.median(latency):.0f} / {latency.max():.0f}",
        f"{(latency < 50).mean():.0%}",
        f"{np.percentile(load, 90):.0%} / {load.max():.0%}",
        f"{np.mean(rules):.0f} / {fmean(map(max, rules)):.0f}",
        f"{sum(each.evaluation.ok for each in found)} of {len(found)}",
    ]


def side_by_side(names: Sequence[str], samples: int) -> None:
    def rows() -> Iterator[list[object]]:
        for name in names:
            net = network(name)
            every = (list(admissible_placements(net, count)) for count in COUNTS)
            drawn = [one for each in every for one in Random(0).sample(each, min(samples, len(each)))]
            for strategy in STRATEGIES:
                yield measures_row(name, strategy, [solve(experiment(strategy, net, one)) for one in drawn])

    header = [
        "Network",
        "Strategy",
        "Asleep",
        "Mean over-length",
        "Latency in ms, median / most",
        "Under 50 ms",
    ]
    print_table([*header, "Load, 90th percentile / most", "Rules, mean / fullest", "Within limits"], rows())


def growing_traffic(samples: int) -> None:
    """Directions asleep in New York with one controller, as demands arrive in a random order."""
    net = network("newyork")
    placements = list(admissible_placements(net, 1))
    drawn = Random(0).sample(placements, min(samples, len(placements)))

    def asleep(strategy: str, count: int) -> str:
        shares = []
        for trial, controllers in enumerate(drawn):
            problem = experiment(strategy, net, controllers)
            demands = Random(trial).sample(problem.demands, len(problem.demands))[:count]
            plan = solve(replace(problem, demands=tuple(demands))).plan
            shares.append(plan.directions_asleep / (2 * len(net.links)))
        return f"{fmean(shares):.0%}"

    print_table(
        ["Demands", *(f"`{strategy}`" for strategy in STRATEGIES)],
        ([count, *(asleep(strategy, count) for strategy in STRATEGIES)] for count in (10, 50, 100, 210)),
    )


def main() -> None:
    parts = ("example", "sweep", "measures", "traffic")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--networks", nargs="+", choices=NETWORKS, default=list(NETWORKS))
    parser.add_argument("--samples", type=int, default=3, help="placements of each size, outside the sweep")
    arguments = parser.parse_args()
    if "example" in arguments.only:
        norway_example()
    if "sweep" in arguments.only:
        sweep(arguments.networks)
    if "measures" in arguments.only:
        side_by_side(arguments.networks, arguments.samples)
    if "traffic" in arguments.only:
        growing_traffic(arguments.samples)


if __name__ == "__main__":
    main()
