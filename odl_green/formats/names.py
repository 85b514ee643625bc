"""Finding the node that a person means."""

from collections.abc import Collection, Iterable, Mapping
from unicodedata import normalize

from odl_green.errors import suggestion
from odl_green.formats.notes import Note, quoted
from odl_green.model.cached import cached_property
from odl_green.text import listed


class NodeNames:
    """Knows a node by its id, and failing that by its label or in other letter case, if only one fits.

    ``by`` says what a name means that is one node's id and another's label. With ``auto`` it means neither.
    """

    def __init__(
        self, ids: Collection[str], labels: Mapping[str, str] | None = None, by: str = "auto"
    ) -> None:
        self.ids = tuple(ids)
        self._labels, self._by = labels or {}, by
        self._found: dict[str, str] = {}

    def find(self, name: str) -> str | None:
        node = self._found.get(name)
        if node is None and len(candidates := self._candidates(name)) == 1:
            node = self._found[name] = candidates[0]
        return node

    def knows(self, name: str) -> bool:
        return bool(self._candidates(name))

    def settled_by(self, used: Iterable[str], note: Note) -> "NodeNames":
        """A file that has a name which is only a label, and none that is only an id, goes by labels."""
        if self._by != "auto" or self._by_id.keys().isdisjoint(self._by_label):
            return self
        names = set(map(_folded, used))
        if all(self.find(name) or not self.knows(name) for name in names):
            return self
        ids, labels = names & self._by_id.keys(), names & self._by_label.keys()
        unlabelled = {_folded(node) for node in self.ids if node not in self._labels}
        only_ids, only_labels = ids - labels - unlabelled, labels - ids
        if bool(only_ids) == bool(only_labels):
            return self
        by, witness = ("id", min(only_ids)) if only_ids else ("label", min(only_labels))
        note(f"the nodes' ids and labels overlap: they are named by {by}, as {quoted(witness)} shows")
        return NodeNames(self.ids, self._labels, by)

    def complaint(self, name: str) -> str:
        """Why ``find`` gave nothing."""
        if candidates := self._candidates(name):
            folded = _folded(name)
            if folded in self._by_id and folded in self._by_label:
                return (
                    f"{quoted(name)} is the id of one node and the label of another; "
                    "choose with --nodes-by id or --nodes-by label"
                )
            return f"{quoted(name)} could be any of the nodes {listed(map(quoted, candidates))}; use one id"
        hint = suggestion(name[:200], (*self.ids, *self._labels.values()))
        if not hint and self.ids:
            hint = f"; the network has {listed(map(quoted, self.ids))}"
        return f"unknown node {quoted(name)}{hint}"

    def _candidates(self, name: str) -> list[str]:
        ids, labelled = self._by_id.get(_folded(name), []), self._by_label.get(_folded(name), [])
        if name in ids:
            ids = [name]
        if not (ids and labelled):
            return ids or labelled
        if self._by == "auto":
            # A node with no label goes by its id, and has no other name to be called by.
            renamed = any(node in self._labels and node not in labelled for node in ids)
            return [*ids, *labelled] if renamed else ids
        return ids if self._by == "id" else labelled

    @cached_property
    def _by_id(self) -> dict[str, list[str]]:
        return _by_folded((node, node) for node in self.ids)

    @cached_property
    def _by_label(self) -> dict[str, list[str]]:
        return _by_folded(self._labels.items())


def _by_folded(named: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    nodes: dict[str, list[str]] = {}
    for node, name in named:
        nodes.setdefault(_folded(name), []).append(node)
    return nodes


def _folded(name: str) -> str:
    return " ".join(normalize("NFKC", name).casefold().split())
