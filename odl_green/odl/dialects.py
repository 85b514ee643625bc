"""How RFC 8040 and the older draft-02 RESTCONF spell the same requests."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, NamedTuple
from urllib.parse import quote

from odl_green.odl.settings import DialectName

Store = Literal["config", "operational"]


class PathSegment(NamedTuple):
    """A container, or a list and the key of one entry."""

    name: str
    key: str | int | None = None


DataPath = tuple[PathSegment, ...]

NODES: DataPath = (PathSegment("opendaylight-inventory:nodes"),)
TOPOLOGIES: DataPath = (PathSegment("network-topology:network-topology"),)
FLOW_TOPOLOGY: DataPath = (*TOPOLOGIES, PathSegment("topology", "flow:1"))


def node_path(switch: str) -> DataPath:
    return (*NODES, PathSegment("node", switch))


def patch_target(path: DataPath) -> str:
    """Relative to the top container of ``path``, which is where a patch is sent."""
    module = path[0].name.partition(":")[0]
    return f"/{module}:{_joined(path[1:], '=')}"


def _joined(path: DataPath, before_key: str) -> str:
    return "/".join([_spelt(segment, before_key) for segment in path])


@lru_cache(maxsize=1 << 12)
def _spelt(segment: PathSegment, before_key: str) -> str:
    name, key = segment
    return name if key is None else name + before_key + quote(str(key), safe="")


@dataclass(frozen=True)
class Dialect:
    """A RESTCONF root and what it speaks."""

    name: DialectName
    root: str
    """The whole URL."""

    @property
    def is_draft(self) -> bool:
        return self.name == "draft02"

    @property
    def media_type(self) -> str:
        return "application/json" if self.is_draft else "application/yang-data+json"

    def read_url(
        self, path: DataPath, store: Store, *, fields: str | None = None, depth: int | None = None
    ) -> str:
        if self.is_draft:
            return f"{self.root}/{store}/{_joined(path, '/')}" + (f"?depth={depth}" if depth else "")
        # Without content= the datastores are merged, and a flow that never reached its switch looks present.
        query = {"content": "config" if store == "config" else "nonconfig", "fields": fields, "depth": depth}
        text = "&".join(f"{name}={quote(str(value), safe='():')}" for name, value in query.items() if value)
        return f"{self.write_url(path)}?{text}"

    def write_url(self, path: DataPath) -> str:
        if self.is_draft:
            return f"{self.root}/config/{_joined(path, '/')}"
        return f"{self.root}/data/{_joined(path, '=')}"

    def rpc_url(self, rpc: str) -> str:
        return f"{self.root}/operations/{rpc}"

    def input_key(self, rpc: str) -> str:
        return "input" if self.is_draft else f"{rpc.partition(':')[0]}:input"
