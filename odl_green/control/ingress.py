"""What enters the network at one switch, and for where.

The ingress rules' counters say where traffic goes. In a large network they are read in turns, and a switch
that is asked directly in a surge gives newer ones than the controller's poll. The edge ports' counters are
always read, so they say how much the traffic has grown since its rules were.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import NamedTuple

from odl_green.control.rates import Rate, Rates
from odl_green.model.network import Pair
from odl_green.model.observation import SwitchView

STEADY = 0.1
"""Traffic that has changed by less than this share is taken to be as it was."""
MOST_GROWTH = 4.0
"""Beyond this the old shares say little, and the rules are read again soon."""
MOST_LAG = 2.0
"""Open vSwitch updates a rule's counter twice a second, so a short look may be off by up to this factor."""
DIRECT_FOR_S = 15.0
"""A port whose polled counter stands still does not keep the switch's direct answer alive for longer."""

Meters = Mapping[int, Pair | None]
"""A switch's ingress rules by cookie. Each counts the traffic of a pair, or with None that which floods."""


class Freshness(NamedTuple):
    intact: bool
    as_of: float

    @classmethod
    def of(cls, rate: Rate) -> "Freshness":
        return cls(rate.intact, rate.as_of)


class _Traffic(NamedTuple):
    mbps: Mapping[Pair | None, float]
    edge_mbps: float
    """What the edge ports took in over the same time."""


class Ingress:
    def __init__(self, now: float) -> None:
        self._rules: Rates[int] = Rates()
        self._edges_then: Rates[int] = Rates()
        self._edges_now: Rates[int] = Rates()
        self._counted: set[int] = set()
        self._traffic = _Traffic({}, 0.0)
        self._edge_mbps = 0.0
        self._read_at, self._freshness = now, Freshness(False, now)
        self._traffic_at = self._edge_at = float("-inf")
        """When the switch was last asked directly. A polled rate counts again once it is wholly newer."""
        self.unmeasured = True

    def update(
        self, view: SwitchView | None, meters: Meters, edges: set[int], read: bool, now: float
    ) -> None:
        """``read`` says whether the view's rules were read just now."""
        ports = {n: view.ports[n].received for n in edges & view.ports.keys()} if view else {}
        ports = {number: sample for number, sample in ports.items() if sample}
        self._counted = set(ports)
        current = [rate for rate in self._edges_now.update(ports, now).values() if rate.mbps]
        if all(rate.began_at > self._edge_at for rate in current) or now - self._edge_at > DIRECT_FOR_S:
            self._edge_mbps = sum(rate.mbps or 0.0 for rate in current)
        if not read:
            return
        rates = self._rules.update(
            {cookie: view.rules.get(cookie) if view else None for cookie in meters}, now
        )
        then = sum(rate.mbps or 0.0 for rate in self._edges_then.update(ports, now).values())
        all_rates = rates.values()
        self._read_at = now
        self._freshness = Freshness(all(r.intact for r in all_rates), min(r.as_of for r in all_rates))
        if all(rate.began_at > self._traffic_at for rate in all_rates) or self._traffic_at == float("-inf"):
            self.unmeasured = any(rate.mbps is None for rate in all_rates)
            self._traffic = _Traffic(_by_pair(meters, {c: r.mbps or 0.0 for c, r in rates.items()}), then)

    def take_direct(
        self, meters: Meters, rules: Mapping[int, float] | None, edges: Mapping[int, float], now: float
    ) -> None:
        """Rates that the switch itself gave just now: of its edge ports, and perhaps of its rules."""
        self._edge_mbps, self._edge_at = sum(edges.values()), now
        if rules is None:
            return
        mbps = _by_pair(meters, rules)
        # With one edge port, all that it takes in is for other switches, and its own counter is exact.
        if len(edges) == 1 and (counted := sum(mbps.values())):
            factor = min(max(self._edge_mbps / counted, 1 / MOST_LAG), MOST_LAG)
            mbps = {pair: each * factor for pair, each in mbps.items()}
        self._traffic, self._traffic_at, self.unmeasured = _Traffic(mbps, self._edge_mbps), now, False

    def freshness(self, now: float) -> Freshness:
        """Counters that are waiting for their turn do not age."""
        return self._freshness._replace(as_of=self._freshness.as_of + now - self._read_at)

    def is_covered_by(self, ports: Collection[int]) -> bool:
        """Whether these are all the edge ports that have a counter."""
        return bool(ports) and self._counted.issubset(ports)

    def change_mbps(self, edge_mbps: float | None = None) -> float:
        """By how much the traffic differs from what the rules last showed."""
        return abs((self._edge_mbps if edge_mbps is None else edge_mbps) - self._traffic.edge_mbps)

    @property
    def rise_mbps(self) -> float:
        """By how much the traffic exceeds what the rules last showed, if they have shown any."""
        return 0.0 if self.unmeasured else self._edge_mbps - self._traffic.edge_mbps

    @property
    def needs_reading(self) -> bool:
        return not self._freshness.intact or self.change_mbps() > 2 * STEADY * self._edge_mbps + 0.01

    def mbps(self) -> Mapping[Pair | None, float]:
        mbps, then = self._traffic
        if not then or self.change_mbps() <= STEADY * then:
            return mbps
        growth = min(self._edge_mbps / then, MOST_GROWTH)
        return {pair: each * growth for pair, each in mbps.items()}


def _by_pair(meters: Meters, rates: Mapping[int, float]) -> dict[Pair | None, float]:
    mbps: dict[Pair | None, float] = defaultdict(float)
    for cookie, pair in meters.items():
        mbps[pair] += rates.get(cookie, 0.0)
    return mbps
