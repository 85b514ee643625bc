"""Our own moves take no link over capacity. Every link here holds 100 Mbit/s."""

import random
from dataclasses import replace
from itertools import accumulate

import pytest

from odl_green.forwarding.intent import Intent
from odl_green.forwarding.pipeline import is_override
from odl_green.forwarding.steps import after
from odl_green.forwarding.update import plan_update
from odl_green.forwarding.walker import installed_routes
from odl_green.model.network import Arc
from odl_green.model.plan import arc_loads
from tests.forwarding.checks import Unfolding, check_update, fates, faults
from tests.forwarding.fabrics import (
    fabric_of,
    installed_for,
    path,
    random_detours,
    random_fabric,
    random_routes,
    route,
    without,
    writes_of,
)

# Hosts 0, 1 and 7 reach host 6 through switch 2, and then by 3, 4 or 5.
FABRIC = fabric_of(
    [(0, 2), (1, 2), (7, 2), (2, 3), (2, 4), (2, 5), (3, 6), (4, 6), (5, 6)], hosts=[0, 1, 6, 7]
)


def intent_for(*ways, fabric=FABRIC, **options):
    """Each way is a source, its Mbit/s and the switch it goes by."""
    return Intent(fabric, [route(mbps, path(src, 2, via, 6)) for src, mbps, via in ways], **options)


def peak(tables, steps, intent):
    return max(Unfolding(tables, steps, intent).peak_loads().values(), default=0)


def stages(update):
    return [step for step in update.steps if step.purpose.startswith("move traffic")]


def vias(tables, fabric=FABRIC):
    return {
        each.src: [way.nodes[2] for way in each.paths]
        for each in installed_routes(tables, fabric)
        if each.dst == "s6"
    }


def test_a_demand_waits_until_another_has_made_room():
    tables = installed_for(intent_for((0, 70, 3), (1, 70, 4)))
    intent = intent_for((0, 70, 4), (1, 70, 5))
    update = check_update(tables, intent)
    assert [{write.switch for write in step.writes} for step in stages(update)] == [{"s0"}]
    assert peak(tables, update.steps, intent) == 70
    assert peak(tables, [step._replace(settle=False) for step in update.steps], intent) == 140


@pytest.mark.parametrize(("mbps", "slices"), [(50, 0), (60, 2), (80, 4), (90, 9)])
def test_an_exchange_goes_in_slices(mbps, slices):
    tables = installed_for(intent_for((0, mbps, 3), (1, mbps, 4)))
    intent = intent_for((0, mbps, 4), (1, mbps, 3))
    update = check_update(tables, intent)
    assert len(stages(update)) == slices
    assert peak(tables, update.steps, intent) <= 100.1


def test_an_exchange_resumes_after_a_crash_at_any_write():
    tables = installed_for(intent_for((0, 75, 3), (1, 75, 4)))
    intent = intent_for((0, 75, 4), (1, 75, 3))
    for write in writes_of(plan_update(tables, intent)):
        tables = after(tables, [write])
        resumed = plan_update(tables, intent)
        assert resumed.refused is None
        assert peak(tables, resumed.steps, intent) <= 100.1


def test_an_exchange_with_no_room_is_refused():
    tables = installed_for(intent_for((0, 95, 3), (1, 95, 4)))
    update = plan_update(tables, intent_for((0, 95, 4), (1, 95, 3)))
    assert update.steps == ()
    assert "over capacity; 2 of the demands cannot move" in str(update.refused)


def test_other_traffic_takes_room():
    tables = installed_for(intent_for((0, 60, 3)))
    draining = [FABRIC.network.link_by_id["2-3"]]
    intent = intent_for((0, 60, 4), fabric=without(FABRIC, "2-3"), draining=draining)
    check_update(tables, replace(intent, background={Arc("4-6", "s4"): 40, Arc("4-6", "s6"): 99}))
    update = plan_update(tables, replace(intent, background={Arc("4-6", "s4"): 41}))
    assert update.steps == ()
    assert "from s0 to s6 would take link 4-6 over capacity" in str(update.refused)


def test_a_link_that_is_over_already_does_not_block_its_relief():
    tables = installed_for(intent_for((0, 90, 3), (7, 30, 3), (1, 40, 4)))
    intent = intent_for((0, 90, 4), (7, 30, 3), (1, 40, 3))
    update = check_update(tables, intent)
    loads = Unfolding(tables, update.steps, intent).peak_loads()
    assert {port.switch for port, mbps in loads.items() if mbps > 100} == {"s2", "s3"}


def test_a_split_over_a_full_link_can_take_new_labels():
    split = route(400, path(0, 2, 3, 6, share=1 / 3), path(0, 2, 4, 6, share=2 / 3))
    tables = installed_for(Intent(FABRIC, [split]))
    assert check_update(tables, Intent(FABRIC, [split], max_depth=1, protect=False)).steps


def test_a_move_that_cannot_be_made_does_not_hold_back_one_that_can():
    tables = installed_for(intent_for((0, 70, 3), (1, 70, 3), (7, 70, 4)))
    update = plan_update(tables, intent_for((0, 70, 5), (1, 70, 3), (7, 70, 3)))
    assert "from s7 to s6" in str(update.refused)
    assert vias(update.target) == {"s0": ["s5"], "s1": ["s3"], "s7": ["s4"]}


@pytest.mark.parametrize("protect", [True, False])
def test_a_failure_is_repaired_even_with_no_room(protect):
    tables = installed_for(intent_for((0, 70, 3), (1, 70, 4), (7, 70, 5), protect=protect))
    left = without(FABRIC, "3-6")
    update = check_update(
        tables, intent_for((0, 70, 4), (1, 70, 4), (7, 70, 5), fabric=left, protect=protect)
    )
    assert vias(update.target, left)["s0"] == ["s4"]


def test_a_failure_is_repaired_although_the_rest_is_refused():
    tables = installed_for(intent_for((0, 1, 3), (1, 95, 4), (7, 95, 5), protect=False))
    intent = intent_for((0, 1, 4), (1, 95, 5), (7, 95, 4), fabric=without(FABRIC, "3-6"), protect=False)
    update = plan_update(tables, intent)
    assert "over capacity" in str(update.refused)
    assert faults(tables, update.steps, intent) == set()
    assert fates(update.target, intent) == {"delivered"}
    assert vias(update.target, intent.fabric) == {"s0": ["s4"], "s1": ["s4"], "s7": ["s5"]}


def test_between_any_two_plans_within_85_percent_there_is_a_way_within_capacity():
    staged = 0
    for seed in range(30):
        rng = random.Random(seed)
        fabric = random_fabric(rng, 7)
        old = installed_routes(installed_for(Intent(fabric, random_routes(fabric, rng))), fabric)
        new = installed_routes(installed_for(Intent(fabric, random_routes(fabric, rng))), fabric)
        sizes = [rng.random() ** 3 for _ in old]

        def scaled(routes, scale, sizes=sizes):
            return [each._replace(mbps=size * scale) for each, size in zip(routes, sizes, strict=True)]

        fullest = max(max(arc_loads(scaled(routes, 1)).values()) for routes in (old, new))
        tables, intent = installed_for(Intent(fabric, old)), Intent(fabric, scaled(new, 85 / fullest))
        update = plan_update(tables, intent)
        assert update.refused is None
        assert peak(tables, update.steps, intent) <= 100.1
        staged += bool(stages(update))
    assert staged >= 3


def test_an_urgent_exchange_with_no_room_is_made_all_the_same():
    tables = installed_for(intent_for((0, 95, 3), (1, 95, 4)))
    intent = intent_for((0, 95, 4), (1, 95, 3))
    assert plan_update(tables, intent).refused.kind == "capacity"
    target = check_update(tables, replace(intent, urgent=True)).target
    assert (vias(target)["s0"], vias(target)["s1"]) == (["s4"], ["s3"])


def test_urgent_traffic_moves_before_detours_change():
    def steps_to_relief(urgent):
        steps = check_update(tables, replace(intent, urgent=urgent)).steps
        reached = accumulate(steps, lambda now, step: after(now, step.writes), initial=tables)
        return next(done for done, each in enumerate(reached) if vias(each)["s0"] == ["s4"])

    old = intent_for((0, 70, 3), (1, 70, 3), (7, 1, 4))
    tables = installed_for(replace(old, detours=random_detours(FABRIC, random.Random(1))))
    intent = intent_for((0, 70, 4), (1, 70, 3), (7, 1, 4))
    assert steps_to_relief(urgent=True) <= 5 < steps_to_relief(urgent=False)


def test_only_as_many_pairs_wait_as_there_is_no_room_for():
    tables = installed_for(intent_for((0, 60, 3), (1, 50, 4), (7, 5, 4)))
    intent = intent_for((0, 60, 5), (1, 50, 3), (7, 5, 3))
    update = check_update(tables, intent)
    waiting = {write.switch for step in update.steps if "stage" in step.purpose for write in step.writes}
    assert waiting == {path(1, 2).nodes[0]}
    assert peak(tables, update.steps, intent) <= 100


def test_a_switchs_own_route_leaves_the_tree_sooner_than_one_that_passes_it():
    fabric = fabric_of([(0, 1), (1, 2), (1, 3), (2, 4), (3, 4), (2, 3)], hosts=[0, 1, 4])
    passing = [route(1, path(0, 1, 3, 2, 4)), route(0, path(4, 2, 1)), route(0, path(4, 3, 1, 0))]
    tables = installed_for(Intent(fabric, [*passing, route(1, path(1, 2, 4))], protect=False))
    overriding = {switch for switch, held in tables.items() for key in held.rules if is_override(key)}
    assert overriding == {path(1, 2).nodes[0]}
