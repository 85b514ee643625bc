"""network-topology (2013-10-21, not RFC 8345): nodes and one-way links."""

from typing import Annotated

from yang_models.base import YangModel, named


class TerminationPoint(YangModel):
    tp_id: str


class Node(YangModel):
    node_id: str
    termination_point: tuple[TerminationPoint, ...] = ()


class Source(YangModel):
    source_node: str
    source_tp: str | None = None


class Destination(YangModel):
    dest_node: str
    dest_tp: str | None = None


class Link(YangModel):
    link_id: str
    source: Source
    destination: Destination


class Topology(YangModel):
    topology_id: str
    node: tuple[Node, ...] = ()
    link: tuple[Link, ...] = ()


class TopologyDocument(YangModel):
    topology: Annotated[tuple[Topology, ...], named("network-topology:topology")]


class NodeDocument(YangModel):
    node: Annotated[tuple[Node, ...], named("network-topology:node")]
