"""From one observation to link states, installed routes, demands and doubts. It writes nothing."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

from odl_green.control.estimate import CountersToRead, Direct, Estimate, Estimator
from odl_green.control.links.tracker import LinkTracker
from odl_green.control.links.view import View
from odl_green.control.links.wires import LinkState
from odl_green.daemon.in_band import Control, ControlWatch
from odl_green.daemon.legacy import unmetered
from odl_green.daemon.network import LiveNetwork, sending_ports
from odl_green.daemon.reading import Reading
from odl_green.daemon.report import CycleReport
from odl_green.daemon.rules.in_force import InForce
from odl_green.daemon.sleep.store import Store
from odl_green.forwarding.rules import Tables
from odl_green.model.clock import Clock
from odl_green.model.fabric import Fabric, Port
from odl_green.model.network import Arc
from odl_green.model.observation import Observation
from odl_green.model.plan import Detour, Plan, Route
from odl_green.model.route_table import route_table


@dataclass(frozen=True)
class Survey:
    observation: Observation
    view: View
    fabric: Fabric
    """Every known link, whatever its state."""
    ready: frozenset[str]
    routes: tuple[Route, ...]
    """Those that the installed rules give, and whose links are all up."""
    detours: tuple[Detour, ...]
    lacks_routes: bool
    estimate: Estimate
    powered: tuple[str, ...]
    """The switches that the controller shows and that our hook has not turned off."""
    continuous: bool
    """The controller answered last time too."""
    blind_s: float
    """For how long some counter has stood still while the controller answered."""
    control: Control

    def utilization(self, link_id: str, loads: Mapping[Arc, float] | None = None) -> float | None:
        """Of the fuller direction; None when neither is known."""
        link, loads = self.fabric.network.link_by_id[link_id], self.estimate.loads if loads is None else loads
        known = [loads[arc] for arc in link.arcs if arc in loads]
        return max(known) / link.capacity_mbps if known else None

    def why_spare(self, link_id: str) -> str:
        used = self.utilization(link_id)
        return "the plan does not need it" + ("" if used is None else f"; its load is {used:.1%} now")


class Observer:
    def __init__(self, live: LiveNetwork, clock: Clock) -> None:
        self._live, self._clock = live, clock
        self.links = LinkTracker()
        self.estimator = Estimator()
        self.in_band = ControlWatch()
        self._in_force = InForce(live)
        self.latest: Survey | None = None
        self._in_sight_since: float | None = None
        self.configure(live)

    def configure(self, live: LiveNetwork) -> None:
        for link, wire in self.latest.view.wires.items() if self.latest else ():
            if not live.legacy.describes(wire):
                self.links.forget(link)
        config, self._live, self._in_force = live.config, live, InForce(live)
        self.links.edge_ports, self.links.wake_timeout_s = live.edge_ports, config.wake_timeout_s
        self.estimator.stale_after_s = config.stale_after_s
        self.estimator.foreign.idle_mbps = config.idle_kbps / 1000
        # However short the wait for sleep, somebody's traffic must be remembered from one sample to the next.
        self.estimator.foreign.remember_s = max(
            config.sleep_after_s, config.stale_after_s + config.interval_s
        )

    @property
    def needy(self) -> set[str]:
        """The switches whose demands are unknown, or have changed since their rules were read."""
        return {switch for switch, ingress in self.estimator.ingress.items() if ingress.needs_reading}

    def lost_sight(self) -> None:
        self._in_sight_since = None

    def rules_changed(self, tables: Tables, plan: Plan | None = None) -> None:
        """A ``plan`` that the tables are known to carry out spares the walk through them."""
        self.estimator.forwarding_changed(self._clock.monotonic())
        # Until a link is drained, routers do not take the plan's hops.
        if plan and self.latest and not self._live.legacy.hook:
            self._in_force.assume(tables, self.latest.ready, plan)

    def survey(
        self,
        reading: Reading,
        store: Store,
        tables: Tables | None,
        report: CycleReport,
        proven: Collection[str] = (),
    ) -> Survey:
        """With no ``tables``, as in the middle of a change, the routes stay as they were last worked out."""
        now, legacy, in_force = self._clock.monotonic(), self._live.legacy, self._in_force
        continuous = self._in_sight_since is not None
        in_sight_since = self._in_sight_since = now if self._in_sight_since is None else self._in_sight_since
        seen = legacy.added_to(reading.observation)
        legacy.follow(store.costs, self._clock.now())
        self.links.recall(filter(legacy.describes, store.known_wires))
        view = self.links.update(seen, store.asleep, now, self._sending(), proven)
        self._note_changes(view, report)
        fabric, ready = self._live.fabric(view), view.in_state(LinkState.AWAKE)
        if tables is not None:
            in_force.follow(tables, fabric, view)
        alive = set(view.switches) - view.stopped
        meters = {switch: each for switch, each in in_force.meters.items() if switch in alive}
        counters = CountersToRead(
            meters, sending_ports(fabric, ready - unmetered(fabric.network)), self._live.edge_numbers
        )
        routes = in_force.working(ready)
        control = self.in_band.survey(self._live.config, seen, view, fabric, tables)
        self.estimator.foreign.control_mbps = control.loads
        estimate = self.estimator.update(seen, counters, routes, now, reading.skipped)
        self.latest = Survey(
            observation=reading.observation,
            view=view,
            fabric=fabric,
            ready=ready,
            routes=routes,
            detours=in_force.detours,
            lacks_routes=len(routes) < len(self._live.pairs(view.switches)),
            estimate=estimate,
            powered=store.powered(reading.observation.switches),
            continuous=continuous,
            blind_s=now - max(estimate.measured_at, in_sight_since),
            control=control,
        )
        return self.latest

    def with_routes(self, survey: Survey, tables: Tables) -> Survey:
        self._in_force.follow(tables, survey.fabric, survey.view)
        self.latest = replace(
            survey, routes=self._in_force.working(survey.ready), detours=self._in_force.detours
        )
        return self.latest

    def refined(self, survey: Survey, direct: Direct) -> Survey:
        self.latest = replace(survey, estimate=self.estimator.refine(direct, self._clock.monotonic()))
        return self.latest

    def _sending(self) -> set[Port]:
        """The ports that traffic was leaving by at the last look, as far as it was measured."""
        if (last := self.latest) is None:
            return set()
        demands, routers = last.estimate.demands, self._live.legacy.routers
        if lost := last.view.unreachable:
            demands = {pair: mbps for pair, mbps in demands.items() if pair[0] not in lost}
        arcs = route_table(self._in_force.routes).most(demands).keys() & last.fabric.ports.keys()
        return {Port(arc.src, last.fabric.ports[arc]) for arc in arcs if arc.src not in routers}

    def _note_changes(self, view: View, report: CycleReport) -> None:
        before = self.latest.view.status if self.latest else {}
        for link, status in view.status.items():
            was = before[link].state if link in before else LinkState.AWAKE
            if status.state != was and status.state not in (LinkState.ASLEEP, LinkState.WAKING):
                report.note("up" if status.state == LinkState.AWAKE else "down", link, status.reason)
