"""From one observation to link states, installed routes, demands and doubts. It writes nothing."""

from collections.abc import Mapping
from dataclasses import dataclass

from odl_green.control.estimate import Estimate, Estimator, Meter, most_loads
from odl_green.control.links.tracker import LinkTracker
from odl_green.control.links.view import View
from odl_green.control.links.wires import LinkState
from odl_green.control.loads import links_of, restricted
from odl_green.daemon.legacy import unmetered
from odl_green.daemon.network import LiveNetwork, sending_ports
from odl_green.daemon.report import CycleReport
from odl_green.daemon.sleep.store import Store
from odl_green.forwarding.rules import Tables
from odl_green.forwarding.walker import installed_detours, installed_routes
from odl_green.model.clock import Clock
from odl_green.model.fabric import Fabric, Port
from odl_green.model.network import Pair
from odl_green.model.observation import Observation
from odl_green.model.plan import Detour, Route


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

    def utilization(self, link_id: str) -> float | None:
        """Of the fuller direction; None when neither is known."""
        link, loads = self.fabric.network.link_by_id[link_id], self.estimate.loads
        known = [loads[arc] for arc in link.arcs if arc in loads]
        return max(known) / link.capacity_mbps if known else None

    def why_spare(self, link_id: str) -> str:
        used = self.utilization(link_id)
        return "the plan does not need it" + ("" if used is None else f"; its load is {used:.1%} now")


class Observer:
    def __init__(self, live: LiveNetwork, clock: Clock) -> None:
        self._live, self._clock = live, clock
        self.links = LinkTracker()
        self._estimator = Estimator()
        self.latest: Survey | None = None
        self._in_sight_since: float | None = None
        self._walked: tuple[Tables, frozenset[str]] | None = None
        """The tables and the links that were up when the routes were last worked out."""
        self._routes: tuple[Route, ...] = ()
        self._detours: tuple[Detour, ...] = ()
        self._used: frozenset[str] = frozenset()
        self._meters: Mapping[Meter, Pair | None] = {}
        self.configure(live)

    def configure(self, live: LiveNetwork) -> None:
        for link, wire in self.latest.view.wires.items() if self.latest else ():
            if not live.legacy.describes(wire):
                self.links.forget(link)
        config, self._live = live.config, live
        self.links.edge_ports, self.links.wake_timeout_s = live.edge_ports, config.wake_timeout_s
        self._estimator.stale_after_s = config.stale_after_s
        self._estimator.idle_mbps = config.idle_kbps / 1000
        # However short the wait for sleep, somebody's traffic must be remembered from one sample to the next.
        self._estimator.remember_s = max(config.sleep_after_s, config.stale_after_s + config.interval_s)
        self._walked = None

    def lost_sight(self) -> None:
        self._in_sight_since = None

    def rules_changed(self, tables: Tables, routes: tuple[Route, ...] | None = None) -> None:
        """``routes`` spare the walk through the tables, where the caller knows what they give."""
        self._estimator.forwarding_changed(self._clock.monotonic())
        self._walked = None
        if routes is not None and self.latest:
            self._index(tables, self.latest.ready, routes)
            self._detours = installed_detours(tables, self.latest.fabric)

    def survey(self, observation: Observation, store: Store, tables: Tables, report: CycleReport) -> Survey:
        now, legacy = self._clock.monotonic(), self._live.legacy
        continuous = self._in_sight_since is not None
        in_sight_since = self._in_sight_since = now if self._in_sight_since is None else self._in_sight_since
        seen = legacy.added_to(observation)
        self.links.recall(filter(legacy.describes, store.known_wires))
        view = self.links.update(seen, store.asleep, now, self._sending())
        self._note_changes(view, report)
        fabric, ready = self._live.fabric(view), view.in_state(LinkState.AWAKE)
        routes = self._installed_routes(tables, fabric, view, ready)
        alive = set(view.switches) - view.stopped
        meters = {meter: pair for meter, pair in self._meters.items() if meter[0] in alive}
        ports = sending_ports(fabric, ready - unmetered(fabric.network))
        estimate = self._estimator.update(seen, meters, ports, routes, now)
        self.latest = Survey(
            observation=observation,
            view=view,
            fabric=fabric,
            ready=ready,
            routes=routes,
            detours=self._detours,
            lacks_routes=len(routes) < len(self._live.pairs(view.switches)),
            estimate=estimate,
            powered=store.powered(observation.switches),
            continuous=continuous,
            blind_s=now - max(estimate.measured_at, in_sight_since),
        )
        return self.latest

    def _sending(self) -> set[Port]:
        """The ports that traffic was leaving by at the last look, as far as it was measured."""
        if (last := self.latest) is None:
            return set()
        seen = last.observation.switches
        demands = {pair: mbps for pair, mbps in last.estimate.demands.items() if pair[0] in seen}
        arcs = most_loads(self._routes, demands).keys() & last.fabric.ports.keys()
        return {
            Port(arc.src, last.fabric.ports[arc]) for arc in arcs if arc.src not in self._live.legacy.routers
        }

    def _note_changes(self, view: View, report: CycleReport) -> None:
        before = self.latest.view.status if self.latest else {}
        for link, status in view.status.items():
            was = before[link].state if link in before else LinkState.AWAKE
            if status.state != was and status.state not in (LinkState.ASLEEP, LinkState.WAKING):
                report.note("up" if status.state == LinkState.AWAKE else "down", link, status.reason)

    def _installed_routes(
        self, tables: Tables, fabric: Fabric, view: View, ready: frozenset[str]
    ) -> tuple[Route, ...]:
        """A link that comes up may complete a route, and legacy routers react to any change."""
        legacy = self._live.legacy
        known, was_ready = self._walked or (None, ready)
        incomplete = self.latest is None or self.latest.lacks_routes
        if tables != known or (ready != was_ready and (legacy.routers or (incomplete and ready - was_ready))):
            up = Fabric(restricted(fabric.network, view.switches, ready), fabric.ports, fabric.edges)
            self._index(tables, ready, installed_routes(legacy.with_routers(tables, up), up))
            self._detours = installed_detours(tables, up)
        if self._used <= ready:
            return self._routes
        return tuple(route for route in self._routes if links_of([route]) <= ready)

    def _index(self, tables: Tables, ready: frozenset[str], routes: tuple[Route, ...]) -> None:
        cookies = {(switch, key.cookie) for switch, each in tables.items() for key in each.rules}
        self._meters = {meter: pair for meter, pair in self._live.meters.items() if meter in cookies}
        self._walked, self._routes, self._used = (tables, ready), routes, frozenset(links_of(routes))
