"""OpenDaylight's network-topology as RESTCONF gives it, in RFC 8040's dialect or the older draft's."""

from typing import Any

from odl_green.formats.draft import Draft, DraftLink
from odl_green.formats.json_syntax import Location
from odl_green.formats.notes import quoted
from odl_green.model.network import Node
from odl_green.text import counted, listed

_WHOLE = ("network-topology:network-topology", "network-topology")
_LISTS = ("network-topology:topology", "topology")
_OPENFLOW = "flow:1"


def recognises(data: dict[str, Any]) -> bool:
    listed_here = any(isinstance(data.get(key), list) for key in _LISTS)
    return listed_here or "topology-id" in data or any(isinstance(data.get(key), dict) for key in _WHOLE)


def read(draft: Draft, data: dict[str, Any]) -> None:
    draft.format, draft.directed = "OpenDaylight topology", True
    at, topology = _topology(draft, data)
    hosts = set()
    for place, node in draft.entries(topology, "node", *at):
        name = _text(draft, place, node, "node-id")
        if name.startswith("host:"):
            hosts.add(name)
        else:
            draft.add_node(place, Node(name))
    for place, entry in draft.entries(topology, "link", *at):
        source, destination = entry.get("source"), entry.get("destination")
        a, b = _text(draft, place, source, "source-node"), _text(draft, place, destination, "dest-node")
        if hosts.isdisjoint((a, b)):
            port_a, port_b = _port(entry["source"], "source-tp"), _port(entry["destination"], "dest-tp")
            draft.add_link(DraftLink(place, a, b, port_a=port_a, port_b=port_b))
    if hosts:
        draft.note(f"left out {counted(len(hosts), 'host')} and the links to them")
    draft.note("OpenDaylight lists only the links that are up, and so none that is asleep")


def _topology(draft: Draft, data: dict[str, Any]) -> tuple[Location, dict[str, Any]]:
    """OpenFlow's topology, else the first that has links."""
    if "topology-id" in data:
        return (), data
    at = tuple(key for key in _WHOLE if isinstance(data.get(key), dict))[:1]
    inner = data[at[0]] if at else data
    found = [entry for key in _LISTS for entry in draft.entries(inner, key, *at)]
    if not found:
        raise draft.error(at, "holds no topology")
    chosen = max(found, key=lambda each: (bool(each[1].get("link")), each[1].get("topology-id") == _OPENFLOW))
    if others := [quoted(each[1].get("topology-id")) for each in found if each is not chosen]:
        draft.note(f"read the topology {quoted(chosen[1].get('topology-id'))}, and ignored {listed(others)}")
    return chosen


def _text(draft: Draft, place: Location, entry: Any, key: str) -> str:
    value = entry.get(key) if isinstance(entry, dict) else None
    if not isinstance(value, str):
        raise draft.error(place, f"{key} is missing")
    return value


def _port(end: dict[str, Any], key: str) -> str | None:
    return str(end[key]) if key in end else None
