"""The experiments of Balakiruthiga et al., on Jellyfish networks of 50 to 250 switches."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from itertools import islice
from random import Random

from benchmarks.paper_support import UNHURRIED_S, Rows, against_green, mean_sd, run_parts
from odl_green.formats.generators import jellyfish
from odl_green.model.network import Demand
from odl_green.model.options import PlanOptions
from odl_green.model.plan import Plan, Route, arc_loads
from odl_green.model.problem import Problem
from odl_green.planners.papers.mptcp.candidates import candidates
from odl_green.planners.papers.mptcp.measures import link_measures, stack_measures
from odl_green.planners.papers.pathwise.bookings import Bookings
from odl_green.planners.papers.tsdn.degradation import throughput_degradation
from odl_green.planners.solve import solve

SIZES = (50, 100, 150, 200, 250)
VOLUMES_MBPS = (250, 500, 750, 850, 952)
SETUPS = ((50, 750, (3, 3)), (100, 850, (2, 3, 4)), (100, 850, (4, 4, 4)))
"""Switches, Mbit/s and each pair's paths: the paper's Tables 5 and 6, and the latter with more paths."""
DEGREE = 4
"""The paper gives none. This is the least that allows its four candidate paths."""
OPTIONS = PlanOptions(
    strategy="sr-mptcp",
    max_utilization=1,
    max_stretch="none",
    protection="none",
    failure_utilization="none",
    time_limit=UNHURRIED_S,
)
METHODS = ("One path", "Even split", "`sr-mptcp`")


def experiment(draw: int, switches: int, pairs: int, volumes: Sequence[int]) -> Problem:
    """Random pairs, each sending both ways."""
    random = Random(draw)
    network = jellyfish(switches, DEGREE, capacity_mbps=1000, seed=draw)
    ends = random.sample(list(network.node_by_id), 2 * pairs)
    demands = []
    for a, b in zip(ends[::2], ends[1::2], strict=True):
        mbps = random.choice(volumes)
        demands += [Demand(a, b, mbps), Demand(b, a, mbps)]
    return Problem(network, tuple(demands), OPTIONS)


def evenly(problem: Problem, counts: Sequence[int]) -> Plan:
    """Each pair over so many of its candidates, whatever the load."""
    bookings = Bookings(problem)
    for number, flow in enumerate(bookings.flows):
        paths = list(islice(candidates(bookings.graph, flow), counts[number // 2]))
        bookings.add(flow, dict.fromkeys(paths, 1 / len(paths)))
    return bookings.plan("even split")


def pair_by_pair(problem: Problem, counts: Sequence[int]) -> Plan:
    """``sr-mptcp`` with its own number of paths for each pair. Earlier pairs count as background."""
    routes: tuple[Route, ...] = ()
    for number, count in enumerate(counts):
        pair, options = problem.demands[2 * number :][:2], OPTIONS.model_copy(update={"max_paths": count})
        plan = solve(replace(problem, demands=pair, options=options, background=arc_loads(routes))).plan
        routes += plan.routes
    return replace(plan, routes=routes)


def link_energy(draws: int) -> Rows:
    yield "Switches", "Paths", *METHODS, "Lead over one path", "Lead over an even split"
    for switches, mbps, counts in SETUPS:
        kept = []
        for draw in range(draws):
            problem = experiment(draw, switches, len(counts), [mbps])
            plans = evenly(problem, [1] * len(counts)), evenly(problem, counts), pair_by_pair(problem, counts)
            kept.append([link_measures(problem, plan)["links_over_60_percent_energy"] for plan in plans])
        leads = (mean_sd(each[-1] - each[rival] for each in kept) for rival in (0, 1))
        yield switches, ", ".join(map(str, counts)), *map(mean_sd, zip(*kept, strict=True)), *leads


def green(draws: int) -> Rows:
    switches, mbps, counts = SETUPS[0]
    options = OPTIONS.model_copy(update={"max_paths": max(counts)})
    problems = (replace(experiment(n, switches, len(counts), [mbps]), options=options) for n in range(draws))
    return against_green({f"{switches} switches": problems})


@cache
def loaded(draw: int, switches: int, volumes: Sequence[int]) -> tuple[Problem, list[Plan]]:
    """Half of the switches send: for these experiments the paper gives no number of pairs."""
    pairs = switches // 4
    problem = experiment(draw, switches, pairs, volumes)
    return problem, [evenly(problem, [1] * pairs), evenly(problem, [DEGREE] * pairs), solve(problem).plan]


def throughput(draws: int) -> Rows:
    yield (
        "Switches",
        "Mbit/s",
        *(f"{what}: {each}" for what in ("Delivered", "Congested") for each in METHODS),
    )
    for switches, volumes in *((size, VOLUMES_MBPS) for size in SIZES), *((150, (x,)) for x in VOLUMES_MBPS):
        found = [loaded(draw, switches, volumes) for draw in range(draws)]
        by_method = [[(problem, plans[number]) for problem, plans in found] for number in range(len(METHODS))]
        yield (
            switches,
            "mixed" if volumes[1:] else volumes[0],
            *(mean_sd(1 - throughput_degradation(*each) for each in runs) for runs in by_method),
            *(mean_sd(link_measures(*each)["links_congested"] for each in runs) for runs in by_method),
        )


def stacks(draws: int) -> Rows:
    columns = {
        "Paper's within 5": ("paper_stack", "within_5"),
        "Paper's within 3": ("paper_stack", "within_3"),
        "Ours within 3": ("shortest_stack", "within_3"),
        "Paper's keeps to its path": ("paper_stack", "keeps_to_its_path"),
    }
    yield "Switches", *columns
    for switches in SIZES:
        found = (loaded(draw, switches, VOLUMES_MBPS) for draw in range(draws))
        measured = [stack_measures(problem.network, plans[-1]) for problem, plans in found]
        yield switches, *(mean_sd(each[stack][name] for each in measured) for stack, name in columns.values())


if __name__ == "__main__":
    run_parts(__doc__, {link_energy: 30, throughput: 10, stacks: 10, green: 10})
