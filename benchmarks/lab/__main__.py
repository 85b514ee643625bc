"""The lab's measurements. Run them as root, after deploy/install. Together they take about an hour."""

import argparse
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from random import Random
from statistics import median
from typing import NamedTuple

from benchmarks.lab import scale, scenarios
from benchmarks.lab.bench import CAPACITY_MBPS, EARLY_WAKING, Bench, settled_daemon
from benchmarks.support import data_dir, print_table
from deploy.harness import start_lab
from deploy.harness.stream import Streams
from odl_green.control.strain import CALM_S
from odl_green.errors import OdlGreenError
from odl_green.formats import generators

Rows = Iterator[tuple[str, str, str]]


class Run(NamedTuple):
    folder: Path | None
    cycles: int
    surges: int


@contextmanager
def _bench(folder: Path | None, members: int = 1, **config: object) -> Iterator[Bench]:
    with (
        start_lab(members=members, capacity_mbps=CAPACITY_MBPS, folder=folder) as lab,
        settled_daemon(lab, **config) as bench,
    ):
        yield bench


def _loss(streams: Streams) -> str:
    return f"{streams.lost:,} of {streams.sent:,}"


def _spread(values: list[float], unit: str) -> str:
    return f"median {median(values):.0f}{unit}, from {min(values):.0f} to {max(values):.0f}{unit}"


def sleep(run: Run) -> Rows:
    with _bench(run.folder, **EARLY_WAKING) as bench:
        streams = scenarios.sleep_cycles(bench, run.cycles)
        actions = [change["action"] for record in bench.daemon.records() for change in record["changes"]]
    changes = f"{actions.count('wake')} links woken and {actions.count('sleep') - bench.idle_asleep} put back"
    yield f"Packets lost over {run.cycles} sleep and wake cycles", "0", f"{_loss(streams)}; {changes}"


def cut(run: Run) -> Rows:
    with _bench(run.folder) as bench:
        cuts = [scenarios.link_cut(bench, turn) for turn in range(4)]
    outages = [1000 * each.streams.outage_s for each in cuts]
    yield "Outage when an awake link is cut, 4 cuts", "under 200 ms", _spread(outages, " ms")
    yield "Until links are woken to protect the rest", "", _spread([c.protected_after_s for c in cuts], " s")


def room(run: Run) -> Rows:
    for limit in 1, "none":
        planning = {"max_stretch": "none", "failure_utilization": limit}
        with _bench(run.folder and run.folder / str(limit), planning=planning) as bench:
            cuts = scenarios.every_cut(bench, 1 if limit == 1 else float("inf"))
        worst = min(1 - streams.lost / streams.sent for streams in cuts.values())
        name = f"Share that arrives in the worst of all cuts, with `failure_utilization: {limit}`"
        yield name, "99%" if limit == 1 else "", f"{worst:.1%}, with {len(cuts)} links awake"


def overload(run: Run) -> Rows:
    with _bench(run.folder, sleep_after_s=3) as bench:
        yield "Links asleep at low load", "", f"{bench.idle_asleep} of {len(bench.lab.cables)}"
        for protocol in "UDP", "TCP":
            reliefs = []
            for turn in range(run.surges):
                bench.daemon.settle(asleep=bench.idle_asleep - 1)
                time.sleep(Random(turn).uniform(0, 3))  # To start at any moment of a cycle.
                reliefs.append(scenarios.overload(bench, turn, tcp=protocol == "TCP"))
                time.sleep(CALM_S)  # A surge within this time of the last would count as the same one.
            seconds = _spread([each.seconds for each in reliefs], " s")
            yield f"From overload to relief, {run.surges} {protocol} surges", "median 5 s, worst 8", seconds
            before, after = min(r.worst_before for r in reliefs), min(r.worst_after for r in reliefs)
            shares = f"{before:.0%} during, {after:.0%} after"
            yield f"Share of its offer that the worst {protocol} flow gets", "90% after", shares


def crash(run: Run) -> Rows:
    with _bench(run.folder, **EARLY_WAKING) as bench:
        yield "Packets lost across `kill -9` of the daemon", "0", _loss(scenarios.daemon_crash(bench))
        yield "Packets lost across a restart of ODL", "0", _loss(scenarios.controller_restart(bench))


def cluster(run: Run) -> Rows:
    with _bench(run.folder, members=3, **EARLY_WAKING) as bench:
        yield "Packets lost across the death of the member in use", "0", _loss(scenarios.member_death(bench))


def geant(run: Run) -> Rows:
    with start_lab(scale.geant(data_dir()), capacity_mbps=CAPACITY_MBPS, folder=run.folder) as lab:
        start = scale.first_plan(lab)
    last, pairs = start.quiet[-1], len(lab.hosts) * (len(lab.hosts) - 1)
    yield "GÉANT: until hosts reach each other", "", f"{start.reached_after_s:.0f} s"
    yield "GÉANT: rules per switch", "", _spread(list(start.rules), "")
    yield "GÉANT: groups per switch", "", _spread(list(start.groups), "")
    yield "GÉANT: requests per quiet cycle", "", str(min(r["requests"] for r in start.quiet))
    yield "GÉANT: time of a quiet cycle", "", _spread([1000 * r["seconds"] for r in start.quiet], " ms")
    yield "GÉANT: links asleep at low load", "", f"{last['links_asleep']} of {last['links_total']}"
    yield "GÉANT: pairs of hosts with no ping", "0", f"{len(start.silent_pairs)} of {pairs:,}"


def jellyfish(run: Run) -> Rows:
    with start_lab(generators.jellyfish(80), capacity_mbps=CAPACITY_MBPS, folder=run.folder) as lab:
        start = scale.until_a_third_sleeps(lab)
    yield "80 switches: until hosts reach each other", "60 s", f"{start.reached_after_s:.0f} s"
    yield "80 switches: until a third of the links sleep", "300 s", f"{start.asleep_after_s:.0f} s"
    yield "80 switches: packets lost meanwhile", "0", _loss(start.streams)
    yield "80 switches: the controller's slowest answer", "", f"{start.slowest_answer_s:.1f} s"


MEASUREMENTS: dict[str, Callable[[Run], Rows]] = {
    each.__name__: each for each in (sleep, cut, room, overload, crash, cluster, geant, jellyfish)
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.lab", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="MEASUREMENT", help=", ".join(MEASUREMENTS))
    parser.add_argument("--logs", type=Path, metavar="DIR", help="keep each lab's logs under this folder")
    parser.add_argument("--cycles", type=int, default=20, metavar="N", help="of sleep and wake (default: 20)")
    parser.add_argument("--surges", type=int, default=10, metavar="N", help="of each protocol (default: 10)")
    options = parser.parse_args()
    if unknown := set(options.names) - MEASUREMENTS.keys():
        parser.error(f"no measurement is called {min(unknown)!r}; choose from {', '.join(MEASUREMENTS)}")
    names = options.names or list(MEASUREMENTS)
    if "geant" in names:
        data_dir()
    rows = (
        row
        for name in names
        for row in MEASUREMENTS[name](
            Run(options.logs and options.logs / name, options.cycles, options.surges)
        )
    )
    try:
        print_table(["Measurement", "Target", "Result"], rows)
    except OdlGreenError as error:
        sys.exit(str(error))
    print(f"{os.cpu_count()} cores; load average over the last five minutes {os.getloadavg()[1]:.1f}")


if __name__ == "__main__":
    main()
