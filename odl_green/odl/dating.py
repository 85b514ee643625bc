"""Our own clock, for switches whose counters come with no duration.

The time of a look says nothing of when the controller polled. Dated by it, counters that have frozen would
pass for those of an idle link. So a sample gets a new date only on two conditions:

- It has moved. LLDP moves the counters of every port that is up, however idle.
- Its time is known. Once the poll has moved, the switch itself is asked, and its answer is dated.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from odl_green.model.observation import PortCounters, Sample, SwitchView
from odl_green.odl import direct
from odl_green.odl.errors import ControllerError
from odl_green.odl.restconf import Restconf, is_missing_rpc
from odl_green.odl.samples import if_dated, is_undated

_RECENT_S = 10.0
"""Where the switch cannot be asked, a polled counter is dated if it has moved since a look this recent."""
_UNKNOWN = PortCounters(None, None)

Counters = Mapping[int, PortCounters]


class _PortLook(NamedTuple):
    time: float
    polled: Counters
    dated: Counters


class _RuleLook(NamedTuple):
    polled: Counters
    """Of the ports, which show that polls go on while the rules are idle."""
    dated: Mapping[int, Sample | None]


def needs_dates(view: SwitchView) -> bool:
    return _any_undated(_counters(view)) or any(map(is_undated, view.rules.values()))


class OwnClock:
    def __init__(self, restconf: Restconf) -> None:
        self._restconf = restconf
        self._now = restconf.cluster.clock.monotonic
        self._last: dict[str, dict[int, tuple[PortCounters, float]]] = {}
        self._port_looks: dict[str, _PortLook] = {}
        self._rule_looks: dict[str, _RuleLook] = {}

    def date_answer(self, switch: str, counters: Counters) -> Counters:
        """For counters that were taken just now. One that has not moved keeps its date."""
        now, last = self._now(), self._last.setdefault(switch, {})
        dated = dict(counters)
        for number, pair in counters.items():
            if any(map(is_undated, pair)):
                if number not in last or last[number][0] != pair:
                    last[number] = pair, now
                dated[number] = PortCounters(*(_at(each, last[number][1]) for each in pair))
        return dated

    def date_poll(self, switch: str, view: SwitchView) -> SwitchView:
        """What cannot be dated becomes unknown."""
        polled, ports, rules = _counters(view), dict(view.ports), view.rules
        if _any_undated(polled):
            dated = self._ports(switch, polled)
            for number, pair in polled.items():
                if any(map(is_undated, pair)):
                    sent, received = dated.get(number, _UNKNOWN)
                    ports[number] = replace(ports[number], sent=sent, received=received)
        if any(map(is_undated, rules.values())):
            asked = self._rules(switch, polled)
            rules = {cookie: if_dated(each) or asked.get(cookie) for cookie, each in rules.items()}
        return replace(view, ports=ports, rules=rules)

    def _ports(self, switch: str, polled: Counters) -> Counters:
        last = self._port_looks.get(switch, _PortLook(float("-inf"), {}, {}))
        moved = {number: pair for number, pair in polled.items() if pair != last.polled.get(number)}
        try:
            fresh = (
                direct.port_counters(self._restconf, switch, self._restconf.cluster.deadline())
                if moved
                else {}
            )
        except ControllerError as error:
            if not is_missing_rpc(error):
                return {}
            recent = self._now() - last.time <= _RECENT_S
            fresh = moved if recent else dict.fromkeys(moved, _UNKNOWN)
        dated = {**last.dated, **self.date_answer(switch, fresh)}
        self._port_looks[switch] = _PortLook(self._now(), polled, dated)
        return dated

    def _rules(self, switch: str, polled: Counters) -> Mapping[int, Sample | None]:
        if switch not in self._rule_looks or self._rule_looks[switch].polled != polled:
            try:
                self._rule_looks[switch] = _RuleLook(polled, self.ask_rules(switch))
            except ControllerError:
                return {}
        return self._rule_looks[switch].dated

    def ask_rules(self, switch: str) -> dict[int, Sample | None]:
        counters = direct.rule_counters(self._restconf, switch, self._restconf.cluster.deadline())
        now = self._now()
        return {cookie: _at(each, now) for cookie, each in counters.items()}


def _counters(view: SwitchView) -> Counters:
    return {number: PortCounters(port.sent, port.received) for number, port in view.ports.items()}


def _any_undated(counters: Counters) -> bool:
    return any(is_undated(sent) or is_undated(received) for sent, received in counters.values())


def _at(counter: Sample | None, time: float) -> Sample | None:
    return counter._replace(seconds=time) if counter and is_undated(counter) else counter
