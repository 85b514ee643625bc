"""Load on a link that our ingress rules do not explain, and that is therefore someone else's."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from odl_green.model.network import Arc, Pair
from odl_green.model.route_table import RouteTable

OVERHEAD = 1.25
"""What a link may carry beyond our ingress counters and still be ours: labels, and samples out of step."""
FOREIGN_SAMPLES = 3
MASKED_S = 7 * 86400.0
"""A little foreign traffic cannot be seen beside much of ours. It is taken to go on for this long."""


@dataclass
class _Suspicion:
    samples: int = 0
    mbps: float = 0.0
    seen_at: float = float("-inf")
    """When it was last seen, or could not be ruled out."""
    proven_at: float = float("-inf")


class ForeignTraffic:
    def __init__(self, idle_mbps: float = 0, remember_s: float = 0) -> None:
        self.idle_mbps, self.remember_s = idle_mbps, remember_s
        self.control_mbps: Mapping[Arc, float] = {}
        """What in-band control may put on each direction. No ingress rule counts it, but it is ours."""
        self._suspicions: dict[Arc, _Suspicion] = {}

    def look(
        self, loads: Mapping[Arc, float], routes: RouteTable, demands: Mapping[Pair, float], now: float
    ) -> None:
        """``loads`` are new samples, each taken wholly under these routes."""
        most = routes.most(demands) if loads else {}
        least = routes.least(demands) if loads and self._suspicions else {}
        for arc, load in loads.items():
            explained = most.get(arc, 0.0) + self.control_mbps.get(arc, 0.0)
            if load > explained * OVERHEAD + self.idle_mbps:
                suspicion = self._suspicions.setdefault(arc, _Suspicion())
                suspicion.samples += 1
                if suspicion.samples >= FOREIGN_SAMPLES:
                    suspicion.mbps, suspicion.seen_at, suspicion.proven_at = load - explained, now, now
            elif known := self._suspicions.get(arc):
                known.samples = 0
                if now - known.seen_at > self.remember_s or now - known.proven_at > MASKED_S:
                    del self._suspicions[arc]
                elif load >= least.get(arc, 0.0) + known.mbps / 2:
                    known.seen_at = now

    def on(self, arcs: Collection[Arc], now: float) -> dict[Arc, float]:
        """Mbit/s on those of these directions that have any. All others are forgotten."""
        self._suspicions = {arc: each for arc, each in self._suspicions.items() if arc in arcs}
        return {arc: s.mbps for arc, s in self._suspicions.items() if now - s.seen_at <= self.remember_s}
