"""The experiment of Petrosino et al.: 6 to 24 flows of 400 Mbit/s on GÉANT's 40 switches and 58 links."""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import permutations
from random import Random
from statistics import fmean

from benchmarks.support import print_table
from odl_green.formats.network import load_network
from odl_green.model.graphs import bridges
from odl_green.model.network import Demand, Link, Network, Node
from odl_green.model.options import PlanOptions
from odl_green.model.problem import Problem
from odl_green.planners.papers.tsdn.degradation import throughput_degradation
from odl_green.planners.solve import Solution, solve

STRATEGIES = ("t-sdn-static", "t-sdn", "green")
CAPACITY_MBPS, FLOW_MBPS, LINKS, MOST_FLOWS = 1000.0, 400.0, 58, 24
LEAVES = {"UA": "PL", "MD": "RO", "BY": "PL"}
"""The Topology Zoo's nodes that topohub leaves out, and where they are attached."""


def geant(random: Random) -> Network:
    """The Zoo's Geant2012 has 61 links. The paper does not say which it lacks, so three go at random."""
    zoo = load_network("topozoo/Geant2012", capacity_mbps=CAPACITY_MBPS, note=lambda text: None)
    links = [*zoo.links, *(Link(f"{hub}-{leaf}", hub, leaf, CAPACITY_MBPS) for leaf, hub in LEAVES.items())]
    while len(links) > LINKS:
        needed = bridges(links)
        links.remove(random.choice([link for link in links if link.id not in needed]))
    return replace(zoo, nodes=(*zoo.nodes, *map(Node, LEAVES)), links=tuple(links))


def experiment(strategy: str, trial: int, flows: int, load: float) -> Problem:
    """The paper's limits: one path a flow, links up to 90%, and no delay bound or protection."""
    random = Random(trial)
    network = geant(random)
    pairs = random.sample(list(permutations(network.node_by_id, 2)), MOST_FLOWS)[:flows]
    options = PlanOptions(
        strategy=strategy, max_utilization=0.9, max_stretch="none", protection="none", max_paths=1, seed=trial
    )
    return Problem(network, tuple(Demand(*pair, FLOW_MBPS * load) for pair in pairs), options)


@cache
def run(strategy: str, trial: int, flows: int, load: float) -> Solution:
    return solve(experiment(strategy, trial, flows, load))


def rows(trials: int, flows: int, load: float) -> Iterator[list[object]]:
    for strategy in STRATEGIES:
        found = [run(strategy, trial, flows, load) for trial in range(trials)]
        within = [trial for trial, each in enumerate(found) if each.evaluation.ok]
        greens = {trial: run("green", trial, flows, load).evaluation for trial in within}
        beats_green = sum(
            not green.ok or found[trial].evaluation.power_w < green.power_w - 1e-6
            for trial, green in greens.items()
        )
        yield [
            flows,
            f"{load:.0%}",
            f"`{strategy}`",
            f"{fmean(each.evaluation.power_w for each in found):.0f}",
            f"{fmean(1 - len(each.plan.awake) / LINKS for each in found):.1%}",
            f"{fmean(throughput_degradation(each.problem, each.plan) for each in found):.1%}",
            f"{len(within)} of {trials}",
            beats_green,
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=5, help="random draws of the pairs")
    trials = parser.parse_args().trials
    all_on = run("t-sdn-static", 0, MOST_FLOWS, 1.0).evaluation.power_all_on_w
    print(f"Everything on: {all_on:.2f} W (the paper: 4792.32 W)\n")
    cases = [(6, 1.0), (12, 1.0), (18, 1.0), (24, 1.0), (24, 0.75), (24, 0.5), (24, 0.25)]
    print_table(
        ["Flows", "Load", "Strategy", "Watts", "Links off", "Degradation", "Within limits", "Beats `green`"],
        (row for flows, load in cases for row in rows(trials, flows, load)),
    )


if __name__ == "__main__":
    main()
