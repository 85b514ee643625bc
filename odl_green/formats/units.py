"""Rates as people write them."""

import re

_PREFIX_MBPS = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3, "t": 1e6}
_RATE = r"([kmgt]?)(?:bps|b/s|bits?[ _]?(?:/|per|p)?[ _]?s(?:ec|econd)?|bit)"
_OC1_MBPS = 51.84


def rate_unit(text: str) -> float | None:
    """How many Mbit/s the unit in ``text`` is, as in kbps, Gbit/s or MBITPERSEC."""
    found = re.search(rf"(?<![a-z]){_RATE}(?![a-z])", text.lower())
    return _PREFIX_MBPS[found[1]] if found else None


def rate_in_label(label: str) -> float | None:
    """The Mbit/s in a label such as "10 Gbps", "OC-192c" or "STM-16"."""
    text = label[:200].lower()
    if found := re.search(r"\b(oc|stm)[- ]?([1-9][0-9]{0,3})(?![0-9])", text):
        return round(_OC1_MBPS * int(found[2]) * (3 if found[1] == "stm" else 1), 2)
    if found := re.fullmatch(rf"\s*([0-9]{{1,5}}(?:\.[0-9]{{1,3}})?) ?{_RATE}\s*", text):
        mbps = float(found[1]) * _PREFIX_MBPS[found[2]]
        return mbps if mbps >= _PREFIX_MBPS["k"] else None
    return None
