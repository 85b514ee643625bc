"""A path as the fewest segments, cut by binding SIDs where they are too many."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from odl_green.forwarding.rules import IPV4
from odl_green.model.network import Arc
from odl_green.model.paths import ShortestPaths


class Segment(NamedTuple):
    """What one label means.

    ``node``: take the shortest path to ``node``. ``adjacency``: at ``node``, take ``link``. ``binding``: at
    ``node``, take ``link`` with the segments ``onward``. ``end``: the packet is at ``node``, its last switch.
    """

    kind: Literal["node", "adjacency", "binding", "end"]
    node: str
    link: str = ""
    onward: tuple["Segment", ...] = ()
    eth_type: int = IPV4
    """Of what lies under this label when it is the last."""


class SegmentStack(NamedTuple):
    """The switch that pushes a stack picks the first link itself, so that hop takes no label."""

    arc: Arc
    segments: tuple[Segment, ...]


def encode(paths: ShortestPaths, arcs: Sequence[Arc], depth: int | None = None) -> SegmentStack:
    """No stack on the way is deeper than ``depth``."""
    pieces: list[SegmentStack] = []
    start = 0
    while True:
        found = list(_farthest_first(paths, arcs, start + 1))
        if depth is None or len(found) <= depth:
            break
        pieces.append(SegmentStack(arcs[start], tuple(segment for segment, _ in found[: depth - 1])))
        start = found[depth - 1][1]
    last = tuple(segment for segment, _ in found) or (Segment("end", paths.far[arcs[-1]]),)
    stack = SegmentStack(arcs[start], last)
    for piece in reversed(pieces):
        binding = Segment("binding", stack.arc.src, stack.arc.link, stack.segments)
        stack = SegmentStack(piece.arc, (*piece.segments, binding))
    return stack


def _farthest_first(paths: ShortestPaths, arcs: Sequence[Arc], start: int) -> Iterator[tuple[Segment, int]]:
    """Each segment, and the hop where it starts.

    Going as far as possible each time gives the fewest, since the tail of a path in a tree is in that tree.
    """
    while start < len(arcs):
        # A lone hop short of the end takes its Adj-SID, which no change of a tree can touch.
        for end in range(len(arcs), min(start + 1, len(arcs) - 1), -1):
            node = paths.far[arcs[end - 1]]
            tree = paths.tree(node)
            if all(tree.get(arc.src) == arc for arc in arcs[start:end]):
                yield Segment("node", node), start
                start = end
                break
        else:
            yield Segment("adjacency", arcs[start].src, arcs[start].link), start
            start += 1
