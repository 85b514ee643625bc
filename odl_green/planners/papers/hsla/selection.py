"""Which nodes are SDN, and how central each node is."""

import random
from dataclasses import replace
from typing import Literal

import networkx as nx

from odl_green.model.network import Network

Measure = Literal["degree", "closeness", "betweenness"]


def centrality(network: Network, measure: Measure) -> dict[str, float]:
    """Links at the node; one over its mean hop count to the others; or the pairs that it lies between."""
    if measure == "degree":
        return {node: len(links) for node, links in network.links_at.items()}
    graph: nx.Graph[str] = nx.Graph()
    graph.add_nodes_from(network.node_by_id)
    graph.add_edges_from((link.a, link.b) for link in network.links)
    if measure == "closeness":
        found = nx.closeness_centrality(graph)
    else:
        found = nx.betweenness_centrality(graph, normalized=False)
    return {node: round(value, 9) for node, value in found.items()}


def with_sdn_share(
    network: Network, share: float, selection: Measure | Literal["random"] = "degree", seed: int = 0
) -> Network:
    """The network with that share of its nodes SDN, to the nearest node. Ties go by the order of nodes.

    A larger share always includes a smaller one.
    """
    ranked = list(network.node_by_id)
    if selection == "random":
        random.Random(seed).shuffle(ranked)
    else:
        ranked.sort(key=centrality(network, selection).__getitem__, reverse=True)
    chosen = set(ranked[: int(share * len(ranked) + 0.5)])
    return replace(network, nodes=tuple(replace(node, sdn=node.id in chosen) for node in network.nodes))
