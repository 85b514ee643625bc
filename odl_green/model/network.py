"""A network and the traffic offered to it."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from odl_green.model.cached import cached_property
from odl_green.model.periods import Period

DEFAULT_DELAY_MS = 1.0
"""The delay of a link that states none."""

Pair = tuple[str, str]
"""A source node and a destination node."""


class Arc(NamedTuple):
    """One direction of a link: the link's id and the node that sends."""

    link: str
    src: str


@dataclass(frozen=True, slots=True)
class Node:
    id: str
    sdn: bool = True
    position: tuple[float, float] | None = None
    """Where to draw it: (x, y), or (longitude, latitude)."""
    label: str | None = None
    """A name for people, where the id is a number. Labels may repeat."""


@dataclass(frozen=True, slots=True)
class Link:
    """A full-duplex link. ``capacity_mbps`` holds for each direction, over all its cables."""

    id: str
    a: str
    b: str
    capacity_mbps: float
    delay_ms: float = DEFAULT_DELAY_MS
    cables: int = 1
    card_a: str | None = None
    """The line card of each end. Ends that name none fill cards in link order."""
    card_b: str | None = None

    def other(self, node: str) -> str:
        return self.b if node == self.a else self.a

    @property
    def arcs(self) -> tuple[Arc, Arc]:
        return Arc(self.id, self.a), Arc(self.id, self.b)


class Demand(NamedTuple):
    """Directed traffic. One of 0 Mbit/s still needs a route within the delay bound."""

    src: str
    dst: str
    mbps: float
    period: str | None = None
    """The name of the period in which it holds; None for always."""


@dataclass(frozen=True)
class Network:
    """Ids are unique, and links join two different known nodes: readers see to that."""

    name: str
    nodes: tuple[Node, ...]
    links: tuple[Link, ...]
    demands: tuple[Demand, ...] = ()
    periods: Mapping[str, Period] = field(default_factory=dict)

    @cached_property
    def node_by_id(self) -> Mapping[str, Node]:
        return {node.id: node for node in self.nodes}

    @cached_property
    def labels(self) -> Mapping[str, str]:
        return {node.id: node.label for node in self.nodes if node.label}

    @cached_property
    def link_by_id(self) -> Mapping[str, Link]:
        return {link.id: link for link in self.links}

    @cached_property
    def links_at(self) -> Mapping[str, tuple[Link, ...]]:
        found: dict[str, list[Link]] = {node.id: [] for node in self.nodes}
        for link in self.links:
            found[link.a].append(link)
            found[link.b].append(link)
        return {node: tuple(links) for node, links in found.items()}


def merged(demands: Iterable[Demand], scale: float = 1.0) -> tuple[Demand, ...]:
    """One demand a pair, in order of first mention, scaled, and without traffic to self."""
    total: dict[Pair, float] = defaultdict(float)
    for demand in demands:
        if demand.src != demand.dst:
            total[demand.src, demand.dst] += demand.mbps
    return tuple(Demand(src, dst, mbps * scale) for (src, dst), mbps in total.items())


def in_force(demands: Iterable[Demand], periods: Mapping[str, Period], moment: datetime) -> list[Demand]:
    """The demands that hold at ``moment``."""
    current = {None} | {name for name, period in periods.items() if period.contains(moment)}
    return [demand for demand in demands if demand.period in current]
