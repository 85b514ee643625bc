import random
from dataclasses import replace

import pytest

from odl_green.forwarding.edges import destinations
from odl_green.forwarding.hybrid import plan_hybrid_update, router_tables
from odl_green.forwarding.intent import Intent
from odl_green.forwarding.steps import after
from odl_green.forwarding.walker import Walker, Wiring, installed_routes
from odl_green.model.fabric import Fabric
from odl_green.model.network import Arc, Demand, Link, Network, Node
from odl_green.model.options import PlanOptions
from odl_green.model.plan import Path, Route
from odl_green.model.problem import Problem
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
    walker = Walker({**tables, **router_tables(fabric, costs)}, Wiring.of(fabric))
    return all(
        trace.reaches(each.port)
        for each in destinations(fabric.edges)
        for edge in fabric.edges
        if edge.port != each.port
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


def test_a_rule_limit_refuses_the_plan():
    fabric = triangle()
    update = plan_hybrid_update({}, Intent(fabric, max_rules=5), dict.fromkeys(fabric.ports, 1))
    assert not update.steps
    assert "over its limit of 5" in str(update.refused)


@pytest.mark.parametrize("known", [True, False])
@pytest.mark.parametrize("seed", range(6))
def test_a_frozen_switch_is_not_written_to_and_no_packet_is_lost(seed, known):
    fabric, draw = wired(with_sdn_share(random_network(seed, 7, 14), 0.75)), random.Random(seed)
    costs = {arc: draw.choice((10, 10, 20)) for arc in fabric.ports}
    names = list(fabric.network.node_by_id)
    tables = plan_hybrid_update({}, Intent(fabric), costs).target
    demands = tuple(Demand(a, b, draw.random()) for a in names for b in names if a != b)
    options = PlanOptions(strategy="hsla-l3a", protection="none", max_stretch="none")
    plan = solve(Problem(fabric.network, demands, options, ospf_costs=costs)).plan
    stuck = draw.choice([node.id for node in fabric.network.nodes if node.sdn])
    intent = replace(intent_of(fabric, plan), frozen=frozenset([stuck]))
    steps = plan_hybrid_update(
        {s: each for s, each in tables.items() if known or s != stuck}, intent, costs
    ).steps
    assert steps
    for step in steps:
        assert stuck not in {write.switch for write in step.writes}
        tables = after(tables, step.writes)
        assert all_arrive(tables, fabric, costs)
