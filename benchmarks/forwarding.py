"""How long it takes to compile and order an update, and how many rules and writes it makes."""

import random
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from ipaddress import IPv4Network
from itertools import pairwise

import networkx as nx

from benchmarks.support import print_table
from odl_green.forwarding.intent import Intent
from odl_green.forwarding.rules import SwitchTables, Tables
from odl_green.forwarding.update import plan_update
from odl_green.model.fabric import Edge, Fabric, Port
from odl_green.model.network import Arc, Link, Network, Node
from odl_green.model.plan import Path, Route

SWITCHES, DEGREE, EDGES = 250, 6, 100


def jellyfish() -> Fabric:
    graph = nx.random_regular_graph(DEGREE, SWITCHES, seed=0)
    links = tuple(Link(f"{a}-{b}", f"s{a}", f"s{b}", 10_000) for a, b in graph.edges)
    used: Counter[str] = Counter()
    ports: dict[Arc, int] = {}
    for arc in (arc for link in links for arc in link.arcs):
        used[arc.src] += 1
        ports[arc] = used[arc.src] + 1
    edges = tuple(Edge(Port(f"s{n}", 1), IPv4Network(f"10.0.{n}.0/24")) for n in range(EDGES))
    return Fabric(Network("jellyfish", tuple(Node(f"s{n}") for n in graph), links), ports, edges)


def routed(fabric: Fabric) -> Intent:
    """Routes follow random link costs, so that many are not the shortest and need several labels."""
    graph: nx.Graph[str] = nx.Graph()
    for link in fabric.network.links:
        graph.add_edge(link.a, link.b, id=link.id, weight=random.Random(link.id).uniform(1, 4))
    switches = [edge.port.switch for edge in fabric.edges]
    routes = []
    for src in switches:
        paths = nx.single_source_dijkstra_path(graph, src)
        for nodes in (paths[dst] for dst in switches if dst != src):
            path = Path(tuple(nodes), tuple(graph.edges[hop]["id"] for hop in pairwise(nodes)))
            routes.append(Route(src, nodes[-1], 1.0, (path,)))
    return Intent(fabric, routes)


def asleep(fabric: Fabric, count: int) -> Intent:
    links = list(fabric.network.links)
    random.Random(0).shuffle(links)
    network = replace(fabric.network, links=tuple(links[count:]))
    return replace(routed(replace(fabric, network=network)), draining=links[:count])


def rows() -> Iterator[list[object]]:
    fabric = jellyfish()
    awake = routed(fabric)
    installed = plan_update({}, awake).target
    cases: list[tuple[str, Tables, Intent]] = [
        ("First install", {}, awake),
        ("Nothing changes", installed, awake),
        ("One switch restarted empty", {**installed, "s0": SwitchTables()}, awake),
        ("One link goes to sleep", installed, asleep(fabric, 1)),
        ("A third of the links go to sleep", installed, asleep(fabric, len(fabric.network.links) // 3)),
    ]
    for name, tables, intent in cases:
        wall, cpu = time.perf_counter(), time.process_time()
        update = plan_update(tables, intent)
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        sizes = [len(each.rules) for each in update.target.values()]
        writes = sum(len(step.writes) for step in update.steps)
        rules = f"{sum(sizes) / len(sizes):.0f} / {max(sizes)}"
        yield [name, f"{cpu:.1f}", f"{wall:.1f}", len(update.steps), writes, rules]


if __name__ == "__main__":
    print_table(["Case", "CPU s", "Wall s", "Steps", "Writes", "Rules a switch, mean / most"], rows())
