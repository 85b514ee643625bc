"""Finding the node that a person means."""

from collections.abc import Collection, Mapping
from functools import cached_property
from unicodedata import normalize

from odl_green.errors import suggestion
from odl_green.formats.notes import quoted
from odl_green.text import listed


class NodeNames:
    """Knows a node by its id, and failing that by its label or in other letter case, if only one fits."""

    def __init__(self, ids: Collection[str], labels: Mapping[str, str] | None = None) -> None:
        self.ids = tuple(ids)
        self._labels = labels or {}
        self._found = {node: node for node in self.ids}

    def find(self, name: str) -> str | None:
        node = self._found.get(name)
        if node is None and len(candidates := self._by_folded.get(_folded(name), [])) == 1:
            node = self._found[name] = candidates[0]
        return node

    def complaint(self, name: str) -> str:
        """Why ``find`` gave nothing."""
        if candidates := self._by_folded.get(_folded(name)):
            return f"{quoted(name)} could be any of the nodes {listed(map(quoted, candidates))}; use one id"
        hint = suggestion(name[:200], (*self.ids, *self._labels.values()))
        if not hint and self.ids:
            hint = f"; the network has {listed(map(quoted, self.ids))}"
        return f"unknown node {quoted(name)}{hint}"

    @cached_property
    def _by_folded(self) -> dict[str, list[str]]:
        by_label: dict[str, list[str]] = {}
        by_id: dict[str, list[str]] = {}
        for node, label in self._labels.items():
            by_label.setdefault(_folded(label), []).append(node)
        for node in self.ids:
            by_id.setdefault(_folded(node), []).append(node)
        return by_label | by_id


def _folded(name: str) -> str:
    return " ".join(normalize("NFKC", name).casefold().split())
