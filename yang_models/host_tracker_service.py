"""host-tracker-service: what l2switch adds to the topology's ``host:`` nodes."""

from typing import Annotated

from yang_models.base import YangModel, named


class Address(YangModel):
    ip: str | None = None
    last_seen: int = 0


class AttachmentPoint(YangModel):
    tp_id: str
    active: bool = True


class HostNode(YangModel):
    addresses: Annotated[tuple[Address, ...], named("host-tracker-service:addresses")] = ()
    attachment_points: Annotated[
        tuple[AttachmentPoint, ...], named("host-tracker-service:attachment-points")
    ] = ()


class HostTopology(YangModel):
    node: tuple[HostNode, ...] = ()


class HostTopologyDocument(YangModel):
    topology: Annotated[tuple[HostTopology, ...], named("network-topology:topology")]
