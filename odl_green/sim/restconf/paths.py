"""The containers and lists that can be addressed, and the three ways to write a path to one."""

import re
from typing import NamedTuple
from urllib.parse import unquote

from odl_green.sim.restconf.messages import RestconfError, local

INVENTORY, FLOWS, TOPOLOGY = "opendaylight-inventory", "flow-node-inventory", "network-topology"


class Shape(NamedTuple):
    module: str
    key: str | None = None
    """The key leaf, for a list."""


SHAPES = {
    ("nodes",): Shape(INVENTORY),
    ("nodes", "node"): Shape(INVENTORY, "id"),
    ("nodes", "node", "node-connector"): Shape(INVENTORY, "id"),
    ("nodes", "node", "table"): Shape(FLOWS, "id"),
    ("nodes", "node", "table", "flow"): Shape(FLOWS, "id"),
    ("nodes", "node", "group"): Shape(FLOWS, "group-id"),
    ("nodes", "node", "meter"): Shape(FLOWS, "meter-id"),
    ("network-topology",): Shape(TOPOLOGY),
    ("network-topology", "topology"): Shape(TOPOLOGY, "topology-id"),
    ("network-topology", "topology", "link"): Shape(TOPOLOGY, "link-id"),
    ("network-topology", "topology", "node"): Shape(TOPOLOGY, "node-id"),
    ("network-topology", "topology", "node", "termination-point"): Shape(TOPOLOGY, "tp-id"),
}


class Path(NamedTuple):
    names: tuple[str, ...] = ()
    keys: tuple[str | None, ...] = ()
    """One for each name; None for a container or a leaf."""

    def child(self, name: str, key: str | None = None) -> "Path":
        return Path((*self.names, name), (*self.keys, key))

    @property
    def parent(self) -> "Path":
        return Path(self.names[:-1], self.keys[:-1])

    @property
    def shape(self) -> Shape | None:
        return SHAPES.get(self.names)

    @property
    def member(self) -> str:
        """Its name in its parent's JSON, which has a module only where that changes."""
        own, above = SHAPES[self.names], SHAPES.get(self.names[:-1])
        return self.names[-1] if above and above.module == own.module else f"{own.module}:{self.names[-1]}"


_PREDICATE = re.compile(r"""/([\w:.-]+)(?:\[[\w:.-]+=(?:'([^']*)'|"([^"]*)")\])?""")


def parse(text: str, base: Path = Path(), *, draft02: bool = False) -> Path:  # noqa: B008
    """``node=KEY`` in RFC 8040, and ``node/KEY`` in draft-02."""
    path = base
    segments = iter(filter(None, text.split("/")))
    for segment in segments:
        name, equals, key = segment.partition("=")
        name = local(unquote(name))
        if draft02 and not equals and _is_list(path, name):
            key = next(segments, "")
        path = _checked(path, name, unquote(key) or None)
    return path


def parse_identifier(text: str, base: Path = Path()) -> Path:  # noqa: B008
    """An instance identifier, such as ``/nodes/node[id='openflow:1']``."""
    if _PREDICATE.sub("", text):
        raise RestconfError("invalid-value", f"Could not parse Instance Identifier {text!r}")
    path = base
    for name, single, double in _PREDICATE.findall(text):
        above = Path() if (local(name),) in SHAPES else path
        path = _checked(above, local(name), single or double or None)
    return path


def _is_list(parent: Path, name: str) -> bool:
    shape = SHAPES.get((*parent.names, name))
    return bool(shape and shape.key)


def _checked(parent: Path, name: str, key: str | None) -> Path:
    if _is_list(parent, name):
        if key is None:
            raise RestconfError(
                "missing-attribute", f"Entry '{name}' requires key or value predicate to be present"
            )
    elif key is not None or (len(parent.names) < 2 and (*parent.names, name) not in SHAPES):
        raise RestconfError("unknown-element", f"Schema for '{name}' not found")
    return parent.child(name, key)
