"""Noticing a surge within a second, and measuring it at once, by asking the switches directly.

The controller's own counters are up to two polls old. Where it lacks the direct RPCs, those are all there is.
"""

from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from odl_green.control.estimate import Direct
from odl_green.control.ingress import STEADY, Ingress
from odl_green.control.links.wires import LinkState
from odl_green.control.loads import restricted
from odl_green.control.rates import Rate
from odl_green.control.reserve import Reserve
from odl_green.control.strain import FULL
from odl_green.daemon.glance import Glance
from odl_green.daemon.observe import Survey
from odl_green.model.clock import Clock
from odl_green.model.fabric import Port
from odl_green.model.observation import PortCounters, Sample, Unavailable
from odl_green.odl.controller import Controller

WATCH_S = 1.0
WATCHED = 8
"""Switches a second. Each shows both directions of all its links."""
MEASURED = 24
"""In a surge, the rules of at most so many switches are read: those whose traffic has changed most."""
MEASURE_S, LEAST_MEASURE_S = 0.8, 0.4
"""Between two looks at rules, whose counters lag, and between two at ports alone."""
RISE = 0.03
"""A link that is known to be at the threshold raises a new alarm only when its load rises by this much."""
JUMP = 0.25
"""A switch whose hosts send this share of its narrowest link more than before raises an alarm too."""
RETRY_RPC_S = 600.0

Ports = Mapping[str, Mapping[int, PortCounters]]


class _End(NamedTuple):
    link: str
    capacity_mbps: float


class Surges:
    def __init__(self, controller: Controller, clock: Clock) -> None:
        self._controller, self._clock = controller, clock
        self._ends: dict[Port, _End] = {}
        self._states: tuple[frozenset[str], frozenset[str]] | None = None
        self._reserve: Reserve | None = None
        self._threshold = 1.0
        self._known: dict[str, float] = {}
        """The utilisation of each link that is known to be at the threshold."""
        self._alarms: dict[str, float] = {}
        self._risen: list[str] = []
        """The switches whose edge ports have shown a jump that their rules have not, the largest last."""
        self._steady: list[str] = []
        self._in_turn: list[str] = []
        self._last: Ports = {}
        self._glance = Glance(controller, clock)
        self._unavailable_until = float("-inf")

    def aim(
        self, survey: Survey, ingress: Mapping[str, Ingress], edges: Collection[Port], threshold: float
    ) -> None:
        """Watch the fullest links each second, and the rest in turns. Polled loads raise alarms too."""
        view, links = survey.view, survey.fabric.network.link_by_id
        self._threshold = threshold
        asleep = view.in_state(LinkState.ASLEEP)
        is_cut = self._states is not None and not self._states[0] <= survey.ready | asleep
        if self._states != (survey.ready, asleep):
            self._states = survey.ready, asleep
            self._reserve = Reserve(
                restricted(survey.fabric.network, view.switches, survey.ready | asleep), asleep
            )
        ends = ((port, link) for link in survey.ready for port in view.wires[link].ends)
        self._ends = {
            p: _End(link, links[link].capacity_mbps) for p, link in ends if p.switch in survey.powered
        }
        levels = {link: survey.utilization(link, survey.estimate.current) for link in survey.ready}
        self._hear({link: level for link, level in levels.items() if level is not None})
        self._risen = self._jumps(ingress)
        if is_cut and not self._risen and len(ingress) > MEASURED:
            # The cut explains these loads, and asking so many switches would only delay its repair.
            self._known, self._alarms = self._known | self._alarms, {}
        cover = self._cover(sorted(survey.ready, key=lambda link: (-(survey.utilization(link) or 0), link)))
        steady = cover if len(cover) <= WATCHED else cover[: WATCHED // 2]
        waiting = [switch for switch in cover if switch not in steady]
        self._steady, self._in_turn = (
            steady,
            list(dict.fromkeys([*filter(waiting.__contains__, self._in_turn), *waiting])),
        )
        if self._reserve:
            for end in (end for port, end in self._ends.items() if port.switch in steady):
                self._reserve.behind(end.link)
        if self._turns_are_slow:
            self._glance.aim(survey.observation, self._news(levels, edges))

    @property
    def _turns_are_slow(self) -> bool:
        """Then the controller's next poll shows a surge sooner than a switch's turn comes."""
        return len(self._in_turn) > WATCHED

    def _news(self, levels: Mapping[str, float | None], edges: Collection[Port]) -> dict[Port, float]:
        """For each port, the rise in Mbit/s that may mean a surge."""
        jumps: dict[Port, float] = {}
        narrowest: dict[str, float] = {}
        for port, (link, capacity_mbps) in self._ends.items():
            room = self._threshold - (levels[link] or 0.0)
            jumps[port] = min(max(room, RISE), JUMP) * capacity_mbps
            narrowest[port.switch] = min(capacity_mbps, narrowest.get(port.switch, capacity_mbps))
        return jumps | {port: JUMP * narrowest[port.switch] for port in edges if port.switch in narrowest}

    def _jumps(self, ingress: Mapping[str, Ingress]) -> list[str]:
        """A poll that covers only the start of a surge shows no full link yet, but it does show this."""
        rises: dict[str, float] = {}
        for port, end in self._ends.items():
            if port.switch in ingress and (rise := ingress[port.switch].rise_mbps) > JUMP * end.capacity_mbps:
                rises[port.switch] = rise
        return sorted(rises, key=rises.__getitem__)[-MEASURED:]

    def _cover(self, links: Iterable[str]) -> list[str]:
        """Few switches that show all these links between them, in the links' order."""
        shown: dict[str, set[str]] = {}
        switches_of: dict[str, list[str]] = {}
        for port, end in self._ends.items():
            shown.setdefault(port.switch, set()).add(end.link)
            switches_of.setdefault(end.link, []).append(port.switch)
        cover, covered = [], set[str]()
        for link in links:
            if link in switches_of and link not in covered:
                cover.append(max(switches_of[link], key=lambda switch: len(shown[switch] - covered)))
                covered |= shown[cover[-1]]
        return cover

    def watch(self) -> bool:
        """One second's look. Returns whether a link has newly reached the threshold, or may have."""
        turn = self._in_turn[: WATCHED - len(self._steady)]
        before, self._last = self._last, self._ask([*self._steady, *turn])
        # A rate takes two looks, so a turn lasts two seconds.
        if turn and turn[0] in before:
            self._in_turn = self._in_turn[len(turn) :] + turn
        sent, received = _port_rates(before, self._last)
        self._hear(self._levels(sent, received))
        return bool(self._alarms) or (self._turns_are_slow and self._glance.shows_news())

    def forwarding_changed(self) -> None:
        self._last, self._known = {}, {}

    @property
    def is_alarmed(self) -> bool:
        return bool(self._alarms or self._risen)

    def first_aid(self) -> set[str]:
        """The sleeping links that are planned ahead for those that are full now."""
        full = [link for link, level in self._alarms.items() if level >= max(FULL, self._threshold)]
        ready = self._states[0] if self._states else ()
        return {
            each for link in full if self._reserve and link in ready for each in self._reserve.behind(link)
        }

    def measure(
        self, switches: Collection[str], ingress: Mapping[str, Ingress], edges: Collection[Port]
    ) -> Direct | None:
        """Link loads and demands, over the next second. None where no switch can be asked.

        Every switch is asked, unless they are many and it is known where the surge enters.
        """
        sources, alarms = list(ingress) if len(ingress) <= MEASURED else self._risen, self._alarms
        self._known |= alarms
        self._alarms, self._risen = {}, []
        if sources and len(ingress) > MEASURED:
            near = {port.switch for port, end in self._ends.items() if end.link in alarms}
            switches = [switch for switch in switches if switch in near or switch in sources]
        began = self._clock.monotonic()
        if not (first := self._ask(switches)):
            return None
        answering = [switch for switch in sources if switch in first]
        rules = self._rule_rates(answering) if answering else {}
        self._clock.sleep(max(0.0, began + LEAST_MEASURE_S - self._clock.monotonic()))
        sent, received = _port_rates(first, self._ask(first))
        if not answering:
            changed = _most_changed({s: ingress[s] for s in ingress if s in first}, edges, received)
            rules = self._rule_rates(changed) if changed else {}
        self._known |= {
            link: used for link, used in self._levels(sent, received).items() if used >= self._threshold
        }
        return Direct(sent, received, rules)

    def _rule_rates(self, switches: list[str]) -> dict[str, dict[int, float]]:
        began, first = self._clock.monotonic(), self._controller.rule_counters(switches)
        self._clock.sleep(max(0.0, began + MEASURE_S - self._clock.monotonic()))
        return {
            switch: {
                c: mbps
                for c, sample in second.items()
                if (mbps := _rate(first[switch].get(c), sample)) is not None
            }
            for switch, second in self._controller.rule_counters(first).items()
        }

    def _ask(self, switches: Collection[str]) -> Ports:
        if not switches or self._clock.monotonic() < self._unavailable_until:
            return {}
        answers = self._controller.port_counters(switches, timeout_s=0.5 + len(switches) / 50)
        if all(answer is Unavailable.RPC_MISSING for answer in answers.values()):
            self._unavailable_until = self._clock.monotonic() + RETRY_RPC_S
        return {switch: ports for switch, ports in answers.items() if not isinstance(ports, Unavailable)}

    def _levels(self, *rates: Mapping[Port, float]) -> dict[str, float]:
        levels: dict[str, float] = {}
        for port, mbps in (item for each in rates for item in each.items()):
            if end := self._ends.get(port):
                levels[end.link] = max(mbps / end.capacity_mbps, levels.get(end.link, 0.0))
        return levels

    def _hear(self, levels: Mapping[str, float]) -> None:
        for link, level in levels.items():
            if level < self._threshold - RISE:
                self._known.pop(link, None)
            elif level >= max(self._threshold, self._known.get(link, 0.0) + RISE):
                self._alarms[link] = level


def _most_changed(
    ingress: Mapping[str, Ingress], edges: Collection[Port], received: Mapping[Port, float]
) -> list[str]:
    """The switches whose edge ports take in notably more or less than their rules last showed."""
    entering = dict.fromkeys(ingress, 0.0)
    for port in (port for port in edges if port.switch in entering):
        entering[port.switch] += received.get(port, 0.0)
    changes = {switch: ingress[switch].change_mbps(mbps) for switch, mbps in entering.items()}
    changed = [switch for switch in changes if changes[switch] > STEADY * entering[switch]]
    return sorted(changed, key=changes.__getitem__)[-MEASURED:]


def _port_rates(before: Ports, after: Ports) -> tuple[dict[Port, float], dict[Port, float]]:
    """What each port sent, and what it received."""
    sent: dict[Port, float] = {}
    received: dict[Port, float] = {}
    for switch in before.keys() & after.keys():
        for number in before[switch].keys() & after[switch].keys():
            for rates, first, second in zip(
                (sent, received), before[switch][number], after[switch][number], strict=True
            ):
                if (mbps := _rate(first, second)) is not None:
                    rates[Port(switch, number)] = mbps
    return sent, received


def _rate(first: Sample | None, second: Sample | None) -> float | None:
    rate = Rate(0.0)
    rate.update(first, 0.0)
    rate.update(second, 0.0)
    return rate.mbps
