"""Plain hop-by-hop IP forwarding, for networks whose legacy routers know nothing of our labels.

Table 0 only counts. Table 1 holds one rule for each destination, with a select group where it splits.
A switch changes its next hops only after every switch beyond it has, so no packet loops or is dropped.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from ipaddress import IPv4Network
from zlib import crc32

from odl_green.forwarding.edges import Destination, destinations
from odl_green.forwarding.hops import NEXT_HOPS, Hops, next_hop_key, ospf_hops, planned_hops
from odl_green.forwarding.intent import Intent
from odl_green.forwarding.macs import Macs
from odl_green.forwarding.pipeline import ENTRY, LLDP_RULE, ingress_key
from odl_green.forwarding.refusal import Refusal
from odl_green.forwarding.rules import (
    GROUP_IDS,
    IPV4,
    Action,
    Bucket,
    DecrementTtl,
    Group,
    Output,
    Rule,
    RuleKey,
    SwitchTables,
    Tables,
    ToGroup,
)
from odl_green.forwarding.steps import Step, Write, after, without_writes
from odl_green.forwarding.update import Update, cut_off_edges
from odl_green.model.fabric import Edge, Fabric, Port, Prefix
from odl_green.model.network import Arc, Link, Network, Pair
from odl_green.model.ospf import Costs, Flux

_BELOW_INGRESS = 100
_SOURCE_PRIORITY = 2000
_WEIGHTS = 120
_NONE = SwitchTables()


def plan_hybrid_update(
    installed: Tables, intent: Intent, costs: Costs, macs: Macs | None = None, flux: Flux | None = None
) -> Update:
    """As ``plan_update``, where the nodes that are not SDN forward by OSPF with these costs.

    With ``macs`` the switches route, and ARP stays on its link. Without, they pass frames on as they come.
    """
    fabric = intent.fabric
    switches = [node.id for node in fabric.network.nodes if node.sdn]
    target = _Target(fabric, installed, switches, intent.draining, macs)
    waves: dict[int, list[Write]] = defaultdict(list)
    tables: dict[str, Hops] = {}
    for destination in destinations(fabric.edges):
        end = destination.port.switch
        if end in fabric.network.node_by_id and (macs is None or destination.eth_type == IPV4):
            hops = tables[end] = tables.get(end) or planned_hops(installed, intent, costs, flux, destination)
            target.add(destination, hops)
            for wave, write in _in_order(installed, target, fabric.network, destination, hops):
                waves[wave].append(write)
    steps = without_writes(
        [*_steps(installed, target.tables(), waves)], lambda each: each.switch in intent.frozen
    )
    for switch, wanted in target.rules.items():
        count, limit = len({*wanted, *installed.get(switch, _NONE).rules}), intent.rule_limit(switch)
        if limit is not None and count > limit and switch not in intent.frozen:
            refusal = Refusal(
                "rules", f"{switch} would hold {count} rules, over its limit of {limit}", switch
            )
            return Update((), installed, refusal, cut_off_edges(fabric))
    writes = (write for step in steps for write in step.writes)
    return Update(steps, after(installed, writes), None, cut_off_edges(fabric))


def router_tables(fabric: Fabric, costs: Costs) -> Tables:
    """What the legacy routers do, written as rules, so that packets can be walked through them."""
    network = fabric.network
    target = _Target(fabric, {}, [node.id for node in network.nodes if not node.sdn])
    for destination in destinations(fabric.edges):
        if destination.port.switch in network.node_by_id:
            target.add(destination, ospf_hops(network, costs, destination.port.switch))
    return target.tables()


def border_meters(
    edges: Collection[Edge], routers: Collection[str], borders: Collection[Port]
) -> Mapping[tuple[str, int], Pair]:
    """The rules that may count a demand from behind a legacy router, where it first meets a switch."""
    targets = [each for each in destinations(edges) if each.eth_type == IPV4]
    return {
        (port.switch, _source_key(port, edge.prefix, target).cookie): (edge.port.switch, target.port.switch)
        for port in borders
        for edge in edges
        if edge.port.switch in routers
        for target in targets
        if target.port.switch != edge.port.switch
    }


def _source_key(port: Port, source: Prefix, destination: Destination) -> RuleKey:
    priority = _SOURCE_PRIORITY + 33 * destination.prefix.prefixlen + source.prefixlen
    match = ingress_key(port.number, destination).match
    known = source if isinstance(source, IPv4Network) and source.prefixlen else None
    return RuleKey(ENTRY, priority, match._replace(ipv4_src=known))


class _Target:
    """The rules and groups that some nodes should hold."""

    def __init__(
        self,
        fabric: Fabric,
        installed: Tables,
        nodes: Iterable[str],
        draining: Iterable[Link] = (),
        macs: Macs | None = None,
    ) -> None:
        self._fabric, self._installed, self._macs = fabric, installed, macs
        self.rules: dict[str, dict[RuleKey, Rule]] = {node: {LLDP_RULE.key: LLDP_RULE} for node in nodes}
        self._groups: dict[str, dict[int, Group]] = {node: {} for node in self.rules}
        self._far_end = {
            arc: Port(link.other(arc.src), fabric.ports[Arc(link.id, link.other(arc.src))])
            for link in (*fabric.network.links, *draining)
            for arc in link.arcs
        }

    def tables(self) -> Tables:
        return {node: SwitchTables(rules, self._groups[node]) for node, rules in self.rules.items()}

    def add(self, destination: Destination, hops: Hops) -> None:
        key = next_hop_key(destination)
        anywhere = RuleKey(ENTRY, key.priority - _BELOW_INGRESS, key.match)
        for node in hops.keys() & self.rules.keys():
            actions = self._send_on(node, hops[node]) if hops[node] else self._deliver(destination)
            self.rules[node][key] = Rule(key, (DecrementTtl(), *actions) if self._macs else actions)
            self._admit(node, anywhere)
        for edge in self._fabric.edges if destination.eth_type == IPV4 else ():
            source = edge.port.switch
            if source in hops and source != destination.port.switch:
                if self._fabric.network.node_by_id[source].sdn:
                    self._admit(source, ingress_key(edge.port.number, destination))
                for port in self._first_switches(source, hops):
                    self._admit(port.switch, _source_key(port, edge.prefix, destination))

    def _admit(self, node: str, key: RuleKey) -> None:
        if node in self.rules:
            self.rules[node][key] = Rule(key, goto_table=NEXT_HOPS)

    def _first_switches(self, source: str, hops: Hops) -> Iterator[Port]:
        """The ports at which traffic from a legacy router first enters an SDN switch."""
        nodes, reached = self._fabric.network.node_by_id, {source}
        for node in reversed(hops):
            if node in reached and not nodes[node].sdn:
                ends = [self._far_end[arc] for arc in hops[node]]
                reached.update(port.switch for port in ends)
                yield from (port for port in ends if nodes[port.switch].sdn)

    def _leave(self, arc: Arc) -> tuple[Action, ...]:
        port = Port(arc.src, self._fabric.ports[arc])
        return (*(self._macs.between(port, self._far_end[arc]) if self._macs else ()), Output(port.number))

    def _deliver(self, destination: Destination) -> tuple[Action, ...]:
        port = destination.port
        return (*(self._macs.delivering(port, destination.prefix) if self._macs else ()), Output(port.number))

    def _send_on(self, node: str, shares: Mapping[Arc, float]) -> tuple[Action, ...]:
        """A group never changes: its id follows from its buckets, so rules move from one to another."""
        ports, total = self._fabric.ports, sum(shares.values())
        arcs = sorted(shares, key=ports.__getitem__)
        if len(arcs) == 1:
            return self._leave(arcs[0])
        buckets = tuple(
            Bucket(self._leave(arc), max(round(shares[arc] / total * _WEIGHTS), 1), ports[arc])
            for arc in arcs
        )
        # Without MAC addresses the id goes by ports and weights alone, as on switches that hold it already.
        name = buckets if self._macs else [(each.watch_port, each.weight) for each in buckets]
        taken = {**self._installed.get(node, _NONE).groups, **self._groups[node]}
        place = crc32(repr(name).encode())
        while True:
            group = Group(GROUP_IDS[place % len(GROUP_IDS)], "select", buckets)
            if taken.get(group.id, group) == group:
                self._groups[node][group.id] = group
                return (ToGroup(group.id),)
            place += 1


def _in_order(
    installed: Tables, target: _Target, network: Network, destination: Destination, hops: Hops
) -> Iterator[tuple[int, Write]]:
    """One destination's changed rules, each numbered after every change that lies beyond it."""
    key, wave = next_hop_key(destination), dict[str, int]()
    for node, arcs in hops.items():
        links = (network.link_by_id.get(arc.link) for arc in arcs)
        # Where a draining link is still in use, wait for everything nearer.
        wave[node] = max(
            (wave[link.other(node)] if link else max(wave.values()) for link in links), default=0
        )
        if node in target.rules and (rule := target.rules[node][key]) != installed.get(node, _NONE).rules.get(
            key
        ):
            wave[node] += 1
            yield wave[node], Write(node, rule)


def _steps(installed: Tables, target: Tables, waves: Mapping[int, list[Write]]) -> Iterator[Step]:
    pairs = [(switch, installed.get(switch, _NONE), new) for switch, new in target.items()]
    groups = (
        Write(s, each) for s, old, new in pairs for each in new.groups.values() if each.id not in old.groups
    )
    yield Step("add the groups that split traffic", tuple(groups))
    entries = [
        (key in old.rules, Write(switch, rule))
        for switch, old, new in pairs
        for key, rule in new.rules.items()
        if key.table == ENTRY and old.rules.get(key) != rule
    ]
    yield Step("admit and count traffic", tuple(write for replaces, write in entries if not replaces))
    for wave in sorted(waves):
        yield Step("move next hops, nearest to the destination first", tuple(waves[wave]), settle=wave > 1)
    yield Step("forward hop by hop from the edge", tuple(write for replaces, write in entries if replaces))
    rules = (
        Write(s, each, True)
        for s, old, new in pairs
        for each in old.rules.values()
        if each.key not in new.rules
    )
    yield Step("remove rules that are no longer needed", tuple(rules), settle=True)
    groups = (
        Write(s, each, True)
        for s, old, new in pairs
        for each in old.groups.values()
        if each.id not in new.groups
    )
    yield Step("remove groups that are no longer needed", tuple(groups))
