"""SNDlib, native and XML. In these design problems, most links list only modules that could be bought."""

import re
from collections.abc import Iterator

from odl_green.formats.draft import Draft, DraftDemand, DraftLink
from odl_green.formats.geography import look_like_degrees
from odl_green.formats.notes import quoted
from odl_green.formats.times import time_in_name
from odl_green.formats.units import rate_unit
from odl_green.formats.xml_syntax import Element
from odl_green.model.network import Node

_SECTIONS = ("META", "NODES", "LINKS", "DEMANDS", "ADMISSIBLE_PATHS")
_OPENING = re.compile(rf"({'|'.join(_SECTIONS)})\s*\(\s*(\))?", re.I)

Line = tuple[int, str]


def read_native(draft: Draft, text: str) -> None:
    sections = _sections(draft, text)
    meta = {
        key.strip().lower(): value.strip()
        for key, _, value in (line.partition("=") for _, line in sections["META"])
    }
    unit = _start(draft, meta.get("unit"), meta.get("time"))
    for line, words in _entries(sections["NODES"]):
        position = None
        if len(words) > 1 and words[1:] != ["(", ")"]:
            _expect(draft, line, words, 5, "NAME ( LONGITUDE LATITUDE )")
            position = (
                draft.number(line, "a coordinate", words[2].rstrip(",")),
                draft.number(line, "a coordinate", words[3]),
            )
        draft.add_node(line, Node(words[0], position=position))
    for line, words in _entries(sections["LINKS"]):
        _expect(draft, line, words, 6, "NAME ( SOURCE TARGET ) CAPACITY COST COST COST ( MODULE COST ... )")
        modules = words[words.index("(", 5) + 1 : -1 : 2] if "(" in words[5:] else []
        _add_link(draft, line, (words[2], words[3]), words[5], modules, unit)
    for line, words in _entries(sections["DEMANDS"]):
        _expect(draft, line, words, 7, "NAME ( SOURCE TARGET ) ROUTING_UNIT VALUE MAX_PATH_LENGTH")
        draft.add_demand(
            DraftDemand(line, words[2], words[3], draft.quantity(line, "the demand", words[6], unit))
        )
    draft.geographic = look_like_degrees([node.position for node in draft.nodes.values() if node.position])
    draft.directed = draft.lists_both_directions()


def read_xml(draft: Draft, root: Element) -> None:
    unit = _start(draft, root.value("meta", "unit"), root.value("meta", "time"))
    for nodes in root.all("networkstructure", "nodes"):
        for node in nodes.all("node"):
            x, y = node.value("coordinates", "x"), node.value("coordinates", "y")
            position = None
            if x and y:
                position = (
                    draft.number(node.line, "a coordinate", x),
                    draft.number(node.line, "a coordinate", y),
                )
            draft.add_node(node.line, Node(node.attributes.get("id", ""), position=position))
        draft.geographic = nodes.attributes.get("coordinatestype", "").lower() == "geographical"
    for link in root.all("networkstructure", "links", "link"):
        modules = [each.text for each in link.all("additionalmodules", "addmodule", "capacity")]
        installed = link.value("preinstalledmodule", "capacity") or "0"
        _add_link(draft, link.line, _ends(draft, link), installed, modules, unit)
    for demand in root.all("demands", "demand"):
        mbps = draft.quantity(demand.line, "demandValue", demand.value("demandvalue") or "", unit)
        draft.add_demand(DraftDemand(demand.line, *_ends(draft, demand), mbps))
    draft.directed = draft.lists_both_directions()


def _start(draft: Draft, unit: str | None, time: str | None) -> float:
    """Reads the meta section, and gives the unit in Mbit/s."""
    draft.format, draft.hint = "SNDlib", "each link's largest module"
    draft.time = time_in_name(time or "")
    if not unit:
        draft.note("capacities and demands state no unit: assumed Mbit/s")
        return 1.0
    mbps = rate_unit(unit)
    if mbps is None:
        raise draft.error(None, f"the unit {quoted(unit)} is not a rate such as MBITPERSEC")
    return mbps


def _add_link(
    draft: Draft, line: int, ends: tuple[str, str], installed: str, modules: list[str], unit: float
) -> None:
    capacity = draft.quantity(line, "the installed capacity", installed, unit)
    largest = max(
        (draft.quantity(line, "a module's capacity", module, unit) for module in modules), default=0
    )
    draft.add_link(DraftLink(line, *ends, capacity or None, likely_mbps=largest or None))


def _ends(draft: Draft, element: Element) -> tuple[str, str]:
    source, target = element.value("source"), element.value("target")
    if not source or not target:
        raise draft.error(element.line, f"<{element.tag}> needs a <source> and a <target>")
    return source, target


def _sections(draft: Draft, text: str) -> dict[str, list[Line]]:
    sections: dict[str, list[Line]] = {name: [] for name in _SECTIONS}
    current, opened, depth = "", 0, 0
    for number, raw in enumerate(text.split("\n"), 1):
        line = raw.strip()
        if not line or line.startswith(("#", "?")):
            continue
        line = line.partition(" #")[0].rstrip()
        if not current:
            opening = _OPENING.fullmatch(line)
            if not opening:
                raise draft.error(number, f"expected one of {', '.join(_SECTIONS)} and an opening bracket")
            current, opened, depth = "" if opening[2] else opening[1].upper(), number, 0
        elif line == ")" and depth <= 0:
            current = ""
        elif current == "ADMISSIBLE_PATHS":
            depth += line.count("(") - line.count(")")
        else:
            sections[current].append((number, line))
    if current:
        raise draft.error(opened, f"the section {current} is never closed; is the file cut short?")
    return sections


def _entries(lines: list[Line]) -> Iterator[tuple[int, list[str]]]:
    return ((number, line.replace("(", " ( ").replace(")", " ) ").split()) for number, line in lines)


def _expect(draft: Draft, line: int, words: list[str], least: int, form: str) -> None:
    if len(words) < least or (words[1], words[4]) != ("(", ")"):
        raise draft.error(line, f"expected {form}")
