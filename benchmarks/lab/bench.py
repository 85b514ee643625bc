"""The daemon on the lab's mesh, and the loads that make it wake links."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import networkx as nx

from deploy.harness import Cable, Lab, LabError
from deploy.harness.daemon import DaemonProcess

CAPACITY_MBPS = 5
"""Slow enough for two cores to fill several links through the userspace datapath."""

Pair = tuple[int, int]

WATCHED: list[Pair] = [(1, 6), (6, 1), (2, 8), (8, 2), (3, 10), (10, 3), (4, 9), (7, 11), (11, 5), (5, 7)]
"""The hosts between which numbered streams run. Every switch is at the end of one."""

EARLY_WAKING: dict[str, Any] = {
    "interval_s": 1,
    "sleep_after_s": 3,
    "wake_utilization": 0.4,
    "planning": {"max_utilization": 0.3, "max_stretch": "none", "protection": "link"},
}
"""Links wake long before they are full, so a packet that is lost was lost by a change, not in a queue."""


@dataclass(frozen=True)
class Bench:
    lab: Lab
    daemon: DaemonProcess
    idle_asleep: int
    """How many links sleep with no load."""

    def awake(self, *without: Cable) -> "nx.Graph[int]":
        off = self.lab.asleep().union(without)
        graph: nx.Graph[int] = nx.Graph()
        graph.add_nodes_from(self.lab.hosts)
        graph.add_edges_from((c.a.switch, c.b.switch) for c in self.lab.cables if c not in off)
        return graph

    def crowd(self, turn: int = 0) -> list[Pair]:
        """From one host, one more flow than its switch has links awake. Each turn takes another host."""
        graph = self.awake()
        fewest = min(degree for _, degree in graph.degree)
        sources = [switch for switch, degree in graph.degree if degree == fewest]
        source = sources[turn % len(sources)]
        hops = nx.single_source_shortest_path_length(graph, source)
        farthest = sorted(hops, key=lambda host: (-hops[host], host))
        return [(source, target) for target in farthest[: fewest + 1]]


@contextmanager
def settled_daemon(lab: Lab, **config: object) -> Iterator[Bench]:
    """A daemon that has put the idle network to sleep. It gets SIGTERM at the end."""
    daemon = DaemonProcess(lab, **config)
    try:
        asleep = daemon.settle()[-1]["links_asleep"]
        if silent := lab.silent_pairs():
            raise LabError(f"these hosts do not reach each other: {silent}")
        yield Bench(lab, daemon, asleep)
    finally:
        daemon.stop()
