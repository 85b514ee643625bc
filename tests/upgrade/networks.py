"""Small networks for the upgrade tests."""

import random
from itertools import permutations

import networkx as nx

from odl_green.model.network import Demand, Link, Network, Node
from odl_green.studies.upgrade.options import UpgradeOptions

EXAMPLE_LINKS = ["12", "23", "34", "41", "15", "25", "35", "45"]
EXAMPLE_OPTIONS = UpgradeOptions(budget=45, stages=2, price=15, price_fall=0.2, growth=0.2, max_utilization=1)


def example(nodes="12345", links=EXAMPLE_LINKS):
    """The paper's square with a switch in the middle."""
    return Network(
        "example",
        tuple(Node(node) for node in nodes),
        tuple(Link(f"{a}-{b}", a, b, 10, 1, cables=2) for a, b in links),
        (Demand("1", "3", 5), Demand("2", "4", 5)),
    )


def random_network(seed, size=6, links=9, demands=10, mbps=4.0):
    draw = random.Random(seed)
    while not nx.is_connected(graph := nx.gnm_random_graph(size, links, draw.randrange(10**9))):
        pass
    names = [f"n{number}" for number in graph]
    delays = draw.choice([(1,), (1, 2), (1.0, 1.3, 1.7, 2.2)])
    return Network(
        "random",
        tuple(Node(name) for name in names),
        tuple(Link(f"{a}-{b}", f"n{a}", f"n{b}", 30, draw.choice(delays), cables=3) for a, b in graph.edges),
        tuple(
            Demand(src, dst, round(draw.uniform(0.1, 1) * mbps, 2))
            for src, dst in draw.sample(list(permutations(names, 2)), demands)
        ),
    )
