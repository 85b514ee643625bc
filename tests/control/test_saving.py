"""When links are given up, and that what a search finds is judged again when it arrives."""

import pytest

from odl_green.control.policy import search
from odl_green.control.situation import Finding
from odl_green.model.network import Arc
from tests.control.world import HOLD_S, THREE_WAYS, TRIANGLE, World, links


def quiet(mbps=10):
    return World(THREE_WAYS, "axc").offer(ac=mbps)


def searching(world):
    """What the search finds that is due after the wait for sleep."""
    decision = world.wait(HOLD_S, search=False)
    assert decision.search
    return search(decision, world.situation())


def test_links_are_given_up_when_the_wait_is_over_and_not_a_second_sooner():
    world = quiet()
    assert not world.wait(HOLD_S - 1).reason
    assert "last 60 s fits on fewer links" in world.step().reason.cause
    assert world.wanted == links("ax cx")


def test_the_wait_begins_only_once_nothing_is_in_doubt():
    world = quiet()
    world.step(certain=False)
    world.step(HOLD_S)
    assert not world.asleep


def test_a_gap_in_what_we_know_restarts_the_wait_and_a_moment_of_doubt_does_not():
    for doubt, asleep in ({"measured_at": None}, 0), ({"certain": False}, 4):
        world = quiet()
        world.step()
        world.step(HOLD_S, **doubt)
        assert not world.asleep
        world.step()
        assert len(world.asleep) == asleep


def test_a_full_link_restarts_the_wait():
    world = quiet()
    world.step()
    world.step(loads={Arc("ax", "a"): 99})
    world.step(20)
    world.step(HOLD_S - 1)
    assert not world.asleep


def test_nothing_is_given_up_while_a_pair_has_no_route():
    world = quiet()
    world.step()
    world.installed = ()
    world.step(HOLD_S)
    assert not world.asleep


def test_links_are_kept_for_the_peak_of_the_whole_wait():
    world = quiet()
    world.step()
    world.offer(ac=88).step(HOLD_S / 2)
    world.offer(ac=10).step(HOLD_S / 2)
    assert len(world.wanted) == 4
    for _ in range(5):
        world.step(HOLD_S / 4)
    assert len(world.wanted) == 2


def test_a_link_that_is_needed_again_soon_after_it_slept_is_held_three_times_as_long():
    def awake_after_a_surge(asleep_s):
        world = quiet()
        world.wait(HOLD_S)
        world.step(asleep_s)
        world.offer(ac=92).step(0)
        began, woken = world.now, world.wanted - links("ax cx")
        world.problem = {"pinned": links("ax cx")}
        while woken <= world.wanted and world.now - began < 5 * HOLD_S:
            world.offer(ac=10).step(HOLD_S / 4)
        return world.now - began

    assert awake_after_a_surge(2 * HOLD_S - 1) == 3 * HOLD_S
    assert awake_after_a_surge(2 * HOLD_S) == HOLD_S


def test_one_search_runs_at_a_time_and_none_is_repeated_on_the_same_demand():
    world = quiet()
    assert not world.wait(HOLD_S, search=False, searching=True).search
    assert world.step(search=False).search
    world.step(search=False, finding=Finding())
    assert not world.offer(ac=12).step(HOLD_S, search=False).search
    assert world.offer(ac=20).step(search=False).search
    assert not world.offer(ac=40).step(HOLD_S / 4 - 1, search=False).search
    assert world.step(search=False).search


def test_a_search_that_fails_is_reported_and_gives_nothing_up():
    world = quiet()
    searching(world)
    assert "no solver" in world.step(finding=Finding(failure="no solver")).warning
    assert not world.asleep


def test_a_strategy_that_cannot_plan_this_network_is_reported():
    world = World(THREE_WAYS, "axc", strategy="no such strategy").offer(ac=10)
    assert "nothing sleeps" in world.wait(HOLD_S).warning


def test_a_finding_that_arrives_in_doubt_is_dropped_and_sought_again():
    world = quiet()
    world.step(search=False, finding=searching(world), certain=False)
    assert not world.asleep
    assert world.step(search=False).search


@pytest.mark.parametrize("news", ["more traffic", "a cut", "a pin"])
def test_a_finding_that_the_network_has_overtaken_is_dropped(news):
    world = World(THREE_WAYS, "axc+ayc").offer(ac=10)
    finding = searching(world)
    if news == "more traffic":
        world.offer(ac=85)
    elif news == "a pin":
        world.problem = {"pinned": links(THREE_WAYS) - finding.plan.awake}
    else:
        world.cut(min(finding.plan.awake))
    world.step(search=False, finding=finding)
    assert not world.asleep
    world.step(HOLD_S)
    assert world.asleep or news == "a pin"


def test_a_link_that_no_plan_can_relieve_does_not_stop_sleep_elsewhere():
    world = World(f"{TRIANGLE} cd", "cd ac").offer(cd=92, ac=1)
    world.wait(HOLD_S)
    assert world.asleep == links("ab bc")


def test_a_finding_that_adds_to_an_overload_is_dropped():
    world = World(TRIANGLE, "ab ac").offer(ab=10, ac=10)
    elsewhere = World("ab bc", "ab abc").offer(ab=10, ac=10)
    searching(world)
    world.offer(ab=85, ac=1).step(finding=Finding(elsewhere.step().memory.goal))
    assert not world.asleep


def test_routes_that_are_too_long_are_shortened_by_the_next_search():
    world = World(TRIANGLE, "acb", max_stretch=1).offer(ab=10)
    world.problem = {"pinned": links(TRIANGLE)}
    assert not world.step().reason
    assert "within their limits" in world.step(HOLD_S).reason.cause
    assert world.ways("ab") == {"ab"}


def test_many_spare_links_are_given_up_a_dozen_at_a_time_once_the_last_have_fallen_asleep():
    names = " ".join(f"a{via} c{via}" for via in "defghijklmnopqr")
    world = World(f"ac {names}", "ac").offer(ac=10)
    world.wait(HOLD_S)
    assert len(world.asleep) == 12
    # Writing the step's rules takes a minute, which is no time spent waiting for its links.
    for seconds, asleep in (60, 12), (19, 12), (1, 24):
        world.ready = frozenset(world.network.link_by_id)
        world.step(seconds)
        assert len(world.asleep) == asleep
    world.step(0)
    assert world.wanted == {"ac"}


@pytest.mark.parametrize(("mbps", "awake"), [(44, 2), (46, 4)])
def test_a_saving_keeps_clear_of_a_low_wake_threshold(mbps, awake):
    world = quiet(mbps)
    world.wait(HOLD_S, wake_utilization=0.5)
    assert len(world.wanted) == awake


def test_a_link_that_is_draining_is_not_taken_back_but_one_that_slept_and_came_up_is_kept():
    world = quiet()
    world.wait(HOLD_S)
    for frozen in "", "q", "q":
        world.ready = links(THREE_WAYS)
        world.step(frozen=links(frozen))
        assert world.wanted == links("ax cx")
    world.step(frozen=links("q"))
    world.ready |= {"ay"}
    world.step(frozen=links("q"))
    assert "ay" in world.wanted


@pytest.mark.parametrize(("second", "adopted"), [("ab", True), ("axcb", False)])
def test_a_link_that_is_over_the_cap_already_stops_no_saving_that_adds_nothing_to_it(second, adopted):
    world = World(f"{THREE_WAYS} ab bc", "axc ab").offer(ac=85, ab=3)
    fewer = World(f"{THREE_WAYS} ab bc", f"axc {second}", "ay cy az cz").offer(ac=85, ab=3)
    world.wait(HOLD_S, search=False)
    world.step(finding=Finding(fewer.step().memory.goal))
    assert bool(world.asleep) == adopted


def test_routes_are_not_moved_for_a_finding_that_gains_nothing():
    world = World(THREE_WAYS, "axc", "ay cy az cz").offer(ac=70)
    other = World(THREE_WAYS, "ayc", "ax cx az cz").offer(ac=70)
    assert searching(world).plan is None
    assert not world.step(finding=Finding(other.step().memory.goal)).reason


def test_one_demand_that_changes_much_calls_for_a_new_search_however_large_the_rest():
    world = World("ab bc cd de", "ab ba bc cb cd dc de")
    rest = dict.fromkeys(("ab", "ba", "bc", "cb", "cd", "dc"), 60)
    world.offer(de=20, **rest).wait(HOLD_S)
    assert not world.offer(de=29, **rest).step(HOLD_S, search=False).search
    assert world.offer(de=31, **rest).step(search=False).search
