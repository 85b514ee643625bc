"""Our own network file, in JSON or YAML."""

import re
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from typing import Any
from zoneinfo import ZoneInfo

from pydantic import BaseModel, ConfigDict, Field

from odl_green.formats.documents import Document
from odl_green.formats.draft import Draft, DraftDemand, DraftLink
from odl_green.formats.json_syntax import Location
from odl_green.formats.notes import quoted
from odl_green.formats.units import rate_unit, time_unit
from odl_green.model.network import Node
from odl_green.model.periods import UTC_ZONE, Period, Zone
from odl_green.text import listed

_KEYS = {
    "nodes": ("id", "sdn", "label", "position"),
    "links": ("a", "b", "capacity_mbps", "delay_ms", "cables", "id", "card_a", "card_b", "port_a", "port_b"),
    "demands": ("src", "dst", "mbps", "period"),
}
_TOP_KEYS = ("name", *_KEYS, "periods", "timezone")
_OTHER_WORDS = {
    "edges": "links",
    "bandwidth": "capacity_mbps",
    "speed": "capacity_mbps",
    "latency": "delay_ms",
    "latency_ms": "delay_ms",
    "traffic": "demands",
    "flows": "demands",
}
_SLIP_LIKENESS = 0.66
_TRUTH = {
    "true": True,
    "yes": True,
    "on": True,
    "1": True,
    "false": False,
    "no": False,
    "off": False,
    "0": False,
}

Entry = Mapping[str, Any]


class _Times(BaseModel):
    model_config = ConfigDict(extra="forbid")

    timezone: Zone = UTC_ZONE
    periods: dict[str, Period] = Field(default_factory=dict)


def read(draft: Draft, document: Document) -> None:
    draft.format, draft.keeps_zero_demands = "odl-green", True
    ignored: dict[str, None] = {}
    data = {"demands": document.data} if isinstance(document.data, list) else document.data
    top = _entry(draft, (), data, _TOP_KEYS, ignored)
    draft.name = _optional_name(draft, (), top, "name")
    for section, add in ("nodes", _add_node), ("links", _add_link), ("demands", _add_demand):
        at = () if data is not document.data else (section,)
        for place, item in _items(draft, at, top.get(section)):
            short = section == "nodes" and isinstance(item, str | int)
            add(draft, place, _entry(draft, place, {"id": item} if short else item, _KEYS[section], ignored))
    if top.get("periods") or top.get("timezone"):
        _read_periods(draft, document, top)
    if ignored:
        draft.note(f"ignored keys that mean nothing here: {listed(map(quoted, ignored))}")


def _items(draft: Draft, place: Location, items: Any) -> Iterator[tuple[Location, Any]]:
    if items is not None and not isinstance(items, list):
        raise draft.error(place, "should be a list")
    return (((*place, index), item) for index, item in enumerate(items or ()))


def _entry(
    draft: Draft, place: Location, item: Any, known: tuple[str, ...], ignored: dict[str, None]
) -> Entry:
    """Keys in any letter case. One that is nearly an absent key is a slip; others are the user's own."""
    if not isinstance(item, dict):
        raise draft.error(place, f"should be a mapping with the keys {', '.join(known[:3])}")
    if all(map(known.__contains__, item)):
        return item
    entry: dict[str, Any] = {}
    # The first release ignored keys such as "ports" and "cost", so they are no slips for these two.
    absent = set(known).difference(("port_a", "port_b"), (key.strip().lower() for key in item))
    for key, value in item.items():
        folded = key.strip().lower()
        if folded in entry:
            raise draft.error((*place, key), "is given twice")
        if folded in known:
            entry[folded] = value
            continue
        word = _OTHER_WORDS.get(folded, folded[:80])
        if key not in ignored and (near := get_close_matches(word, absent, 1, _SLIP_LIKENESS)):
            raise draft.error((*place, key), f"unknown key; did you mean {near[0]!r}?")
        if re.fullmatch(r"(\w+_)?units?", folded) and _is_other_unit(str(value)):
            raise draft.error((*place, key), "is not read: rates are in Mbit/s here, and delays in ms")
        ignored[key] = None
    return entry


def _is_other_unit(text: str) -> bool:
    return (rate_unit(text) or time_unit(text) or 1) != 1


def _add_node(draft: Draft, place: Location, entry: Entry) -> None:
    sdn = _TRUTH.get(str(entry.get("sdn", True)).strip().lower())
    if sdn is None:
        raise draft.error((*place, "sdn"), f"should be true or false (got {quoted(entry['sdn'])})")
    position = entry.get("position")
    if position is not None:
        if not isinstance(position, list | tuple) or len(position) != 2:
            raise draft.error((*place, "position"), "should be two numbers, [x, y] or [longitude, latitude]")
        position = tuple(draft.number((*place, "position"), "a coordinate", value) for value in position)
    node = Node(_name(draft, place, entry, "id"), sdn, position, _optional_name(draft, place, entry, "label"))
    draft.add_node(place, node)


def _add_link(draft: Draft, place: Location, entry: Entry) -> None:
    link = DraftLink(place, _name(draft, place, entry, "a"), _name(draft, place, entry, "b"))
    if entry.get("capacity_mbps") is not None:
        link.capacity_mbps = draft.quantity((*place, "capacity_mbps"), "the capacity", entry["capacity_mbps"])
    if entry.get("delay_ms") is not None:
        link.delay_ms = draft.quantity((*place, "delay_ms"), "the delay", entry["delay_ms"])
    if entry.get("cables") is not None:
        link.cables = draft.cables((*place, "cables"), entry["cables"])
    link.id, link.card_a, link.card_b, link.port_a, link.port_b = (
        _optional_name(draft, place, entry, key) for key in ("id", "card_a", "card_b", "port_a", "port_b")
    )
    draft.add_link(link)


def _add_demand(draft: Draft, place: Location, entry: Entry) -> None:
    src, dst = _name(draft, place, entry, "src"), _name(draft, place, entry, "dst")
    if "mbps" not in entry:
        raise draft.error((*place, "mbps"), "is missing")
    mbps = draft.quantity((*place, "mbps"), "the demand", entry["mbps"])
    draft.add_demand(DraftDemand(place, src, dst, mbps, _optional_name(draft, place, entry, "period")))


def _name(draft: Draft, place: Location, entry: Entry, key: str) -> str:
    value = entry.get(key)
    if isinstance(value, str):
        return value
    if value is None:
        raise draft.error((*place, key), "is missing")
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise draft.error((*place, key), f"should be a name (got {quoted(value)})")
    return str(value)


def _optional_name(draft: Draft, place: Location, entry: Entry, key: str) -> str | None:
    return None if entry.get(key) in (None, "") else _name(draft, place, entry, key)


def _read_periods(draft: Draft, document: Document, top: Entry) -> None:
    times = document.validate(_Times, {key: top[key] for key in _Times.model_fields if top.get(key)})
    draft.timezone = times.timezone
    for name, period in times.periods.items():
        draft.periods[name] = _in_zone(period, times.timezone)


def _in_zone(period: Period, zone: ZoneInfo) -> Period:
    return period if "timezone" in period.model_fields_set else period.model_copy(update={"timezone": zone})
