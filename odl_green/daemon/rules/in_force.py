"""The routes, detours and ingress counters that the installed rules give."""

from collections.abc import Mapping

from odl_green.control.ingress import Meters
from odl_green.control.links.view import View
from odl_green.control.links.wires import LinkState
from odl_green.control.loads import restricted
from odl_green.daemon.network import LiveNetwork
from odl_green.forwarding.rules import Tables
from odl_green.forwarding.walker import installed_detours, installed_routes
from odl_green.model.fabric import Fabric
from odl_green.model.ospf import Costs
from odl_green.model.plan import Detour, Plan, Route
from odl_green.model.route_table import route_table


class InForce:
    def __init__(self, live: LiveNetwork) -> None:
        self._live = live
        self.routes: tuple[Route, ...] = ()
        self.detours: tuple[Detour, ...] = ()
        self.meters: Mapping[str, Meters] = {}
        self._tables: Tables = {}
        self._ready: frozenset[str] = frozenset()
        """The links that were up when the routes were worked out."""
        self._costs: Costs | None = None

    def follow(self, tables: Tables, fabric: Fabric, view: View) -> None:
        """A link that comes up may complete a route, and legacy routers react to any change."""
        legacy, ready = self._live.legacy, view.in_state(LinkState.AWAKE)
        incomplete = len(self.routes) < len(self._live.pairs(view.switches))
        costs = legacy.costs_now(fabric) if legacy.routers else None
        if (
            tables != self._tables
            or costs != self._costs
            or (legacy.routers and ready != self._ready)
            or (incomplete and ready - self._ready)
        ):
            up = Fabric(restricted(fabric.network, view.switches, ready), fabric.ports, fabric.edges)
            self.routes = installed_routes(legacy.with_routers(tables, up), up) if tables else ()
            self.detours = installed_detours(tables, up)
            self._costs = costs
            self._index(tables, ready)

    def assume(self, tables: Tables, ready: frozenset[str], plan: Plan) -> None:
        self.routes, self.detours = plan.routes, plan.detours
        self._index(tables, ready)

    def working(self, ready: frozenset[str]) -> tuple[Route, ...]:
        """The routes whose links are all up."""
        loads = route_table(self.routes)
        if not (down := loads.links - ready):
            return self.routes
        broken = loads.crossing({arc for arc in loads.arcs if arc.link in down})
        return tuple(route for place, route in enumerate(self.routes) if place not in broken)

    def _index(self, tables: Tables, ready: frozenset[str]) -> None:
        meters = {}
        for switch, possible in self._live.meters.items():
            known = self.meters.get(switch)
            if known and tables.get(switch) == self._tables.get(switch):
                meters[switch] = known
            elif switch in tables:
                cookies = {key.cookie for key in tables[switch].rules}
                if installed := {cookie: pair for cookie, pair in possible.items() if cookie in cookies}:
                    meters[switch] = installed
        self.meters, self._tables, self._ready = meters, tables, ready
