"""What a reader found in a file, checked as it is added. Every format fills one of these."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from math import isfinite
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from odl_green.errors import InputError
from odl_green.formats import limits
from odl_green.formats.documents import Document
from odl_green.formats.json_syntax import Location
from odl_green.formats.notes import Note, fault, quoted
from odl_green.model.network import Node
from odl_green.model.periods import UTC_ZONE, Period
from odl_green.model.reading import AS_HEADED, ReadOptions

Place = int | Location | None
"""A line, or the keys that lead to a value in JSON or YAML."""

_SURROGATE = re.compile("[\ud800-\udfff]")


@dataclass(slots=True)
class DraftLink:
    place: Place
    a: str
    b: str
    capacity_mbps: float | None = None
    delay_ms: float | None = None
    likely_mbps: float | None = None
    """A capacity that the file only hints at; ``Draft.hint`` says how."""
    id: str | None = None
    cables: int = 1
    card_a: str | None = None
    card_b: str | None = None
    port_a: str | None = None
    port_b: str | None = None


class DraftDemand(NamedTuple):
    place: Place
    src: str | int
    """A name, or in REPETITA a position among the network's nodes."""
    dst: str | int
    mbps: float
    period: str | None = None


@dataclass
class Draft:
    source: str
    note: Note
    document: Document | None = None
    reading: ReadOptions = AS_HEADED
    format: str = ""
    name: str | None = None
    nodes: dict[str, Node] = field(default_factory=dict)
    links: list[DraftLink] = field(default_factory=list)
    demands: list[DraftDemand] = field(default_factory=list)
    periods: dict[str, Period] = field(default_factory=dict)
    timezone: ZoneInfo = UTC_ZONE
    """Of the periods that name none."""
    time: datetime | None = None
    """When the demands were measured."""
    series: dict[datetime, list[DraftDemand]] = field(default_factory=dict)
    """The same demands by time, where the file is a time series."""
    directed: bool = False
    """Whether each link is listed once per direction."""
    geographic: bool = False
    """Whether positions are longitude and latitude."""
    hint: str = ""
    ignored: dict[str, None] = field(default_factory=dict)
    """The attributes of links that mean nothing to us, in order."""
    keeps_zero_demands: bool = False
    """In measured and tabulated formats a zero only says that there is no traffic."""

    def error(self, place: Place, message: str) -> InputError:
        if isinstance(place, tuple):
            assert self.document is not None
            return self.document.error(place, message)
        return fault(self.source, place, message)

    def entries(
        self, data: Mapping[str, Any], key: str, *at: str | int
    ) -> Iterator[tuple[Location, dict[str, Any]]]:
        """The mappings that a document lists under ``key``, with keys in lower case. ``data`` is ``at``."""
        entries = data.get(key) or []
        if not isinstance(entries, list):
            raise self.error((*at, key), "should be a list")
        for index, entry in enumerate(entries):
            if not isinstance(entry, dict):
                raise self.error((*at, key, index), "should be a mapping of keys to values")
            yield (*at, key, index), {name.lower(): value for name, value in entry.items()}

    def add_node(self, place: Place, node: Node) -> None:
        self.check_name(place, node.id)
        if node.label:
            self.check_name(place, node.label)
        if node.id in self.nodes:
            raise self.error(place, f"the node {quoted(node.id)} is listed twice")
        self._check_count(len(self.nodes), limits.MAX_NODES, "nodes")
        self.nodes[node.id] = node

    def add_link(self, link: DraftLink) -> None:
        self._check_count(len(self.links), limits.MAX_LINKS, "links")
        self.links.append(link)

    def add_link_with_ends(self, link: DraftLink) -> None:
        """For formats that list no nodes."""
        for name in link.a, link.b:
            if name not in self.nodes:
                self.add_node(link.place, Node(name))
        self.add_link(link)

    def lists_both_directions(self) -> bool:
        """Whether each link has an opposite, which is how a file shows that it lists directions."""
        forward = Counter((link.a, link.b) for link in self.links if link.a != link.b)
        return bool(forward) and all(forward[b, a] == count for (a, b), count in forward.items())

    def add_demand(self, demand: DraftDemand) -> None:
        self._check_count(len(self.demands), limits.MAX_DEMANDS, "demands")
        self.demands.append(demand)

    def names_in_demands(self) -> Iterator[str]:
        yield from {name for demand in self.demands for name in demand[1:3] if isinstance(name, str)}

    def check_name(self, place: Place, name: str) -> None:
        if not name.strip():
            raise self.error(place, "a name is empty")
        if len(name) > limits.MAX_NAME_LENGTH:
            raise self.error(place, f"a name is longer than the limit of {limits.MAX_NAME_LENGTH} characters")
        if _SURROGATE.search(name):
            raise self.error(place, f"the name {quoted(name)} is not valid Unicode")

    def number(self, place: Place, what: str, value: object) -> float:
        """Any finite number, from text or from JSON."""
        convert: Callable[..., float] = float
        try:
            number = convert(None if isinstance(value, bool) else value)
        except (TypeError, ValueError, OverflowError):
            hint = "; use a decimal point" if isinstance(value, str) and "," in value else ""
            raise self.error(place, f"{what} should be a number (got {quoted(value)}){hint}") from None
        if not isfinite(number):
            raise self.error(place, f"{what} should be a finite number (got {quoted(value)})")
        return number

    def quantity(self, place: Place, what: str, value: object, unit: float = 1.0) -> float:
        """A rate or a delay, times ``unit``."""
        number = self.number(place, what, value)
        # Dividing keeps 9953280 kbit/s at exactly 9953.28 Mbit/s, which multiplying by 0.001 does not.
        number = number / round(1 / unit) if unit in (1e-3, 1e-6) else number * unit
        if number < 0:
            raise self.error(place, f"{what} cannot be negative (got {quoted(value)})")
        if number > limits.MAX_QUANTITY:
            raise self.error(
                place, f"{what} is over the limit of {limits.MAX_QUANTITY:g} (got {quoted(value)})"
            )
        return abs(number)

    def cables(self, place: Place, value: object) -> int:
        count = self.number(place, "the count of cables", value)
        if count % 1 or not 1 <= count <= limits.MAX_CABLES:
            raise self.error(place, f"a link has 1 to {limits.MAX_CABLES} whole cables (got {quoted(value)})")
        return int(count)

    def _check_count(self, count: int, limit: int, what: str) -> None:
        if count >= limit:
            raise self.error(None, f"has more than the limit of {limit:,} {what}")
