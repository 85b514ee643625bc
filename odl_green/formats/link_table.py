"""A network as a table with a row for each link, such as NetBox's list of cables."""

import re
from collections import Counter
from collections.abc import Collection

from odl_green.formats.columns import Header, could_hold_traffic, find_header, note_columns, with_node_words
from odl_green.formats.detect import FORMATS
from odl_green.formats.draft import Draft, DraftLink
from odl_green.formats.link_attributes import fill_link, meaning
from odl_green.formats.notes import quoted
from odl_green.formats.table import Row, Table, bare, is_number, parse_table
from odl_green.formats.units import capacity_unit, rate_in_label, rate_unit, split_amount
from odl_green.text import counted, listed

_ENDS: dict[str, tuple[str, ...]] = {
    "a": ("a", "sidea", "aside", "aend", "enda", "u", "1", "src", "source", "from", "local"),
    "b": ("b", "sideb", "bside", "bend", "endb", "v", "2", "dst", "dest", "destination", "target", "to"),
}
_ENDS["b"] += ("z", "sidez", "zside", "zend", "remote", "peer", "neighbor", "neighbour")
_NOUNS = ("", "device", "node", "router", "switch")
_PORT_WORDS = ("port", "interface", "if", "intf", "ifname", "termination")
_TITLES: dict[str, Collection[str]] = {
    # A device's own column goes before that of its site.
    **{
        role: {
            each for end in ends for noun in _NOUNS for each in (end + noun, noun + end) if not each.isdigit()
        }
        for role, ends in _ENDS.items()
    },
    **{
        f"port_{role}": {f"side{role}name"}
        | {each for end in ends for noun in _PORT_WORDS for each in (end + noun, noun + end)}
        for role, ends in _ENDS.items()
    },
    **{f"kind_{role}": (f"side{role}type", f"termination{role}type") for role in _ENDS},
    **{f"card_{role}": (f"card{role}",) for role in _ENDS},
    "capacity": (),
    "delay": (),
    "cables": ("cables", "members"),
    "unit": ("unit", "units"),
    "status": ("status", "state"),
    "type": ("type",),
}
_LOOSER = {role: with_node_words(ends).difference(_TITLES[f"port_{role}"]) for role, ends in _ENDS.items()}
_SHOW_USE = ("type", "port_a", "port_b")
_IN_SERVICE = {"", "connected", "up", "active", "installed", "enabled", "in service", "ok", "true", "yes"}
_OUT_OF_SERVICE = {
    "planned",
    "decommissioning",
    "decommissioned",
    "down",
    "disabled",
    "offline",
    "false",
    "no",
}


def read(draft: Draft, text: str) -> None:
    table = parse_table(text, draft.source)
    header = find_header(draft, table, _TITLES, ("a", "b"), _LOOSER)
    if header is None or _is_a_link(header):
        header = _assumed_header(draft, table)
    columns, headings = header.columns, header.row.cells
    named: dict[str, str] = {
        role: headings[columns[role]] for role in ("capacity", "delay") if role in columns
    }
    offered = header.others() | {columns[role]: heading for role, heading in named.items()}
    _check_capacity(table, header, offered)
    rows = _in_service(draft, table, header)
    numeric = [at for at, heading in offered.items() if meaning(heading) or heading in named.values()]
    values = {headings[at]: _plain(table, rows, at) for at in numeric}
    used: set[str] = set()
    in_title = _unit_in_titles(header)
    for index, row in enumerate(rows):
        link = _link(draft, header, row)
        attributes = {heading: cells[index] for heading, cells in values.items()}
        attributes.setdefault("capacity_unit", header.cell(row, "unit") or in_title)
        used |= fill_link(draft, link, attributes, named)
        draft.add_link_with_ends(link)
    for at, heading in offered.items():
        if heading in used and (held := meaning(heading)):
            columns[f"{held.role} unit" if held.unit == "unit" else held.role] = at
    if not any(link.likely_mbps for link in draft.links):
        columns.pop("type", None)
    if header.row.line:
        note_columns(draft, "links", header.row, columns)
    draft.hint = "the speed in each link's type"
    _join_directions(draft)


def _unit_in_titles(header: Header) -> str:
    """As it is written, as in "Capacities in Gbps"."""
    found = (re.search(r"(?:\bin |[(\[])([\w/]+)", title) for title in header.titles)
    return next((each[1] for each in found if each and rate_unit(each[1])), "")


def _is_a_link(header: Header) -> bool:
    """Whether the row is rather a link between nodes named a and b."""
    ends = {header.cell(header.row, role) for role in _ENDS}
    named_again = any(ends.intersection(row.cells) for row in header.body)
    return any(is_number(split_amount(cell)[0]) for cell in header.row.cells) or (
        named_again and len(header.row.cells) == 2
    )


def _assumed_header(draft: Draft, table: Table) -> Header:
    """Two names a row, and perhaps a capacity whose unit is known. A bare number could be a weight."""
    rows = table.body(0, max((len(row.cells) for row in table.rows), default=0))
    if rows and rows[0].cells == ["a", "b"] and any(row.cells == ["a", "b"] for row in rows[1:]):
        del rows[0]
    widths = {len(row.cells) for row in rows}
    names = Counter(name for row in rows for name in row.cells[:2])
    # A heading is not named again.
    headless = len(rows) > 1 and any(names[name] > 1 for name in rows[0].cells[:2])
    if headless and widths == {3} and not draft.reading.capacity_unit:
        headless = all(capacity_unit(split_amount(row.cells[2])[1]) for row in rows)
    if not headless or widths not in ({2}, {3}):
        raise table.error(
            None,
            f"is not a network in a known format ({FORMATS}); a table of links needs headings such as "
            "a, b and capacity_mbps, or --columns a=HEADING,b=HEADING; with no headings, a third column "
            "needs --capacity-unit",
        )
    draft.note("the links have no header: assumed their two ends" + (" and their capacity" * (3 in widths)))
    return Header(Row(0, ["a", "b", "capacity"]), {"a": 0, "b": 1}, rows, [], frozenset())


def _check_capacity(table: Table, header: Header, offered: dict[int, str]) -> None:
    if "capacity" in header.columns:
        return
    held = {heading: meaning(heading) for heading in offered.values()}
    stated = [text for text, each in held.items() if each and each.role == "capacity" and each.unit != "unit"]
    unclear = [text for text, each in held.items() if not each and _could_be_capacity(text)]
    if len(stated) > 1:
        cause = f"both {' and '.join(map(quoted, stated[:2]))} could hold the capacity"
    elif unclear and not stated:
        cause = f"holds demands but no links, unless {quoted(unclear[0])} is their capacity"
    else:
        return
    raise table.error(header.row.line, f"{cause}; say so with --columns capacity=HEADING or ignore=HEADING")


def _could_be_capacity(heading: str) -> bool:
    return bare(heading) != "weight" and (
        could_hold_traffic(heading) or bool(re.search("(?i)capac|speed", heading))
    )


def _in_service(draft: Draft, table: Table, header: Header) -> list[Row]:
    """Without the cables that are planned, that lack an end, or that carry power or a console."""
    rows, left_out = [], Counter[str]()
    for row in header.body:
        status = header.cell(row, "status").lower()
        kinds = {header.cell(row, f"kind_{role}").lower() for role in _ENDS} - {""}
        if status not in _IN_SERVICE | _OUT_OF_SERVICE:
            raise table.error(
                row.line,
                f"the status {quoted(status)} is not known; --columns ignore=HEADING takes every row",
            )
        if status in _OUT_OF_SERVICE:
            left_out[status] += 1
        elif re.search(
            r"power|console|\bpsu", " ".join((*kinds, *(header.cell(row, r) for r in _SHOW_USE))), re.I
        ):
            left_out["power or console"] += 1
        elif other := next((kind for kind in kinds if "interface" not in kind), None):
            raise table.error(
                row.line, f"ends at a {quoted(other)}, not at an interface; list each link from end to end"
            )
        elif "port_a" in header.columns and not all(header.cell(row, role) for role in _ENDS):
            left_out["with one end only"] += 1
        else:
            rows.append(row)
    if left_out:
        why = listed(f"{count:,} {reason}" for reason, count in left_out.items())
        draft.note(f"left out {counted(left_out.total(), 'cable')}: {why}")
    return rows


def _plain(table: Table, rows: list[Row], at: int) -> list[str]:
    amounts = [split_amount(row.cell(at)) for row in rows]
    numbers = table.plain_numbers([(row.line, n) for row, (n, _) in zip(rows, amounts, strict=True)])
    return [number + unit for number, (_, unit) in zip(numbers, amounts, strict=True)]


def _link(draft: Draft, header: Header, row: Row) -> DraftLink:
    link = DraftLink(row.line, header.cell(row, "a"), header.cell(row, "b"))
    link.port_a, link.port_b, link.card_a, link.card_b = (
        header.cell(row, role) or None for role in ("port_a", "port_b", "card_a", "card_b")
    )
    link.likely_mbps = rate_in_label(header.cell(row, "type"))
    if cables := header.cell(row, "cables"):
        link.cables = draft.cables(row.line, cables)
    return link


def _join_directions(draft: Draft) -> None:
    """Ports tell parallel links from one link listed twice. Without them, b to a is a to b again."""
    ends = {(link.a, link.port_a, link.b, link.port_b) for link in draft.links if link.a != link.b}
    draft.directed = any((b, port_b, a, port_a) in ends for a, port_a, b, port_b in ends)
