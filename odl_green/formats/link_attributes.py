"""A link's capacity and delay, from the attributes of a graph's edge or the cells of a table's row."""

import re
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from odl_green.formats.draft import Draft, DraftLink
from odl_green.formats.geography import FIBRE_KM_PER_MS, fibre_delay_ms
from odl_green.formats.notes import quoted
from odl_green.formats.units import capacity_unit, length_unit, rate_in_label, split_amount, time_unit

Attributes = Mapping[str, Any]


class _Quantity(NamedTuple):
    keys: tuple[str, ...]
    """In order of preference. A unit may follow, as in capacity_gbps."""
    unit: Callable[[str], float | None]
    usual: str


_QUANTITIES = {
    "capacity": _Quantity(
        ("linkspeedraw", "capacity", "bandwidth", "bw", "cap", "ifhighspeed", "ifspeed", "speed"),
        capacity_unit,
        "Mbit/s",
    ),
    "delay": _Quantity(("delay", "latency"), time_unit, "ms"),
    "length": _Quantity(("dist", "distance", "length"), length_unit, "km"),
}
_FIXED_UNITS = {"linkspeedraw": "bit/s", "ifspeed": "bit/s", "ifhighspeed": "Mbit/s"}
# The Zoo's LinkSpeed is left alone: it comes with LinkSpeedRaw.
_KEY = r"(?:(?:link|port|max)(?!speed)[\W_]?)?({})[\s_(\[-]*(?:in[ _])?(.*?)[)\]]?"


class _Key(NamedTuple):
    role: str
    word: str
    unit: str


@lru_cache(maxsize=1024)
def meaning(key: str) -> _Key | None:
    """What a key such as "Capacity (Gbps)" holds. The unit of ``capacity_unit`` is "unit"."""
    for role, quantity in _QUANTITIES.items():
        keys = "|".join(sorted(quantity.keys, key=len, reverse=True))
        if found := re.fullmatch(_KEY.format(keys), key[:200], re.I):
            unit = "unit" if found[2].lower() in ("unit", "units") else found[2]
            if key.lower() == f"{found[1].lower()}s":
                return _Key(role, found[1].lower(), "")
            if unit in ("", "unit") or quantity.unit(unit) or re.search(r"[(\[]|bps|b/s", key, re.I):
                return _Key(role, found[1].lower(), unit)
    return None


def fill_link(
    draft: Draft, link: DraftLink, attributes: Attributes, named: Mapping[str, str] | None = None
) -> set[str]:
    """Gives the keys that it used. ``named`` has the keys that the user chose, by role."""
    given = {key: value for key, value in attributes.items() if value not in (None, "")}
    used: set[str] = set()
    link.capacity_mbps = _quantity(draft, link, "capacity", given, named or {}, used)
    link.delay_ms = _quantity(draft, link, "delay", given, named or {}, used)
    if link.delay_ms is None and (km := _quantity(draft, link, "length", given, {}, used)) is not None:
        link.delay_ms = fibre_delay_ms(km)
        draft.note(f"delays come from each link's length at {FIBRE_KM_PER_MS:g} km per ms")
    return used


def _quantity(
    draft: Draft, link: DraftLink, role: str, given: Attributes, named: Mapping[str, str], used: set[str]
) -> float | None:
    quantity = _QUANTITIES[role]
    known = {key: each for key in given if (each := meaning(key)) and each.role == role}
    unit_keys = [key for key, each in known.items() if each.unit == "unit"]
    keys = [key for key in known if key not in unit_keys]
    if role in named:
        keys = [named[role]] if named[role] in given else []
        known.setdefault(named[role], _Key(role, quantity.keys[1], _unit_at_end(named[role], quantity)))
    if not keys:
        return None
    with_unit = [key for key in keys if quantity.unit(known[key].unit)]
    plain = [key for key in keys if not known[key].unit]
    key = min(with_unit or plain or keys, key=lambda key: quantity.keys.index(known[key].word))
    value = given[key]
    if role == "capacity" and isinstance(value, str) and re.match(r"(?i)oc|stm|\d+g?base", value):
        value = f"{rate_in_label(value) or value} Mbit/s"
    number, unit = split_amount(value.strip()) if isinstance(value, str) else (value, "")
    asked = draft.reading.capacity_unit if role == "capacity" else None
    unit = unit or asked or known[key].unit or _FIXED_UNITS.get(known[key].word, "")
    unit = unit or next((str(given[each]) for each in unit_keys), "km" if known[key].word == "dist" else "")
    if not unit and role == "length":
        return None
    used.update((key, *unit_keys))
    if not unit:
        draft.note(f"the attribute {key} states no unit: assumed {quantity.usual}")
    elif known[key].word in _FIXED_UNITS:
        draft.note(f"{key} is read as {unit}")
    factor = quantity.unit(unit or quantity.usual)
    if factor is None:
        raise draft.error(
            link.place, f"the unit {quoted(unit)} of {quoted(key)} is not one such as {quantity.usual}"
        )
    return draft.quantity(link.place, key, number, factor)


def _unit_at_end(key: str, quantity: _Quantity) -> str:
    last = re.split(r"[\s_(\[]", key.rstrip(")] "))[-1]
    return last if quantity.unit(last) or key.endswith((")", "]")) else ""
