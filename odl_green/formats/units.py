"""Units as people write them. One that is stated but not understood raises ``UnitError``."""

import re
from functools import lru_cache

_POWERS = {"": 0, "k": 1, "m": 2, "g": 3, "t": 4}
_RATE = re.compile(
    r"(?:(?<![A-Za-z])|(?<=[a-z])(?=[A-Z]))"
    r"(?i:(?P<prefix>kilo|mega|giga|tera|[kmgt]i|[kmgt]|)(?P<base>bits?|bytes?|octets?|b)"
    r"(?P<second>[ _]?(?:/|per|p|(?<=[ts]))[ _]?s(?:econds?|ecs?)?)?)"
    r"(?![a-z])(?!(?<=[A-Z])[A-Z](?![a-z]))"
)
_NO_RATE = re.compile(
    r"%|\b([km]?pps|packets?|pkts?|frames?|percent(age)?|pct|erlangs?|(kilo|mega|giga|tera)?bytes?|octets?)\b"
)
_MULTIPLE = re.compile(r"\b(thousands?|millions?|billions?|x ?10+|000s?)\b")
_OTHER_TIME = re.compile(r"\bper (\d|(m?s|min(ute)?|h|hr|hour|d|day|week|month|year|interval)s?\b)")
_NO_UNIT = re.compile(
    r"(demand|traffic|rate|value|volume|load|bandwidth|bw|throughput|usage|verkehr|flow|amount|weight|size|data"
    r"|bitrate|avg|average|mean|median|max(imum)?|min(imum|utes?)?|peak|total|sum|p?\d+(th)?|percentile|busy"
    r"|hour|measured|estimated|forecast|offered|expected|required|current|in|out|rx|tx|sent|received|of|od)s?"
)
"""Words of a heading that are surely no unit."""
_OF_THE_LINKS = re.compile(
    r"(?i)\b(capacit|speed)\w* (is |are )?(in |[(\[])\S+"
    r"|\S*(bps|bit/s|b/s) (link|port|ring|core|network|backbone)"
)
_AMOUNT = re.compile(r"(.*[\d.,])\s*([^\d\s.,][^\d]*)")
_OC1_MBPS = 51.84
_TIME_MS = {
    **dict.fromkeys(("ns", "nsec", "nanoseconds"), 1e-6),
    **dict.fromkeys(("us", "\u03bcs", "usec", "microseconds", "micros"), 1e-3),
    **dict.fromkeys(("ms", "msec", "milliseconds", "millis"), 1.0),
    **dict.fromkeys(("s", "sec", "seconds"), 1e3),
}
_LENGTH_KM = {
    **dict.fromkeys(("km", "kilometers", "kilometres"), 1.0),
    **dict.fromkeys(("m", "meters", "metres"), 1e-3),
    **dict.fromkeys(("cm", "centimeters", "centimetres"), 1e-5),
    **dict.fromkeys(("mi", "miles"), 1.609344),
    **dict.fromkeys(("ft", "feet"), 3.048e-4),
    **dict.fromkeys(("in", "inches"), 2.54e-5),
}


class UnitError(ValueError):
    """The message follows the quoted text, as in "'volume (GB)' counts bytes"."""


def words(text: str) -> list[str]:
    """In lower case, split at punctuation and where a capital starts a word."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", text[:500])
    return re.findall(r"[^\W_]+", spaced.casefold())


@lru_cache(maxsize=256)
def rate_unit(text: str) -> float | None:
    """How many Mbit/s ``text`` is, if it is a unit and nothing else: kbps, MB/s or MBITPERSEC."""
    found = _RATE.fullmatch(text.strip())
    try:
        return _mbps(found) if found else None
    except UnitError:
        return None


def unit_in_heading(heading: str) -> float | None:
    """The Mbit/s that a column counts in; None if its heading names no unit at all."""
    unit = _unit_in(heading)
    rest = without_unit(heading)
    if any(re.search(r"(?<![\w.])\d[\d.,eE]* ?$", heading[: each.start()]) for each in _rates(heading)):
        raise UnitError("puts a number before its unit")
    if re.search(r"(?i)bps|b/s|bits?\b", rest) or not (unit or all(map(_NO_UNIT.fullmatch, words(rest)))):
        raise UnitError("names no clear unit")
    if not unit and "/" in rest:
        raise UnitError("is not per second")
    return unit


def unit_in_title(title: str) -> float | None:
    """The same for a line above a table. A rate with a number, as in "our 10 Gbps ring", is no unit."""
    title = _OF_THE_LINKS.sub("", title[:500])
    amount = (
        r"(?<![\d.])(?!(?:19|20)\d\d\b)\d[\d.,]*[\s-]*(?:%|(?i:kilo|mega|giga|tera|[kmgt]i?|)(?i:b)[\w/]*)"
    )
    if re.search(rf"(?i:\b(?:in|units? of|x)) ?{amount}", title):
        raise UnitError("puts a number before its unit")
    # Nor is the Gigabit of "our Gigabit ring".
    return _unit_in(re.sub(rf"{amount}|(?i:(?<!\bin )\b(?:giga|g)b(?:e|it(?=[ -](?!per\b)\w)))", "", title))


def without_unit(text: str) -> str:
    for found in reversed(_rates(text)):
        text = f"{text[: found.start()]} {text[found.end() :]}"
    return text


def names_rate_unit(text: str) -> bool:
    return bool(_rates(text))


def split_amount(text: str) -> tuple[str, str]:
    """The number and the unit of a cell such as "1.2 Gb/s". With no unit, that is empty."""
    found = _AMOUNT.fullmatch(text) if text[-1:].isalpha() and len(text) < 80 else None
    return (found[1], found[2]) if found else (text, "")


def capacity_unit(text: str) -> float | None:
    """As ``rate_unit``, and the short forms of port speeds: the G of 10G, 10GE and 10GbE."""
    short = re.fullmatch(r"([kmgt])(?:b?e|ige?)?", text.strip(), re.I)
    return 1000.0 ** _POWERS[short[1].lower()] / 1e6 if short else rate_unit(text)


def time_unit(text: str) -> float | None:
    """In ms."""
    return _TIME_MS.get(text.strip().casefold())


def length_unit(text: str) -> float | None:
    """In km."""
    return _LENGTH_KM.get(text.strip().casefold())


def rate_in_label(label: str) -> float | None:
    """The Mbit/s in a label such as "10 Gbps", "OC-192c", "STM-16" or "100GBASE-LR4"."""
    text = label[:200].lower()
    if found := re.search(r"\b(oc|stm)[- ]?([1-9][0-9]{0,3})(?![0-9])", text):
        return round(_OC1_MBPS * int(found[2]) * (3 if found[1] == "stm" else 1), 2)
    if found := re.match(r"([1-9][0-9]{0,3}(?:\.5)?)(g?)base", text):
        return float(found[1]) * (1000 if found[2] else 1)
    if found := re.fullmatch(r"\s*([0-9]{1,5}(?:\.[0-9]{1,3})?) ?(\D+)", text):
        mbps = float(found[1]) * (rate_unit(found[2]) or 0)
        return mbps if mbps >= 1e-3 else None
    return None


def _rates(text: str) -> list[re.Match[str]]:
    """A b alone is a name."""
    found = _RATE.finditer(text[:500])
    return [each for each in found if each["prefix"] or each["second"] or len(each["base"]) > 1]


def _unit_in(text: str) -> float | None:
    units = {_mbps(found) for found in _rates(text)}
    rest = without_unit(text)
    plain = " ".join(words(rest.replace("/", " per "))) + "%" * ("%" in rest)
    if len(units) > 1:
        raise UnitError("names two units")
    if _MULTIPLE.search(plain):
        raise UnitError("counts in multiples")
    if units and _OTHER_TIME.search(plain) and not any(found["second"] for found in _rates(text)):
        raise UnitError("is not per second")
    if not units and _NO_RATE.search(plain):
        raise UnitError("is no rate in bits or bytes")
    return next(iter(units), None)


def _mbps(found: re.Match[str]) -> float:
    prefix, base, second = found["prefix"].lower(), found["base"], found["second"] or ""
    in_bytes = base.lower().startswith(("byte", "octet")) or (base == "B" and second != "PS")
    in_word = found.start() > 0 and found.string[found.start() - 1].isalpha()
    if base == "B" and (second.isupper() != (second == "PS") or (in_word and not prefix)):
        raise UnitError("could count bits or bytes")
    if not second and (in_bytes or not prefix or found[0] == f"{prefix}b"):
        raise UnitError("is an amount of data, not a rate")
    step = 1024.0 if prefix.endswith("i") else 1000.0
    return step ** _POWERS[prefix[:1]] * (8 if in_bytes else 1) / 1e6
