"""The rules that an earlier release left on the switches are taken over with no packet lost.

rules-format-1.jsonl is what rule layout 1 wrote for FABRIC. It has every kind of label and group.
"""

import json
import random
from dataclasses import replace
from ipaddress import ip_address, ip_network
from pathlib import Path

import pytest

from odl_green.forwarding.intent import Intent
from odl_green.forwarding.meters import meters
from odl_green.forwarding.steps import Write, after
from odl_green.forwarding.update import plan_update
from odl_green.forwarding.walker import Wiring, installed_routes
from odl_green.model.fabric import Edge, Port
from odl_green.odl.translate import group_from_yang, rule_from_yang
from tests.forwarding.checks import Unfolding, check_update, fates, faults
from tests.forwarding.fabrics import (
    fabric_of,
    installed_for,
    path,
    port_of,
    random_routes,
    route,
    without,
    writes_of,
)
from yang_models.flow_node_inventory import Flow, Group

_HOSTS = fabric_of([(0, 1), (1, 2), (2, 3), (3, 4), (4, 5), (0, 5), (0, 3), (1, 4)], hosts=[0, 2, 4])
FABRIC = replace(
    _HOSTS, edges=(*_HOSTS.edges, Edge(Port("s2", 1), ip_network("0.0.0.0/0"), ip_address("10.0.0.2")))
)


@pytest.fixture(scope="module")
def old():
    lines = Path(__file__).with_name("rules-format-1.jsonl").read_text().splitlines()
    read = {
        "flow": lambda body: rule_from_yang(Flow.model_validate(body)),
        "group": lambda body: group_from_yang(Group.model_validate(body)),
    }
    return after({}, [Write(switch, read[kind](body)) for switch, kind, body in map(json.loads, lines)])


def test_its_routes_and_demands_can_be_read(old):
    routes = installed_routes(old, FABRIC)
    assert len(routes) == 6
    assert route(0.0, path(0, 1, 2, share=0.25), path(0, 5, 4, 3, 2, share=0.75)) in routes
    assert meters(FABRIC.edges).keys() <= {
        (switch, key.cookie) for switch in old for key in old[switch].rules
    }


@pytest.mark.parametrize("seed", range(4))
def test_no_packet_is_lost_in_any_state_and_nothing_of_it_is_left(old, seed):
    rng = random.Random(seed)
    routes = random_routes(FABRIC, rng, mbps=1) if seed else installed_routes(old, FABRIC)
    intent = Intent(FABRIC, routes, broadcast=seed == 1, max_depth=2 if seed == 2 else 3)
    assert check_update(old, intent).target == installed_for(intent)


def test_a_link_may_fail_during_it(old):
    intent = Intent(FABRIC, installed_routes(old, FABRIC))
    steps = plan_update(old, intent).steps
    for link in "0-1", "3-4":
        assert faults(old, steps, intent, Wiring.of(FABRIC).without(port_of(FABRIC, link))) == set()


def test_it_may_be_cut_short_at_any_write(old):
    intent, tables, rng = Intent(FABRIC, installed_routes(old, FABRIC)), old, random.Random(0)
    update = plan_update(old, intent)
    for step in update.steps:
        for write in rng.sample(step.writes, len(step.writes)):
            tables = after(tables, [write])
            assert fates(tables, intent) == {"delivered"}
            assert rng.random() < 0.9 or plan_update(tables, intent).target == update.target


def test_traffic_that_must_change_places_keeps_within_capacity(old):
    kept = [each for each in installed_routes(old, FABRIC) if each[:2] not in [("s2", "s0"), ("s4", "s0")]]
    intent = Intent(FABRIC, [*kept, route(70, path(2, 3, 0)), route(70, path(4, 1, 0))])
    update = check_update(old, intent)
    loads = Unfolding(old, update.steps, intent).peak_loads()
    assert max(loads.values()) <= 100.1


@pytest.mark.parametrize("known", [True, False])
@pytest.mark.parametrize("stuck", ["s0", "s1"])
def test_a_frozen_switch_keeps_the_old_layout_working_until_it_thaws(old, stuck, known):
    intent = Intent(FABRIC, installed_routes(old, FABRIC), frozen=frozenset([stuck]))
    update = plan_update({switch: each for switch, each in old.items() if known or switch != stuck}, intent)
    assert writes_of(update)
    assert faults(old, update.steps, intent) == set()
    thawed = replace(intent, frozen=frozenset())
    assert check_update({**old, **update.target}, thawed).target == installed_for(thawed)


def test_a_link_that_failed_before_it_is_routed_round(old):
    check_update(old, Intent(without(FABRIC, "0-1")))
