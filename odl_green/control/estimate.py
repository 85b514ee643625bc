"""From counters to demands, link loads, and the traffic that is not ours."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from odl_green.control.rates import Rate, Rates
from odl_green.model.fabric import Port
from odl_green.model.network import Arc, Pair
from odl_green.model.observation import Observation, Sample
from odl_green.model.plan import Route
from odl_green.text import listed

OVERHEAD = 1.25
"""What a link may carry beyond our ingress counters and still be ours: labels, and samples out of step."""
FOREIGN_SAMPLES = 3
MASKED_S = 7 * 86400.0
"""A little foreign traffic cannot be seen beside much of ours. It is taken to go on for this long."""

Meter = tuple[str, int]
"""An ingress rule: its switch and cookie. It counts the traffic of a pair, or with None that which floods."""


@dataclass(frozen=True)
class Estimate:
    demands: Mapping[Pair, float]
    """Mbit/s between edge switches. A counter that is unknown now gives its last known rate."""
    loads: Mapping[Arc, float]
    """Mbit/s on each direction whose counter is known now."""
    settled: Mapping[Arc, float]
    """Those of the loads that were measured wholly after our last change."""
    foreign: Mapping[Arc, float]
    """Load that our ingress rules do not explain."""
    measured_at: float
    """Every counter has given a rate at this time or later."""
    doubts: tuple[str, ...]
    unmeasured: bool = False
    """Some demand has never given a rate, and counts as 0."""


@dataclass
class _Suspicion:
    samples: int = 0
    mbps: float = 0.0
    seen_at: float = float("-inf")
    """When it was last seen, or could not be ruled out."""
    proven_at: float = float("-inf")


class Estimator:
    def __init__(self, *, stale_after_s: float = 0, idle_mbps: float = 0, remember_s: float = 0) -> None:
        self.stale_after_s = stale_after_s
        self.idle_mbps = idle_mbps
        self.remember_s = remember_s
        self._meters: Rates[Meter] = Rates()
        self._ports: Rates[Arc] = Rates()
        self._suspicions: dict[Arc, _Suspicion] = {}
        self._changed_at = float("-inf")

    def forwarding_changed(self, now: float) -> None:
        self._changed_at = now

    def update(
        self,
        observation: Observation,
        meters: Mapping[Meter, Pair | None],
        ports: Mapping[Arc, Port],
        routes: Sequence[Route],
        now: float,
    ) -> Estimate:
        """Takes the installed ingress rules, the ports of links that are up, and the routes in force."""
        rules = self._meters.update({meter: _rule_sample(observation, meter) for meter in meters}, now)
        sent = self._ports.update({arc: _port_sample(observation, port) for arc, port in ports.items()}, now)
        demands: dict[Pair, float] = defaultdict(float)
        flooded = 0.0
        for meter, rate in rules.items():
            if pair := meters[meter]:
                demands[pair] += rate.mbps or 0.0
            else:
                flooded += rate.mbps or 0.0
        loads = {arc: rate.mbps or 0.0 for arc, rate in sent.items() if self._known(rate, now)}
        settled = {arc: load for arc, load in loads.items() if sent[arc].began_at > self._changed_at}
        if all(self._known(rate, now) for rate in rules.values()):
            new = {
                arc: load - flooded * OVERHEAD
                for arc, load in settled.items()
                if sent[arc].measured_at == now
            }
            self._look_for_foreign(new, demands, routes, now)
        counters = [
            *((meter[0], rate) for meter, rate in rules.items()),
            *((a.src, r) for a, r in sent.items()),
        ]
        self._suspicions = {arc: each for arc, each in self._suspicions.items() if arc in ports}
        return Estimate(
            demands=dict(demands),
            loads=loads,
            settled=settled,
            foreign={a: s.mbps for a, s in self._suspicions.items() if now - s.seen_at <= self.remember_s},
            measured_at=min((rate.as_of for _, rate in counters), default=now),
            doubts=self._doubts(counters, now),
            unmeasured=any(rate.mbps is None for rate in rules.values()),
        )

    def _doubts(self, counters: Iterable[tuple[str, Rate]], now: float) -> tuple[str, ...]:
        """A counter that has not moved since our last change says nothing of what that change did."""
        late = [
            (s, rate) for s, rate in counters if not self._known(rate, now) or rate.as_of <= self._changed_at
        ]
        if stale := dict.fromkeys(switch for switch, rate in late if now - rate.as_of > self.stale_after_s):
            return (f"counters are missing, frozen or reset on {listed(stale)}",)
        return (
            (f"waiting for fresh counters from {listed(dict.fromkeys(s for s, _ in late))}",) if late else ()
        )

    def _known(self, rate: Rate, now: float) -> bool:
        return rate.intact and now - rate.taken_by <= self.stale_after_s

    def _look_for_foreign(
        self, loads: Mapping[Arc, float], demands: Mapping[Pair, float], routes: Sequence[Route], now: float
    ) -> None:
        most = most_loads(routes, demands) if loads else {}
        least = least_loads(routes, demands) if loads and self._suspicions else {}
        for arc, load in loads.items():
            explained = most.get(arc, 0.0)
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


def least_loads(routes: Iterable[Route], demands: Mapping[Pair, float]) -> dict[Arc, float]:
    """The least that each direction gets, however the switches hash."""
    loads: dict[Arc, float] = defaultdict(float)
    for route in routes:
        if mbps := demands.get((route.src, route.dst)):
            for arc in set.intersection(*(set(path.arcs()) for path in route.paths)):
                loads[arc] += mbps
    return loads


def most_loads(routes: Iterable[Route], demands: Mapping[Pair, float]) -> dict[Arc, float]:
    """The most that each direction can get. A switch may hash all of a split demand onto one path."""
    loads: dict[Arc, float] = defaultdict(float)
    for route in routes:
        if mbps := demands.get((route.src, route.dst)):
            for arc in {arc for path in route.paths for arc in path.arcs()}:
                loads[arc] += mbps
    return loads


def _rule_sample(observation: Observation, meter: Meter) -> Sample | None:
    switch = observation.switches.get(meter[0])
    return switch.rules.get(meter[1]) if switch else None


def _port_sample(observation: Observation, port: Port) -> Sample | None:
    view = observation.port(port)
    return view.sent if view else None
