"""REPETITA's .graph and .demands files: kbit/s, microseconds, and nodes known by their position."""

from collections import Counter
from typing import NamedTuple

from odl_green.formats.draft import Draft, DraftDemand, DraftLink
from odl_green.formats.notes import quoted
from odl_green.model.network import Node

_COLUMNS = {"NODES": "label x y", "EDGES": "label src dest weight bw delay", "DEMANDS": "label src dest bw"}
_KILO = 1e-3

Row = tuple[int, list[str]]


class _Section(NamedTuple):
    line: int
    promised: int
    rows: list[Row]


def read(draft: Draft, text: str) -> None:
    draft.format, draft.directed = "REPETITA", True
    rows = _sections(draft, text)
    labels = Counter(words[0] for _, words in rows["NODES"])
    numbered = len(labels) < len(rows["NODES"])
    if numbered:
        draft.note("node labels repeat: nodes go by their numbers")
    for number, (line, (label, x, y)) in enumerate(rows["NODES"]):
        position = draft.number(line, "x", x), draft.number(line, "y", y)
        draft.add_node(
            line, Node(str(number), True, position, label) if numbered else Node(label, True, position)
        )
    ids = list(draft.nodes)
    for line, (_, src, dst, _, bandwidth, delay) in rows["EDGES"]:
        a, b = _index(draft, line, src), _index(draft, line, dst)
        if max(a, b) >= len(ids):
            raise draft.error(
                line, f"there is no node number {max(a, b)}: the file has {len(ids)}, counted from 0"
            )
        capacity, delay_ms = (
            draft.quantity(line, "bw", bandwidth, _KILO),
            draft.quantity(line, "delay", delay, _KILO),
        )
        draft.add_link(DraftLink(line, ids[a], ids[b], capacity, delay_ms))
    for line, (_, src, dst, bandwidth) in rows["DEMANDS"]:
        mbps = draft.quantity(line, "bw", bandwidth, _KILO)
        draft.add_demand(DraftDemand(line, _index(draft, line, src), _index(draft, line, dst), mbps))
    if draft.links:
        draft.note("capacities are read as kbit/s, and delays as microseconds")
    if draft.demands:
        draft.note("demands are read as kbit/s")


def _sections(draft: Draft, text: str) -> dict[str, list[Row]]:
    sections: dict[str, _Section] = {}
    name, columns = "", [""]
    for line, raw in enumerate(text.split("\n"), 1):
        words = raw.split()
        if len(words) == 2 and words[0].upper() in _COLUMNS.keys() - sections:
            name = words[0].upper()
            columns = _COLUMNS[name].split()
            sections[name] = _Section(line, _index(draft, line, words[1]), [])
        elif not words or (words[0].startswith("#") and len(words) != len(columns)):
            continue
        elif not name or len(words) != len(columns):
            raise draft.error(line, f"expected {_COLUMNS.get(name, 'NODES or DEMANDS and a count')}")
        elif words[1].lower() != columns[1]:
            sections[name].rows.append((line, words))
        elif [word.lower() for word in words] != columns:
            raise draft.error(line, f"expected the columns {_COLUMNS[name]}")
    for name, (line, promised, rows) in sections.items():
        if promised != len(rows):
            raise draft.error(line, f"{name} promises {promised:,} rows, but {len(rows):,} follow")
    if "NODES" in sections and "EDGES" not in sections:
        raise draft.error(None, "has no EDGES section; is the file cut short?")
    return {name: sections[name].rows if name in sections else [] for name in _COLUMNS}


def _index(draft: Draft, line: int, word: str) -> int:
    if not (word.isascii() and word.isdigit() and len(word) < 10):
        raise draft.error(line, f"expected a whole number (got {quoted(word)})")
    return int(word)
