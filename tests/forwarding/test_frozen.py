"""A frozen switch forwards, but cannot be written to."""

import random
from dataclasses import replace

import networkx as nx
import pytest

from odl_green.forwarding.intent import Intent
from odl_green.forwarding.rules import SwitchTables
from odl_green.forwarding.update import plan_update
from odl_green.forwarding.walker import Wiring, installed_routes, ports_in_use
from tests.forwarding.checks import check_update, fates, faults, flood_faults
from tests.forwarding.fabrics import (
    fabric_of,
    installed_for,
    path,
    port_of,
    random_fabric,
    random_routes,
    ring,
    route,
    without,
    writes_of,
)


@pytest.mark.parametrize("known", [True, False])
@pytest.mark.parametrize("seed", range(12))
def test_all_traffic_arrives_while_the_routes_round_it_change(seed, known):
    rng = random.Random(seed)
    fabric = random_fabric(rng, 7)
    tables = installed_for(Intent(fabric, random_routes(fabric, rng)))
    stuck = rng.choice(sorted(tables))
    intent = Intent(fabric, random_routes(fabric, rng), frozen=frozen(stuck))
    seen = {switch: each for switch, each in tables.items() if known or switch != stuck}
    update = plan_update(seen, intent)
    assert update.refused is None
    assert stuck not in {write.switch for write in writes_of(update)}
    assert faults(tables, update.steps, intent) == set()
    assert fates({**tables, **update.target}, intent) == {"delivered"}
    assert plan_update(update.target, intent).steps == ()


def paths(tables, fabric):
    return {each[:2]: each.paths for each in installed_routes(tables, fabric)}


def frozen(*switches):
    return frozenset(switches)


@pytest.mark.parametrize("seed", range(6))
def test_freezing_a_switch_moves_no_traffic(seed):
    rng = random.Random(seed)
    fabric = random_fabric(rng, 7)
    intent = Intent(fabric, random_routes(fabric, rng))
    tables = installed_for(intent)
    routes = installed_routes(tables, fabric)
    for switch in tables:
        target = installed_for(replace(intent, routes=routes, frozen=frozen(switch)), tables)
        assert paths(target, fabric) == paths(tables, fabric)


def test_a_route_that_needs_a_new_entry_there_keeps_its_path_and_others_move():
    fabric = fabric_of([(0, 1), (1, 2), (0, 3), (2, 3), (0, 4), (2, 4)], hosts=[0, 2])
    tables = installed_for(Intent(fabric, [route(1, path(0, 1, 2)), route(1, path(2, 1, 0))]))
    intent = Intent(fabric, [route(1, path(0, 3, 2)), route(1, path(2, 4, 0))], frozen=frozen("s3"))
    assert paths(check_update(tables, intent).target, fabric) == {
        ("s0", "s2"): (path(0, 1, 2),),
        ("s2", "s0"): (path(2, 4, 0),),
    }
    left = without(fabric, "1-2")
    target = check_update(tables, replace(intent, fabric=left)).target
    assert paths(target, left)["s0", "s2"] == (path(0, 4, 2),)


@pytest.mark.parametrize("known", [True, False])
@pytest.mark.parametrize("seed", range(12))
def test_its_traffic_is_mended_elsewhere_after_a_cut(seed, known):
    rng = random.Random(seed)
    fabric = fabric_of(nx.circulant_graph(7, [1, 2]).edges, hosts=[0, 2, 3, 5])
    tables = installed_for(Intent(fabric, random_routes(fabric, rng), protect=False))
    left = without(
        fabric, rng.choice([each.id for each in fabric.network.links if "s0" not in (each.a, each.b)])
    )
    intent = Intent(left, random_routes(left, rng), protect=False, frozen=frozen("s0"))
    update = plan_update({switch: each for switch, each in tables.items() if known or switch != "s0"}, intent)
    assert faults(tables, update.steps, intent) == set()
    assert fates({**tables, **update.target}, intent) == {"delivered"}


@pytest.mark.parametrize("known", [True, False])
def test_traffic_that_has_no_other_way_goes_on_through_it(known):
    fabric = fabric_of([(0, 1), (1, 2), (2, 3), (3, 4)])
    tables = installed_for(Intent(fabric, broadcast=True))
    intent = Intent(fabric, broadcast=True, frozen=frozen("s1", "s2"))
    seen = {switch: each for switch, each in tables.items() if known or switch not in intent.frozen}
    target = {**tables, **installed_for(intent, seen)}
    assert fates(target, intent) == {"delivered"}
    assert flood_faults(target, intent) == set()


@pytest.mark.parametrize("known", [True, False])
def test_its_links_stay_protected(known):
    rng = random.Random(0)
    fabric = ring(5)
    tables = installed_for(Intent(fabric, random_routes(fabric, rng)))
    intent = Intent(fabric, random_routes(fabric, rng), frozen=frozen("s2"))
    target = {
        **tables,
        **installed_for(intent, {s: each for s, each in tables.items() if known or s != "s2"}),
    }
    for link in fabric.network.link_by_id:
        assert fates(target, intent, Wiring.of(fabric).without(port_of(fabric, link))) == {"delivered"}


def test_a_switch_that_never_took_a_rule_keeps_no_link_awake():
    fabric = fabric_of([(0, 1), (1, 2), (0, 2), (0, 3), (1, 3)], hosts=[0, 1])
    tables = installed_for(Intent(fabric, frozen=frozen("s3")), {"s3": SwitchTables()})
    assert {port.switch for port in ports_in_use(tables)} == {"s0", "s1", "s2"}
    assert not {port_of(fabric, "0-3"), port_of(fabric, "1-3")} & ports_in_use(tables)
