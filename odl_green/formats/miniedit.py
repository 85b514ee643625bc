"""The .mn file that Mininet's MiniEdit saves."""

from typing import Any

from odl_green.formats.draft import Draft, DraftLink
from odl_green.formats.json_syntax import Location
from odl_green.formats.link_attributes import fill_link
from odl_green.model.network import Node
from odl_green.text import counted


def recognises(data: dict[str, Any]) -> bool:
    return "switches" in data and "hosts" in data and "nodes" not in data


def read(draft: Draft, data: dict[str, Any]) -> None:
    draft.format = "MiniEdit"
    hosts = {_name(draft, place, host, "h") for place, host in draft.entries(data, "hosts")}
    for place, switch in draft.entries(data, "switches"):
        legacy = str(_options(draft, place, switch).get("switchType")).startswith("legacy")
        # A canvas counts downward.
        x, y = (draft.number(place, "a coordinate", switch.get(key, 0)) for key in "xy")
        draft.add_node(place, Node(_name(draft, place, switch, "s"), not legacy, (x, -y)))
    for place, entry in draft.entries(data, "links"):
        a, b = str(entry.get("src")), str(entry.get("dest"))
        if hosts.isdisjoint((a, b)):
            link, options = DraftLink(place, a, b), _options(draft, place, entry)
            # Mininet hands the delay to tc, which takes a bare number as microseconds.
            fill_link(draft, link, {"bw_mbps": options.get("bw"), "delay_us": options.get("delay")})
            draft.ignored |= dict.fromkeys(key for key in options if key not in ("bw", "delay"))
            draft.add_link(link)
    if hosts:
        draft.note(f"left out {counted(len(hosts), 'host')} and the links to them")


def _options(draft: Draft, place: Location, entry: dict[str, Any]) -> dict[str, Any]:
    options = entry.get("opts") or {}
    if not isinstance(options, dict):
        raise draft.error((*place, "opts"), "should be a mapping of keys to values")
    return options


def _name(draft: Draft, place: Location, entry: dict[str, Any], prefix: str) -> str:
    return str(_options(draft, place, entry).get("hostname") or f"{prefix}{entry.get('number')}")
