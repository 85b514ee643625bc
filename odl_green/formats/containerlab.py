"""A containerlab topology file, with links in its brief or its extended form."""

from typing import Any

from odl_green.formats.draft import Draft, DraftLink
from odl_green.formats.json_syntax import Location
from odl_green.formats.notes import quoted
from odl_green.model.network import Node
from odl_green.text import counted

_OUTSIDE = ("host", "mgmt-net", "macvlan")


def recognises(data: dict[str, Any]) -> bool:
    return isinstance(data.get("topology"), dict) and "nodes" not in data


def read(draft: Draft, data: dict[str, Any]) -> None:
    draft.format = "containerlab"
    draft.name = data["name"] if isinstance(data.get("name"), str) else None
    topology = data["topology"]
    if not isinstance(topology.get("nodes"), dict):
        raise draft.error(("topology", "nodes"), "should map each node's name to its settings")
    for name in topology["nodes"]:
        draft.add_node(("topology", "nodes", name), Node(name))
    outward = 0
    for place, entry in draft.entries(topology, "links", "topology"):
        ends = entry.get("endpoints")
        if "endpoint" in entry:
            outward += 1
            continue
        if not isinstance(ends, list) or len(ends) != 2:
            raise draft.error(place, "needs two endpoints")
        (a, port_a), (b, port_b) = (_end(draft, place, end) for end in ends)
        if any(name in _OUTSIDE and name not in draft.nodes for name in (a, b)):
            outward += 1
        else:
            draft.add_link(DraftLink(place, a, b, port_a=port_a, port_b=port_b))
    if outward:
        draft.note(f"left out {counted(outward, 'link')} leading out of the lab")
    draft.note("each of the lab's nodes is taken as a switch, whatever its kind")


def _end(draft: Draft, place: Location, end: Any) -> tuple[str, str]:
    if isinstance(end, dict) and "node" in end:
        return str(end["node"]), str(end.get("interface", ""))
    if not isinstance(end, str) or ":" not in end:
        raise draft.error(place, f"an endpoint should be node:interface (got {quoted(end)})")
    node, _, interface = end.partition(":")
    return node, interface
