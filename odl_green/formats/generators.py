"""Synthetic networks and traffic. The same arguments and seed give the same result."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from random import Random

from odl_green.errors import InputError
from odl_green.formats.limits import MAX_DEMANDS, MAX_LINKS, MAX_NODES
from odl_green.formats.links import DEFAULT_CAPACITY_MBPS
from odl_green.model.network import Demand, Link, Network, Node, Pair

GRAVITY_PEAK = 0.4
"""With no total given, gravity traffic fills the busiest link this far on paths of fewest hops."""
MAX_DEGREE = 64


def jellyfish(
    switches: int, degree: int = 6, *, capacity_mbps: float = DEFAULT_CAPACITY_MBPS, seed: int = 0
) -> Network:
    """A connected random regular graph (Singla et al., NSDI 2012). An odd port out stays free."""
    import networkx as nx

    if not 2 <= degree <= MAX_DEGREE or switches <= degree:
        raise InputError(f"a Jellyfish needs a degree from 2 to {MAX_DEGREE}, and more switches than that")
    _check_size(switches, switches * degree // 2)
    random = Random(seed)
    odd = switches * degree % 2
    graph = (
        nx.random_regular_graph(degree, switches - odd, seed=random)
        if degree > 2
        else nx.cycle_graph(switches)
    )
    while not nx.is_connected(graph):
        graph = nx.random_regular_graph(degree, switches - odd, seed=random)
    # The last switch joins as a Jellyfish grows: it takes the place of random links.
    last = switches - 1
    for _ in range(odd * degree // 2):
        graph.add_node(last)
        a, b = random.choice([edge for edge in sorted(graph.edges) if not {last, *graph[last]} & set(edge)])
        graph.remove_edge(a, b)
        graph.add_edges_from([(a, last), (b, last)])
    nodes = [Node(f"s{number + 1}") for number in range(switches)]
    pairs = ((nodes[a].id, nodes[b].id) for a, b in sorted(map(sorted, graph.edges)))
    return _network(f"jellyfish-{switches}", nodes, pairs, capacity_mbps)


def fat_tree(k: int, *, capacity_mbps: float = DEFAULT_CAPACITY_MBPS) -> Network:
    """The switches of a k-ary fat-tree (Al-Fares et al., SIGCOMM 2008): core, aggregation and edge."""
    if k < 2 or k % 2:
        raise InputError(f"a fat-tree needs an even k of at least 2 (got {k})")
    _check_size(5 * k * k // 4, k**3 // 2)
    half = k // 2
    tiers = {"core": half * half, "agg": k * half, "edge": k * half}
    nodes = [
        Node(f"{tier}{number + 1}", position=((number + 0.5) * 1000 / count, 600.0 - 300 * row))
        for row, (tier, count) in enumerate(tiers.items())
        for number in range(count)
    ]
    pairs = []
    for agg in range(k * half):
        pod, column = divmod(agg, half)
        pairs += [(f"core{column * half + port + 1}", f"agg{agg + 1}") for port in range(half)]
        pairs += [(f"agg{agg + 1}", f"edge{pod * half + port + 1}") for port in range(half)]
    return _network(f"fat-tree-{k}", nodes, pairs, capacity_mbps)


def gravity(
    network: Network,
    mbps: float | None = None,
    pairs: int | None = None,
    *,
    seed: int = 0,
    among: Sequence[str] | None = None,
) -> tuple[Demand, ...]:
    """Each demand is the product of random, exponential weights of its ends (Roughan, ACM CCR 35(5), 2005).

    ``mbps`` is the total. ``pairs`` are drawn at random ``among`` the nodes; by default all take part.
    Nodes that cannot reach each other exchange nothing.
    """
    nodes = list(network.node_by_id if among is None else among)
    possible = len(nodes) * (len(nodes) - 1)
    count = possible if pairs is None else pairs
    if not 1 <= count <= min(possible, MAX_DEMANDS):
        raise InputError(
            f"gravity cannot make {count:,} demands: {len(nodes):,} nodes have {possible:,} pairs, "
            f"and the limit is {MAX_DEMANDS:,}"
        )
    random = Random(seed)
    sends, takes = ({node: random.expovariate(1) for node in nodes} for _ in range(2))
    rows: dict[str, dict[str, float]] = defaultdict(dict)
    for index in range(possible) if pairs is None else sorted(random.sample(range(possible), pairs)):
        row, column = divmod(index, len(nodes) - 1)
        src, dst = nodes[row], nodes[column + (column >= row)]
        rows[src][dst] = sends[src] * takes[dst]
    reachable, peak = _route(network, rows)
    if not reachable:
        raise InputError("gravity cannot make demands: no two of the nodes are connected")
    factor = GRAVITY_PEAK / peak if mbps is None else mbps / sum(demand.mbps for demand in reachable)
    return tuple(Demand(demand.src, demand.dst, demand.mbps * factor) for demand in reachable)


def _route(network: Network, rows: dict[str, dict[str, float]]) -> tuple[list[Demand], float]:
    """The demands that have a path, and their peak utilisation on breadth-first trees."""
    neighbours = {
        node: [(link.other(node), link) for link in links] for node, links in network.links_at.items()
    }
    used: dict[tuple[str, str], float] = defaultdict(float)
    reachable = []
    for src, row in rows.items():
        order = [src]
        parents: dict[str, tuple[str, Link]] = {}
        for node in order:
            for far, link in neighbours[node]:
                if far not in parents and far != src:
                    parents[far] = (node, link)
                    order.append(far)
        below = defaultdict(float, row)
        for node, (parent, link) in reversed(parents.items()):
            below[parent] += below[node]
            used[link.id, parent] += below[node] / link.capacity_mbps
        reachable += [Demand(src, dst, weight) for dst, weight in row.items() if dst in parents]
    return reachable, max(used.values(), default=0.0)


def _check_size(nodes: int, links: int) -> None:
    if nodes > MAX_NODES or links > MAX_LINKS:
        raise InputError(f"that network is over the limit of {MAX_NODES:,} nodes or {MAX_LINKS:,} links")


def _network(name: str, nodes: list[Node], pairs: Iterable[Pair], capacity_mbps: float) -> Network:
    return Network(name, tuple(nodes), tuple(Link(f"{a}-{b}", a, b, capacity_mbps) for a, b in pairs))
