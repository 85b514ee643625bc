"""The address from which each switch has connected to the controller."""

from odl_green.odl.inventory import InventoryReader
from odl_green.odl.restconf import Restconf
from yang_models.opendaylight_inventory import NodeAddress

_ADDRESSES = InventoryReader(
    "operational", NodeAddress, lambda node: node.ip_address, "id;flow-node-inventory:ip-address"
)


def switch_addresses(restconf: Restconf) -> dict[str, str]:
    """Leaves out a switch for which the controller gives none."""
    return {switch: address for switch, address in _ADDRESSES.read(restconf).items() if address}
