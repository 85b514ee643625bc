"""Graph questions about a set of links."""

from collections.abc import Collection, Iterable

import networkx as nx
import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from odl_green.model.network import Link, Network


def bridges(links: Iterable[Link]) -> set[str]:
    """The links whose loss would cut the graph. Parallel links protect each other."""
    between: dict[frozenset[str], list[str]] = {}
    graph: nx.Graph[str] = nx.Graph()
    for link in links:
        between.setdefault(frozenset((link.a, link.b)), []).append(link.id)
        graph.add_edge(link.a, link.b)
    cuts = (between[frozenset(ends)] for ends in nx.bridges(graph))
    return {ids[0] for ids in cuts if len(ids) == 1}


def components(nodes: Iterable[str], links: Iterable[Link]) -> dict[str, int]:
    """A number for each node, the same for nodes that reach each other."""
    graph: nx.Graph[str] = nx.Graph()
    graph.add_nodes_from(nodes)
    graph.add_edges_from((link.a, link.b) for link in links)
    return {node: number for number, part in enumerate(nx.connected_components(graph)) for node in part}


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
