"""GraphML, as the Topology Zoo and networkx write it."""

from collections import ChainMap
from collections.abc import Iterator, Mapping

from odl_green.formats.draft import Draft
from odl_green.formats.graphs import add_edge, add_node
from odl_green.formats.xml_syntax import Element


def read(draft: Draft, root: Element) -> None:
    draft.format = "GraphML"
    graphs = list(root.all("graph"))
    if len(graphs) != 1 or any(graphs[0].all("node", "graph")) or any(graphs[0].all("hyperedge")):
        raise draft.error(root.line, "should hold one <graph>, with no nested graphs or hyperedges")
    (graph,) = graphs
    draft.directed = graph.attributes.get("edgedefault", "").lower() == "directed"
    keys = [(key.attributes, key.value("default")) for key in root.all("key")]
    names = {key.get("id"): key.get("attr.name", key.get("id", "")).lower() for key, _ in keys}

    def stated(element: Element) -> dict[str, str]:
        return {names.get(data.attributes.get("key"), ""): data.text for data in element.all("data")}

    draft.name = stated(graph).get("label") or stated(graph).get("name")

    def attributes(kind: str) -> Iterator[tuple[int, Mapping[str, str]]]:
        defaults = {
            names[key.get("id")]: default
            for key, default in keys
            if default and key.get("for", "all") in (kind, "all")
        }
        for element in graph.all(kind):
            yield element.line, ChainMap(element.attributes, stated(element), defaults)

    for line, node in attributes("node"):
        add_node(draft, line, node)
    whole = stated(root) | stated(graph)
    for line, edge in attributes("edge"):
        add_edge(draft, line, edge, whole)
    draft.directed |= draft.lists_both_directions()
