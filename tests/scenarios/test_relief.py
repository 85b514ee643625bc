"""If the working links can carry the traffic, it is carried. Or else all wake, and the log says why."""

from cProfile import Profile
from itertools import permutations
from random import Random

import pytest

from odl_green.formats.generators import gravity, jellyfish
from odl_green.forwarding.update import plan_update
from odl_green.model.network import Demand
from tests.scenarios.rig import HOLD_S, NO_CUT_ROOM, QUIET, SURGE, actions, demands, network, said

FOUR_WAYS = network("a-b b-c a-x c-x a-y c-y a-z c-z")
WITH_STUB = network("a-b b-c a-x c-x a-y c-y b-s")


def reasons(rig):
    return " ".join(change.reason for record in rig.main.records for change in record.changes)


def test_a_step_in_traffic_is_relieved_although_no_order_of_moves_has_room(new_rig):
    dice = Random(9)
    net = jellyfish(8, dice.choice((3, 4)), capacity_mbps=100, seed=9)
    hosts = list(net.node_by_id)[:5]
    pairs = list(permutations(hosts, 2))
    habits = {"backpressure": dice.random() < 0.7}
    rig = new_rig(net, hosts, [Demand(*p, 1) for p in pairs], habits, audit=False, interval_s=5).until_asleep(
        1
    )
    rig.sim.offer(
        [Demand(*p, dice.expovariate(1 / 40)) for p in dice.sample(pairs, dice.choice((4, 10, 20)))]
    )
    rig.until(lambda: rig.sim.verdict().ok, 30)


@pytest.mark.parametrize("dead", [0, 1, 2, 3])
def test_relief_does_not_wait_for_a_link_that_died_in_its_sleep(new_rig, dead):
    rig = new_rig(FOUR_WAYS, habits={"backpressure": False}).until_asleep(4)
    rig.faults.cut(sorted(rig.sim.asleep())[dead])
    rig.sim.offer(demands(ac=180, ab=75, cb=2))
    rig.until(lambda: rig.sim.verdict().ok, 30)
    rig.forgive_guesses()


def test_slow_links_that_may_be_needed_all_wake_at_once_and_not_one_after_the_other(new_rig):
    rig = new_rig(FOUR_WAYS, "ac", demands(ac=10), planning=NO_CUT_ROOM).until_asleep(4)
    for link in rig.sim.asleep():
        rig.faults.slow_wake(link, 45)
    rig.sim.offer(demands(ac=330))
    rig.until(lambda: rig.sim.verdict().ok, 45 + 30)
    rig.forgive_guesses()


def test_traffic_that_cannot_fit_wakes_everything_and_is_named(new_rig):
    rig = new_rig(FOUR_WAYS, "ac", demands(ac=10)).until_asleep(4)
    rig.sim.offer(demands(ac=450))
    records = rig.run(45)
    assert not rig.sim.asleep()
    assert "every link has been woken" in said(records[-1:], "losses")
    assert rig.sim.verdict().delivered["a", "c"] > 380
    assert not sum(record.writes for record in rig.run(30))
    rig.forgive_guesses()


def test_a_limit_on_delay_gives_way_to_delivery_and_comes_back(new_rig):
    rig = new_rig(
        network("a-b a-x x-y y-b"), "ab", demands(ab=10), planning={"max_stretch": 1}
    ).until_routed()
    rig.sim.offer(demands(ab=150))
    rig.until(lambda: rig.sim.verdict().ok, 30)
    rig.sim.offer(demands(ab=10))
    rig.until(lambda: rig.path("a", "b") == {"a-b"}, 60)


def test_a_link_that_is_held_out_is_used_when_traffic_is_lost_without_it(new_rig):
    rig = new_rig(network("a-b a-x x-b"), "ab", demands(ab=10), sleep_after_s=1e6).until_routed()
    rig.faults.flap("a-b", 5, 8)
    rig.run(50)
    assert rig.state("a-b") == "failed"
    rig.sim.offer(demands(ab=150))
    rig.until(lambda: rig.sim.verdict().ok, 30)


def test_a_peak_is_what_was_measured_and_not_the_margin(new_rig):
    rig = new_rig(
        network("a-b a-x x-b"), "ab", demands(ab=10), planning={"protection": "none"}
    ).until_asleep()
    rig.sim.offer(demands(ab=110))
    rig.until(lambda: rig.sim.verdict().ok, 30)
    assert "with a margin" in reasons(rig)
    assert rig.main.daemon.loop.decider.memory.peaks.highest()["openflow:1", "openflow:2"] < 111


@pytest.mark.parametrize("frozen", ["a", None])
def test_a_blind_daemon_wakes_every_link_after_a_minute_and_spreads_the_routes(new_rig, frozen):
    rig = new_rig(offered=demands(ac=40, ab=40), audit=False, interval_s=5).until_asleep()
    rig.faults.freeze_counters(frozen)
    assert rig.until(lambda: not rig.sim.asleep(), 70) > 50
    assert "stood still" in reasons(rig)
    rig.run(40)
    assert not rig.sim.asleep()


def test_a_controller_that_was_away_is_not_taken_for_frozen_counters(asleep):
    asleep.faults.restart(refused_s=90)
    asleep.run(130)
    assert "wake" not in actions(asleep.main.records)


def test_a_leader_that_reaches_no_decision_wakes_every_link(asleep):
    """Its records of the links are lost, and the controller shows too few for the installed rules."""
    asleep.kill()
    (asleep.folder / "state/state.json").unlink()
    asleep.bystander().delete_records(["links"])
    asleep.faults.hide_links(["a-b"])
    asleep.restart()
    assert asleep.until(lambda: not asleep.sim.asleep(), 35) > 20
    assert asleep.main.last.mode == "holding"


@pytest.mark.parametrize("mbps", [82, 92, 120])
def test_one_busy_stub_link_does_not_stop_sleep_elsewhere(new_rig, mbps):
    rig = new_rig(WITH_STUB, "abcs", QUIET + demands(sb=mbps), audit=False)
    rig.until(rig.sim.asleep, 60)
    assert not sum(record.writes for record in rig.run(4 * HOLD_S)[3:])
    assert ("no way round" in said(rig.main.records, "warnings", "losses")) == (mbps > 90)


def test_an_overload_that_no_plan_avoids_in_a_ring_does_not_stop_sleep_elsewhere(new_rig):
    net = network("a-b b-c a-x c-x a-y c-y b-s s-c")
    rig = new_rig(net, "abcs", demands(ac=1, sb=85, sc=85), audit=False, planning=NO_CUT_ROOM)
    rig.until(rig.sim.asleep, 90)


def test_keep_alives_on_every_link_cause_no_endless_rewriting_and_the_setting_is_named(new_rig):
    net = jellyfish(6, 4, capacity_mbps=100, seed=1)
    hosts = list(net.node_by_id)
    rig = new_rig(net, hosts, gravity(net, among=hosts, seed=1), sleep_after_s=40, interval_s=10, audit=False)
    for link in net.links:
        for end in link.a, link.b:
            rig.faults.foreign_traffic(link.id, end, 0.005)
    assert "set idle_kbps to 10 " in said(rig.run(400), "warnings")
    assert not sum(record.writes for record in rig.run(400))
    rig.restart(idle_kbps=10)
    rig.until(rig.sim.asleep, 120)


def test_links_wake_when_a_cut_would_overload_one_although_none_is_full(new_rig):
    rig = new_rig(offered=demands(ac=10, ab=10)).until_asleep()
    rig.sim.offer(demands(ac=60, ab=60))
    rig.until(lambda: not rig.sim.asleep(), 15)
    assert "cutting link" in reasons(rig)
    rig.run(HOLD_S)
    assert rig.survives_any_cut(with_room=True)
    assert rig.main.last.worst_cut.utilization <= 1


def test_load_that_hovers_at_the_limit_for_a_cut_wakes_links_once(new_rig):
    rig = new_rig(offered=demands(ac=10, ab=10)).until_asleep()
    mark = rig.mark()
    for mbps in (48.5, 51) * 4:
        rig.sim.offer(demands(ac=mbps, ab=mbps))
        rig.run(2 * HOLD_S)
    assert (len(rig.since(mark, "port up")), len(rig.since(mark, "port down"))) == (2, 0)


def test_with_no_limit_for_a_cut_the_figure_is_still_reported(new_rig):
    rig = new_rig(offered=demands(ac=60, ab=60), planning=NO_CUT_ROOM).until_asleep()
    assert rig.main.last.to_json()["worst_cut_utilization"] == pytest.approx(1.2, abs=0.01)
    assert not rig.survives_any_cut(with_room=True)


def test_a_restart_with_another_option_measures_before_it_moves_traffic(new_rig):
    rig = new_rig(offered=SURGE, interval_s=5)
    rig.until(lambda: rig.sim.verdict().ok and rig.is_quiet())
    rig.run(20)
    rig.stop()
    rig.forgive_guesses()
    rig.restart(planning={"strategy": "load-balance"})
    records = rig.run(30)
    assert "measured before" in said(records[:1], "doubts")
    assert "the planning options changed" in reasons(rig)
    assert rig.sim.verdict().ok


def test_a_standby_that_takes_over_knows_the_links_of_a_switch_that_only_lost_its_controller(new_rig):
    rig = new_rig(network("a-b b-c c-d a-d a-c"), "abcd", demands(ab=10, cb=10, bd=5)).until_asleep(1)
    rig.faults.disconnect("b")
    rig.run(9)
    rig.restart("elsewhere")
    rig.run(120)
    assert (rig.main.last.mode, rig.main.last.links_total) == ("active", 5)
    assert not rig.sim.verdict().lost


def test_a_cut_is_repaired_by_a_daemon_that_starts_while_a_switch_is_out_of_reach(new_rig):
    net = network("a-b b-c a-c c-d a-d")
    rig = new_rig(net, "abcd", demands(ab=10, dc=5), planning={"protection": "none"}, sleep_after_s=1e6)
    rig.until_routed().run(6)
    rig.faults.disconnect("d")
    rig.faults.cut("a-b")
    rig.restart()
    rig.until(lambda: rig.sim.verdict().ok, 20)


def test_the_writes_of_a_relief_are_worked_out_while_its_links_wake(new_rig):
    def updates_planned_in_a_cycle():
        with Profile() as profile:
            rig.cycle()
        return sum(each.callcount for each in profile.getstats() if each.code is plan_update.__code__)

    rig = new_rig(
        FOUR_WAYS, "ac", demands(ac=10), {"backpressure": False}, planning=NO_CUT_ROOM
    ).until_asleep(4)
    rig.sim.offer(demands(ac=210))
    planned = []
    while not rig.sim.verdict().ok and len(planned) < 20:
        planned.append(updates_planned_in_a_cycle())
    assert (sum(planned), planned[-1]) == (1, 0)
    assert "program" in actions([rig.main.last])
