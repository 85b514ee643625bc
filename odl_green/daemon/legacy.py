"""Legacy routers in a live network: seeing them through the config, and asking for their OSPF costs."""

import re
from collections.abc import Collection, Iterator, Mapping
from ipaddress import ip_network

from odl_green.config.legacy import INTERFACE, is_router, missing_macs, routes_frames
from odl_green.config.schema import Config, PortSettings
from odl_green.control.links.wires import Wire
from odl_green.daemon.cost_files import COSTS_FILE, FRR_FILE, CostChange, as_frr, as_yaml
from odl_green.daemon.report import CycleReport
from odl_green.daemon.state import SetCost, StateError, write_state
from odl_green.forwarding.hybrid import router_tables
from odl_green.forwarding.macs import Macs
from odl_green.forwarding.rules import Tables
from odl_green.model.fabric import Fabric, Port
from odl_green.model.network import Arc, Demand, Network
from odl_green.model.observation import Observation, PortView, SwitchView
from odl_green.model.ospf import Flux
from odl_green.model.problem import Problem
from odl_green.text import listed


class Legacy:
    """With no ``legacy`` section in the config, this changes nothing."""

    def __init__(self, config: Config) -> None:
        self._config, self._settings = config, config.legacy
        self.routers = config.legacy.nodes if config.legacy else []
        self.links = config.legacy.links if config.legacy else ()
        self.borders = [
            port for link in self.links for port in (link.a, link.b) if not is_router(port.switch)
        ]
        self.ports = {
            link.a: PortSettings(port=link.a, capacity_mbps=link.capacity_mbps, delay_ms=link.delay_ms)
            for link in self.links
        }
        self.hook = config.legacy.hook if config.legacy else None
        self._interfaces = config.legacy.interfaces if config.legacy else {}
        self._routes = bool(config.legacy and routes_frames(config.legacy, config.edges))
        self._seen: dict[Port, PortView] = {}
        """The switches' ports as last shown, so that the rules stay the same while one is out of sight."""
        self._record: Mapping[Port, SetCost] = {}
        self._now = 0.0
        self._needed: tuple[Network, Mapping[Arc, int]] | None = None
        self._logged: list[CostChange] | None = None
        self._exported: tuple[dict[Port, int], list[CostChange]] | None = None

    def describes(self, wire: Wire) -> bool:
        """False for a legacy link that an earlier config had."""
        hidden = any(is_router(port.switch) for port in wire.ends)
        return not hidden or any({link.a, link.b} == set(wire.ends) for link in self.links)

    def added_to(self, observation: Observation) -> Observation:
        """As if the controller saw the routers too.

        A router's port mirrors the switch port that it faces. A link between two routers is taken to be up.
        """
        if not self.links:
            return observation
        for switch, view in observation.switches.items():
            self._seen |= {Port(switch, number): port for number, port in view.ports.items()}
        ports: dict[str, dict[int, PortView]] = {router: {} for router in self.routers}
        discovered = {port for ends in observation.adjacencies for port in ends}
        adjacencies = set(observation.adjacencies)
        for near, far in (ends for link in self.links for ends in ((link.a, link.b), (link.b, link.a))):
            facing = PortView("") if is_router(far.switch) else observation.port(far)
            if is_router(near.switch) and facing and far not in discovered:
                dark = not facing.up
                ports[near.switch][near.number] = PortView(
                    "", speed_mbps=facing.speed_mbps, link_down=dark, sent=facing.received
                )
                adjacencies |= {(near, far), (far, near)}
        routers = {router: SwitchView(views) for router, views in ports.items()}
        return Observation({**observation.switches, **routers}, frozenset(adjacencies))

    def follow(self, record: Mapping[Port, SetCost], now: float) -> None:
        """The costs that the hook has set come before the config's."""
        self._record, self._now = dict(record), now

    def stated_cost(self, port: Port) -> int:
        return self._settings.ospf_costs.get(port, self._settings.default_cost) if self._settings else 1

    def costs(self, fabric: Fabric) -> dict[Arc, int] | None:
        """Those in force where no link is drained."""
        if self._settings is None:
            return None
        return {
            arc: self._record[port].normal if port in self._record else self.stated_cost(port)
            for arc, port in _ports(fabric)
        }

    def costs_now(self, fabric: Fabric) -> dict[Arc, int]:
        """With the drained links at the highest cost."""
        changed = {arc: self._record[port].cost for arc, port in _ports(fabric) if port in self._record}
        return (self.costs(fabric) or {}) | changed

    def is_converging(self, each: SetCost, now: float) -> bool:
        """Whether some router may not yet forward by a cost that the hook has set."""
        return bool(self.hook and each.asked is None and abs(now - each.since) < self.hook.converge_s)

    def unsettled(self, fabric: Fabric) -> frozenset[str]:
        """The links that some router may not count at their normal cost."""
        ends = ((arc.link, self._record[port]) for arc, port in _ports(fabric) if port in self._record)
        return frozenset(
            link
            for link, each in ends
            if each.is_drained or each.asked or self.is_converging(each, self._now)
        )

    def flux(self, fabric: Fabric, usable: Network, staying: Collection[str]) -> Flux | None:
        """What routers may do while the ``usable`` links come and go, but for those that are ``staying``."""
        costs = self.costs(fabric) if self.hook or self._record else None
        if not costs:
            return None
        return Flux(usable, costs, self.unsettled(fabric).union(usable.link_by_id.keys() - set(staying)))

    def interface(self, port: Port) -> str | None:
        """By the config, or else as the switch names it."""
        if (given := self._interfaces.get(port)) and given.name:
            return given.name
        view = self._seen.get(port)
        return view.name if view and re.fullmatch(INTERFACE, view.name) else None

    def macs(self) -> Macs | None:
        """None unless the switches are to route."""
        if not self._routes:
            return None
        edges = {
            prefix: edge.mac
            for edge in self._config.edges
            for prefix in (edge.prefix, *([ip_network(edge.next_hop)] if edge.next_hop else []))
            if edge.mac
        }
        seen = {port: view.hardware_address.lower() for port, view in self._seen.items()}
        return Macs(seen | {port: each.mac for port, each in self._interfaces.items() if each.mac}, edges)

    def with_routers(self, tables: Tables, fabric: Fabric) -> Tables:
        """The switches' tables, and what the routers do over these links."""
        costs = self.costs_now(fabric) if self.routers else None
        return {**tables, **router_tables(fabric, costs)} if costs else tables

    def changes(self, fabric: Fabric) -> list[CostChange]:
        """What the plan needs. ``fabric`` has every known link, so a failure asks for no new costs."""
        costs = self.costs(fabric)
        if not costs:
            return []
        links, ports = fabric.network.link_by_id, dict(_ports(fabric))
        return [
            CostChange(ports[arc], links[arc.link].other(arc.src), costs[arc], cost)
            for arc, cost in self._needed_costs(fabric).items()
            if cost != costs[arc]
        ]

    def needed(self, fabric: Fabric) -> dict[Port, int]:
        """The plan's cost for every port."""
        costs = self._needed_costs(fabric) if fabric.ports else {}
        return {Port(arc.src, fabric.ports[arc]): cost for arc, cost in costs.items()}

    def _needed_costs(self, fabric: Fabric) -> Mapping[Arc, int]:
        from odl_green.planners.papers.hsla import steady_costs
        from odl_green.planners.papers.hsla.draining import drainable_costs

        if self._needed is None or self._needed[0] != fabric.network:
            network = fabric.network
            ends = sorted({edge.port.switch for edge in fabric.edges} & network.node_by_id.keys())
            pairs = tuple(Demand(src, dst, 0.0) for src in ends for dst in ends if src != dst)
            method = drainable_costs if self.hook else steady_costs
            self._needed = network, method(Problem(network, pairs, self._config.planning))
        return self._needed[1]

    def pins(self, fabric: Fabric) -> dict[str, str]:
        """The links that stay awake, and why."""
        if self.changes(fabric):
            return dict.fromkeys(fabric.network.link_by_id, "the plan's OSPF costs are not in force")
        return dict.fromkeys(unmetered(fabric.network), "it joins two legacy routers")

    def announce(self, fabric: Fabric, report: CycleReport) -> list[str]:
        """Log and export the cost changes when they are new. Returns why nothing may sleep meanwhile."""
        if self._settings is None or not fabric.ports:
            return []
        changes, dry_run = self.changes(fabric), self._config.dry_run
        doubts = missing_macs(self._settings, self._config.edges) if self._routes else []
        if self.hook and not dry_run:
            doubts += (
                [f"the plan waits for the hook to make {len(changes)} OSPF cost changes"] if changes else []
            )
        else:
            doubts += self._ask_the_operator(changes, report)
        if strays := sorted(self._settings.ospf_costs.keys() - {port for _, port in _ports(fabric)}):
            doubts.append(f"legacy.ospf_costs names {listed(strays)}, where no link is known")
        if not dry_run and (wanted := (self.needed(fabric), changes)) != self._exported:
            try:
                write_state(self._config.state_dir / COSTS_FILE, as_yaml(*wanted))
                write_state(self._config.state_dir / FRR_FILE, as_frr(changes, self.interface))
                self._exported = wanted
            except StateError as error:
                report.errors.append(str(error))
        return doubts

    def _ask_the_operator(self, changes: list[CostChange], report: CycleReport) -> Iterator[str]:
        if changes != self._logged:
            for port, toward, old, new in changes:
                report.note(
                    "ospf-cost", port, f"the plan needs {new} toward {toward}; the config shows {old}"
                )
            if not changes:
                report.note("ospf-cost", "all ports", "the config shows the plan's costs in force")
            self._logged = changes
        if changes:
            where = "" if self._config.dry_run else f", listed in {self._config.state_dir / COSTS_FILE}"
            yield (
                f"the plan waits for {len(changes)} OSPF cost changes{where}; "
                "make them, then show them under legacy.ospf_costs"
            )


def _ports(fabric: Fabric) -> Iterator[tuple[Arc, Port]]:
    return ((arc, Port(arc.src, number)) for arc, number in fabric.ports.items())


def unmetered(network: Network) -> frozenset[str]:
    """The links between two legacy routers, which have no counter that we can read."""
    return frozenset(link.id for link in network.links if is_router(link.a) and is_router(link.b))
