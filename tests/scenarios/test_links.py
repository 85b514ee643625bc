"""Links that fail, wake slowly, never wake, or flap."""

import math

import pytest

from tests.scenarios.rig import HOLD_S, NO_CUT_ROOM, QUIET, SURGE, demands, network, said

PRISM = network("a-b b-c a-c d-e e-f d-f a-d b-e c-f")


def test_any_single_link_can_fail_with_no_controller(new_rig):
    rig = new_rig(PRISM, "abcdef", demands(af=10, eb=10)).until_routed()
    rig.faults.unreachable()
    assert rig.survives_any_cut()
    rig.faults.reachable()
    rig.until_asleep(3)
    rig.faults.unreachable()
    assert rig.survives_any_cut()


def test_a_sleeping_link_is_never_a_backup(asleep):
    ends = {end for link in asleep.sim.asleep() for end in asleep.layout.ends(link)}
    watched = {
        (switch, bucket.watch_port)
        for switch, tables in asleep.sim.tables().items()
        for group in tables.groups.values()
        for bucket in group.buckets
    }
    assert watched
    assert watched.isdisjoint(ends)


@pytest.mark.parametrize("link", ["a-b", "a-{}"])
def test_after_a_failure_links_wake_to_restore_protection(asleep, link):
    link = link.format(asleep.working)
    asleep.faults.cut(link)
    assert asleep.sim.verdict().ok
    asleep.until(lambda: not asleep.sim.asleep(), 6)
    asleep.run(10)
    assert asleep.state(link) == "failed"
    assert not any(trace.backup for dst in "bc" for trace in asleep.sim.trace("a", dst))
    if link == "a-b":
        asleep.faults.cut(min(asleep.path("a", "c")))
        assert asleep.sim.verdict().ok
    else:
        assert asleep.survives_any_cut()


def test_after_a_failure_links_wake_to_restore_capacity(new_rig):
    rig = new_rig(offered=demands(ac=60, ab=60), planning=NO_CUT_ROOM).until_asleep()
    rig.faults.cut(f"a-{rig.working}")
    assert rig.sim.verdict().overloaded
    rig.until(lambda: rig.sim.verdict().ok, 15)


def test_a_transit_switch_that_dies_is_routed_around(new_rig):
    rig = new_rig(offered=demands(ac=60, ab=60), planning=NO_CUT_ROOM).until_asleep()
    rig.faults.power(rig.working, False)
    rig.until(lambda: rig.sim.verdict().ok, 15)
    rig.run(HOLD_S)
    assert rig.survives_any_cut()


def test_a_failure_is_repaired_while_an_idle_switch_is_out_of_reach(new_rig):
    rig = new_rig(network("a-b b-c a-c c-z b-z"), planning={"protection": "none"}).until_routed()
    rig.faults.disconnect("z")
    rig.run(6)
    rig.faults.cut("a-b")
    rig.until(lambda: rig.sim.verdict().ok, 15)


def test_a_mended_link_lets_links_sleep_again(asleep):
    link = f"a-{asleep.working}"
    asleep.faults.cut(link)
    asleep.run(15)
    asleep.faults.mend(link)
    asleep.until(lambda: len(asleep.sim.asleep()) == 2 and asleep.sim.dark() == asleep.sim.asleep(), 120)
    assert asleep.survives_any_cut()


@pytest.mark.parametrize("step", [1, 3, 5])
def test_a_link_that_fails_in_the_middle_of_a_change_loses_nothing(routed, step):
    routed.main.tap.once_after(step, lambda: routed.faults.cut("a-b"))
    routed.until(routed.sim.dark)
    routed.run(HOLD_S)
    assert routed.sim.verdict().ok


@pytest.mark.parametrize("seconds", [2, 60, 300])
def test_a_slow_link_is_used_once_it_is_up_and_not_before(new_rig, seconds):
    rig = new_rig(interval_s=3 if seconds < 300 else 6).until_asleep()
    for link in rig.sim.asleep():
        rig.faults.slow_wake(link, seconds)
    rig.sim.offer(SURGE)
    rig.until(lambda: not rig.sim.asleep(), 30)
    mark = rig.mark()
    assert rig.until(lambda: rig.sim.verdict().ok, seconds + 20) >= seconds - 1
    assert not rig.since(mark, "port down", "port up")


def test_a_link_that_never_wakes_is_planned_around(new_rig):
    rig = new_rig(
        network("a-b b-c a-x c-x a-y c-y a-z c-z"), wake_timeout_s=20, planning=NO_CUT_ROOM
    ).until_asleep(4)
    before = rig.sim.asleep()
    for link in before:
        rig.faults.slow_wake(link, math.inf)
    rig.sim.offer(SURGE)
    rig.until(lambda: rig.sim.asleep() != before, 30)
    stuck = before - rig.sim.asleep()
    assert len(stuck) == 2
    for link in rig.sim.asleep():
        rig.faults.slow_wake(link, 1)
    rig.until(lambda: rig.sim.verdict().ok, 20)
    rig.until(lambda: {rig.state(link) for link in stuck} == {"failed"}, 20)


def test_a_link_that_is_cut_in_its_sleep_is_found_out_and_loses_nothing(new_rig):
    rig = new_rig(wake_timeout_s=20).until_asleep()
    link = f"a-{rig.resting}"
    rig.faults.cut(link)
    rig.sim.offer(SURGE)
    rig.until(lambda: rig.state(link) == "failed", 50)
    assert not rig.sim.verdict().lost


def test_a_link_that_flaps_is_held_out_and_let_back(new_rig):
    rig = new_rig(offered=demands(ab=10)).until_routed()
    rig.faults.flap("a-b", 5, 12)
    rig.run(70)
    assert "a-b" not in rig.sim.dark()
    assert "flap" in rig.report("a-b").reason
    assert "a-b" not in rig.path("a", "b")
    rig.until(lambda: rig.state("a-b") != "failed", 400)


def test_a_link_that_flaps_between_cycles_is_never_the_only_way(asleep):
    link = f"a-{asleep.working}"
    asleep.faults.flap(link, 20, 2.5)
    for _ in range(16):
        asleep.cycle()
        assert not asleep.sim.verdict().lost


def test_our_own_sleeping_and_waking_is_not_flapping(new_rig):
    rig = new_rig(
        network("a-b a-c b-c"), "ab", demands(ab=10), sleep_after_s=1, planning={"protection": "none"}
    )
    for _ in range(6):
        rig.sim.offer(demands(ab=10))
        rig.until_asleep()
        rig.sim.offer(demands(ab=130))
        rig.until(lambda: rig.sim.verdict().ok, 20)
    assert "flap" not in said(rig.main.records, "doubts", "warnings", "errors")


def test_a_network_cut_in_two_goes_on_in_each_part(new_rig):
    rig = new_rig(network("a-b b-c"), offered=QUIET).until_routed()
    rig.faults.cut("b-c")
    rig.run(HOLD_S)
    assert rig.sim.verdict().lost == {("a", "c"), ("c", "a"), ("b", "c"), ("c", "b")}
    rig.faults.mend("b-c")
    rig.until(lambda: rig.sim.verdict().ok, 15)
