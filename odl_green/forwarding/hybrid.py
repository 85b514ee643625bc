"""Plain hop-by-hop IP forwarding, for networks whose legacy routers know nothing of our labels.

Table 0 only counts. Table 1 holds one rule for each destination, with a select group where it splits.
A switch changes its next hops only after every switch beyond it has, so no packet loops or is dropped.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from ipaddress import IPv4Network
from zlib import crc32

from odl_green.forwarding.edges import Destination, destinations
from odl_green.forwarding.intent import Intent
from odl_green.forwarding.pipeline import ENTRY, LLDP_RULE, OTHER_TABLES, ingress_key, prefix_key
from odl_green.forwarding.refusal import Refusal
from odl_green.forwarding.rules import (
    GROUP_IDS,
    IPV4,
    Action,
    Bucket,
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
from odl_green.model.network import Arc, Network, Pair
from odl_green.model.ospf import Costs, next_hops

Hops = dict[str, dict[Arc, float]]
"""Toward one destination: each node's next hops and their shares, with nearer nodes first."""

_NEXT_HOPS = OTHER_TABLES[0]
_BELOW_INGRESS = 100
_SOURCE_PRIORITY = 2000
_WEIGHTS = 120
_NONE = SwitchTables()


def plan_hybrid_update(installed: Tables, intent: Intent, costs: Costs) -> Update:
    """As ``plan_update``, where the nodes that are not SDN forward by OSPF with these costs."""
    fabric = intent.fabric
    switches = [node.id for node in fabric.network.nodes if node.sdn]
    target = _Target(fabric, installed, switches)
    waves: dict[int, list[Write]] = defaultdict(list)
    tables: dict[str, Hops] = {}
    for destination in destinations(fabric.edges):
        end = destination.port.switch
        if end in fabric.network.node_by_id:
            hops = tables[end] = tables.get(end) or _planned_hops(installed, intent, costs, destination)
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
            target.add(destination, _ospf_hops(network, costs, destination.port.switch))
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


def _delivery_rule(destination: Destination) -> Rule:
    key = prefix_key(_NEXT_HOPS, destination.eth_type, destination.prefix)
    return Rule(key, (Output(destination.port.number),))


def _source_key(port: Port, source: Prefix, destination: Destination) -> RuleKey:
    priority = _SOURCE_PRIORITY + 33 * destination.prefix.prefixlen + source.prefixlen
    match = ingress_key(port.number, destination).match
    known = source if isinstance(source, IPv4Network) and source.prefixlen else None
    return RuleKey(ENTRY, priority, match._replace(ipv4_src=known))


def _ospf_hops(network: Network, costs: Costs, end: str) -> Hops:
    return {node: dict.fromkeys(arcs, 1.0) for node, arcs in next_hops(network, costs, end).items()}


def _planned_hops(installed: Tables, intent: Intent, costs: Costs, destination: Destination) -> Hops:
    """The plan's hops at switches and OSPF's at routers; OSPF's everywhere if the two would loop."""
    awake, end = intent.fabric.network, destination.port.switch
    up = replace(awake, links=(*awake.links, *intent.draining))
    ospf = _ospf_hops(up, costs, end)
    planned: Hops = defaultdict(lambda: defaultdict(float))
    for path in (path for route in intent.routes if route.dst == end for path in route.paths):
        if all(link in awake.link_by_id for link in path.links):
            for arc in path.arcs():
                planned[arc.src][arc] += path.share
    choices = [_ospf_hops(awake, costs, end) | planned]
    if frozen := intent.frozen - {end}:
        # One whose next hops are unknown may send anywhere. Go round it, or else leave all as it is.
        held = _installed_hops(installed, intent.fabric, up, destination)
        anywhere = {node: {Arc(link.id, node): 1.0 for link in up.links_at[node]} for node in frozen}
        fixed = {node: held.get(node, anywhere[node]) for node in frozen}
        rest = replace(
            awake, links=tuple(link for link in awake.links if frozen.isdisjoint((link.a, link.b)))
        )
        around = _ospf_hops(rest, costs, end)
        choices = [choices[0] | fixed, held | around | fixed, around | {node: {} for node in frozen} | held]
    for at_switches in choices:
        hops = {
            node: at_switches.get(node, own) if up.node_by_id[node].sdn else own for node, own in ospf.items()
        }
        beyond = {node: [up.link_by_id[arc.link].other(node) for arc in arcs] for node, arcs in hops.items()}
        with suppress(CycleError):
            return {node: hops[node] for node in TopologicalSorter(beyond).static_order()}
    return ospf


def _installed_hops(tables: Tables, fabric: Fabric, up: Network, destination: Destination) -> Hops:
    """Of the switches that have any over links that are up."""
    found: Hops = {}
    for node, links in up.links_at.items():
        held = tables.get(node, _NONE)
        rule = held.rules.get(_delivery_rule(destination).key)
        buckets = [Bucket(rule.actions, 1)] if rule else []
        for action in rule.actions if rule else ():
            if isinstance(action, ToGroup) and action.group in held.groups:
                buckets = list(held.groups[action.group].buckets)
        arcs: Mapping[tuple[Action, ...], Arc] = {
            (Output(fabric.ports[arc]),): arc
            for link in links
            for arc in link.arcs
            if rule and arc.src == node
        }
        if hops := {arcs[each.actions]: float(each.weight) for each in buckets if each.actions in arcs}:
            found[node] = hops
    return found


class _Target:
    """The rules and groups that some nodes should hold."""

    def __init__(self, fabric: Fabric, installed: Tables, nodes: Iterable[str]) -> None:
        self._fabric, self._installed = fabric, installed
        self.rules: dict[str, dict[RuleKey, Rule]] = {node: {LLDP_RULE.key: LLDP_RULE} for node in nodes}
        self._groups: dict[str, dict[int, Group]] = {node: {} for node in self.rules}
        self._far_end = {
            arc: Port(link.other(arc.src), fabric.ports[Arc(link.id, link.other(arc.src))])
            for link in fabric.network.links
            for arc in link.arcs
        }

    def tables(self) -> Tables:
        return {node: SwitchTables(rules, self._groups[node]) for node, rules in self.rules.items()}

    def add(self, destination: Destination, hops: Hops) -> None:
        delivery = _delivery_rule(destination)
        anywhere = RuleKey(ENTRY, delivery.key.priority - _BELOW_INGRESS, delivery.key.match)
        for node in hops.keys() & self.rules.keys():
            actions = (self._action(node, hops[node]),) if hops[node] else delivery.actions
            self.rules[node][delivery.key] = Rule(delivery.key, actions)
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
            self.rules[node][key] = Rule(key, goto_table=_NEXT_HOPS)

    def _first_switches(self, source: str, hops: Hops) -> Iterator[Port]:
        """The ports at which traffic from a legacy router first enters an SDN switch."""
        nodes, reached = self._fabric.network.node_by_id, {source}
        for node in reversed(hops):
            if node in reached and not nodes[node].sdn:
                ends = [self._far_end[arc] for arc in hops[node] if arc in self._far_end]
                reached.update(port.switch for port in ends)
                yield from (port for port in ends if nodes[port.switch].sdn)

    def _action(self, node: str, shares: Mapping[Arc, float]) -> Action:
        """A group never changes: its id follows from its buckets, so rules move from one to another."""
        ports = sorted(
            (self._fabric.ports[arc], share / sum(shares.values())) for arc, share in shares.items()
        )
        if len(ports) == 1:
            return Output(ports[0][0])
        weights = [(port, max(round(share * _WEIGHTS), 1)) for port, share in ports]
        buckets = tuple(Bucket((Output(port),), weight, port) for port, weight in weights)
        taken, place = (
            {**self._installed.get(node, _NONE).groups, **self._groups[node]},
            crc32(repr(weights).encode()),
        )
        while True:
            group = Group(GROUP_IDS[place % len(GROUP_IDS)], "select", buckets)
            if taken.get(group.id, group) == group:
                self._groups[node][group.id] = group
                return ToGroup(group.id)
            place += 1


def _in_order(
    installed: Tables, target: _Target, network: Network, destination: Destination, hops: Hops
) -> Iterator[tuple[int, Write]]:
    """One destination's changed rules, each numbered after every change that lies beyond it."""
    key, wave = _delivery_rule(destination).key, dict[str, int]()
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
