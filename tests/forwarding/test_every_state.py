"""Every intermediate state forwards."""

import itertools
import random

import pytest

from odl_green.forwarding.intent import Intent
from odl_green.forwarding.steps import Step, after
from odl_green.forwarding.update import plan_update
from odl_green.forwarding.walker import Wiring, installed_routes, ports_in_use
from odl_green.model.fabric import Port
from odl_green.model.graphs import bridges
from tests.forwarding.checks import check_update, fates, faults
from tests.forwarding.fabrics import (
    atlas,
    fabric_of,
    installed_for,
    random_fabric,
    random_routes,
    ring,
    without,
    writes_of,
)


def sleep_and_wake(fabric, rng, **limits):
    """An intent with every link awake, and one with some links draining."""
    fewer, draining = fabric, []
    for _ in range(rng.randint(1, 2)):
        links = fewer.network.links
        if spare := [link for link in links if link.id not in bridges(links)]:
            draining.append(rng.choice(spare))
            fewer = without(fewer, draining[-1].id)
    awake = Intent(fabric, random_routes(fabric, rng), **limits)
    return awake, Intent(fewer, random_routes(fewer, rng), draining=draining, **limits)


def check_sleep_and_wake(fabric, rng):
    protect, depth = rng.choice([(True, 3), (True, 3), (True, 2), (False, 3), (False, 2), (False, 1)])
    awake, asleep = sleep_and_wake(fabric, rng, protect=protect, max_depth=depth)
    tables = check_update(installed_for(awake), asleep).target
    drained = {Port(arc.src, fabric.ports[arc]) for link in asleep.draining for arc in link.arcs}
    assert not drained & ports_in_use(tables)
    in_force = {each[:2]: each.paths for each in installed_routes(tables, asleep.fabric)}
    assert all(set(in_force[each[:2]]) == set(each.paths) for each in asleep.routes)
    check_update(tables, awake)


@pytest.mark.parametrize("graph", atlas(6), ids=lambda graph: graph.name)
def test_sleep_and_wake_on_every_small_graph(graph):
    rng = random.Random(graph.name)
    check_sleep_and_wake(fabric_of(graph.edges, hosts=rng.sample(list(graph), min(3, len(graph)))), rng)


@pytest.mark.parametrize("seed", range(20))
def test_sleep_and_wake_on_random_graphs(seed):
    rng = random.Random(seed)
    check_sleep_and_wake(random_fabric(rng, rng.randint(7, 16)), rng)


@pytest.mark.parametrize("seed", range(4))
def test_after_a_crash_at_any_write_the_change_is_finished_or_undone(seed):
    rng = random.Random(seed)
    awake, asleep = sleep_and_wake(random_fabric(rng, 6, hosts=3), rng)
    tables = installed_for(awake)
    update = plan_update(tables, asleep)
    left = len(writes_of(update))
    for step in update.steps:
        for write in rng.sample(step.writes, len(step.writes)):
            tables, left = after(tables, [write]), left - 1
            resumed = plan_update(tables, asleep)
            assert resumed.target == update.target
            assert len(writes_of(resumed)) == left
            if left % 4 == 0:
                check_update(tables, asleep if left % 8 else awake)


@pytest.mark.parametrize("seed", range(5))
def test_links_stay_protected_during_a_change(seed):
    rng = random.Random(seed)
    fabric = fabric_of(
        [*itertools.pairwise([0, 1, 2, 3, 4, 5, 0]), (0, 3), (1, 4)], hosts=rng.sample(range(6), 3)
    )
    fewer = without(fabric, "0-3")
    tables = installed_for(Intent(fabric, random_routes(fabric, rng)))
    intent = Intent(fewer, random_routes(fewer, rng), draining=[fabric.network.link_by_id["0-3"]])
    steps = plan_update(tables, intent).steps
    wiring = Wiring.of(fabric)
    for port in (port for port, far in wiring.peers.items() if port < far):
        assert fates(tables, intent, wiring.without(port)) == {"delivered"}
        assert faults(tables, steps, intent, wiring.without(port)) == set()


class TestTheCheckFailsWhenTheOrderIsBroken:
    fabric = ring(7, hosts=[0, 3])
    intent = Intent(without(fabric, "1-2"), draining=[fabric.network.link_by_id["1-2"]])

    @pytest.fixture
    def tables(self):
        return installed_for(Intent(self.fabric))

    @pytest.fixture
    def steps(self, tables):
        return list(check_update(tables, self.intent).steps)

    def test_next_hops_turn_along_with_their_new_path(self, tables, steps):
        moves = [step for step in steps if step.purpose.startswith("move")]
        at = steps.index(moves[0])
        early = Step("both", steps[0].writes + tuple(each for step in moves for each in step.writes))
        assert "no rule" in faults(tables, [early, *steps[1:at], *steps[at + len(moves) :]], self.intent)

    def test_old_paths_go_with_packets_still_on_them(self, tables, steps):
        assert "no rule" in faults(tables, [step._replace(settle=False) for step in steps], self.intent)

    def test_groups_go_before_their_rules(self, tables, steps):
        assert {"group goes too early", "no rule"} <= faults(tables, [steps[-1], *steps[:-1]], self.intent)

    def test_rules_come_before_their_groups(self):
        intent = Intent(self.fabric)
        first, second, *rest = plan_update({}, intent).steps
        assert faults({}, [second, first, *rest], intent) == {"group comes too late"}

    def test_a_tree_turns_all_at_once(self):
        fabric = ring(7)
        tables = installed_for(Intent(without(fabric, "5-6"), protect=False))
        new = Intent(without(fabric, "0-1"), protect=False, draining=[fabric.network.link_by_id["0-1"]])
        steps = check_update(tables, new).steps
        moves = [step for step in steps if step.purpose.startswith("move")]
        at = steps.index(moves[0])
        merged = Step("at once", tuple(each for step in moves for each in step.writes))
        assert "loop" in faults(tables, [*steps[:at], merged, *steps[at + len(moves) :]], new)
