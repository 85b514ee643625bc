"""Which OSPF costs to set: the plan's, the highest before a link is shut, and the plan's after it wakes."""

from collections.abc import Collection, Iterator
from functools import partial

from odl_green.control.holds import Backoff, Hold, Holds
from odl_green.control.links.wires import LinkState, Wire
from odl_green.control.loads import restricted
from odl_green.daemon.leadership import Guard
from odl_green.daemon.network import LiveNetwork
from odl_green.daemon.observe import Survey
from odl_green.daemon.report import CycleReport
from odl_green.daemon.sleep.costs import MOST_HOOKS, CostHook, Costs
from odl_green.daemon.sleep.store import Store
from odl_green.daemon.state import SetCost, StateError
from odl_green.forwarding.hops import is_safe_in
from odl_green.forwarding.rules import Tables
from odl_green.forwarding.walker import ports_in_use
from odl_green.model.clock import Clock, Job
from odl_green.model.fabric import Port
from odl_green.model.ospf import MAX_COST
from odl_green.odl.errors import ControllerError


class Drainer:
    """With no ``legacy.hook`` and nothing on record, it does nothing and holds nothing back."""

    def __init__(self, live: LiveNetwork, store: Store, clock: Clock, guard: Guard) -> None:
        self._store, self._clock = store, clock
        self.costs = Costs(store, CostHook(None), clock, guard)
        self._unsafe: Holds[str] = Holds(Backoff(600, 2, 6 * 3600))
        self._no_neighbor: Holds[str] = Holds(Backoff(2, 2, 60))
        self._checks: dict[str, Job[str | None]] = {}
        self._back_since: dict[str, float] = {}
        """When each link that is wanted, but still drained, was first seen up."""
        self._adjacent: set[str] = set()
        self._last_seen: object = ({}, frozenset(), set())
        self._moving = False
        self._returning: frozenset[str] = frozenset()
        self.configure(live)

    def configure(self, live: LiveNetwork) -> None:
        self._legacy, self._wake_timeout_s = live.legacy, live.config.wake_timeout_s
        self.costs.hook = CostHook(live.legacy.hook)

    @property
    def is_under_way(self) -> bool:
        return self._moving or bool(self._back_since.keys() - self._adjacent - set(self._no_neighbor))

    def reconcile(self, report: CycleReport) -> bool:
        """Take in what hooks and the operator have done. Returns whether routers' hops may be changing."""
        self.costs.collect(report)
        legacy, costs, now = self._legacy, self._store.costs, self._clock.now()
        for port, each in list(costs.items()):
            if each.stated != legacy.stated_cost(port) and legacy.hook:
                again = each.asking(each.asked or each.cost, now)
                costs[port] = again.model_copy(update={"stated": legacy.stated_cost(port)})
            elif legacy.routers and each.stated != legacy.stated_cost(port):
                del costs[port]
        young = frozenset(port for port, each in costs.items() if legacy.is_converging(each, now))
        shut = costs.keys() & self._store.ports.keys()
        seen = {port: each.cost for port, each in costs.items()}, young, shut
        self._moving, self._last_seen = bool(young) or self.costs.busy or seen != self._last_seen, seen
        return self._moving

    def pins(self, survey: Survey) -> dict[str, str]:
        """The links that are planned as awake for now because they cannot be drained, and why."""
        now, refusing = self._clock.monotonic(), self.costs.refusing["drain"]
        pins = {link: self._unsafe[link].cause for link in self._unsafe if not self._unsafe.is_due(link, now)}
        for node in [node for node in refusing if not refusing.is_due(node, now)]:
            links = (link for link in survey.ready if node in survey.view.wires[link].switches)
            pins |= dict.fromkeys(links, refusing[node].cause)
        return pins

    def holds(self) -> Iterator[tuple[str, Hold]]:
        yield from self.costs.holds()
        yield from ((f"link {link}", self._no_neighbor[link]) for link in self._no_neighbor)

    def bring_back(self, wanted: Collection[str], survey: Survey, report: CycleReport) -> frozenset[str]:
        """Gives the plan's cost to every port but those of links that sleep, or are about to.

        Returns the links that are up and wanted, but that OSPF may not have taken back yet.
        """
        legacy, view = self._legacy, survey.view
        if not (legacy.hook or self._store.costs):
            return frozenset()
        drained = {each.port for each in self._store.drained}
        raised = {link for link, wire in view.wires.items() if not drained.isdisjoint(wire.ends)}
        back = survey.ready.intersection(wanted)
        self._await_neighbors(raised & back, survey, report)
        self._returning = back & legacy.unsettled(survey.fabric) & (raised | self._returning)
        resting = raised & view.in_state(LinkState.AWAKE, LinkState.ASLEEP, LinkState.WAKING) - self._adjacent
        left = {port for link in resting for port in view.wires[link].ends}
        costs = {
            port: each.normal for port, each in self._store.costs.items() if each.is_drained or each.asked
        }
        if legacy.hook and not view.doubts:
            costs |= legacy.needed(survey.fabric)
        try:
            self.costs.ask({self._entry(port): cost for port, cost in costs.items() if port not in left})
        except (StateError, ControllerError) as error:
            report.errors.append(str(error))
            self.costs.ask({each: each.normal for each in self._store.drained if each.port not in left})
        return self._returning

    def drain(self, spare: Collection[str], survey: Survey, tables: Tables, report: CycleReport) -> list[str]:
        """Raises the costs of the ``spare`` links. Returns those that the routers have had time to leave."""
        legacy, view, now = self._legacy, survey.view, self._clock.now()
        if not (legacy.hook and spare):
            return list(spare)
        ends = {link: [self._entry(port) for port in view.wires[link].ends] for link in spare}
        raised = [link for link in spare if all((e.cost, e.asked) == (MAX_COST, None) for e in ends[link])]
        in_use = ports_in_use(tables)
        free = {link for link in spare if link not in raised and in_use.isdisjoint(view.wires[link].ends)}
        if free and self._is_safe(free, survey, tables):
            self.costs.ask({each: MAX_COST for link in sorted(free) for each in ends[link]})
        elif not (self._returning or self._moving):
            for link in sorted(free):
                cause = "packets could loop while the routers leave it"
                if self._unsafe.refused(link, cause, self._clock.monotonic()):
                    report.warnings.append(f"{link} stays awake: {cause}")
        return [link for link in raised if not any(legacy.is_converging(each, now) for each in ends[link])]

    def _is_safe(self, links: set[str], survey: Survey, tables: Tables) -> bool:
        """The planner has made sure of this, but links may have failed since, or a switch kept its rules."""
        view, fabric = survey.view, survey.fabric
        usable = view.in_state(LinkState.AWAKE, LinkState.ASLEEP, LinkState.WAKING)
        flux = self._legacy.flux(
            fabric, restricted(fabric.network, view.switches, usable), survey.ready - links
        )
        return flux is None or is_safe_in(flux, tables, fabric)

    def _await_neighbors(self, links: Collection[str], survey: Survey, report: CycleReport) -> None:
        """Carrier comes long before OSPF's adjacency, and only after that can routes return."""
        now, silent = self._clock.monotonic(), self._no_neighbor
        self._back_since = {link: self._back_since.get(link, now) for link in sorted(links)}
        self._checks = {link: job for link, job in self._checks.items() if link in links}
        self._adjacent.intersection_update(links)
        for link in set(silent).difference(links):
            silent.forget(link)
        for link in [link for link, job in self._checks.items() if job.done()]:
            if (fault := self._checks.pop(link).result()) is None:
                self._adjacent.add(link)
                silent.forget(link)
            elif now - self._back_since[link] > self._wake_timeout_s:
                cause = f"it is up, but the hook finds no OSPF neighbour, so it stays drained ({fault})"
                if silent.refused(link, cause, now):
                    report.errors.append(f"link {link} is held out: {cause}")
        for link in self._back_since:
            idle = link not in self._adjacent and link not in self._checks
            if idle and silent.is_due(link, now) and len(self._checks) < MOST_HOOKS:
                end = self._entry(self._end_to_ask(survey.view.wires[link]))
                check = partial(self.costs.hook.why_not_adjacent, end.port.switch, end.interface)
                self._checks[link] = self._clock.start(check)

    def _end_to_ask(self, wire: Wire) -> Port:
        refusing = {node for nodes in self.costs.refusing.values() for node in nodes}
        return min(wire.ends, key=lambda port: port.switch in refusing)

    def _entry(self, port: Port) -> SetCost:
        """As on record, or else as the config shows it."""
        name, stated = self._legacy.interface(port), self._legacy.stated_cost(port)
        if known := self._store.costs.get(port):
            return known if name in (None, known.interface) else known.model_copy(update={"interface": name})
        return SetCost(
            port=port, interface=name or str(port.number), cost=stated, normal=stated, stated=stated
        )
