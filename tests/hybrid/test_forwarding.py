import random
from dataclasses import replace

import pytest

from odl_green.forwarding.edges import destinations
from odl_green.forwarding.hops import NEXT_HOPS, is_safe_in
from odl_green.forwarding.hybrid import plan_hybrid_update, router_tables
from odl_green.forwarding.intent import Intent
from odl_green.forwarding.macs import Macs
from odl_green.forwarding.rules import (
    ARP,
    IPV4,
    DecrementTtl,
    Output,
    SetDestinationMac,
    SetSourceMac,
    ToGroup,
)
from odl_green.forwarding.steps import after
from odl_green.forwarding.walker import Walker, Wiring, installed_routes
from odl_green.model.fabric import Fabric, Port
from odl_green.model.network import Arc, Demand, Link, Network, Node
from odl_green.model.options import PlanOptions
from odl_green.model.ospf import MAX_COST, Flux
from odl_green.model.plan import Path, Route
from odl_green.model.problem import Problem
from odl_green.planners.papers.hsla.draining import drainable_costs
from odl_green.planners.papers.hsla.selection import with_sdn_share
from odl_green.planners.solve import solve
from odl_green.sim.layout import Layout
from tests.upgrade.networks import random_network


def wired(network):
    layout = Layout(network)
    name = layout.switch
    renamed = Network(
        "wired",
        tuple(replace(node, id=name[node.id]) for node in network.nodes),
        tuple(replace(link, a=name[link.a], b=name[link.b]) for link in network.links),
    )
    ports = {Arc(arc.link, port.switch): port.number for arc, port in layout.port.items()}
    return Fabric(renamed, ports, tuple(layout.host.values()))


def intent_of(fabric, plan):
    awake = replace(fabric.network, links=tuple(x for x in fabric.network.links if x.id in plan.awake))
    draining = [link for link in fabric.network.links if link.id not in plan.awake]
    return Intent(replace(fabric, network=awake), plan.routes, draining=draining)


def all_arrive(tables, fabric, costs):
    return all_walk({**tables, **router_tables(fabric, costs)}, fabric)


def all_walk(tables, fabric):
    walker = Walker(tables, Wiring.of(fabric))
    return all(
        trace.reaches(each.port)
        for each in destinations(fabric.edges)
        for edge in fabric.edges
        if edge.port != each.port and each.eth_type == IPV4
        for trace in walker.walk(edge.port, each.probe)
    )


@pytest.mark.parametrize("seed", range(4))
def test_every_packet_arrives_after_each_single_write_and_from_any_interruption(seed):
    fabric, draw = wired(with_sdn_share(random_network(seed, 7, 14), 0.75)), random.Random(seed)
    names = list(fabric.network.node_by_id)
    costs = {arc: draw.choice((10, 10, 20)) for arc in fabric.ports}
    tables = plan_hybrid_update({}, Intent(fabric), costs).target
    moves = 0
    for interrupted in True, False, False:
        demands = tuple(Demand(a, b, draw.random()) for a in names for b in names if a != b)
        options = PlanOptions(strategy="hsla-l3a", protection="none", max_stretch="none")
        pinned = frozenset(link.id for link in draw.sample(fabric.network.links, 3))
        plan = solve(Problem(fabric.network, demands, options, pinned=pinned, ospf_costs=costs)).plan
        intent = intent_of(fabric, plan)
        steps = plan_hybrid_update(tables, intent, costs).steps
        writes = [write for step in steps for write in draw.sample(step.writes, len(step.writes))]
        for write in writes[: len(writes) // 2 if interrupted else None]:
            tables, moves = after(tables, [write]), moves + 1
            assert all_arrive(tables, fabric, costs)
    assert moves
    assert not plan_hybrid_update(tables, intent, costs).steps
    found = installed_routes({**tables, **router_tables(fabric, costs)}, fabric)
    assert {path.links for route in found for path in route.paths} == {
        path.links for route in plan.routes for path in route.paths
    }


def triangle():
    nodes = (Node("s"), Node("r", sdn=False), Node("t"))
    return wired(Network("triangle", nodes, tuple(Link(a + b, a, b, 10) for a, b in ("sr", "rt", "st"))))


def test_a_route_that_a_router_would_send_back_is_not_installed():
    fabric = triangle()
    costs = dict.fromkeys(fabric.ports, 1) | {Arc("rt", "openflow:2"): 9}
    detour = Route("openflow:1", "openflow:3", 1, (Path(tuple(fabric.network.node_by_id), ("sr", "rt")),))
    assert all_arrive(plan_hybrid_update({}, Intent(fabric, [detour]), costs).target, fabric, costs)


def test_a_switch_that_the_plan_leaves_out_lets_go_of_its_links():
    fabric = triangle()
    fabric = replace(fabric, edges=fabric.edges[:2])
    costs = dict.fromkeys(fabric.ports, 1)
    direct, *spare = fabric.network.links
    intent = Intent(replace(fabric, network=replace(fabric.network, links=(direct,))), draining=spare)
    tables = plan_hybrid_update(plan_hybrid_update({}, Intent(fabric), costs).target, intent, costs).target
    assert all_arrive(tables, fabric, costs)
    assert not tables["openflow:3"].ports


def test_a_rule_limit_refuses_the_plan():
    fabric = triangle()
    update = plan_hybrid_update({}, Intent(fabric, max_rules=5), dict.fromkeys(fabric.ports, 1))
    assert not update.steps
    assert "over its limit of 5" in str(update.refused)


def macs_of(fabric):
    ports = [
        *(Port(arc.src, number) for arc, number in fabric.ports.items()),
        *(e.port for e in fabric.edges),
    ]
    return Macs(
        {port: f"02:00:00:00:00:{number:02x}" for number, port in enumerate(ports)},
        {edge.prefix: f"02:00:00:00:01:{number:02x}" for number, edge in enumerate(fabric.edges)},
    )


def test_with_mac_addresses_every_hop_is_routed_and_arp_stays_on_its_link():
    fabric = wired(with_sdn_share(random_network(1, 7, 14), 0.6))
    costs, macs, peers = dict.fromkeys(fabric.ports, 1), macs_of(fabric), Wiring.of(fabric).peers
    bridged = plan_hybrid_update({}, Intent(fabric), costs).target
    tables = plan_hybrid_update(bridged, Intent(fabric), costs, macs).target
    assert any(each.groups for each in tables.values())
    assert all_arrive(tables, fabric, costs)
    assert not plan_hybrid_update(tables, Intent(fabric), costs, macs).steps
    for switch, held in tables.items():
        assert ARP not in {key.match.eth_type for key in held.rules}
        for key, (ttl, *onward), *_ in (rule for rule in held.rules.values() if rule.key.table == NEXT_HOPS):
            assert ttl == DecrementTtl()
            split = isinstance(onward[0], ToGroup)
            for actions in (
                [each.actions for each in held.groups[onward[0].group].buckets] if split else [onward]
            ):
                port = Port(switch, actions[-1].port)
                to = macs.ports[peers[port]] if port in peers else macs.edges[key.match.ipv4_dst]
                assert tuple(actions) == (
                    SetSourceMac(macs.ports[port]),
                    SetDestinationMac(to),
                    Output(port.number),
                )


@pytest.mark.parametrize("seed", range(6))
def test_no_packet_is_lost_whichever_drains_each_router_has_heard_of(seed):
    fabric, draw = wired(with_sdn_share(random_network(seed, 8, 16), 0.5)), random.Random(seed)
    network = fabric.network
    demands = tuple(Demand(a, b, 0.01) for a in network.node_by_id for b in network.node_by_id if a != b)
    problem = Problem(
        network, demands, PlanOptions(strategy="hsla-l3a", protection="none", max_stretch="none")
    )
    costs = drainable_costs(problem)
    plan = solve(replace(problem, ospf_costs=costs, can_drain=True)).plan
    assert len(plan.awake) < len(solve(replace(problem, ospf_costs=costs)).plan.awake)
    flux = Flux(network, costs, frozenset(network.link_by_id.keys() - plan.awake))
    tables = plan_hybrid_update({}, intent_of(fabric, plan), costs, flux=flux).target
    assert is_safe_in(flux, tables, fabric)
    for _ in range(8):
        routers = {}
        for router in (node.id for node in network.nodes if not node.sdn):
            heard = {arc: MAX_COST for arc in costs if arc.link in flux.unsure and draw.random() < 0.5}
            routers[router] = router_tables(fabric, costs | heard)[router]
        assert all_walk({**tables, **routers}, fabric)
    drained = costs | {arc: MAX_COST for arc in costs if arc.link in flux.unsure}
    assert all_arrive(tables, intent_of(fabric, plan).fabric, drained)
    routes = installed_routes({**tables, **router_tables(fabric, drained)}, fabric)
    assert {link for route in routes for path in route.paths for link in path.links} <= plan.awake


def test_a_switch_that_sends_to_a_router_which_would_send_back_after_a_drain_is_not_safe():
    fabric = triangle()
    costs = dict.fromkeys(fabric.ports, 1) | {Arc("st", "openflow:1"): 9}
    tables = plan_hybrid_update({}, Intent(fabric), costs).target
    assert is_safe_in(Flux(fabric.network, costs, frozenset()), tables, fabric)
    assert not is_safe_in(Flux(fabric.network, costs, frozenset(["rt"])), tables, fabric)


@pytest.mark.parametrize("routed", [True, False])
@pytest.mark.parametrize("known", [True, False])
@pytest.mark.parametrize("seed", range(6))
def test_a_frozen_switch_is_not_written_to_and_no_packet_is_lost(seed, known, routed):
    fabric, draw = wired(with_sdn_share(random_network(seed, 7, 14), 0.75)), random.Random(seed)
    costs = {arc: draw.choice((10, 10, 20)) for arc in fabric.ports}
    names, macs = list(fabric.network.node_by_id), macs_of(fabric) if routed else None
    flux = Flux(fabric.network, costs, frozenset()) if routed else None
    tables = plan_hybrid_update({}, Intent(fabric), costs, macs).target
    demands = tuple(Demand(a, b, draw.random()) for a in names for b in names if a != b)
    options = PlanOptions(strategy="hsla-l3a", protection="none", max_stretch="none")
    plan = solve(Problem(fabric.network, demands, options, ospf_costs=costs)).plan
    stuck = draw.choice([node.id for node in fabric.network.nodes if node.sdn])
    intent = replace(intent_of(fabric, plan), frozen=frozenset([stuck]))
    steps = plan_hybrid_update(
        {s: each for s, each in tables.items() if known or s != stuck}, intent, costs, macs, flux
    ).steps
    assert steps
    for step in steps:
        assert stuck not in {write.switch for write in step.writes}
        tables = after(tables, step.writes)
        assert all_arrive(tables, fabric, costs)
