"""GML, as the Topology Zoo writes it. networkx refuses those files for their repeated labels and edges."""

import re
from collections.abc import Iterator
from html import unescape
from typing import NamedTuple

from odl_green.formats.draft import Draft
from odl_green.formats.graphs import add_edge, add_node
from odl_green.formats.limits import MAX_DEPTH, TOO_DEEP
from odl_green.formats.notes import quoted

_TOKEN = re.compile(r'"[^"]*"|#[^\n]*|[\[\]"]|[^\s\[\]"]+')
_CHARACTER = re.compile(r"&#?\w{1,10};")


class _Block(NamedTuple):
    key: str
    line: int
    values: dict[str, str]
    blocks: list["_Block"]


def read(draft: Draft, text: str) -> None:
    draft.format = "GML"
    graphs = [block for block in _parse(draft, text).blocks if block.key == "graph"]
    if len(graphs) != 1:
        raise draft.error(None, "should hold one graph [ ... ]")
    (graph,) = graphs
    draft.name = graph.values.get("label") or graph.values.get("name")
    draft.directed = graph.values.get("directed") == "1"
    for block in graph.blocks:
        if block.key == "node":
            drawn = {
                key: value
                for inner in block.blocks
                for key, value in inner.values.items()
                if key in ("x", "y")
            }
            add_node(draft, block.line, drawn | block.values)
        elif block.key == "edge":
            add_edge(draft, block.line, block.values, graph.values)
    if graph.values.get("multigraph") != "1":
        draft.directed |= draft.lists_both_directions()


def _parse(draft: Draft, text: str) -> _Block:
    stack = [_Block("", 1, {}, [])]
    tokens = _tokens(text)
    for line, key in tokens:
        if key == "]" and len(stack) > 1:
            stack.pop()
            continue
        if not key[0].isalpha() and key[0] != "_":
            raise draft.error(line, f"expected a key (got {quoted(key)})")
        _, value = next(tokens, (line, "]"))
        if value == "[":
            if len(stack) > MAX_DEPTH:
                raise draft.error(line, TOO_DEEP)
            stack[-1].blocks.append(block := _Block(key.lower(), line, {}, []))
            stack.append(block)
        elif value in ("]", '"'):
            raise draft.error(line, f"{quoted(key)} has no value, or its quotes are never closed")
        else:
            stack[-1].values[key.lower()] = _CHARACTER.sub(lambda found: unescape(found[0]), value.strip('"'))
    if len(stack) > 1:
        raise draft.error(stack[-1].line, f"{quoted(stack[-1].key)} is never closed; is the file cut short?")
    return stack[0]


def _tokens(text: str) -> Iterator[tuple[int, str]]:
    line, counted_to = 1, 0
    for match in _TOKEN.finditer(text):
        line += text.count("\n", counted_to, match.start())
        counted_to = match.start()
        if not match[0].startswith("#"):
            yield line, match[0]
