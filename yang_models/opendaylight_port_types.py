"""opendaylight-port-types: a port's state, and a change to its configuration."""

from yang_models.base import Uint32, YangModel

PORT_DOWN = "PORT-DOWN"
"""One of the bits in a port's ``configuration``, which lists them with spaces between."""


class PortState(YangModel):
    link_down: bool | None = None
    blocked: bool | None = None
    live: bool | None = None


class PortMod(YangModel):
    """YANG makes these leaves optional, but without any one of them the controller silently sends nothing."""

    port_mod_order: Uint32
    port_number: Uint32
    hardware_address: str
    configuration: str
    mask: str
    advertised_features: str


class PortMods(YangModel):
    port: tuple[PortMod, ...]
