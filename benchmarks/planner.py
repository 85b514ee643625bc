"""The planner's targets. ``python -m benchmarks.planner [TABLE...]`` prints the tables named, or all."""

import argparse
import json
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory, TemporaryFile
from time import perf_counter, process_time
from typing import Any, NamedTuple

from benchmarks.support import data_dir, print_table
from odl_green.formats.generators import gravity, jellyfish
from odl_green.formats.network import load_network
from odl_green.model.network import Network, merged
from odl_green.model.options import PlanOptions
from odl_green.model.problem import Problem
from odl_green.planners.solve import Solution, solve

NO_LIMITS = {"max_utilization": 1.0, "max_stretch": "none", "protection": "none"}
BENCH_LIMITS = NO_LIMITS | {"max_utilization": 0.9}
LIMITS = {"default": {}, "none": NO_LIMITS}
OTHER_NETWORKS = ("cost266", "di-yuan", "france", "giul39", "india35", "janos-us", "pioro40", "ta2", "zib54")
EXACT_SECONDS = 6
AFTER_A_CUT = "Worst cut", "Detours for one destination", "Seconds"

Row = tuple[object, ...]


class Run(NamedTuple):
    plan: dict[str, Any]
    seconds: str
    megabytes: int
    """An upper bound: Linux counts the peak of the parent process too."""

    @property
    def awake(self) -> int:
        return sum(link["awake"] for link in self.plan["links"])

    @property
    def asleep(self) -> str:
        return f"{self.plan['summary']['links_asleep']} of {len(self.plan['links'])}"

    @property
    def cut(self) -> str:
        return f"{self.plan['summary']['worst_cut_utilization']:.0%}"

    @property
    def bound(self) -> int:
        return self.plan["details"]["lower_bound_links"]


def run(network: Path, **options: object) -> Run:
    """``odl-green plan --json`` as a whole process. A plan that breaks a limit ends the benchmark."""
    flags = [part for key, value in options.items() for part in (f"--{key.replace('_', '-')}", str(value))]
    with TemporaryFile() as output:
        start = perf_counter()
        command = [sys.executable, "-m", "odl_green", "plan", str(network), "--json", *flags]
        process = subprocess.Popen(command, stdout=output, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = f"{perf_counter() - start:.1f} ({usage.ru_utime + usage.ru_stime:.1f})"
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            sys.exit(f"{' '.join(command)} ended with status {process.returncode}")
        output.seek(0)
        return Run(json.load(output), seconds, usage.ru_maxrss // 1024)


def timed(problem: Problem, **options: object) -> tuple[Solution, str]:
    """Planning and judging, in this process."""
    start = process_time()
    solution = solve(replace(problem, options=problem.options.model_copy(update=options)))
    if not solution.evaluation.ok:
        sys.exit(f"{problem.network.name}: {solution.evaluation.violations[0].message}")
    return solution, f"{solution.seconds:.2f} ({process_time() - start:.2f})"


def bench() -> Iterator[Row]:
    yield "Instance", "Best known", "green", "Its bound", "Seconds", "greedy", "exact", "Its bound"
    counts = []
    for line in (data_dir() / "bench/reference.jsonl").read_text().splitlines():
        known = json.loads(line)
        file = data_dir() / f"bench/{known['name']}.json"
        green = run(file, **BENCH_LIMITS)
        greedy = run(file, strategy="greedy", **BENCH_LIMITS)
        exact = run(file, strategy="exact", time_limit=EXACT_SECONDS, **BENCH_LIMITS)
        counts.append(
            (known["best_awake_links"], green.awake, green.bound, greedy.awake, exact.awake, exact.bound)
        )
        yield known["name"], *counts[-1][:3], green.seconds, *counts[-1][3:]
    totals = [sum(column) for column in zip(*counts, strict=True)]
    yield "Total", *totals[:3], "", *totals[3:]


def survivable() -> Iterator[Row]:
    """With default limits but no delay bound. The totals are of the instances that the LP greedy solves."""
    yield "Instance", "Links", "LP greedy", "green", "Its bound", "With no room for a cut", *AFTER_A_CUT
    counts = []
    for line in (data_dir() / "bench/survivable.jsonl").read_text().splitlines():
        known = json.loads(line)
        file = data_dir() / f"bench/{known['name']}.json"
        green, lax = run(file, max_stretch="none"), run(file, max_stretch="none", failure_utilization="none")
        row = (
            known["links"],
            known["greedy_awake_links"],
            green.awake,
            green.bound,
            f"{lax.awake} ({lax.cut})",
        )
        if known["greedy_awake_links"]:
            counts.append((*row[:-1], lax.awake))
        own = sum(each["dst"] is not None for each in green.plan["detours"])
        yield known["name"], *(each or "" for each in row), green.cut, own, green.seconds
    yield "Total", *(sum(column) for column in zip(*counts, strict=True)), "", "", ""


def others() -> Iterator[Row]:
    """Scaled so that green's routing with every link awake peaks at 60%."""
    yield "Network", "Links", "green", "Its bound", "Seconds", "greedy", "exact"
    for name in OTHER_NETWORKS:
        network = load_network(f"sndlib/{name}", capacity_mbps=10_000, note=lambda text: None)
        light = merged(network.demands, 5000 / sum(demand.mbps for demand in network.demands))
        all_on = Problem(network, light, PlanOptions(**BENCH_LIMITS), pinned=frozenset(network.link_by_id))
        problem = Problem(
            network, merged(light, 0.6 / solve(all_on).evaluation.peak_utilization), all_on.options
        )
        green, seconds = timed(problem)
        rivals = [
            timed(problem, strategy="greedy")[0],
            timed(problem, strategy="exact", time_limit=EXACT_SECONDS)[0],
        ]
        awake, bound = len(green.plan.awake), green.plan.details["lower_bound_links"]
        yield name, len(network.links), awake, bound, seconds, *(len(each.plan.awake) for each in rivals)


def repetita() -> Iterator[Row]:
    yield "Network", "Limits", "Links asleep", "At most", "Seconds", "MB"
    folder = data_dir() / "data/repetita"
    for graph, demands, scale in (
        ("Geant2012", "Geant2012.0000", 0.1),
        ("rf1239_real_hard", "rf1239_real_hard", 0.2),
    ):
        for name, limits in LIMITS.items():
            done = run(
                folder / f"{graph}.graph", demands=folder / f"{demands}.demands", scale=scale, **limits
            )
            most = len(done.plan["links"]) - done.bound
            yield (
                f"{graph.removesuffix('_real_hard')} at {scale}",
                name,
                done.asleep,
                most,
                done.seconds,
                done.megabytes,
            )


def _jellyfish(switches: int, demands: int) -> Network:
    network = jellyfish(switches)
    return replace(network, demands=gravity(network, pairs=min(demands, switches * (switches - 1))))


def _growth(sizes: list[tuple[int, int]]) -> Iterator[Row]:
    yield "Switches", "Demands", "Asleep, default limits", "Seconds", "Asleep, no limits", "Seconds"
    for size in sizes:
        network = _jellyfish(*size)
        document = {
            "nodes": [{"id": node.id} for node in network.nodes],
            "links": [
                {"a": k.a, "b": k.b, "capacity_mbps": k.capacity_mbps, "delay_ms": k.delay_ms}
                for k in network.links
            ],
            "demands": [{"src": d.src, "dst": d.dst, "mbps": d.mbps} for d in network.demands],
        }
        with TemporaryDirectory() as folder:
            file = Path(folder, "jellyfish.json")
            file.write_text(json.dumps(document))
            default, lax = run(file), run(file, **NO_LIMITS)
        yield size[0], f"{len(network.demands):,}", default.asleep, default.seconds, lax.asleep, lax.seconds


def switches() -> Iterator[Row]:
    return _growth([(count, 40 * count) for count in (25, 50, 100, 175, 250)])


def demands() -> Iterator[Row]:
    """100,000 pairs take 317 switches."""
    return _growth([(320, count) for count in (1000, 10_000, 100_000)])


def replan() -> Iterator[Row]:
    yield "Switches", "Limits", "Change", "Seconds", "Links changed", "Routes changed"
    for size in (25, 600), (250, 10_000):
        network = _jellyfish(*size)
        for name, limits in LIMITS.items():
            first = timed(Problem(network, network.demands, PlanOptions(**limits)))[0]
            for change, problem in _small_changes(replace(first.problem, previous=first.plan)):
                second, seconds = timed(problem)
                routes = zip(first.plan.routes, second.plan.routes, strict=True)
                moved = sum(old.paths != new.paths for old, new in routes)
                links = len((first.plan.awake ^ second.plan.awake) & problem.network.link_by_id.keys())
                yield size[0], name, change, seconds, links, f"{moved:,} of {len(network.demands):,}"


def _small_changes(problem: Problem) -> Iterator[tuple[str, Problem]]:
    random, network = Random(0), problem.network
    drifted = tuple(each._replace(mbps=each.mbps * random.uniform(0.95, 1.05)) for each in problem.demands)
    yield "each demand by up to 5%", replace(problem, demands=drifted)
    failed = random.choice(sorted(problem.previous.awake))
    left = tuple(link for link in network.links if link.id != failed)
    yield "an awake link fails", replace(problem, network=replace(network, links=left))


def limits() -> Iterator[Row]:
    yield "Network", "Links", "Asleep with neither", "With the delay bound", "With protection", "With both"
    for file in sorted((data_dir() / "bench").glob("*-30.json")):
        network = load_network(file, note=lambda text: None)
        problem = Problem(network, merged(network.demands))
        plans = [
            timed(problem, protection=protection, max_stretch=stretch, failure_utilization="none")[0].plan
            for protection in ("none", "link")
            for stretch in ("none", "auto")
        ]
        yield file.stem, len(network.links), *(len(network.links) - len(plan.awake) for plan in plans)


TABLES: dict[str, Callable[[], Iterator[Row]]] = {
    table.__name__: table
    for table in (bench, survivable, others, repetita, switches, demands, replan, limits)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=", ".join(TABLES))
    names = parser.parse_args().tables or list(TABLES)
    if unknown := [name for name in names if name not in TABLES]:
        parser.error(f"no table is called {unknown[0]!r}; choose from {', '.join(TABLES)}")
    for name in names:
        rows = TABLES[name]()
        print_table([str(title) for title in next(rows)], rows)
