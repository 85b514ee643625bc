"""From counters to demands, link loads, and the traffic that is not ours."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple, cast

from odl_green.control.foreign import OVERHEAD, ForeignTraffic
from odl_green.control.ingress import Freshness, Ingress, Meters
from odl_green.control.rates import Rate, Rates
from odl_green.model.fabric import Port
from odl_green.model.network import Arc, Pair
from odl_green.model.observation import Observation, Sample
from odl_green.model.plan import Route
from odl_green.model.route_table import route_table
from odl_green.text import listed


class CountersToRead(NamedTuple):
    """Which counters there are to read."""

    meters: Mapping[str, Meters]
    """The ingress rules that are installed, by switch."""
    ports: Mapping[Arc, Port]
    """The ports of the links that are up."""
    edges: Mapping[str, set[int]] = {}
    """The edge ports, by switch."""


class Direct(NamedTuple):
    """Mbit/s that switches gave when they were asked directly, over about a second."""

    sent: Mapping[Port, float]
    received: Mapping[Port, float]
    rules: Mapping[str, Mapping[int, float]]


@dataclass(frozen=True)
class Estimate:
    demands: Mapping[Pair, float]
    """Mbit/s between edge switches. A counter that is unknown now gives its last known rate."""
    loads: Mapping[Arc, float]
    """Mbit/s on each direction whose counter is known now."""
    settled: Mapping[Arc, float]
    """Those of the loads that the controller polled wholly after our last change."""
    current: Mapping[Arc, float]
    """The same, or else newer ones that the switches gave directly."""
    foreign: Mapping[Arc, float]
    """Load that our ingress rules do not explain."""
    measured_at: float
    """Every counter has given a rate at this time or later."""
    doubts: tuple[str, ...]
    unmeasured: bool = False
    """Some demand has never given a rate, and counts as 0."""


class Estimator:
    def __init__(self, *, stale_after_s: float = 0, idle_mbps: float = 0, remember_s: float = 0) -> None:
        self.stale_after_s = stale_after_s
        self.foreign = ForeignTraffic(idle_mbps, remember_s)
        self.ingress: dict[str, Ingress] = {}
        self._counters = CountersToRead({}, {})
        self._ports: Rates[Arc] = Rates()
        self._sent: Mapping[Arc, Rate] = {}
        self._direct: Mapping[Arc, float] = {}
        self._direct_at = self._changed_at = float("-inf")

    def forwarding_changed(self, now: float) -> None:
        self._changed_at, self._direct = now, {}

    def update(
        self,
        seen: Observation,
        counters: CountersToRead,
        routes: tuple[Route, ...],
        now: float,
        skipped: Collection[str] = (),
    ) -> Estimate:
        """``routes`` are those in force, and ``skipped`` the switches whose rules wait for their turn."""
        self._counters = counters
        self.ingress = {switch: self.ingress.get(switch) or Ingress(now) for switch in counters.meters}
        for switch, ingress in self.ingress.items():
            meters, edges = counters.meters[switch], counters.edges.get(switch, set())
            ingress.update(seen.switches.get(switch), meters, edges, switch not in skipped, now)
        self._sent = self._ports.update({arc: _sent(seen, port) for arc, port in counters.ports.items()}, now)
        demands, flooded = self._demands()
        if all(self._is_known(each.freshness(now), now) for each in self.ingress.values()):
            # What is flooded, or has lost its route and is on a detour, may be on any link.
            table = route_table(routes)
            anywhere = flooded + max(0.0, sum(demands.values()) - float(table.mbps(demands).sum()))
            new = {
                arc: load - anywhere * OVERHEAD
                for arc, load in self._polled(now, since=self._changed_at).items()
                if self._sent[arc].measured_at == now
            }
            self.foreign.look(new, table, demands, now)
        return self._estimate(demands, now)

    def refine(self, direct: Direct, now: float) -> Estimate:
        """The last estimate, brought up to date with what the switches have just said."""
        meters, ports, edges = self._counters
        for switch, ingress in self.ingress.items():
            received = {number: direct.received.get(Port(switch, number)) for number in edges.get(switch, ())}
            known = {number: mbps for number, mbps in received.items() if mbps is not None}
            if ingress.is_covered_by(known):
                ingress.take_direct(meters[switch], direct.rules.get(switch), known, now)
        self._direct = {arc: direct.sent[port] for arc, port in ports.items() if port in direct.sent}
        self._direct_at = now
        return self._estimate(self._demands()[0], now)

    def _demands(self) -> tuple[dict[Pair, float], float]:
        """And the Mbit/s that are flooded."""
        demands: dict[Pair, float] = {}
        flooded = 0.0
        for ingress in self.ingress.values():
            rates = dict(ingress.mbps())
            flooded += rates.pop(None, 0.0)
            own = cast("dict[Pair, float]", rates)
            # Traffic that enters at a legacy router is counted at several switches.
            demands |= own | {pair: own[pair] + demands[pair] for pair in own.keys() & demands.keys()}
        return demands, flooded

    def _polled(self, now: float, since: float | None = None) -> dict[Arc, float]:
        known = ((arc, rate) for arc, rate in self._sent.items() if self._is_known(Freshness.of(rate), now))
        return {arc: rate.mbps or 0.0 for arc, rate in known if since is None or rate.began_at > since}

    def _estimate(self, demands: Mapping[Pair, float], now: float) -> Estimate:
        sent, settled = self._sent, self._polled(now, since=self._changed_at)
        recent = self._direct if now - self._direct_at <= self.stale_after_s else {}
        direct = {
            arc: mbps for arc, mbps in recent.items() if arc in sent and sent[arc].began_at <= self._direct_at
        }
        # A surge that called for direct answers has outdated the older polls of the other links too.
        newer = {
            arc: mbps for arc, mbps in settled.items() if not direct or sent[arc].began_at > self._direct_at
        }
        counters = [
            *((switch, ingress.freshness(now)) for switch, ingress in self.ingress.items()),
            *((arc.src, Freshness.of(rate)) for arc, rate in sent.items()),
        ]
        return Estimate(
            demands=demands,
            loads=self._polled(now) | direct,
            settled=settled,
            current=newer | direct,
            foreign=self.foreign.on(sent, now),
            measured_at=min((each.as_of for _, each in counters), default=now),
            doubts=self._doubts(counters, now),
            unmeasured=any(ingress.unmeasured for ingress in self.ingress.values()),
        )

    def _doubts(self, counters: Iterable[tuple[str, Freshness]], now: float) -> tuple[str, ...]:
        """A counter that has not moved since our last change says nothing of what that change did."""
        late = [
            (s, each)
            for s, each in counters
            if not self._is_known(each, now) or each.as_of <= self._changed_at
        ]
        if stale := dict.fromkeys(switch for switch, each in late if now - each.as_of > self.stale_after_s):
            return (f"counters are missing, frozen or reset on {listed(stale)}",)
        return (
            (f"waiting for fresh counters from {listed(dict.fromkeys(s for s, _ in late))}",) if late else ()
        )

    def _is_known(self, counter: Freshness, now: float) -> bool:
        return counter.intact and now - counter.as_of <= self.stale_after_s


def _sent(observation: Observation, port: Port) -> Sample | None:
    view = observation.port(port)
    return view.sent if view else None
