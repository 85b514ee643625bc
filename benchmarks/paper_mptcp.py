"""The experiment of Balakiruthiga et al.: random demands on Jellyfish networks of 50 to 250 switches."""

import argparse
from collections.abc import Iterator, Sequence
from itertools import islice
from random import Random
from statistics import fmean

from benchmarks.support import print_table
from odl_green.formats.generators import jellyfish
from odl_green.model.evaluate import evaluate
from odl_green.model.network import Demand
from odl_green.model.options import PlanOptions
from odl_green.model.plan import Plan
from odl_green.model.problem import Problem
from odl_green.planners.papers.mptcp.candidates import candidates
from odl_green.planners.papers.mptcp.measures import link_measures, stack_measures
from odl_green.planners.papers.pathwise.bookings import Bookings
from odl_green.planners.papers.tsdn.degradation import throughput_degradation
from odl_green.planners.solve import solve

SIZES = (50, 100, 150, 200, 250)
VOLUMES_MBPS = (250, 500, 750, 850, 952)
DEGREE = 4
"""The paper gives none. This one yields its two to four candidate paths."""
PLAIN = {"single-path SR": 1, "plain multipath": DEGREE}
"""The comparisons, by the number of candidates that they use whatever the load."""
METHODS = (*PLAIN, "sr-mptcp", "green")


def experiment(strategy: str, trial: int, switches: int, volumes: Sequence[int]) -> Problem:
    """The switches are paired at random, and half of the pairs talk, in both directions."""
    random = Random(trial)
    network = jellyfish(switches, DEGREE, capacity_mbps=1000, seed=trial)
    ends = random.sample(list(network.node_by_id), switches // 4 * 2)
    demands = []
    for a, b in zip(ends[::2], ends[1::2], strict=True):
        mbps = random.choice(volumes)
        demands += [Demand(a, b, mbps), Demand(b, a, mbps)]
    options = PlanOptions(strategy=strategy, max_utilization=1, max_stretch="none", protection="none")
    return Problem(network, tuple(demands), options)


def plain(problem: Problem, count: int) -> Plan:
    bookings = Bookings(problem)
    for flow in bookings.flows:
        paths = list(islice(candidates(bookings.graph, flow), count))
        bookings.add(flow, dict.fromkeys(paths, 1 / len(paths)))
    return bookings.plan("plain")


def run(method: str, trial: int, switches: int, volumes: Sequence[int]) -> tuple[Problem, Plan]:
    problem = experiment(method, trial, switches, volumes)
    return problem, plain(problem, PLAIN[method]) if method in PLAIN else solve(problem).plan


def load_rows(trials: int, switches: int, volumes: Sequence[int]) -> Iterator[list[object]]:
    for method in METHODS:
        found = [run(method, trial, switches, volumes) for trial in range(trials)]
        links = [link_measures(*each) for each in found]
        judged = [evaluate(*each) for each in found]
        yield [
            switches,
            volumes[0] if len(volumes) == 1 else "mixed",
            method if method in PLAIN else f"`{method}`",
            f"{1 - fmean(throughput_degradation(*each) for each in found):.1%}",
            f"{fmean(each['links_congested'] for each in links):.1%}",
            f"{fmean(each['links_over_60_percent_energy'] for each in links):.0%}",
            f"{fmean(1 - len(plan.awake) / len(plan.cables_on) for _, plan in found):.0%}",
            f"{fmean(1 - each.power_w / each.power_all_on_w for each in judged):.1%}",
            f"{sum(each.ok for each in judged)} of {trials}",
        ]


def stack_row(trials: int, switches: int) -> list[object]:
    found = (run("sr-mptcp", trial, switches, VOLUMES_MBPS) for trial in range(trials))
    stacks = [stack_measures(problem.network, plan) for problem, plan in found]
    columns = [
        (stack, depth) for depth in ("within_5", "within_3") for stack in ("paper_stack", "shortest_stack")
    ]
    columns.append(("paper_stack", "keeps_to_its_path"))
    return [switches, *(f"{fmean(each[stack][name] for each in stacks):.1%}" for stack, name in columns)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=2, help="random networks of each size")
    trials = parser.parse_args().trials
    cases = [*((size, VOLUMES_MBPS) for size in SIZES), (150, (250,)), (150, (952,))]
    measures = ["Delivered", "Links congested", "Links over 60% energy", "Links asleep", "Watts saved"]
    print_table(
        ["Switches", "Mbit/s", "Method", *measures, "Within limits"],
        (row for size, volumes in cases for row in load_rows(trials, size, volumes)),
    )
    depths = [f"{whose} within {depth}" for depth in (5, 3) for whose in ("Paper's", "Ours")]
    print_table(
        ["Switches", *depths, "Paper's keeps to its path"], (stack_row(trials, size) for size in SIZES)
    )


if __name__ == "__main__":
    main()
