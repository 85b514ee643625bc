"""The label stacks of a plan, for routers whose Node-SIDs follow shortest paths. Studies report them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from odl_green.forwarding.encoding import Segment, encode
from odl_green.forwarding.intent import DEFAULT_DEPTH
from odl_green.forwarding.labels import Labels
from odl_green.model.network import Network, Pair
from odl_green.model.paths import ShortestPaths
from odl_green.model.plan import Path, Plan

_END_LABEL = 15_004
_SPANS = {
    "node": range(100_000, 300_000),
    "adjacency": range(300_000, 400_000),
    "binding": range(600_000, 1_000_000),
}


class PathStack(NamedTuple):
    segments: tuple[Segment, ...]
    """The fewest that describe the path after its first link, with no limit on depth."""
    labels: tuple[int, ...]
    """What the ingress pushes, the outermost first."""
    bindings: int
    """How many binding SIDs the depth limit calls for."""

    def as_json(self) -> dict[str, Any]:
        segments = [
            {"kind": each.kind, "node": each.node} | ({"link": each.link} if each.link else {})
            for each in self.segments
        ]
        return {"segments": segments, "labels": list(self.labels), "bindings": self.bindings}


def label_stacks(
    network: Network, plan: Plan, max_depth: int = DEFAULT_DEPTH
) -> Mapping[Pair, tuple[PathStack, ...]]:
    """In the order of each route's paths. Node-SIDs follow shortest paths over the awake links."""
    paths = ShortestPaths(
        replace(network, links=tuple(each for each in network.links if each.id in plan.awake))
    )
    labels = {kind: Labels(span) for kind, span in _SPANS.items()}

    def label(segment: Segment) -> int:
        return _END_LABEL if segment.kind == "end" else labels[segment.kind].of(segment)

    def stack(path: Path) -> PathStack:
        arcs = tuple(path.arcs())
        whole = encode(paths, arcs).segments
        pushed = whole if len(whole) <= max_depth else encode(paths, arcs, max_depth).segments
        bindings, last = 0, pushed[-1]
        while last.kind == "binding":
            bindings, last = bindings + 1, last.onward[-1]
        return PathStack(whole, tuple(map(label, pushed)), bindings)

    return {(route.src, route.dst): tuple(map(stack, route.paths)) for route in plan.routes}
