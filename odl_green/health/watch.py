"""Makes the readings that the checks need, a few at a time, and keeps what they found."""

from collections.abc import Iterator
from typing import NamedTuple

from odl_green.config.legacy import is_router
from odl_green.control.links.wires import switch_order, working_wires
from odl_green.health.foreign import is_foreign, outranking, served_by_others
from odl_green.health.losses import ForeignRule, Loss, NarrowLinks, UnlistedAddresses, UnlistedPorts
from odl_green.health.narrow import Direction, WidthTests
from odl_green.health.scope import Scope
from odl_green.health.unlisted import Activity, Source, activity, stray_counters
from odl_green.model.clock import Clock
from odl_green.model.fabric import Port
from odl_green.model.observation import Observation
from odl_green.odl.controller import Controller
from odl_green.odl.deadline import Deadline
from odl_green.odl.errors import ControllerError
from odl_green.odl.flows import Flow, read_flows

_COUNTERS_S = 10.0
"""How long a single look waits for the controller to poll a counter twice."""
_PAUSE_S = 0.6
"""Open vSwitch brings its rules' counters up to date twice a second."""


class Thoroughness(NamedTuple):
    switches: int
    """How many have their rules read in one check."""
    frame_requests: int
    """How many requests the tests of links that one check starts may take."""
    suspect_s: float
    """Between two readings of a switch that has a rule above ours."""
    longest_s: float
    """For all the requests of one check."""


STEADY = Thoroughness(switches=2, frame_requests=48, suspect_s=10, longest_s=2)
AT_ONCE = Thoroughness(switches=1000, frame_requests=400, suspect_s=2, longest_s=20)
_OTHERS_S = 60.0
"""Between two readings of a switch whose number of foreign rules stays the same, none of them above ours."""


class _Reading(NamedTuple):
    at: float
    counts: tuple[int, int]
    """Of foreign rules and ours, in the observation that led to it."""
    foreign: list[Flow]
    found: list[ForeignRule]
    first: bool


class Watch:
    def __init__(self, controller: Controller, clock: Clock, thoroughness: Thoroughness = STEADY) -> None:
        self._controller, self._clock, self._thoroughness = controller, clock, thoroughness
        self._readings: dict[str, _Reading] = {}
        self._activity: dict[Source, Activity] = {}
        self._widths = WidthTests(controller.restconf, clock, 0)
        self._directions: list[Direction] = []

    def check(self, seen: Observation, scope: Scope) -> list[Loss]:
        """It never waits, and a read that fails is left out. ``seen`` must have the rules' counters."""
        deadline = Deadline(self._clock, self._thoroughness.longest_s)
        self._read_rules(seen, scope, deadline)
        rules = [
            rule for name in sorted(self._readings, key=switch_order) for rule in self._readings[name].found
        ]
        return [*rules, *self._unlisted(seen, scope), *self._narrow(seen, scope, deadline)]

    def settle(self, scope: Scope, limit_s: float) -> list[Loss]:
        """Checks until every question has its answer, for a command that looks only once."""
        deadline, counters = Deadline(self._clock, limit_s), Deadline(self._clock, _COUNTERS_S)
        while True:
            losses = self.check(self._controller.observe(), scope)
            waiting = (
                any(
                    each.first and not rule.certain for each in self._readings.values() for rule in each.found
                )
                or (not counters.passed and any(each.sending is None for each in self._activity.values()))
                or (self._widths.possible and None in map(self._widths.verdict, self._directions))
            )
            if deadline.passed or not waiting:
                return losses
            deadline.sleep(_PAUSE_S)

    @property
    def wide_links(self) -> int:
        """How many have carried labelled full-size frames both ways."""
        verdict = self._widths.verdict
        return sum(verdict((a, b)) == verdict((b, a)) == "wide" for a, b in self._directions) // 2

    def _read_rules(self, seen: Observation, scope: Scope, deadline: Deadline) -> None:
        """Of a whole network, only the switches that show foreign rules are read."""
        named = () if scope.whole else {port.switch for port in scope.ports}
        counts = {
            name: (view.foreign_rules, len(view.rules))
            for name, view in seen.switches.items()
            if name in named or (scope.whole and view.foreign_rules and view.rules)
        }
        self._readings = {name: each for name, each in self._readings.items() if name in counts}
        restconf, now = self._controller.restconf, self._clock.monotonic()
        due = [name for _, name in sorted(self._due(counts, now))][: self._thoroughness.switches]
        for name, flows in restconf.each(lambda switch: read_flows(restconf, switch, deadline), due).items():
            last = self._readings.get(name)
            if isinstance(flows, ControllerError):
                self._readings[name] = (last or _Reading(now, (0, 0), [], [], True))._replace(at=now)
                continue
            ports = {port.number for port in scope.ports if port.switch == name}
            found = list(outranking(name, flows, last.foreign if last else (), ports, scope.prefixes))
            first = last is None or last.counts != counts[name]
            self._readings[name] = _Reading(now, counts[name], list(filter(is_foreign, flows)), found, first)

    def _due(self, counts: dict[str, tuple[int, int]], now: float) -> Iterator[tuple[float, str]]:
        """Each with the time since when. A new foreign rule goes first."""
        for name, (foreign, ours) in counts.items():
            last = self._readings.get(name)
            if last is None or 0 < last.counts[0] != foreign:
                yield float("-inf"), name
                continue
            wait_s = (
                self._thoroughness.suspect_s if last.found or last.counts != (foreign, ours) else _OTHERS_S
            )
            if now >= last.at + wait_s:
                yield last.at + wait_s, name

    def _unlisted(self, seen: Observation, scope: Scope) -> Iterator[Loss]:
        counters = stray_counters(seen, scope.ports, scope.edges) if scope.whole else {}
        self._activity = activity(self._activity, counters)
        sending = sorted(source for source, each in self._activity.items() if each.sending)
        if ports := [port for port, cookie in sending if not cookie and self._is_dropped(port, seen)]:
            yield UnlistedPorts(tuple(ports))
        if edges := dict.fromkeys(port for port, cookie in sending if cookie):
            yield UnlistedAddresses(tuple(edges))

    def _is_dropped(self, port: Port, seen: Observation) -> bool:
        if not seen.switches[port.switch].foreign_rules:
            return True
        reading = self._readings.get(port.switch)
        return reading is not None and not served_by_others(port.number, reading.foreign)

    def _narrow(self, seen: Observation, scope: Scope, deadline: Deadline) -> Iterator[Loss]:
        needed = scope.core_mtu
        if needed != self._widths.mtu:
            self._widths = WidthTests(self._controller.restconf, self._clock, needed)
        wires = working_wires(seen, ()) if scope.sends_frames else ()
        links = [
            wire.ends
            for wire in wires
            if (scope.whole or wire.a in scope.ports)
            and not any(is_router(port.switch) for port in wire.ends)
        ]
        self._directions = [each for a, b in links for each in ((a, b), (b, a))]
        self._widths.step(self._directions, self._thoroughness.frame_requests, deadline)
        verdict = self._widths.verdict
        if narrow := [(a, b) for a, b in links if "narrow" in (verdict((a, b)), verdict((b, a)))]:
            yield NarrowLinks(tuple(narrow), scope.edge_mtu, needed)
