"""The configuration datastore: what was asked for, whether or not any switch has it."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

from odl_green.sim.restconf.messages import Json, RestconfError, dumps, local, malformed
from odl_green.sim.restconf.paths import SHAPES, Path

FLOW = ("nodes", "node", "table", "flow")
GROUP = ("nodes", "node", "group")


class Difference(NamedTuple):
    """A flow or a group as JSON text, before and after a transaction. None is absent."""

    path: Path
    old: str | None
    new: str | None


@dataclass(slots=True)
class Item:
    """A container or list entry. What cannot be addressed below it is kept as text, which is small."""

    leaves: str = "{}"
    children: dict[tuple[str, str | None], "Item"] = field(default_factory=dict)

    @classmethod
    def of(cls, path: Path, document: object) -> "Item":
        if not isinstance(document, dict):
            raise malformed(f"{path.names[-1]} must be an object")
        item, leaves = cls(), {}
        for member, value in document.items():
            name = local(member)
            if (*path.names, name) not in SHAPES:
                leaves[name if path.names in (FLOW, GROUP) else member] = value
            elif isinstance(value, list):
                for entry in value:
                    key = key_of(path.child(name), entry)
                    item.children[name, key] = cls.of(path.child(name, key), entry)
            else:
                raise malformed(f"{name} must be a list")
        item.leaves = dumps(leaves)
        return item

    def document(self, path: Path) -> Json:
        document: Json = json.loads(self.leaves)
        for (name, key), child in self.children.items():
            below = path.child(name, key)
            if key is None:
                document[below.member] = child.document(below)
            else:
                document.setdefault(below.member, []).append(child.document(below))
        return document

    def entries(self, path: Path) -> Iterator[tuple[Path, str]]:
        """The flows and groups at or below it."""
        if path.names in (FLOW, GROUP):
            yield path, self.leaves
        for (name, key), child in self.children.items():
            yield from child.entries(path.child(name, key))


def key_of(path: Path, entry: object) -> str:
    leaf = SHAPES[path.names].key
    for name, value in entry.items() if isinstance(entry, dict) else ():
        if local(name) == leaf:
            return str(value)
    raise malformed(f"an entry of {path.names[-1]} lacks its key {leaf}")


def merged(path: Path, old: Json, new: Json) -> Json:
    """Lists that can be addressed merge by key; any other list is replaced."""
    result = dict(old)
    for member, value in new.items():
        below, before = path.child(local(member)), old.get(member)
        if isinstance(value, dict) and isinstance(before, dict):
            value = merged(below, before, value)
        elif below.shape and isinstance(value, list) and isinstance(before, list):
            by_key = {key_of(below, entry): entry for entry in before}
            for entry in value:
                key = key_of(below, entry)
                by_key[key] = merged(below, by_key.get(key, {}), entry)
            value = list(by_key.values())
        result[member] = value
    return result


class Datastore:
    def __init__(self, check: Callable[[Path, str], object]) -> None:
        """``check`` raises a RestconfError for a flow or group that the models do not allow."""
        self.on_commit: Callable[[list[Difference]], None] = lambda differences: None
        self._check = check
        self._root = Item()
        self._undo: list[tuple[Item, Path, Item | None]] = []
        self._before: dict[Path, str | None] = {}

    def find(self, path: Path) -> Item | None:
        item = self._root
        for step in zip(path.names, path.keys, strict=True):
            if step not in item.children:
                return None
            item = item.children[step]
        return item

    def read(self, path: Path) -> Json | None:
        item = self.find(path)
        return item.document(path) if item else None

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All of the changes inside it, or none."""
        try:
            yield
        except RestconfError:
            for parent, path, old in reversed(self._undo):
                _attach(parent, path, old)
            raise
        else:
            self.on_commit(self._differences())
        finally:
            self._undo.clear()
            self._before.clear()

    def put(self, path: Path, document: object) -> None:
        item = Item.of(path, document)
        for entry in item.entries(path):
            self._check(*entry)
        self._set(self._parent_of(path), path, item)

    def merge(self, path: Path, document: object) -> None:
        self.put(path, merged(path, self.read(path) or {}, Item.of(path, document).document(path)))

    def remove(self, path: Path) -> None:
        if parent := self.find(path.parent):
            self._set(parent, path, None)

    def _parent_of(self, path: Path) -> Item:
        """Creates it if it is missing."""
        above = path.parent
        parent = self.find(above)
        if parent is None:
            leaf, key = SHAPES[above.names].key, above.keys[-1] or ""
            numeric = above.names[-1] == "table" and key.isdecimal()
            parent = Item(dumps({leaf: int(key) if numeric else key} if leaf else {}))
            self._set(self._parent_of(above), above, parent)
        return parent

    def _set(self, parent: Item, path: Path, item: Item | None) -> None:
        self._undo.append((parent, path, parent.children.get((path.names[-1], path.keys[-1]))))
        self._note(path, item)
        _attach(parent, path, item)

    def _note(self, path: Path, item: Item | None) -> None:
        old = self.find(path)
        for below, text in old.entries(path) if old else ():
            self._before.setdefault(below, text)
        for below, _ in item.entries(path) if item else ():
            self._before.setdefault(below, None)

    def _differences(self) -> list[Difference]:
        differences = []
        for path, old in self._before.items():
            item = self.find(path)
            new = item.leaves if item else None
            if new or old:
                differences.append(Difference(path, old, new))
        return differences


def _attach(parent: Item, path: Path, item: Item | None) -> None:
    step = path.names[-1], path.keys[-1]
    if item is None:
        parent.children.pop(step, None)
    else:
        parent.children[step] = item
