"""TOTEM's XML: a domain's topology, and an intra-domain traffic matrix."""

from odl_green.formats.draft import Draft, DraftDemand, DraftLink
from odl_green.formats.notes import quoted
from odl_green.formats.times import parse_time
from odl_green.formats.units import rate_unit, time_unit
from odl_green.formats.xml_syntax import Element
from odl_green.model.network import Node


def read_topology(draft: Draft, root: Element) -> None:
    draft.format, draft.directed, draft.geographic = "TOTEM", True, True
    draft.name = root.attributes.get("name")
    for node in root.all("topology", "nodes", "node"):
        position = None
        for location in node.all("location"):
            x, y = (
                draft.number(location.line, key, location.attributes.get(key, ""))
                for key in ("longitude", "latitude")
            )
            position = (x, y) if x or y else None
        draft.add_node(node.line, Node(node.attributes.get("id", ""), position=position))
    rate, delay = _rate_unit(draft, root, "capacities"), _delay_unit(draft, root)
    # The links under <igp> are the same ones again, with their metrics.
    for element in root.all("topology", "links", "link"):
        link = DraftLink(element.line, _end(draft, element, "from"), _end(draft, element, "to"))
        stated = [
            each.attributes.get("value", each.text) for tag in ("bw", "capacity") for each in element.all(tag)
        ]
        if stated:
            link.capacity_mbps = draft.quantity(element.line, "the capacity", stated[0], rate)
        if text := element.value("delay"):
            link.delay_ms = draft.quantity(element.line, "the delay", text, delay)
        draft.add_link(link)


def read_matrix(draft: Draft, root: Element) -> None:
    draft.format = "TOTEM"
    for date in root.all("info", "date"):
        try:
            draft.time = parse_time(date.text)
        except ValueError as error:
            raise draft.error(date.line, f"the date {quoted(date.text)} {error}") from None
    unit = _rate_unit(draft, root, "demands")
    for src in root.all("intratm", "src"):
        for dst in src.all("dst"):
            mbps = draft.quantity(dst.line, "the demand", dst.text, unit)
            draft.add_demand(
                DraftDemand(dst.line, src.attributes.get("id", ""), dst.attributes.get("id", ""), mbps)
            )


def _end(draft: Draft, link: Element, tag: str) -> str:
    for end in link.all(tag):
        if node := end.attributes.get("node"):
            return node
    raise draft.error(link.line, f'<link> needs <{tag} node="...">')


def _unit(root: Element, kind: str) -> str | None:
    units = (unit.attributes for unit in root.all("info", "units", "unit"))
    return next((unit.get("value") for unit in units if unit.get("type", "").lower() == kind), None)


def _rate_unit(draft: Draft, root: Element, what: str) -> float:
    stated = _unit(root, "bandwidth")
    mbps = rate_unit(stated or "kbps")
    if mbps is None:
        raise draft.error(None, f"the unit {quoted(stated)} is not a rate such as kbps")
    draft.note(f"{what} are read as {stated}" if stated else f"{what} state no unit: assumed kbit/s")
    return mbps


def _delay_unit(draft: Draft, root: Element) -> float:
    stated = _unit(root, "delay") or "ms"
    ms = time_unit(stated)
    if ms is None:
        raise draft.error(None, f"the unit {quoted(stated)} is not a time such as ms")
    return ms
