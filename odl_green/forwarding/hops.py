"""Which next hops the switches of a hybrid network take, beside routers that take OSPF's."""

from collections import defaultdict
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

from odl_green.forwarding.edges import Destination, destinations
from odl_green.forwarding.intent import Intent
from odl_green.forwarding.pipeline import OTHER_TABLES, prefix_key
from odl_green.forwarding.rules import IPV4, Bucket, Output, RuleKey, SwitchTables, Tables, ToGroup
from odl_green.model.fabric import Fabric
from odl_green.model.network import Arc, Network
from odl_green.model.ospf import Costs, Flux, next_hops

Hops = dict[str, dict[Arc, float]]
"""Toward one destination: each node's next hops and their shares, with nearer nodes first."""

NEXT_HOPS = OTHER_TABLES[0]


def next_hop_key(destination: Destination) -> RuleKey:
    return prefix_key(NEXT_HOPS, destination.eth_type, destination.prefix)


def ospf_hops(network: Network, costs: Costs, end: str) -> Hops:
    return {node: dict.fromkeys(arcs, 1.0) for node, arcs in next_hops(network, costs, end).items()}


def planned_hops(
    installed: Tables, intent: Intent, costs: Costs, flux: Flux | None, destination: Destination
) -> Hops:
    """The plan's hops at switches and OSPF's at routers; OSPF's everywhere if the two would loop.

    The switches stay as they are while the plan depends on routes that may not have returned.
    """
    awake, end = intent.fabric.network, destination.port.switch
    up = replace(awake, links=(*awake.links, *intent.draining))
    ospf = ospf_hops(up, costs, end)
    held = _installed_hops(installed, intent.fabric, up, destination) if flux or intent.frozen else {}
    choices = _choices(intent, up, costs, held, end)
    attempts = [(at_switches, ospf) for at_switches in choices]
    if flux:
        if not intent.urgent:
            choices = [*(each for each in choices if not _must_wait(each, awake, flux)), choices[-1] | held]
        possible, sources = flux.next_hops(end), _sources(intent.fabric, ospf)
        cautious = []
        for at_switches in choices:
            if reached := _whatever_routers_do(at_switches, flux.network, possible, sources, end):
                lit = {
                    node: {arc: 1.0 for arc in possible[node] if arc.link in up.link_by_id}
                    for node in reached & ospf.keys()
                }
                cautious.append((at_switches, ospf | lit))
        attempts = [*cautious, *((at_switches, ospf) for at_switches in choices), *attempts]
    for at_switches, at_routers in attempts:
        hops = {
            node: at_switches.get(node, own) if up.node_by_id[node].sdn else at_routers[node]
            for node, own in ospf.items()
        }
        with suppress(CycleError):
            return _in_use(hops, up, ospf_hops(awake, costs, end).keys() | _sources(intent.fabric, ospf))
    return ospf


def is_safe_in(flux: Flux, installed: Tables, fabric: Fabric) -> bool:
    """Whether every packet arrives, whichever of their possible hops the routers take."""
    network = flux.network
    for destination in destinations(fabric.edges):
        end = destination.port.switch
        if destination.eth_type == IPV4 and end in network.node_by_id:
            held, possible = _installed_hops(installed, fabric, network, destination), flux.next_hops(end)
            if not _whatever_routers_do(held, network, possible, _sources(fabric, possible), end):
                return False
    return True


def _choices(intent: Intent, up: Network, costs: Costs, held: Hops, end: str) -> list[Hops]:
    """For the switches, the best first."""
    awake = intent.fabric.network
    planned: Hops = defaultdict(lambda: defaultdict(float))
    for path in (path for route in intent.routes if route.dst == end for path in route.paths):
        if all(link in awake.link_by_id for link in path.links):
            for arc in path.arcs():
                planned[arc.src][arc] += path.share
    best = ospf_hops(awake, costs, end) | planned
    if not (frozen := intent.frozen - {end}):
        return [best]
    # One whose next hops are unknown may send anywhere. Go round it, or else leave all as it is.
    anywhere = {node: {Arc(link.id, node): 1.0 for link in up.links_at[node]} for node in frozen}
    fixed = {node: held.get(node, anywhere[node]) for node in frozen}
    rest = replace(awake, links=tuple(link for link in awake.links if frozen.isdisjoint((link.a, link.b))))
    around = ospf_hops(rest, costs, end)
    return [best | fixed, held | around | fixed, around | {node: {} for node in frozen} | held]


def _must_wait(hops: Hops, awake: Network, flux: Flux) -> bool:
    """Whether a switch would send to a router over a link that OSPF has not yet taken back."""
    nodes, links = awake.node_by_id, awake.link_by_id
    return any(
        arc.link in flux.unsure and arc.link in links and not nodes[links[arc.link].other(node)].sdn
        for node, arcs in hops.items()
        if nodes[node].sdn
        for arc in arcs
    )


def _sources(fabric: Fabric, connected: Collection[str]) -> set[str]:
    return {edge.port.switch for edge in fabric.edges}.intersection(connected)


def _whatever_routers_do(
    at_switches: Hops, network: Network, possible: dict[str, tuple[Arc, ...]], sources: set[str], end: str
) -> set[str]:
    """The nodes that traffic may pass. Empty if it could loop, or come to a node with no way on."""
    reached: Hops = {end: {}}
    pending = list(sources)
    while pending:
        if (node := pending.pop()) not in reached:
            arcs = at_switches.get(node) if network.node_by_id[node].sdn else possible.get(node)
            if not arcs or any(arc.link not in network.link_by_id for arc in arcs):
                return set()
            reached[node] = dict.fromkeys(arcs, 1.0)
            pending += (network.link_by_id[arc.link].other(node) for arc in arcs)
    with suppress(CycleError):
        return set(_nearest_first(reached, network))
    return set()


def _in_use(hops: Hops, network: Network, needed: set[str]) -> Hops:
    """Nearest first, without the nodes that no needed one sends to. Their links can then be shut."""
    order = _nearest_first(hops, network)
    for node in reversed(order):
        if node in needed:
            needed |= {network.link_by_id[arc.link].other(node) for arc in hops[node]}
    return {node: hops[node] for node in order if node in needed}


def _nearest_first(hops: Hops, network: Network) -> list[str]:
    beyond = {node: [network.link_by_id[arc.link].other(node) for arc in arcs] for node, arcs in hops.items()}
    return list(TopologicalSorter(beyond).static_order())


def _installed_hops(tables: Tables, fabric: Fabric, up: Network, destination: Destination) -> Hops:
    """Of the switches that have any over links that are up."""
    found: Hops = {}
    key, nothing = next_hop_key(destination), SwitchTables()
    for node, links in up.links_at.items():
        held = tables.get(node, nothing)
        if (rule := held.rules.get(key)) is None:
            continue
        buckets = [Bucket(rule.actions, 1)]
        for action in rule.actions:
            if isinstance(action, ToGroup) and action.group in held.groups:
                buckets = list(held.groups[action.group].buckets)
        arcs = {fabric.ports[arc]: arc for link in links for arc in link.arcs if arc.src == node}
        if hops := {
            arcs[action.port]: float(each.weight)
            for each in buckets
            for action in each.actions
            if isinstance(action, Output) and action.port in arcs
        }:
            found[node] = hops
    return found
