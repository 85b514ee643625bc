"""networkx's node-link JSON, with topohub's demands if it has them."""

from typing import Any

from odl_green.formats.draft import Draft, DraftDemand
from odl_green.formats.graphs import add_edge, add_node
from odl_green.formats.notes import quoted
from odl_green.formats.units import rate_unit
from odl_green.text import counted


def recognises(data: dict[str, Any]) -> bool:
    edges = data.get("edges", data.get("links"))
    if isinstance(edges, list) and edges and isinstance(edges[0], dict):
        return "source" in edges[0]
    return "multigraph" in data


def read(draft: Draft, data: dict[str, Any]) -> None:
    draft.format, draft.directed = "node-link JSON", data.get("directed") is True
    for place, attributes in draft.entries(data, "nodes"):
        add_node(draft, place, attributes)
    stated = data["graph"] if isinstance(data.get("graph"), dict) else {}
    graph = {key.lower(): value for key, value in (data | stated).items() if key in stated or "unit" in key}
    for place, attributes in draft.entries(data, "edges" if "edges" in data else "links"):
        add_edge(draft, place, attributes, graph)
    if data.get("multigraph") is False:
        _drop_repeats(draft)
    elif not data.get("multigraph"):
        draft.directed |= draft.lists_both_directions()
    draft.name = graph["name"] if isinstance(graph.get("name"), str) else None
    _read_demands(draft, graph.get("demands") or {}, graph.get("demand_unit") or graph.get("unit"))
    if data.get("demands"):
        raise draft.error(
            ("demands",), "demands go with links that name their ends a and b, not source and target"
        )


def _drop_repeats(draft: Draft) -> None:
    """As in networkx, the last mention of a link holds. Opposite directions are paired later."""
    links = {(link.a, link.b): link for link in draft.links}
    if repeats := len(draft.links) - len(links):
        draft.note(f"the graph is no multigraph: dropped {counted(repeats, 'repeated link')}")
    draft.links = list(links.values())
    draft.directed |= any((b, a) in links for a, b in links if a != b)


def _read_demands(draft: Draft, table: Any, stated: Any) -> None:
    unit = rate_unit(str(stated)) if stated and table else 1.0
    if unit is None:
        raise draft.error(("graph",), f"the unit {quoted(stated)} of the demands is not a rate such as kbps")
    if not isinstance(table, dict) or not all(isinstance(row, dict) for row in table.values()):
        raise draft.error(("graph", "demands"), "should map each source to its destinations and their rates")
    for src, row in table.items():
        for dst, value in row.items():
            place = ("graph", "demands", str(src), str(dst))
            draft.add_demand(
                DraftDemand(place, str(src), str(dst), draft.quantity(place, "the demand", value, unit))
            )
    if draft.demands and not stated:
        draft.note("the demands state no unit: assumed Mbit/s")
