"""sal-port: the RPC that puts a port down or up."""

from yang_models.base import YangModel
from yang_models.opendaylight_inventory import NodeContext
from yang_models.opendaylight_port_types import PortMods

UPDATE_PORT = "sal-port:update-port"


class UpdatedPort(YangModel):
    port: PortMods
    """The controller uses only one entry."""


class UpdatePortInput(NodeContext):
    updated_port: UpdatedPort
