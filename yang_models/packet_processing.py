"""packet-processing: a frame that the controller sends out of a port."""

from yang_models.opendaylight_inventory import NodeContext, node_ref

TRANSMIT_PACKET = "packet-processing:transmit-packet"


def connector_ref(node_id: str, connector_id: str) -> str:
    """The instance identifier of a port."""
    step = f"opendaylight-inventory:node-connector[opendaylight-inventory:id='{connector_id}']"
    return f"{node_ref(node_id)}/{step}"


class TransmitPacketInput(NodeContext):
    egress: str
    payload: str
    """The whole frame, in Base64."""
