"""What updates cost: ``size`` on Jellyfish with hosts on every switch, and ``day`` over the demo's day."""

import json
import random
import resource
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from ipaddress import IPv4Network
from statistics import fmean

from benchmarks.support import print_table
from odl_green.cli.memory import seldom_collecting
from odl_green.formats.generators import jellyfish
from odl_green.forwarding.intent import Intent
from odl_green.forwarding.rules import Tables
from odl_green.forwarding.update import plan_update
from odl_green.forwarding.walker import installed_routes
from odl_green.model.fabric import Edge, Fabric, Port
from odl_green.model.graphs import bridges
from odl_green.model.network import Arc, Link
from odl_green.model.paths import ShortestPaths
from odl_green.model.plan import Detour, Path, Route

SIZES, DEGREE, DRAWS, LINKS_A_STEP = (25, 80, 250), 6, 3, 10
SEEDS = (0, 1, 2)
DAYS = range(6)


def wired(switches: int, seed: int) -> Fabric:
    network = jellyfish(switches, DEGREE, capacity_mbps=10_000, seed=seed)
    ports = {
        Arc(link.id, node): number
        for node, links in network.links_at.items()
        for number, link in enumerate(links, 2)
    }
    edges = (Edge(Port(node, 1), IPv4Network(f"10.0.{n}.0/24")) for n, node in enumerate(network.node_by_id))
    return Fabric(network, ports, tuple(edges))


def without(fabric: Fabric, links: Sequence[Link]) -> Intent:
    """Shortest paths and detours over the other links, with 1 Mbit/s between every pair."""
    network = replace(fabric.network, links=tuple(link for link in fabric.network.links if link not in links))
    paths, routes = ShortestPaths(network), []
    for dst in network.node_by_id:
        for src in paths.tree(dst):
            ids, nodes = zip(*paths.path(src, dst), strict=True)
            routes.append(Route(src, dst, 1.0, (Path((*nodes, dst), ids),)))
    detours = [Detour(arc, paths.detour(arc)) for link in network.links for arc in link.arcs]
    return Intent(replace(fabric, network=network), routes, draining=links, detours=detours)


def spare_links(fabric: Fabric, count: int, draw: random.Random) -> list[Link]:
    """Links that can go together, and leave the rest protected."""
    left, gone = list(fabric.network.links), list[Link]()
    for link in draw.sample(left, len(left)):
        if len(gone) < count and not bridges(rest := [each for each in left if each != link]):
            left, gone = rest, [*gone, link]
    return gone


def timed(tables: Tables, intent: Intent) -> tuple[Tables, float, int, int]:
    start = time.process_time()
    update = plan_update(tables, intent)
    seconds = time.process_time() - start
    if update.refused:
        sys.exit(f"refused: {update.refused}")
    return update.target, seconds, len(update.steps), sum(len(step.writes) for step in update.steps)


def size_rows(switches: int) -> Iterator[list[object]]:
    fabric, draw = wired(switches, 0), random.Random(0)
    awake = without(fabric, [])
    tables, *first = timed({}, awake)
    lone = [without(fabric, [link]) for link in draw.sample(fabric.network.links, DRAWS)]
    cases: dict[str, list[Sequence[float]]] = {
        "First install": [first],
        "Nothing changes": [timed(tables, awake)[1:]],
        "One link sleeps": [timed(tables, intent)[1:] for intent in lone],
        "One link is cut": [timed(tables, replace(intent, draining=()))[1:] for intent in lone],
    }
    start = time.process_time()
    installed_routes(tables, fabric)
    cases["Reading the routes back"] = [(time.process_time() - start, 0, 0)]
    spare, costs = spare_links(fabric, len(fabric.network.links) // 3, draw), []
    for done in range(0, len(spare), LINKS_A_STEP):
        intent = without(fabric, spare[: done + LINKS_A_STEP])
        tables, *cost = timed(tables, replace(intent, draining=intent.draining[done:]))
        costs.append(cost)
    cases[f"{len(spare)} links sleep, {LINKS_A_STEP} at a time"] = [
        [sum(each) for each in zip(*costs, strict=True)]
    ]
    for name, runs in cases.items():
        seconds, steps, writes = map(fmean, zip(*runs, strict=True))
        yield [switches, name, f"{seconds:.2f}", f"{steps:.0f}", f"{writes:,.0f}"]


def day_row(seed: int) -> list[object]:
    """The first install ends with the first cycle that writes more than LLDP rules."""
    command = [sys.executable, "-m", "odl_green", "demo", "--json", "--seed", str(seed)]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    *records, summary = map(json.loads, lines)
    written: Counter[int] = Counter()
    for record in records:
        for change in record.get("changes", ()):
            if change["action"] == "program":
                written[record["cycle"]] += int(change["subject"].split()[0])
    first, changes = written.pop(min(written)), summary["sleeps"] + summary["wakes"]
    return [
        seed,
        first,
        changes,
        written.total(),
        f"{written.total() / changes:.0f}",
        summary["cycles_with_loss"],
    ]


def main(names: Sequence[str]) -> None:
    if "size" in names:
        with seldom_collecting():
            rows = (row for switches in SIZES for row in size_rows(switches))
            print_table(["Switches", "Case", "CPU s", "Steps", "Entries written"], rows)
        print(f"Most memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB\n")
    if "day" in names:
        header = [
            "Seed",
            "First install",
            "Link changes",
            "Entries after it",
            "A link change",
            "Cycles with loss",
        ]
        print_table(header, map(day_row, DAYS))


if __name__ == "__main__":
    main(sys.argv[1:] or ["size", "day"])
