"""The first half of a cycle: from one observation to link states, demands and doubts. It writes nothing."""

from collections.abc import Mapping
from dataclasses import dataclass

from odl_green.control.estimate import Estimate, Estimator
from odl_green.control.links import LinkTracker
from odl_green.control.view import View
from odl_green.control.wires import LinkState
from odl_green.daemon.ledger import Ledger
from odl_green.daemon.legacy import unmetered
from odl_green.daemon.record import CycleRecord, LinkReport
from odl_green.daemon.site import Site, restricted, sending_ports
from odl_green.forwarding.rules import Tables
from odl_green.forwarding.walker import installed_routes
from odl_green.model.clock import Clock
from odl_green.model.fabric import Fabric
from odl_green.model.network import Pair
from odl_green.model.observation import Observation
from odl_green.model.plan import Route
from odl_green.model.power import watts


@dataclass(frozen=True)
class Survey:
    observation: Observation
    view: View
    fabric: Fabric
    """Every known link, whatever its state."""
    ready: frozenset[str]
    routes: tuple[Route, ...]
    """Those that the installed rules give."""
    estimate: Estimate
    powered: tuple[str, ...]
    """The switches that the controller shows and that our hook has not turned off."""

    def utilization(self, link_id: str) -> float | None:
        """Of the fuller direction; None when neither is known."""
        link, loads = self.fabric.network.link_by_id[link_id], self.estimate.loads
        known = [loads[arc] for arc in link.arcs if arc in loads]
        return max(known) / link.capacity_mbps if known else None


class Surveyor:
    def __init__(self, site: Site, clock: Clock) -> None:
        self.site, self._clock = site, clock
        self.links = LinkTracker()
        self.estimator = Estimator()
        self._view: View | None = None
        self._tables: Tables | None = None
        self._routes: tuple[Route, ...] = ()
        self._meters: Mapping[tuple[str, int], Pair] = {}
        self.configure(site)

    def configure(self, site: Site) -> None:
        if site.legacy.links != self.site.legacy.links:
            self.links = LinkTracker()
        config, self.site = site.config, site
        self.links.edge_ports, self.links.wake_timeout_s = site.edge_ports, config.wake_timeout_s
        self.estimator.stale_after_s = config.stale_after_s
        self.estimator.idle_mbps = config.idle_kbps / 1000
        # However short the wait for sleep, somebody's traffic must be remembered from one sample to the next.
        self.estimator.remember_s = max(config.sleep_after_s, config.stale_after_s + config.interval_s)
        self._tables = None

    def rules_changed(self, tables: Tables, routes: tuple[Route, ...] | None = None) -> None:
        """``routes`` spare the walk through the tables, where the caller knows what they give."""
        self.estimator.forwarding_changed(self._clock.monotonic())
        self._tables = None
        if routes is not None:
            self._index(tables, routes)

    def _index(self, tables: Tables, routes: tuple[Route, ...]) -> None:
        cookies = {(switch, key.cookie) for switch, each in tables.items() for key in each.rules}
        self._meters = {meter: pair for meter, pair in self.site.meters.items() if meter in cookies}
        self._tables, self._routes = tables, routes

    def survey(self, observation: Observation, ledger: Ledger, tables: Tables, record: CycleRecord) -> Survey:
        now, before = self._clock.monotonic(), self._view
        legacy = self.site.legacy
        seen = legacy.added_to(observation)
        self.links.recall(filter(legacy.describes, ledger.known_wires))
        view = self._view = self.links.update(seen, ledger.ports, ledger.switches_off, now)
        for link, status in view.status.items():
            was = before.status[link].state if before and link in before.status else LinkState.AWAKE
            if status.state != was and status.state not in (LinkState.ASLEEP, LinkState.WAKING):
                record.note("up" if status.state == LinkState.AWAKE else "down", link, status.reason)
        fabric, ready = self.site.fabric(view), view.in_state(LinkState.AWAKE)
        if before and legacy.routers and before.in_state(LinkState.AWAKE) != ready:
            self._tables = None
        if tables is not self._tables or not before or before.wires.keys() != view.wires.keys():
            up = Fabric(restricted(fabric.network, view.switches, ready), fabric.ports, fabric.edges)
            self._index(tables, installed_routes(legacy.with_routers(tables, up), up))
        alive = set(view.switches)
        meters = {meter: pair for meter, pair in self._meters.items() if meter[0] in alive}
        ports = sending_ports(fabric, ready - unmetered(fabric.network))
        estimate = self.estimator.update(seen, meters, ports, self._routes, now)
        return Survey(
            observation, view, fabric, ready, self._routes, estimate, ledger.powered(observation.switches)
        )

    def report(
        self, survey: Survey, ledger: Ledger, newer: Mapping[str, tuple[LinkState, str]], record: CycleRecord
    ) -> None:
        """Fill in the record's figures. ``newer`` holds link states that the cycle has since changed."""
        network, estimate, power = survey.fabric.network, survey.estimate, self.site.power
        now, to_calendar = self._clock.monotonic(), self._clock.now() - self._clock.monotonic()
        links = {}
        for link in network.links:
            status = survey.view.status[link.id]
            state, reason = newer.get(link.id, (status.state, status.reason))
            since = status.since if state in (status.state, LinkState.DRAINING) else now
            links[link.id] = LinkReport(state, reason, since + to_calendar, survey.utilization(link.id))
        record.links = links
        if estimate.loads:
            record.peak_utilization = max(link.utilization or 0.0 for link in links.values())
            record.demand_mbps = sum(estimate.demands.values())
            record.counter_age_s = now - estimate.measured_at
        # Only what we turned off counts as saved: a failed link is no saving.
        off = [
            unit for unit, certain in ledger.units.items() if certain and unit.switch in network.node_by_id
        ]
        chassis = {unit.switch for unit in off if unit.card is None}
        cards = sum(unit.switch not in chassis for unit in off)
        on = {link: int(report.state != LinkState.ASLEEP) for link, report in links.items()}
        record.power_w = (
            watts(network, power, on, nodes_off=chassis, cards_sleep=False) - cards * power.line_card_w
        )
        record.power_all_on_w = watts(network, power, dict.fromkeys(on, 1))
