"""Which links to wake first when one fills, known from the topology alone, before any demand is measured."""

from collections.abc import Collection

import networkx as nx

from odl_green.model.network import Network


class Reserve:
    """``network`` has the links that are up or can be woken."""

    def __init__(self, network: Network, asleep: Collection[str]) -> None:
        self._links, self._asleep = network.link_by_id, asleep
        self._graph: nx.MultiGraph[str] = nx.MultiGraph()
        for link in network.links:
            self._graph.add_edge(link.a, link.b, link.id)
        self._known: dict[str, frozenset[str]] = {}

    def behind(self, link_id: str) -> frozenset[str]:
        """The sleeping links on the shortest way round this link. None where that way is awake already."""
        if link_id not in self._known:
            self._known[link_id] = frozenset(self._way_round(link_id)).intersection(self._asleep)
        return self._known[link_id]

    def _way_round(self, link_id: str) -> list[str]:
        link = self._links[link_id]
        others = nx.restricted_view(self._graph, (), [(link.a, link.b, link_id)])
        try:
            nodes = nx.shortest_path(others, link.a, link.b)
        except nx.NetworkXNoPath:
            return []
        return [min(others[a][b], key=lambda each: each in self._asleep) for a, b in nx.utils.pairwise(nodes)]
