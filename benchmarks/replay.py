"""The daemon's policy on three measured days: beside an oracle, from link counters, and on other hardware."""

import argparse
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from random import Random
from statistics import fmean
from time import process_time

from benchmarks.support import data_dir, print_table
from odl_green.control.loads import peak, routes_at
from odl_green.formats.generators import fat_tree, gravity
from odl_green.formats.link_loads import Loads
from odl_green.formats.network import load_network
from odl_green.formats.series import Series, load_series
from odl_green.model.evaluate import TOLERANCE
from odl_green.model.network import Network
from odl_green.model.options import PlanOptions
from odl_green.model.plan import Plan, arc_loads
from odl_green.model.problem import Problem
from odl_green.studies.inputs import load_problem
from odl_green.studies.replay.measured import estimated_series
from odl_green.studies.replay.options import ReplayOptions
from odl_green.studies.replay.run import Replay, always_on, replay, scaled
from odl_green.studies.replay.summary import summarise

DAYS = {
    "abilene": ("abilene.xml", "abilene-5min-20040302.tar.gz"),
    "geant": ("geant.xml", "geant-15min-20050505.tar.gz"),
    "totem": ("topology-anonymised.xml", "IntraTM-2005-01-19.tar.gz"),
}
Row = tuple[object, ...]


def quiet(message: str) -> None:
    """The notes on these files are known."""


def problem_of(network: Network, series: Series, load: float | None, **options: object) -> Problem:
    """With a ``load``, the traffic is scaled until the always-on network peaks there."""
    first = replace(network, demands=series.intervals[0].demands)
    problem = load_problem(first, PlanOptions.model_validate(options), note=quiet)
    if load is None:
        return problem
    plan = always_on(problem)
    highest = max(peak(plan, problem, scaled(interval, 1)) for interval in series.intervals)
    return problem_of(network, series, None, **options | {"scale": load / highest})


def measured_day(day: str) -> tuple[Network, Series]:
    folder = data_dir() / "data" / "matrices"
    network = load_network(folder / DAYS[day][0], note=quiet)
    return network, load_series(folder / DAYS[day][1], network.node_by_id, note=quiet)


def each_load(arguments: argparse.Namespace) -> Iterator[tuple[str, Problem, Series, Replay]]:
    for day in arguments.day or DAYS:
        for load in arguments.load or ("measured", "0.9"):
            yield replayed(day, None if load == "measured" else float(load), arguments.scale)


@cache
def replayed(day: str, load: float | None, scale: float) -> tuple[str, Problem, Series, Replay]:
    """The policy on the true matrices, which two of the tables need."""
    network, series = measured_day(day)
    problem = problem_of(network, series, load, scale=scale)
    return f"{day} x {problem.options.scale:.3g}", problem, series, replay(problem, series, ReplayOptions())


def asleep(result: Replay) -> float:
    """The mean number of links."""
    return fmean(len(each.cables_on) - len(each.awake) for each in result.outcomes)


def share(part: float, whole: float) -> str:
    return f"{part / whole:.1%}" if whole else "-"


def overloading_cuts(result: Replay) -> str:
    """The intervals whose worst cut passes 100%, and those of them in which always on does better."""
    cuts = [
        (each.worst_cut_utilization or 0, each.worst_cut_utilization_all_on or 0) for each in result.outcomes
    ]
    over = [(ours, all_on) for ours, all_on in cuts if ours > 1 + TOLERANCE]
    return f"{len(over)} of {len(cuts)} ({sum(ours > all_on + TOLERANCE for ours, all_on in over)})"


def oracle_rows(arguments: argparse.Namespace) -> Iterator[Row]:
    every = arguments.oracle_every
    for name, problem, series, result in each_load(arguments):
        oracle = replay(
            problem, replace(series, intervals=series.intervals[::every]), ReplayOptions(oracle=True)
        )
        ours = summarise(result)
        yield (
            name,
            ours.links_total,
            f"{asleep(result):.2f} ({asleep(oracle):.2f})",
            share(asleep(result), asleep(oracle)),
            f"{ours.overloaded_intervals_added} ({ours.overloaded_intervals_unforeseeable})",
            f"{ours.peak_utilization:.0%} ({ours.peak_utilization_all_on:.0%})",
            f"{ours.worst_cut_utilization:.0%} ({ours.worst_cut_utilization_all_on:.0%})",
            overloading_cuts(result),
            f"{ours.changes_per_link_hour:.3f}",
            f"{ours.energy_saved_kwh:.3f} of {ours.energy_kwh + ours.energy_saved_kwh:.1f}",
        )


def counted_loads(network: Network, series: Series, plan: Plan, *, edges: bool) -> Series:
    """What would be estimated from the counters of a network that forwards by ``plan``."""
    polls = {}
    for interval in series.intervals:
        rates = scaled(interval, 1)
        idle = {arc: 0.0 for link in network.links for arc in link.arcs}
        entering, leaving = (Counter(dict.fromkeys(network.node_by_id if edges else (), 0)) for _ in range(2))
        for (src, dst), mbps in rates.items() if edges else ():
            entering[src] += mbps
            leaving[dst] += mbps
        polls[interval.time] = Loads(idle | arc_loads(routes_at(plan, rates)), dict(entering), dict(leaving))
    return estimated_series(network, polls, quiet)


def counter_rows(arguments: argparse.Namespace) -> Iterator[Row]:
    """The network forwards by random link costs of 1 to 3, which are none that the estimator tries."""
    for name, problem, series, true in each_load(arguments):
        network = problem.network
        for edges in (True, False) if arguments.without_edges else (True,):
            results = []
            for random in map(Random, range(arguments.draws)):
                links = tuple(replace(link, delay_ms=random.uniform(1, 3)) for link in network.links)
                plan = always_on(replace(problem, network=replace(network, links=links)))
                estimates = counted_loads(network, series, plan, edges=edges)
                results.append(replay(problem, series, ReplayOptions(), estimates))
            ours, control = [summarise(result) for result in results], summarise(true)
            yield (
                name,
                "links and edge ports" if edges else "links alone",
                f"{fmean(map(asleep, results)):.2f} ({asleep(true):.2f})",
                share(fmean(map(asleep, results)), asleep(true)),
                f"{', '.join(str(each.overloaded_intervals_added) for each in ours)} "
                f"({control.overloaded_intervals_added})",
                f"{max(each.peak_utilization for each in ours):.0%} ({control.peak_utilization:.0%})",
            )


def hardware_rows(arguments: argparse.Namespace) -> Iterator[Row]:
    """A fat-tree whose gravity matrix follows GÉANT's total, and GÉANT on bundles of four 10G cables."""
    geant, day = measured_day("geant")
    backbone = replace(geant, links=tuple(replace(link, cables=4) for link in geant.links))
    tree = fat_tree(4, capacity_mbps=100_000)
    matrix = gravity(tree, 1, among=[node for node in tree.node_by_id if node.startswith("edge")])
    totals = [sum(each.mbps for each in interval.demands) for interval in day.intervals]
    tree_day = tuple(
        interval._replace(demands=tuple(each._replace(mbps=each.mbps * total) for each in matrix))
        for interval, total in zip(day.intervals, totals, strict=True)
    )
    for network, series, load, profile, options in (
        (tree, replace(day, intervals=tree_day), 0.4, "cisco-nexus9336-100g-lr", {"sleep_chassis": True}),
        (backbone, day, None, "juniper-mx960-10g", {"sleep_cards": True}),
    ):
        problem = problem_of(network, series, load, power_profile=profile)
        s = summarise(replay(problem, series, ReplayOptions.model_validate(options)))
        all_on = s.energy_kwh + s.energy_saved_kwh
        parts = s.energy_saved_ports_kwh, s.energy_saved_cards_kwh, s.energy_saved_chassis_kwh
        yield (
            network.name,
            profile,
            share(s.cable_hours_asleep, s.cables_total * s.hours),
            f"{all_on:,.0f}",
            *("-" if kwh is None else f"{kwh:.1f} ({share(kwh, all_on)})" for kwh in parts),
            f"{s.overloaded_intervals_added}",
        )


TABLES = {
    "oracle": (
        "Day and scale|Links|Mean links asleep (oracle)|Share|Added overloads (unforeseeable)|"
        "Peak load (always on)|Worst cut (always on)|Intervals with a cut over 100% (worse than always on)|"
        "Changes a link an hour|kWh saved",
        oracle_rows,
    ),
    "counters": (
        "Day and scale|Counters|Mean links asleep (true matrices)|Share|"
        "Added overloads of each draw (true matrices)|Peak load (true matrices)",
        counter_rows,
    ),
    "hardware": (
        "Network|Profile|Cables asleep|kWh always on|Ports|Line cards|Chassis|Added overloads",
        hardware_rows,
    ),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--table", action="append", choices=TABLES, help="default: oracle")
    parser.add_argument("--day", action="append", choices=DAYS, help="default: all three")
    parser.add_argument(
        "--load", action="append", help="measured, or the always-on peak; default: both, at 0.9"
    )
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies the measured load")
    parser.add_argument(
        "--oracle-every", type=int, default=1, help="ask the oracle about every Nth interval only"
    )
    parser.add_argument("--draws", type=int, default=3, help="of the routing behind the counters")
    parser.add_argument("--without-edges", action="store_true", help="also with no edge port's counters")
    arguments = parser.parse_args()
    for table in arguments.table or ["oracle"]:
        header, rows = TABLES[table]
        print_table(header.split("|"), rows(arguments))
    print(f"{process_time():.0f} CPU seconds")
