"""Putting a port down or up, and reading it."""

from dataclasses import replace

from odl_green.model.fabric import Port
from odl_green.model.observation import PortView
from odl_green.odl.cluster import outcome_unknown
from odl_green.odl.dialects import PathSegment, node_path
from odl_green.odl.errors import ControllerError
from odl_green.odl.observing import port_view
from odl_green.odl.restconf import Restconf
from odl_green.odl.samples import if_dated
from yang_models.opendaylight_inventory import NodeConnectorDocument, node_ref
from yang_models.opendaylight_port_types import PORT_DOWN, PortMod, PortMods
from yang_models.sal_port import UPDATE_PORT, UpdatedPort, UpdatePortInput


def read_port(restconf: Restconf, port: Port) -> PortView | None:
    path = (*node_path(port.switch), PathSegment("node-connector", str(port)))
    found = restconf.get(path, "operational", NodeConnectorDocument)
    if not found or not found.node_connector:
        return None
    view = port_view(found.node_connector[0])
    return replace(view, sent=if_dated(view.sent), received=if_dated(view.received))


def set_port(restconf: Restconf, port: Port, hardware_address: str, down: bool) -> None:
    """When the outcome is unknown the port is read back, and asked once more if it has not changed."""
    change = PortMod(
        port_mod_order=0,
        port_number=port.number,
        hardware_address=hardware_address,
        configuration=PORT_DOWN if down else "",
        mask=PORT_DOWN,
        advertised_features="",
    )
    payload = UpdatePortInput(
        node=node_ref(port.switch), updated_port=UpdatedPort(port=PortMods(port=(change,)))
    )
    for last in (False, True):
        try:
            restconf.call(UPDATE_PORT, payload, restconf.cluster.deadline(), changes=True)
        except ControllerError as error:
            if not outcome_unknown(error):
                raise
            view = read_port(restconf, port)
            if view and view.admin_down == down:
                return
            if last:
                raise
        else:
            return
