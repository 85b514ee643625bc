"""Legacy routers in a live network: seeing them through the config, and asking for their OSPF costs."""

from collections.abc import Mapping
from typing import NamedTuple

import yaml

from odl_green.config.legacy import is_router
from odl_green.config.schema import Config, PortSettings
from odl_green.control.links.wires import Wire
from odl_green.daemon.report import CycleReport
from odl_green.daemon.state import StateError, write_state
from odl_green.forwarding.hybrid import router_tables
from odl_green.forwarding.rules import Tables
from odl_green.model.fabric import Fabric, Port
from odl_green.model.network import Arc, Demand, Network
from odl_green.model.observation import Observation, PortView, SwitchView
from odl_green.model.problem import Problem
from odl_green.text import listed

COSTS_FILE = "ospf-costs.yaml"


class CostChange(NamedTuple):
    port: Port
    toward: str
    old: int
    new: int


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
        self._needed: tuple[Network, Mapping[Arc, int]] | None = None
        self._logged: list[CostChange] | None = None
        self._exported: Mapping[Arc, int] | None = None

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

    def costs(self, fabric: Fabric) -> dict[Arc, int] | None:
        """Those in force, as the config shows them."""
        if self._settings is None:
            return None
        stated, default = self._settings.ospf_costs, self._settings.default_cost
        return {arc: stated.get(Port(arc.src, number), default) for arc, number in fabric.ports.items()}

    def with_routers(self, tables: Tables, fabric: Fabric) -> Tables:
        """The switches' tables, and what the routers do over these links."""
        costs = self.costs(fabric)
        return {**tables, **router_tables(fabric, costs)} if costs else tables

    def changes(self, fabric: Fabric) -> list[CostChange]:
        """What the plan needs. ``fabric`` has every known link, so a failure asks for no new costs."""
        costs = self.costs(fabric)
        if not costs:
            return []
        links = fabric.network.link_by_id
        return [
            CostChange(Port(arc.src, fabric.ports[arc]), links[arc.link].other(arc.src), costs[arc], cost)
            for arc, cost in self._needed_costs(fabric).items()
            if cost != costs[arc]
        ]

    def _needed_costs(self, fabric: Fabric) -> Mapping[Arc, int]:
        from odl_green.planners.papers.hsla import steady_costs

        if self._needed is None or self._needed[0] != fabric.network:
            network = fabric.network
            ends = sorted({edge.port.switch for edge in fabric.edges} & network.node_by_id.keys())
            pairs = tuple(Demand(src, dst, 0.0) for src in ends for dst in ends if src != dst)
            self._needed = network, steady_costs(Problem(network, pairs, self._config.planning))
        return self._needed[1]

    def pins(self, fabric: Fabric) -> dict[str, str]:
        """The links that stay awake, and why."""
        if self.changes(fabric):
            return dict.fromkeys(fabric.network.link_by_id, "the plan's OSPF costs are not in force")
        return dict.fromkeys(unmetered(fabric.network), "it joins two legacy routers")

    def announce(self, fabric: Fabric, report: CycleReport) -> list[str]:
        """Log and export the cost changes when they are new. Returns why nothing may sleep meanwhile."""
        doubts: list[str] = []
        if self._settings is None or not fabric.ports:
            return doubts
        changes, file = self.changes(fabric), self._config.state_dir / COSTS_FILE
        if changes != self._logged:
            for port, toward, old, new in changes:
                report.note(
                    "ospf-cost", port, f"the plan needs {new} toward {toward}; the config shows {old}"
                )
            if not changes:
                report.note("ospf-cost", "all ports", "the config shows the plan's costs in force")
            self._logged = changes
        if changes:
            where = "" if self._config.dry_run else f", listed in {file}"
            doubts.append(
                f"the plan waits for {len(changes)} OSPF cost changes{where}; "
                "make them, then show them under legacy.ospf_costs"
            )
        known = {Port(arc.src, number) for arc, number in fabric.ports.items()}
        if strays := sorted(self._settings.ospf_costs.keys() - known):
            doubts.append(f"legacy.ospf_costs names {listed(strays)}, where no link is known")
        needed = self._needed_costs(fabric)
        if not self._config.dry_run and needed != self._exported:
            try:
                write_state(file, _export(fabric, needed, changes))
                self._exported = needed
            except StateError as error:
                report.errors.append(str(error))
        return doubts


def unmetered(network: Network) -> frozenset[str]:
    """The links between two legacy routers, which have no counter that we can read."""
    return frozenset(link.id for link in network.links if is_router(link.a) and is_router(link.b))


def _export(fabric: Fabric, needed: Mapping[Arc, int], changes: list[CostChange]) -> str:
    document = {
        "changes": [
            {"port": str(port), "toward": far, "old": old, "new": new} for port, far, old, new in changes
        ],
        "ospf_costs": {str(Port(arc.src, fabric.ports[arc])): cost for arc, cost in needed.items()},
    }
    advice = "# Make these changes on the devices. Then copy ospf_costs into the config's legacy section.\n"
    return advice + yaml.safe_dump(document, sort_keys=False)
