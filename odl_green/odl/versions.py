"""Which OpenFlow a switch speaks. The inventory does not say, but 1.0's 16-bit port numbers give it away."""

from odl_green.odl.dialects import PathSegment, node_path
from odl_green.odl.restconf import Restconf
from yang_models.opendaylight_inventory import NodeConnectorDocument

_LOCAL_PORT_IN_1_0 = "65534"


def speaks_only_1_0(restconf: Restconf, switch: str) -> bool:
    """One small read. False too for a switch that lists no local port, where it cannot be seen."""
    path = (*node_path(switch), PathSegment("node-connector", f"{switch}:LOCAL"))
    found = restconf.get(path, "operational", NodeConnectorDocument)
    return found is not None and any(
        str(port.port_number) == _LOCAL_PORT_IN_1_0 for port in found.node_connector
    )
