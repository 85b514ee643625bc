"""Reading switches from the inventory."""

from collections.abc import Callable
from typing import Annotated, Any, Generic, TypeVar, get_args

from pydantic import PlainValidator

from odl_green.odl.deadline import Deadline
from odl_green.odl.dialects import NODES, Store, node_path
from odl_green.odl.matches import port_from_yang
from odl_green.odl.restconf import Restconf
from yang_models.opendaylight_inventory import NodeBase, NodeEntries, NodesDocument

_Node = TypeVar("_Node", bound=NodeBase)
_Summary = TypeVar("_Summary")

_FIRST_RESERVED_PORT = 0xFFFFFF00
_MOST_AT_ONCE = 30


def is_switch(node_id: str) -> bool:
    """Other applications put hosts and NETCONF devices in the same lists."""
    kind, _, number = node_id.partition(":")
    return kind == "openflow" and number.isascii() and number.isdigit()


def physical_port(connector_id: str | None) -> int | None:
    number = port_from_yang(connector_id)
    return number if number and number < _FIRST_RESERVED_PORT else None


class InventoryReader(Generic[_Summary]):
    """Summarises each node as it is parsed. ``fields`` are those of a node.

    Holding the models of 50,000 flows at once costs more in garbage collection than all the parsing does.
    """

    def __init__(
        self,
        store: Store,
        model: type[_Node],
        summarise: Callable[[_Node], _Summary],
        fields: str | None = None,
    ) -> None:
        def read_node(raw: Any) -> tuple[str, _Summary]:
            node = model.model_validate(raw)
            return node.id, summarise(node)

        self._store: Store = store
        self._fields = fields
        self._all = NodesDocument[Annotated[Any, PlainValidator(read_node)]]
        self._one = NodeEntries[Annotated[Any, PlainValidator(read_node)]]

    def read(self, restconf: Restconf, deadline: Deadline | None = None) -> dict[str, _Summary]:
        fields = self._fields and f"node({self._fields})"
        found = restconf.get(NODES, self._store, self._all, fields=fields, deadline=deadline)
        return {name: summary for name, summary in (found.nodes.node if found else ()) if is_switch(name)}

    def read_in_parts(self, restconf: Restconf, *, expected: int = 0) -> dict[str, _Summary]:
        """A large network is read a switch at a time, since one huge answer holds up the whole controller.

        ``expected`` is how many switches there were last time, if that is known.
        """
        if 0 < expected <= _MOST_AT_ONCE or not restconf.can_trim():
            return self.read(restconf)
        names = _NAMES[self._store].read(restconf)
        if len(names) <= _MOST_AT_ONCE:
            return self.read(restconf)
        found = restconf.all(lambda name: self.read_one(restconf, name), names)
        return {name: summary for name, summary in found.items() if summary is not None}

    def read_one(self, restconf: Restconf, switch: str, deadline: Deadline | None = None) -> _Summary | None:
        found = restconf.get(
            node_path(switch), self._store, self._one, fields=self._fields, deadline=deadline
        )
        return found.node[0][1] if found and found.node else None


_NAMES = {store: InventoryReader(store, NodeBase, lambda node: None, "id") for store in get_args(Store)}
