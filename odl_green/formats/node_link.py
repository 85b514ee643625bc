"""networkx's node-link JSON, with topohub's demands if it has them."""

from collections.abc import Iterator
from typing import Any

from odl_green.formats.draft import Draft, DraftDemand
from odl_green.formats.graphs import Attributes, add_edge, add_node
from odl_green.formats.json_syntax import Location


def recognises(data: Any) -> bool:
    if not isinstance(data, dict):
        return False
    edges = data.get("edges", data.get("links"))
    if isinstance(edges, list) and edges and isinstance(edges[0], dict):
        return "source" in edges[0]
    return "multigraph" in data


def read(draft: Draft, data: dict[str, Any]) -> None:
    draft.format, draft.directed = "node-link JSON", data.get("directed") is True
    for place, attributes in _entries(draft, data, "nodes"):
        add_node(draft, place, attributes)
    for place, attributes in _entries(draft, data, "edges" if "edges" in data else "links"):
        add_edge(draft, place, attributes)
    graph = data.get("graph")
    if isinstance(graph, dict):
        draft.name = graph["name"] if isinstance(graph.get("name"), str) else None
        _read_demands(draft, graph.get("demands") or {})
    if data.get("demands"):
        raise draft.error(
            ("demands",), "demands go with links that name their ends a and b, not source and target"
        )


def _entries(draft: Draft, data: dict[str, Any], key: str) -> Iterator[tuple[Location, Attributes]]:
    entries = data.get(key, [])
    if not isinstance(entries, list):
        raise draft.error((key,), "should be a list")
    for index, entry in enumerate(entries):
        if not isinstance(entry, dict):
            raise draft.error((key, index), "should be a mapping of keys to values")
        yield (key, index), {name.lower(): value for name, value in entry.items()}


def _read_demands(draft: Draft, table: Any) -> None:
    if not isinstance(table, dict) or not all(isinstance(row, dict) for row in table.values()):
        raise draft.error(("graph", "demands"), "should map each source to its destinations and their rates")
    for src, row in table.items():
        for dst, value in row.items():
            place = ("graph", "demands", str(src), str(dst))
            draft.add_demand(
                DraftDemand(place, str(src), str(dst), draft.quantity(place, "the demand", value))
            )
    if draft.demands:
        draft.note("the demands state no unit: assumed Mbit/s")
