"""The label stacks of a plan, for studies that have no switches to program."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

from odl_green.forwarding.digest import window
from odl_green.forwarding.encoding import Segment, encode
from odl_green.forwarding.intent import DEFAULT_DEPTH
from odl_green.forwarding.labels import Labels
from odl_green.forwarding.paths import ShortestPaths
from odl_green.forwarding.pipeline import END_LABELS, LABELS
from odl_green.model.network import Network, Pair
from odl_green.model.plan import Path, Plan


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
    labels = Labels({})

    @cache
    def label(segment: Segment) -> int:
        if segment.kind == "end":
            return END_LABELS[segment.eth_type]
        return labels.fresh(window(segment, LABELS[segment.kind]))

    def stack(path: Path) -> PathStack:
        arcs = tuple(path.arcs())
        whole = encode(paths, arcs).segments
        pushed = whole if len(whole) <= max_depth else encode(paths, arcs, max_depth).segments
        bindings, last = 0, pushed[-1]
        while last.kind == "binding":
            bindings, last = bindings + 1, last.onward[-1]
        return PathStack(whole, tuple(map(label, pushed)), bindings)

    return {(route.src, route.dst): tuple(map(stack, route.paths)) for route in plan.routes}
