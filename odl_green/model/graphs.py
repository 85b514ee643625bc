"""Graph questions about a set of links."""

from collections.abc import Collection, Iterable

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from odl_green.model.network import Link, Network, Pair


def bridges(links: Iterable[Link]) -> set[str]:
    """The links whose loss would cut the graph. Parallel links protect each other."""
    import networkx as nx  # Slow to load, and plans without protection never need it.

    between: dict[frozenset[str], list[str]] = {}
    graph: nx.Graph[str] = nx.Graph()
    for link in links:
        between.setdefault(frozenset((link.a, link.b)), []).append(link.id)
        graph.add_edge(link.a, link.b)
    cuts = (between[frozenset(ends)] for ends in nx.bridges(graph))
    return {ids[0] for ids in cuts if len(ids) == 1}


def components(nodes: Iterable[str], links: Iterable[Link]) -> dict[str, int]:
    """A number for each node, the same for nodes that reach each other."""
    return strong_components(nodes, (hop for link in links for hop in ((link.a, link.b), (link.b, link.a))))


def strong_components(nodes: Iterable[str], hops: Iterable[Pair]) -> dict[str, int]:
    """The same, where each hop leads one way only. Numbers rise in the order of ``nodes``."""
    index = {node: number for number, node in enumerate(dict.fromkeys(nodes))}
    ends = np.array([index.setdefault(node, len(index)) for hop in hops for node in hop], dtype=np.int32)
    graph = csr_array((np.ones(len(ends) // 2), (ends[::2], ends[1::2])), shape=(len(index), len(index)))
    labels = connected_components(graph, connection="strong")[1].tolist()
    numbers: dict[int, int] = {}
    return {node: numbers.setdefault(label, len(numbers)) for node, label in zip(index, labels, strict=True)}


def shortest_delays(
    network: Network, sources: Collection[str], no_transit: Collection[str] = ()
) -> dict[str, dict[str, float]]:
    """The least delay from each source to every node. Paths may start or end at ``no_transit`` nodes only."""
    if not sources:
        return {}
    names = list(network.node_by_id)
    arrive = {node: index for index, node in enumerate(names)}
    # A node that must not be crossed is left through a copy of itself that nothing leads to.
    leave = arrive | {node: len(names) + index for index, node in enumerate(no_transit)}
    least: dict[tuple[int, int], float] = {}
    for link in network.links:
        for hop in (leave[link.a], arrive[link.b]), (leave[link.b], arrive[link.a]):
            least[hop] = min(least.get(hop, np.inf), link.delay_ms)
    size = len(names) + len(no_transit)
    hops = np.array(list(least), dtype=np.int32).reshape(-1, 2)
    graph = csr_array((np.array(list(least.values()), float), (hops[:, 0], hops[:, 1])), shape=(size, size))
    table = dijkstra(graph, indices=[leave[source] for source in sources])
    return {
        source: dict(zip(names, row.tolist(), strict=False))
        for source, row in zip(sources, table, strict=True)
    }
