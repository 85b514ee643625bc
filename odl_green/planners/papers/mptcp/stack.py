"""The paper's label stack: one SID for each piece of three nodes."""

from collections.abc import Sequence
from typing import Literal, NamedTuple


class Sid(NamedTuple):
    kind: Literal["node", "adjacency"]
    piece: tuple[str, ...]
    """The nodes that it stands for. A Node-SID names the last; an Adj-SID, the link between the two."""


def paper_stack(nodes: Sequence[str]) -> list[Sid]:
    """From the top of the stack down. It is measured and never installed: a Node-SID may leave its piece."""
    pieces = (tuple(nodes[start : start + 3]) for start in range(0, len(nodes) - 1, 2))
    return [Sid("node" if len(piece) == 3 else "adjacency", piece) for piece in pieces]
