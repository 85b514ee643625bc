"""The shortest paths that Node-SIDs and detours follow."""

from collections.abc import Collection, Mapping

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from odl_green.model.digest import digest
from odl_green.model.network import Arc, Link, Network

_HOP_MS = 1e-3
_TIE_MS = 1e-6


def _cost(link: Link) -> float:
    """Delay, then hops, then a hash of the id: so a tie falls the same way whatever else changes."""
    return link.delay_ms + _HOP_MS + _TIE_MS * digest(link.id) / 2**64


class ShortestPaths:
    """Over the links of ``network``, but for the directions that are ``asleep``."""

    def __init__(self, network: Network, asleep: Collection[Arc] = ()) -> None:
        self.far: Mapping[Arc, str] = {
            arc: link.other(arc.src) for link in network.links for arc in link.arcs
        }
        """Where each direction leads."""
        self._names = list(network.node_by_id)
        self._index = {name: place for place, name in enumerate(self._names)}
        self._between: dict[tuple[int, int], list[Link]] = {}
        for link in sorted(network.links, key=_cost):
            a, b = self._index[link.a], self._index[link.b]
            for hop, arc in zip(((a, b), (b, a)), link.arcs, strict=True):
                if arc not in asleep:
                    self._between.setdefault(hop, []).append(link)
        ends = np.array(list(self._between), dtype=np.int32).reshape(-1, 2)
        costs = np.array([_cost(links[0]) for links in self._between.values()], dtype=float)
        # Every hop is turned round, because searches start where the paths end.
        self._graph = csr_array((costs, (ends[:, 1], ends[:, 0])), shape=(len(self._names),) * 2)
        self._trees: dict[str, Mapping[str, Arc]] = {}
        self._detours: dict[Arc, tuple[Arc, ...]] = {}

    def tree(self, root: str) -> Mapping[str, Arc]:
        """The next hop of every other node that can reach ``root``."""
        if root not in self._trees:
            self._trees[root] = {
                self._names[node]: self._arc(node, toward)
                for node, toward in enumerate(self._toward(self._index[root]))
                if toward >= 0
            }
        return self._trees[root]

    def path(self, src: str, dst: str) -> tuple[Arc, ...]:
        """Empty where there is none."""
        tree, arcs = self.tree(dst), []
        while src in tree:
            arcs.append(tree[src])
            src = self.far[tree[src]]
        return tuple(arcs)

    def detour(self, arc: Arc) -> tuple[Arc, ...]:
        """To the far end of a link without it. Empty for a bridge."""
        if arc not in self._detours:
            self._detours[arc] = self._find_detour(arc)
        return self._detours[arc]

    def _find_detour(self, arc: Arc) -> tuple[Arc, ...]:
        node, far = self._index[arc.src], self._index[self.far[arc]]
        for link in self._between[node, far]:
            if link.id != arc.link:
                return (Arc(link.id, arc.src),)
        graph = self._graph
        row = slice(graph.indptr[far], graph.indptr[far + 1])
        place = row.start + graph.indices[row].tolist().index(node)
        cost, graph.data[place] = graph.data[place], np.inf
        toward = self._toward(far)
        graph.data[place] = cost
        arcs = []
        while toward[node] >= 0:
            arcs.append(self._arc(node, toward[node]))
            node = toward[node]
        return tuple(arcs)

    def _toward(self, root: int) -> list[int]:
        _, previous = dijkstra(self._graph, indices=[root], return_predecessors=True)
        return list(previous[0].tolist())

    def _arc(self, node: int, neighbour: int) -> Arc:
        return Arc(self._between[node, neighbour][0].id, self._names[node])
