"""Sleep never turns a cut that the network would survive into an overload."""

from itertools import permutations

import pytest

from odl_green.control.situation import Setback
from tests.control.world import HOLD_S, THREE_WAYS, TRIANGLE, World, links


def ring(**options):
    """A ring of four is awake, and a sends a demand out of each side. A cut puts both on one link."""
    world = World(f"{THREE_WAYS} ab bc", "axc ab", "ay cy az cz", protection="link", **options)
    assert not world.offer(ac=10, ab=10).step().reason
    return world


def test_the_worst_cut_is_reported_and_wakes_nothing_while_it_fits():
    decision = ring().offer(ac=50, ab=50).step()
    assert not decision.reason
    assert (decision.worst_cut.utilization, decision.worst_cut.violation) == (pytest.approx(1), False)


@pytest.mark.parametrize(("limit", "mbps"), [(1, 51), (0.7, 36)])
def test_links_wake_when_a_cut_would_overload_before_any_link_is_full(limit, mbps):
    world = ring(failure_utilization=limit)
    decision = world.offer(ac=mbps, ab=mbps).step(certain=False)
    assert f"to {2 * mbps}%" in decision.reason.cause
    assert decision.worst_cut.violation
    assert world.wait(1).worst_cut.utilization <= 0.95 * limit


def test_the_worst_cut_is_that_of_the_routes_in_force_while_links_wake():
    world = ring()
    world.slow = links(THREE_WAYS)
    decision = world.offer(ac=60, ab=60).wait(5)
    assert decision.worst_cut.utilization == pytest.approx(1.2)
    assert not decision.reason
    assert not decision.warning


def test_with_no_limit_on_cuts_the_figure_is_reported_and_nothing_wakes():
    decision = ring(failure_utilization="none").offer(ac=60, ab=60).step()
    assert (decision.reason, decision.worst_cut.violation) == (None, False)


def test_without_protection_there_is_no_worst_cut():
    assert World(TRIANGLE, "ab").offer(ab=10).step().worst_cut is None


def test_no_link_is_given_up_that_a_cut_would_need_or_nearly_need():
    for mbps, asleep in (47, 4), (49, 2):
        world = World(f"{THREE_WAYS} ab bc", "axc ab", protection="link").offer(ac=mbps, ab=mbps)
        world.wait(HOLD_S)
        assert len(world.asleep) == asleep


def test_a_cut_that_no_link_could_ease_is_named_once_and_wakes_nothing():
    world = World(f"{TRIANGLE} cd de ce cf ef", "ab ac", "cf ef", protection="link").offer(ab=60, ac=60)
    decision = world.step()
    assert "would not help" in decision.warning
    assert not decision.reason
    assert not world.step().warning
    assert world.asleep == links("cf ef")


def test_a_cut_that_cannot_be_kept_within_the_limit_is_not_even_a_little_worse_for_sleep():
    world = World(THREE_WAYS, "axc+ayc", "az cz", mbps={"az": 3}, protection="link")
    before = world.offer(ac=150).step().worst_cut
    assert world.wait(1).worst_cut.utilization < before.utilization
    assert not world.asleep


def test_room_for_a_cut_is_made_once_a_full_link_has_been_relieved():
    world = ring()
    world.offer(ac=96, ab=20).wait(1)
    assert world.peak < 0.9
    world.step(15)
    assert world.wait(1).worst_cut.utilization <= 1


def test_a_lost_backup_is_replaced_although_it_carried_nothing():
    world = World(THREE_WAYS, "axc", "az cz", protection="link").offer(ac=10)
    world.step()
    world.cut("ay")
    assert "lost ay" in world.step().reason.cause
    assert links("az cz") <= world.wanted


def test_room_for_a_cut_that_the_controller_did_not_install_in_time_is_made_again():
    world = ring()
    world.stuck = True
    world.offer(ac=60, ab=60).step()
    world.step(5, setback=Setback("the controller did not take the rules"))
    world.stuck = False
    assert not [world.step(5) for _ in range(6)][-1].worst_cut.violation


def test_a_cut_that_no_link_could_ease_is_eased_once_there_is_a_new_way():
    world = World("ab ac bc ad bd", "ab ac", "ad bd", protection="link").offer(ab=60, ac=60)
    whole = world.network
    world.cut("ad")
    assert world.step().worst_cut.violation
    world.network = whole
    assert not world.wait(1).worst_cut.violation


def test_detours_stay_through_an_overload():
    world = ring()
    world.offer(ac=51, ab=51).step()
    before = world.memory.goal.detours
    assert world.offer(ac=120, ab=51).step().reason
    assert before
    assert world.memory.goal.detours == before


def test_making_room_for_a_cut_moves_nothing_off_a_link_that_is_short_of_the_wake_threshold():
    world = World(
        f"{THREE_WAYS} ab bc pq qr pr", "axc ab pq pqr", "ay cy az cz", protection="link", max_utilization=0.6
    )
    world.offer(ac=10, ab=10, pq=10, pr=10).step()
    assert "cutting" in world.offer(ac=51, ab=51, pq=40, pr=30).step().reason.cause
    assert (world.ways("pq"), world.ways("pr")) == ({"pq"}, {"pqr"})


@pytest.mark.parametrize("mbps", [(61, 62, 62, 71), (67, 71, 72, 64), (68, 69, 65, 67)])
def test_room_for_a_cut_does_not_rest_on_an_even_hash_where_whole_paths_give_it(mbps):
    world = World("ab bc cd de ef fg gh hi ij jk ak ad ag bf bi ch ck dj eh ek fj gi", protection="link")
    idle = dict.fromkeys(map("".join, permutations("abcdefghijk", 2)), 0.0)
    world.offer(**idle).wait(HOLD_S)
    world.wait(HOLD_S)
    world.offer(**idle | dict(zip(("af", "ai", "hd", "hj"), mbps, strict=True))).wait(1)
    world.wait(16)
    assert world.wait(1).worst_cut.utilization <= 1
    assert world.asleep
    assert all(len(route.paths) == 1 for route in world.installed)
