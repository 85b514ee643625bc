"""The experiment of Petrosino et al.: 6 to 24 flows of 400 Mbit/s on GÉANT's 40 switches and 58 links."""

from dataclasses import replace
from itertools import permutations
from random import Random

from benchmarks.paper_support import UNHURRIED_S, Rows, against_green, mean_sd, run_parts
from odl_green.formats.network import load_network
from odl_green.model.graphs import bridges
from odl_green.model.network import Demand, Link, Network, Node
from odl_green.model.options import PlanOptions
from odl_green.model.problem import Problem
from odl_green.planners.papers.tsdn.degradation import throughput_degradation
from odl_green.planners.solve import solve

STRATEGIES = ("t-sdn-static", "t-sdn")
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
        strategy=strategy,
        max_utilization=0.9,
        max_stretch="none",
        protection="none",
        failure_utilization="none",
        max_paths=1,
        seed=trial,
        time_limit=UNHURRIED_S,
    )
    return Problem(network, tuple(Demand(*pair, FLOW_MBPS * load) for pair in pairs), options)


def power(draws: int) -> Rows:
    yield "Flows", "Load", "Strategy", "Watts", "Links off, %", "Degradation, %", "Within limits"
    for flows, load in (6, 1.0), (12, 1.0), (18, 1.0), (24, 1.0), (24, 0.5):
        for strategy in STRATEGIES:
            found = [solve(experiment(strategy, trial, flows, load)) for trial in range(draws)]
            yield (
                flows,
                f"{load:.0%}",
                f"`{strategy}`",
                mean_sd((each.evaluation.power_w for each in found), 0, 1),
                mean_sd((1 - len(each.plan.awake) / LINKS for each in found), 0),
                mean_sd(throughput_degradation(each.problem, each.plan) for each in found),
                f"{sum(each.evaluation.ok for each in found)} of {draws}",
            )


def green(draws: int) -> Rows:
    return against_green({"6 flows": [experiment("t-sdn", trial, 6, 1.0) for trial in range(draws)]})


if __name__ == "__main__":
    run_parts(__doc__, {power: 20, green: 10})
