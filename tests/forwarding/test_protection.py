import itertools
import random
from collections import defaultdict

import networkx as nx
import pytest

from odl_green.forwarding.intent import Intent
from odl_green.forwarding.rules import IPV4
from odl_green.forwarding.update import plan_update
from odl_green.forwarding.walker import Wiring, installed_routes
from odl_green.model.fabric import Port
from odl_green.model.failures import Failures
from odl_green.model.graphs import bridges
from odl_green.model.plan import Plan
from tests.forwarding.checks import check_update, fates, faults, traffic, walker_of
from tests.forwarding.fabrics import (
    atlas,
    fabric_of,
    installed_for,
    port_of,
    random_detours,
    random_fabric,
    random_routes,
    ring,
    without,
)


def check_every_failure(intent):
    update = plan_update({}, intent)
    links = intent.fabric.network.links
    assert set(update.unprotected) <= bridges(links)
    for link in links:
        found = fates(
            update.target, intent, Wiring.of(intent.fabric).without(port_of(intent.fabric, link.id))
        )
        assert found - {"delivered"} == ({"port down"} if link.id in update.unprotected else set())


@pytest.mark.parametrize("graph", atlas(6), ids=lambda graph: graph.name)
def test_every_single_failure_on_every_small_graph(graph):
    rng = random.Random(graph.name)
    fabric = fabric_of(graph.edges, hosts=rng.sample(list(graph), min(4, len(graph))))
    check_every_failure(Intent(fabric, random_routes(fabric, rng), max_depth=rng.choice([2, 3])))


@pytest.mark.parametrize("seed", range(15))
def test_every_single_failure_with_parallel_links_and_mixed_depths(seed):
    rng = random.Random(seed)
    fabric = random_fabric(rng, rng.randint(5, 14))
    depths = {node.id: rng.choice([2, 3, 3, 5]) for node in fabric.network.nodes}
    check_every_failure(Intent(fabric, random_routes(fabric, rng), depth_by_switch=depths))


@pytest.mark.parametrize("graph", [nx.cycle_graph(5), nx.complete_graph(4), nx.wheel_graph(5)], ids=str)
def test_two_failures_never_loop(graph):
    fabric = fabric_of(graph.edges)
    intent = Intent(fabric, random_routes(fabric, random.Random(0)))
    tables, found = installed_for(intent), set()
    for links in itertools.combinations(fabric.network.link_by_id, 2):
        found |= fates(tables, intent, Wiring.of(fabric).without(*(port_of(fabric, link) for link in links)))
    assert found == {"delivered", "port down", "no live bucket"}


@pytest.mark.parametrize("protect", [True, False])
@pytest.mark.parametrize("seed", range(8))
def test_the_repair_of_a_failure_loses_nothing_more(seed, protect):
    rng = random.Random(seed)
    fabric = random_fabric(rng, 7) if seed else ring(5)
    tables = installed_for(Intent(fabric, random_routes(fabric, rng), protect=protect))
    left = without(fabric, rng.choice(fabric.network.links).id)
    check_update(tables, Intent(left, random_routes(left, rng, mbps=1), protect=protect))


def test_a_link_that_is_draining_is_no_backup():
    fabric = ring(4)
    update = plan_update({}, Intent(without(fabric, "0-1"), draining=[fabric.network.link_by_id["0-1"]]))
    assert update.unprotected == ("0-3", "1-2", "2-3")
    assert not any(tables.groups for tables in update.target.values())


def test_protection_with_room_for_one_label_is_refused():
    update = plan_update({}, Intent(ring(4), depth_by_switch={"s2": 1}))
    assert update.steps == ()
    assert "s2 takes 1 label" in str(update.refused)
    assert "set protection to none" in str(update.refused)


def walked_loads(tables, intent, cut):
    fabric, loads = intent.fabric, defaultdict(float)
    walker = walker_of(tables, intent, Wiring.of(fabric).without(port_of(fabric, cut)))
    arcs = {Port(arc.src, number): arc for arc, number in fabric.ports.items()}
    rates = {each[:2]: each.mbps for each in intent.routes}
    for port, target in traffic(intent):
        for trace in walker.walk(port, target.probe) if target.eth_type == IPV4 else ():
            for hop in trace.hops:
                loads[arcs[hop.port]] += trace.share * rates[port.switch, target.port.switch]
    return loads


@pytest.mark.parametrize("seed", range(12))
def test_the_rules_give_the_evaluators_loads_after_each_cut(seed):
    rng = random.Random(seed)
    fabric = random_fabric(rng, rng.randint(5, 9))
    routes = installed_routes(installed_for(Intent(fabric, random_routes(fabric, rng))), fabric)
    routes = tuple(each._replace(mbps=rng.random()) for each in routes)
    plan = Plan(
        "test", dict.fromkeys(fabric.network.link_by_id, 1), routes, detours=random_detours(fabric, rng)
    )
    intent = Intent(fabric, routes, detours=plan.detours, max_depth=rng.choice([2, 3]))
    check_every_failure(intent)
    tables, failures = installed_for(intent), Failures(fabric.network, plan)
    for link in fabric.network.link_by_id:
        expected = failures.loads(link, {each[:2]: each.mbps for each in routes})
        assert walked_loads(tables, intent, link) == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(3))
def test_a_link_may_fail_at_any_moment_while_detours_change(seed):
    rng = random.Random(seed)
    fabric = fabric_of(nx.wheel_graph(5).edges, hosts=[1, 2, 3])
    old, new = (Intent(fabric, random_routes(fabric, rng), detours=random_detours(fabric, rng)) for _ in "ab")
    tables = installed_for(old)
    steps = check_update(tables, new).steps
    for link in rng.sample(sorted(fabric.network.link_by_id), 4):
        assert faults(tables, steps, new, Wiring.of(fabric).without(port_of(fabric, link))) == set()
