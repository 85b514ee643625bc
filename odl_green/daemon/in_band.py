"""Which links carry the switches' connections to the controller, or why that cannot be told."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from odl_green.config.in_band import InBandSettings
from odl_green.config.schema import Config
from odl_green.control.links.view import View
from odl_green.control.links.wires import LinkState, switch_order
from odl_green.control.loads import restricted
from odl_green.forwarding.in_band.compiler import ControlIntent
from odl_green.forwarding.in_band.rules import ControlWalker, Endpoint, connections, control_tables
from odl_green.forwarding.intent import Intent
from odl_green.forwarding.rules import Tables
from odl_green.forwarding.walker import ports_in_use
from odl_green.model.fabric import Fabric, Port
from odl_green.model.network import Arc
from odl_green.model.observation import Observation
from odl_green.model.plan import Plan
from odl_green.odl.controller import Controller
from odl_green.odl.peers import switch_addresses
from odl_green.planners.papers.inband import CONTROL_MBPS
from odl_green.text import listed

_UNKNOWN = "it is not known which links carry control traffic"


class Basis(NamedTuple):
    """What control paths depend on, apart from the plan and the rules."""

    endpoints: tuple[Endpoint, ...] = ()
    """Those of the config that nothing speaks against."""
    gaps: tuple[str, ...] = ()
    """Why some connection cannot be followed."""
    unproven: frozenset[str] = frozenset()
    """Links that are up, but not known to carry frames both ways. A move onto one could strand a switch."""


@dataclass(frozen=True)
class Control:
    """One cycle's view of in-band control. The default is that of a network without it."""

    basis: Basis = field(default_factory=Basis)
    loads: Mapping[Arc, float] = field(default_factory=dict)
    """The Mbit/s that are put down to control traffic: what plans reserve for each connection."""
    astray: tuple[str, ...] = ()
    """The switches with a connection that our rules do not carry."""

    @property
    def doubts(self) -> list[str]:
        if self.astray and not self.basis.gaps:
            return [f"the control traffic of {listed(self.astray)} is not on our paths yet"]
        return [f"{_UNKNOWN}: {gap}" for gap in self.basis.gaps]

    def pins(self, view: View) -> dict[str, str]:
        """Links that are asleep wake too, since a missing switch may need them to connect."""
        return dict.fromkeys(view.wires, _UNKNOWN) if self.basis.gaps else {}

    def intent(self, plan: Plan, data: Intent) -> ControlIntent:
        """Until the plan's links are proven, those that it drains may still be used."""
        endpoints, gaps, unproven = self.basis
        network = data.fabric.network
        links = network.links
        if not unproven.isdisjoint(network.link_by_id):
            links += tuple(data.draining)
        network = replace(network, links=tuple(link for link in links if link.id not in unproven))
        fabric = replace(data.fabric, network=network)
        return ControlIntent(fabric, endpoints, plan.control_routes, data.frozen, complete=not gaps)


class _Walk(NamedTuple):
    tables: Tables
    ready: frozenset[str]
    endpoints: tuple[Endpoint, ...]
    ports: set[Port]
    """Those that control rules send to."""
    loads: Mapping[Arc, float]
    astray: tuple[str, ...]


class ControlWatch:
    def __init__(self) -> None:
        self._addresses: Mapping[str, str] = {}
        self._read_for: frozenset[str] | None = None
        self._walk: _Walk | None = None

    def read_addresses(self, config: Config, seen: Observation, controller: Controller) -> None:
        """One request, when the switches are others than before or differ from the config."""
        connected = frozenset(seen.switches)
        if config.in_band and (connected != self._read_for or self._misaddressed(config.in_band)):
            self._addresses, self._read_for = switch_addresses(controller.restconf), connected

    def _misaddressed(self, in_band: InBandSettings) -> list[str]:
        given = in_band.switches
        return [s for s, address in self._addresses.items() if s in given and address != str(given[s])]

    def survey(
        self, config: Config, seen: Observation, view: View, fabric: Fabric, tables: Tables | None
    ) -> Control:
        """With no ``tables``, as in the middle of a change, it goes by the last ones."""
        if not config.planning.controllers:
            return Control()
        if (in_band := config.in_band) is None:
            gap = "planning.controllers is set, but the config has no in_band section with the addresses"
            return Control(Basis(gaps=(gap,)))
        wrong = {in_band.switches[switch] for switch in self._misaddressed(in_band)}
        misplaced = _misplaced(in_band, seen, view)
        endpoints = tuple(e for e in in_band.endpoints if e.address not in wrong and e.port not in misplaced)
        gaps = [*self._gaps(in_band, seen, view), *misplaced.values()]
        ready = view.in_state(LinkState.AWAKE)
        walk = self._walk
        if tables is None:
            tables = walk.tables if walk else {}
        if walk is None or walk[:3] != (tables, ready, endpoints):
            walk = self._walk = _walked(tables, fabric, ready, endpoints)
        unproven = frozenset(
            link
            for link, (a, b, _) in view.wires.items()
            if link in ready and not {(a, b), (b, a)} <= seen.adjacencies and walk.ports.isdisjoint((a, b))
        )
        loads = walk.loads
        if gaps or walk.astray:
            most = 2 * len(view.switches) * len(in_band.controllers) * CONTROL_MBPS
            loads = dict.fromkeys(fabric.ports, most)
        return Control(Basis(endpoints, tuple(gaps), unproven), loads, walk.astray)

    def _gaps(self, in_band: InBandSettings, seen: Observation, view: View) -> Iterator[str]:
        if unlisted := [switch for switch in view.switches if switch not in in_band.switches]:
            yield f"in_band.switches lacks the address of {listed(unlisted)}"
        if absent := [switch for switch in in_band.switches if switch not in seen.switches]:
            yield f"in_band.switches lists {listed(absent)}, which the controller does not show"
        for switch in self._misaddressed(in_band):
            given, real = in_band.switches[switch], self._addresses[switch]
            yield f"in_band.switches gives {given} for {switch}, which has connected from {real}"


def _misplaced(in_band: InBandSettings, seen: Observation, view: View) -> dict[Port, str]:
    """The ports behind which no controller can be, and why."""
    found = {}
    linked = {port for wire in view.wires.values() for port in wire.ends}
    for port in (each.port for each in in_band.controllers if each.port.switch in seen.switches):
        if port in linked:
            found[port] = f"in_band.controllers names {port}, which leads to another switch"
        elif not ((state := seen.port(port)) and state.up):
            found[port] = f"in_band.controllers names {port}, which is {'down' if state else 'no port'}"
    return found


def _walked(tables: Tables, fabric: Fabric, ready: frozenset[str], endpoints: tuple[Endpoint, ...]) -> _Walk:
    own = control_tables(tables)
    up = replace(fabric, network=restricted(fabric.network, fabric.network.node_by_id, ready))
    walker = ControlWalker(own, up, endpoints)
    loads: dict[Arc, float] = defaultdict(float)
    astray = set()
    for src, dst in connections(endpoints):
        if trace := walker.arrival(src, dst):
            for arc in walker.hops(trace):
                loads[arc] += CONTROL_MBPS
        else:
            astray.add((dst if src.is_controller else src).port.switch)
    return _Walk(tables, ready, endpoints, ports_in_use(own), loads, tuple(sorted(astray, key=switch_order)))
