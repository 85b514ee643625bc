"""The config laid over what the controller shows: the network to plan for, and how it is wired."""

from collections.abc import Iterable, Mapping
from datetime import datetime
from hashlib import sha256

from odl_green.config.edges import edge_names, edges_of
from odl_green.config.legacy import is_router
from odl_green.config.schema import Config
from odl_green.control.estimate import Estimate
from odl_green.control.links.view import View
from odl_green.control.links.wires import LinkState, Wire, switch_order
from odl_green.control.loads import restricted
from odl_green.control.size import MANY_PAIRS
from odl_green.daemon.legacy import Legacy
from odl_green.formats.demands import load_demands
from odl_green.formats.power import load_power_profile
from odl_green.forwarding.hybrid import border_meters
from odl_green.forwarding.meters import flood_meters, meters
from odl_green.model.fabric import Fabric, Port
from odl_green.model.network import DEFAULT_DELAY_MS, Arc, Demand, Link, Network, Node, Pair, in_force, merged
from odl_green.model.problem import Problem
from odl_green.text import listed

UNKNOWN_CAPACITY_MBPS = 1e9
"""Lets traffic be routed over a link of unknown speed. Nothing sleeps while there is one."""
SEARCH_S = 20.0
"""The time limit of a search for savings, where the config states none."""


class LiveNetwork:
    """Reads the files that the config names, so making one may raise ``InputError``."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.edges = edges_of(config.edges)
        self.edge_ports = frozenset(edge.port for edge in self.edges)
        self.edge_switches = sorted({port.switch for port in self.edge_ports}, key=switch_order)
        self.legacy = legacy = Legacy(config)
        demands = meters(self.edges)
        counted: dict[tuple[str, int], Pair | None] = {
            **dict.fromkeys(flood_meters(self.edges, config.broadcast)),
            **demands,
            **border_meters(self.edges, legacy.routers, legacy.borders),
        }
        self.meters: dict[str, dict[int, Pair | None]] = {}
        for (switch, cookie), pair in counted.items():
            self.meters.setdefault(switch, {})[cookie] = pair
        self.is_large = len(counted) > MANY_PAIRS
        """Its rules are read in turns."""
        self.edge_numbers = {
            s: {p.number for p in self.edge_ports if p.switch == s} for s in self.edge_switches
        }
        talking, ends = set(demands.values()), self.edge_switches
        self._pairs = [(src, dst) for src in ends for dst in ends if (src, dst) in talking]
        self.power = load_power_profile(config.planning.power_profile)
        self.cards = {each.port: each.card for each in config.ports if each.card}
        self._ports = legacy.ports | {each.port: each for each in config.ports}
        self._never_sleep = frozenset((*config.never_sleep, *config.planning.keep_awake))
        stated = "time_limit" in config.planning.model_fields_set
        self._options = config.planning.model_copy(update={} if stated else {"time_limit": SEARCH_S})
        given = config.planning.model_dump_json(exclude_defaults=True)
        self.options_digest = sha256(given.encode()).hexdigest()[:16]
        self._periods = dict(config.periods)
        self._declared = self._read_declared()

    def _read_declared(self) -> list[Demand]:
        switch = edge_names(self.config.edges)
        demands = [Demand(d.src, d.dst, d.mbps, d.period) for d in self.config.demands]
        if path := self.config.planning.demands:
            names = [*self.edge_switches, *(name for name in switch if name not in self.edge_switches)]
            traffic = load_demands(path, names, periods=self._periods, reading=self.config.planning)
            demands += traffic.demands
            self._periods |= traffic.periods
        return [demand._replace(src=switch[demand.src], dst=switch[demand.dst]) for demand in demands]

    def capacity_mbps(self, wire: Wire) -> float | None:
        stated = [self._ports[port].capacity_mbps for port in wire.ends if port in self._ports]
        own = min((mbps for mbps in stated if mbps), default=None)
        return own or self.config.capacity_mbps or wire.speed_mbps or self.config.planning.capacity_mbps

    def fabric(self, view: View) -> Fabric:
        """Every known switch and link, whatever its state."""
        wires = view.wires.values()
        switches = {*view.switches, *(port.switch for wire in wires for port in wire.ends)}
        nodes = tuple(Node(switch, not is_router(switch)) for switch in sorted(switches, key=switch_order))
        ports = {Arc(wire.id, port.switch): port.number for wire in wires for port in wire.ends}
        return Fabric(Network("live", nodes, tuple(map(self._link, wires))), ports, self.edges)

    def _link(self, wire: Wire) -> Link:
        delays = [self._ports[port].delay_ms for port in wire.ends if port in self._ports]
        return Link(
            wire.id,
            wire.a.switch,
            wire.b.switch,
            self.capacity_mbps(wire) or UNKNOWN_CAPACITY_MBPS,
            max((delay for delay in delays if delay is not None), default=DEFAULT_DELAY_MS),
            card_a=self.cards.get(wire.a),
            card_b=self.cards.get(wire.b),
        )

    def pairs(self, switches: Iterable[str]) -> list[Pair]:
        """Those of these switches that may send each other traffic."""
        present = set(switches)
        if present.issuperset(self.edge_switches):
            return self._pairs
        return [(src, dst) for src, dst in self._pairs if src in present and dst in present]

    def problem(
        self, fabric: Fabric, view: View, estimate: Estimate, pins: Iterable[str], moment: datetime
    ) -> Problem:
        """Over the links that are up or can be woken."""
        usable = view.in_state(LinkState.AWAKE, LinkState.ASLEEP, LinkState.WAKING)
        network = restricted(fabric.network, view.switches, usable)
        ends = [switch for switch in self.edge_switches if switch in network.node_by_id]
        declared = merged(in_force(self._declared, self._periods, moment), self._options.scale)
        floor = {(demand.src, demand.dst): demand.mbps for demand in declared}
        pairs = self.pairs(ends)
        background = {arc: mbps for arc, mbps in estimate.foreign.items() if arc.link in network.link_by_id}
        pinned = {arc.link for arc in background}.union(pins)
        hooks = self.config.hooks
        return Problem(
            network=network,
            demands=tuple(Demand(*p, max(estimate.demands.get(p, 0.0), floor.get(p, 0.0))) for p in pairs),
            options=self._options,
            power=self.power,
            pinned=frozenset(pinned.intersection(network.link_by_id)),
            edge_nodes=frozenset(ends),
            background=background,
            declared=tuple(d for d in declared if d.src in ends and d.dst in ends)
            if self._declared
            else None,
            ospf_costs=self.legacy.costs(fabric),
            can_drain=self.legacy.hook is not None,
            chassis_sleep=bool(hooks and hooks.chassis),
            cards_sleep=bool(hooks and hooks.line_cards and self.cards),
        )

    def pins(self, view: View, moment: datetime) -> Mapping[str, str]:
        """The links that the config keeps awake at this moment, and why."""
        windows = self.config.sleep_windows
        if windows and not any(window.contains(moment) for window in windows):
            return dict.fromkeys(view.wires, "this is outside every sleep window")
        hybrid = self.legacy.pins(self.fabric(view)) if self.legacy.routers else {}
        return hybrid | {
            link: "the config says that it never sleeps"
            for link, wire in view.wires.items()
            if not self._never_sleep.isdisjoint(wire.names)
        }

    def doubts(self, view: View) -> list[str]:
        """Gaps in the config that forbid any sleep."""
        doubts = []
        if view.strangers:
            doubts.append(f"the edges on {listed(view.strangers)} are skipped: no such switch has connected")
        if unknown := [link for link, wire in view.wires.items() if not self.capacity_mbps(wire)]:
            doubts.append(f"no speed is reported for {listed(unknown)}; set capacity_mbps")
        known = {name for wire in view.wires.values() for name in wire.names}
        if strays := sorted(self._never_sleep - known):
            doubts.append(f"never_sleep names {listed(strays)}, where no link is known; correct or remove it")
        return doubts


def sending_ports(fabric: Fabric, links: frozenset[str]) -> dict[Arc, Port]:
    return {arc: Port(arc.src, number) for arc, number in fabric.ports.items() if arc.link in links}
