"""The attributes that GML, GraphML and node-link JSON give to nodes and edges, by key in lower case."""

from odl_green.formats.draft import Draft, DraftLink, Place
from odl_green.formats.geography import Position
from odl_green.formats.link_attributes import Attributes, fill_link
from odl_green.formats.notes import quoted
from odl_green.formats.units import rate_in_label
from odl_green.model.network import Node

_OWN_KEYS = ("source", "target", "id", "key", "cables", "linklabel")


def add_node(draft: Draft, place: Place, attributes: Attributes) -> None:
    node_id = _name(draft, place, attributes, "id")
    label = str(attributes.get("label") or attributes.get("name") or "").strip()
    sdn = str(attributes.get("sdn", True)).lower() not in ("false", "0", "no")
    position = _position(draft, place, attributes)
    draft.add_node(place, Node(node_id, sdn, position, label if label and label != node_id else None))


def add_edge(draft: Draft, place: Place, attributes: Attributes, graph: Attributes) -> None:
    """``graph`` has the attributes of the whole graph, which may state units."""
    link = DraftLink(
        place, _name(draft, place, attributes, "source"), _name(draft, place, attributes, "target")
    )
    units = {key: value for key, value in graph.items() if key.endswith(("unit", "units"))}
    if unit := units.get("unit", units.get("units")):
        units.setdefault("capacity_unit", unit)
    used = fill_link(draft, link, {**units, **attributes})
    draft.ignored |= dict.fromkeys(key for key in attributes if key not in used and key not in _OWN_KEYS)
    link.likely_mbps = rate_in_label(str(attributes.get("linklabel", "")))
    draft.hint = "the speed in each link's label"
    if _first(attributes, "cables"):
        link.cables = draft.cables(place, attributes["cables"])
    draft.add_link(link)


def _first(attributes: Attributes, *keys: str) -> str | None:
    return next((key for key in keys if attributes.get(key) not in (None, "")), None)


def _name(draft: Draft, place: Place, attributes: Attributes, key: str) -> str:
    value = attributes.get(key)
    if value is None:
        raise draft.error(place, f"{key} is missing")
    # networkx writes the nodes of a grid, which are tuples, as lists.
    parts = value if isinstance(value, list) else [value]
    if not all(isinstance(part, str | int | float) for part in parts):
        raise draft.error(place, f"{key} should be a name (got {quoted(value)})")
    return ",".join(map(str, parts))


def _position(draft: Draft, place: Place, attributes: Attributes) -> Position | None:
    x, y = _first(attributes, "longitude", "lon"), _first(attributes, "latitude", "lat")
    if x and y:
        draft.geographic = True
        point = [attributes[x], attributes[y]]
    else:
        point = attributes.get("pos", [attributes.get("x"), attributes.get("y")])
    if not isinstance(point, list) or len(point) != 2 or None in point:
        return None
    return draft.number(place, "a coordinate", point[0]), draft.number(place, "a coordinate", point[1])
