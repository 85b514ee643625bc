"""What a strategy decides."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from odl_green.model.cached import cached_property
from odl_green.model.network import Arc


class Path(NamedTuple):
    nodes: tuple[str, ...]
    links: tuple[str, ...]
    share: float = 1.0

    def arcs(self) -> Iterator[Arc]:
        return map(Arc, self.links, self.nodes)


class Route(NamedTuple):
    """The paths of one demand. Their shares add up to 1."""

    src: str
    dst: str
    mbps: float
    paths: tuple[Path, ...]


class Unrouted(NamedTuple):
    src: str
    dst: str
    mbps: float
    reason: str


class Detour(NamedTuple):
    """The hops that traffic takes in place of ``arc`` while its link is down."""

    arc: Arc
    hops: tuple[Arc, ...]
    dst: str | None = None
    """The one destination that it is for, and leads to. With None it leads to the link's far end."""


@dataclass(frozen=True)
class Plan:
    """A demand that has a path but does not fit is routed all the same; the evaluator names the overload."""

    strategy: str
    cables_on: Mapping[str, int]
    """For every link; 0 is asleep."""
    routes: tuple[Route, ...]
    unrouted: tuple[Unrouted, ...] = ()
    control_routes: tuple[Route, ...] = ()
    """Paths of in-band control traffic. They take capacity like any other."""
    arcs_asleep: frozenset[Arc] = frozenset()
    """Directions that sleep while their link is awake; only with ``one_way``."""
    ospf_costs: Mapping[Arc, int] | None = None
    """The link costs under which legacy routers take these routes."""
    lower_bound_w: float | None = None
    """No plan within the limits draws less."""
    details: Mapping[str, Any] = field(default_factory=dict)
    """The strategy's own measures, as JSON values."""
    detours: tuple[Detour, ...] = ()
    """A direction that has none takes the shortest way round."""
    all_awake: "Plan | None" = None
    """Where no plan was found that keeps every limit on load: the best one with every link awake."""

    @cached_property
    def awake(self) -> frozenset[str]:
        return frozenset(link for link, cables in self.cables_on.items() if cables)

    @property
    def directions_asleep(self) -> int:
        alone = sum(arc.link in self.awake for arc in self.arcs_asleep)
        return 2 * (len(self.cables_on) - len(self.awake)) + alone


def arc_loads(routes: Iterable[Route], background: Mapping[Arc, float] | None = None) -> dict[Arc, float]:
    """Mbit/s on each direction that carries any."""
    loads: dict[tuple[str, str], float] = defaultdict(float)
    for arc, load in (background or {}).items():
        loads[arc] += load
    for route in routes:
        for path in route.paths:
            load = route.mbps * path.share
            for hop in zip(path.links, path.nodes, strict=False):
                loads[hop] += load
    return {Arc(*hop): load for hop, load in loads.items() if load > 0}
