"""GET on either datastore, or on both merged."""

import json
from typing import Any, Literal
from urllib.parse import parse_qsl

from odl_green.sim.datastore import Datastore, key_of, merged
from odl_green.sim.entries import encoded
from odl_green.sim.inventory import Inventory
from odl_green.sim.releases import Release
from odl_green.sim.restconf.fields import Fields, keeps, parse_fields, trimmed
from odl_green.sim.restconf.messages import Json, RestconfError, dumps, local, missing
from odl_green.sim.restconf.paths import INVENTORY, Path
from odl_green.sim.topology import Topology

Content = Literal["config", "nonconfig", "all"]
_PORTS_ONLY = parse_fields("id;node-connector")
_NAMES_ONLY = parse_fields("node(id)")
_READY = (("nodes",), ("nodes", "node"))
_CONTENTS: dict[str, Content] = {"config": "config", "nonconfig": "nonconfig", "all": "all"}


class Reader:
    def __init__(self, store: Datastore, inventory: Inventory, topology: Topology, release: Release) -> None:
        self._store, self._inventory, self._topology, self._release = store, inventory, topology, release

    def get(self, path: Path, query: str, content: Content = "all", *, draft02: bool = False) -> str:
        given = dict(parse_qsl(query, keep_blank_values=True))
        if strangers := given.keys() - {"content", "fields", "depth", "with-defaults", "odl-pretty-print"}:
            raise RestconfError("unknown-attribute", f"Invalid parameter {min(strangers)}")
        depth = given.get("depth", "unbounded")
        chosen = _CONTENTS.get(given.get("content", content))
        if chosen is None or not (depth == "unbounded" or (depth.isdecimal() and len(depth) < 6)):
            raise RestconfError("invalid-value", "Invalid content or depth value")
        fields = parse_fields(given.get("fields", ""), siblings=self._release.sibling_fields)
        if chosen == "nonconfig" and path.names in _READY and depth == "unbounded":
            return self._nodes(path, fields, draft02)
        if chosen == "config" and path.names == ("nodes",) and fields == _NAMES_ONLY:
            return self._stored_names(path, draft02)
        value = trimmed(self._read(path, chosen, fields, draft02), fields)
        if depth != "unbounded":
            value = _shallow(value, int(depth))
        key = _top_key(path, chosen, draft02) if path.names else "ietf-restconf:data"
        return encoded(dumps({key: [value] if any(path.keys[-1:]) else value}), draft02)

    def _nodes(self, path: Path, fields: Fields, draft02: bool) -> str:
        """The requests of every cycle, put together from each switch's ready text."""
        key, names = _top_key(path, "nonconfig", draft02), self._inventory.names()
        if path.keys[-1] in names:
            return f'{{"{key}":[{self._inventory.text(str(path.keys[-1]), fields, draft02)}]}}'
        if path.keys[-1] or not names or not keeps(fields, "node"):
            raise missing()
        nodes = ",".join(self._inventory.text(name, fields[1:], draft02) for name in names)
        return f'{{"{key}":{{"node":[{nodes}]}}}}'

    def _stored_names(self, path: Path, draft02: bool) -> str:
        if not (stored := self._store.find(path)):
            raise missing()
        nodes = [{"id": name} for _, name in stored.children]
        return dumps({_top_key(path, "config", draft02): {"node": nodes} if nodes else {}})

    def _read(self, path: Path, content: Content, fields: Fields, bare: bool) -> Any:
        known = path
        while known.names and known.shape is None:
            known = known.parent
        stored = self._store.read(known) if content != "nonconfig" else None
        live = (
            _descend(self._operational(known, fields, bare), Path(), known) if content != "config" else None
        )
        value = _descend(merged(known, stored, live) if stored and live else stored or live, known, path)
        if value is None or value == {}:
            raise missing()
        return value

    def _operational(self, path: Path, fields: Fields, bare: bool) -> Json:
        """From the root, but without what cannot lie under ``path``."""
        root: Json = {}
        if path.names[:1] != ("nodes",):
            links_only = path.names[1:] == ("topology",) and not keeps(fields, "node")
            root["network-topology:network-topology"] = {
                "topology": [self._topology.document(nodes=not links_only)]
            }
        if path.names[:1] != ("network-topology",):
            names = [name for name in self._inventory.names() if path.keys[1:2] in ((), (name,))]
            only = _PORTS_ONLY if "node-connector" in path.names else ()
            if nodes := [json.loads(self._inventory.text(name, only, bare)) for name in names]:
                root[f"{INVENTORY}:nodes"] = {"node": nodes}
        return root


def _top_key(path: Path, content: Content, draft02: bool) -> str:
    known = path
    while known.shape is None:
        known = known.parent
    plain = draft02 and (content != "config" or known.shape.module == INVENTORY)
    return path.names[-1] if plain else f"{known.shape.module}:{path.names[-1]}"


def _descend(value: Any, start: Path, end: Path) -> Any:
    path = start
    for name, key in list(zip(end.names, end.keys, strict=True))[len(start.names) :]:
        path = path.child(name, key)
        members = value.items() if isinstance(value, dict) else ()
        value = next((item for member, item in members if local(member) == name), None)
        if key is not None:
            value = next((entry for entry in value or () if key_of(path, entry) == key), None)
    return value


def _shallow(value: Any, depth: int) -> Any:
    if isinstance(value, list):
        return [_shallow(item, depth) for item in value]
    if isinstance(value, dict):
        return {
            name: _shallow(item, depth - 1)
            for name, item in value.items()
            if depth > 1 or name in ("id", "topology-id", "node-id", "link-id", "tp-id", "group-id")
        }
    return value
