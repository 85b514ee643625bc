"""The attributes that GML, GraphML and node-link JSON give to nodes and edges."""

import re
from collections.abc import Mapping
from typing import Any

from odl_green.formats.draft import Draft, DraftLink, Place
from odl_green.formats.geography import FIBRE_KM_PER_MS, Position, fibre_delay_ms
from odl_green.formats.notes import quoted
from odl_green.formats.units import rate_in_label
from odl_green.model.network import Node

Attributes = Mapping[str, Any]
"""By key in lower case."""

_CAPACITY_UNITS = {"capacity_mbps": 1.0, "linkspeedraw": 1e-6, "capacity": 1.0, "bandwidth": 1.0, "bw": 1.0}
_DELAY_KEYS = ("delay_ms", "latency_ms", "delay", "latency")


def add_node(draft: Draft, place: Place, attributes: Attributes) -> None:
    node_id = _name(draft, place, attributes, "id")
    label = str(attributes.get("label") or attributes.get("name") or "").strip()
    sdn = str(attributes.get("sdn", True)).lower() not in ("false", "0", "no")
    position = _position(draft, place, attributes)
    draft.add_node(place, Node(node_id, sdn, position, label if label and label != node_id else None))


def add_edge(draft: Draft, place: Place, attributes: Attributes) -> None:
    link = DraftLink(
        place, _name(draft, place, attributes, "source"), _name(draft, place, attributes, "target")
    )
    if key := _first(attributes, *_CAPACITY_UNITS):
        link.capacity_mbps = draft.quantity(place, key, attributes[key], _CAPACITY_UNITS[key]) or None
        if key == "linkspeedraw":
            draft.note("LinkSpeedRaw is read as bit/s")
        elif key != "capacity_mbps":
            draft.note(f"the attribute {key} states no unit: assumed Mbit/s")
    link.likely_mbps = rate_in_label(str(attributes.get("linklabel", "")))
    draft.hint = "the speed in each link's label"
    if key := _first(attributes, *_DELAY_KEYS):
        link.delay_ms = draft.quantity(place, key, re.sub(r"ms\s*$", "", str(attributes[key])))
        if not key.endswith("_ms"):
            draft.note(f"the attribute {key} is read as ms")
    elif _first(attributes, "dist"):
        link.delay_ms = fibre_delay_ms(draft.quantity(place, "dist", attributes["dist"]))
        draft.note(f"delays come from each link's length (dist, in km) at {FIBRE_KM_PER_MS:g} km per ms")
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
