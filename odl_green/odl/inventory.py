"""Reading every switch in the inventory at once."""

from collections.abc import Callable
from typing import Annotated, Any, Generic, TypeVar

from pydantic import PlainValidator

from odl_green.odl.deadline import Deadline
from odl_green.odl.dialects import NODES, Store
from odl_green.odl.restconf import Restconf
from yang_models.opendaylight_inventory import NodeBase, NodesDocument

_Node = TypeVar("_Node", bound=NodeBase)
_Summary = TypeVar("_Summary")


def is_switch(node_id: str) -> bool:
    """Other applications put hosts and NETCONF devices in the same lists."""
    kind, _, number = node_id.partition(":")
    return kind == "openflow" and number.isascii() and number.isdigit()


class InventoryReader(Generic[_Summary]):
    """Summarises each node as it is parsed.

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
        self._document = NodesDocument[Annotated[Any, PlainValidator(read_node)]]

    def read(self, restconf: Restconf, deadline: Deadline | None = None) -> dict[str, _Summary]:
        found = restconf.get(NODES, self._store, self._document, fields=self._fields, deadline=deadline)
        return {name: summary for name, summary in (found.nodes.node if found else ()) if is_switch(name)}
