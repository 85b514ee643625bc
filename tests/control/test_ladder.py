"""From relieving a link, by way of a margin for hidden demand, to waking every link and saying why."""

from itertools import combinations

import pytest

from odl_green.control.replan import Live, urgent_solution
from odl_green.control.situation import Setback
from odl_green.model.network import Arc, Demand
from odl_green.model.plan import Detour
from tests.control.world import HOLD_S, THREE_WAYS, TRIANGLE, World, links

FOUR_WAYS = f"{THREE_WAYS} aw cw"
REFUSED = Setback("x did not take the rules", ("x",))
TIMED_OUT = Setback("the controller did not take the rules")


def one_way(names=THREE_WAYS, **options):
    """From a to c over x, with every other way asleep."""
    world = World(names, "axc", names.replace("ax cx", ""), **options)
    assert not world.offer(ac=10).step().reason
    return world


def test_routes_that_work_are_taken_over_as_they_are():
    world = one_way()
    assert (world.wanted, world.ways("ac")) == (links("ax cx"), {"axc"})


def test_with_no_routes_yet_a_plan_is_made_and_no_link_is_given_up():
    world = World(TRIANGLE).offer(ab=10)
    assert "no plan is in force" in world.step().reason.cause
    assert (world.ways("ab"), world.asleep) == ({"ab"}, set())


@pytest.mark.parametrize(("mbps", "awake"), [(89.9, 2), (90, 4)])
def test_links_wake_at_the_threshold_and_no_more_than_are_needed(mbps, awake):
    world = one_way()
    world.offer(ac=mbps).step(certain=False)
    assert len(world.wanted) == awake
    assert world.peak <= (0.8001 if awake > 2 else 0.9)


def test_the_threshold_is_the_operators_and_the_new_plan_keeps_clear_of_it():
    world = one_way()
    world.offer(ac=96).step(wake_utilization=0.5, loads={})
    assert world.peak <= 0.4501


def test_a_measured_load_wakes_links_although_the_demands_seem_to_fit():
    world = one_way()
    decision = world.offer(ac=85).step(loads={Arc("ax", "a"): 92})
    assert "ax is at 92%" in decision.reason.cause
    assert world.peak <= 0.8001


def test_someone_elses_traffic_counts_toward_the_threshold():
    world = one_way()
    world.problem = {"background": {Arc("ax", "a"): 60}}
    world.offer(ac=32).step()
    assert world.loads().get(Arc("ax", "a"), 0) <= 20.01


def test_what_a_full_link_may_be_holding_back_gets_half_as_much_room_again():
    world = one_way()
    decision = world.offer(ac=96).step()
    assert "margin" in decision.reason.outcome
    assert len(world.wanted) == 4
    assert world.offer(ac=144).peak <= 0.8001


def test_demand_that_was_counted_before_it_was_dropped_needs_no_margin():
    world = one_way()
    world.offer(ac=150).step()
    assert len(world.wanted) == 4


def test_a_margin_that_does_not_fit_is_cut_down_and_what_was_measured_is_carried():
    world = World(TRIANGLE, "ab abc", "ac", mbps={"ac": 20})
    world.offer(ab=50, ac=50).step()
    assert world.peak <= 0.9


@pytest.mark.parametrize("strategy", ["green", "exact"])
def test_a_lost_link_is_replaced_at_once_with_room_for_the_recent_peak(strategy):
    world = one_way(strategy=strategy)
    world.offer(ac=88).step()
    world.offer(ac=10).cut("ax")
    decision = world.step(certain=False, measured_at=None)
    assert "lost ax" in decision.reason.cause
    assert "cx" in world.wanted
    assert world.memory.goal.strategy == "green"
    assert 0 < world.offer(ac=88).peak <= 0.8001


def test_a_repair_is_for_todays_traffic_if_the_recent_peaks_cannot_all_fit():
    world = World(TRIANGLE, "ab ac")
    world.offer(ab=80, ac=5).step()
    world.offer(ab=5, ac=80).step()
    world.cut("ab")
    decision = world.offer(ab=5, ac=60).step()
    assert (world.ways("ab"), decision.warning) == ({"acb"}, None)


def test_losing_a_link_that_carries_nothing_changes_nothing():
    world = World(TRIANGLE, "ab").offer(ab=10)
    world.step()
    world.cut("ac")
    assert not world.step().reason


def test_a_link_that_comes_up_by_itself_is_kept_until_the_next_search():
    world = one_way()
    world.ready |= {"ay"}
    assert not world.step().reason
    assert "ay" in world.wanted


def test_a_pinned_link_is_woken():
    world = one_way()
    world.problem = {"pinned": links("ay")}
    world.step()
    assert "ay" in world.wanted


def test_a_new_pair_gets_a_route():
    world = one_way()
    assert "no longer holds" in world.offer(ac=10, ca=0).step(frozen=links("z")).reason.cause
    assert world.ways("ca")


def test_new_options_and_a_new_declared_demand_are_planned_for_at_once():
    world = one_way()
    assert "options changed" in world.step(new_options=True).reason.cause
    world.problem = {"declared": (Demand("a", "c", 85),)}
    world.offer(ac=85).step()
    assert world.peak <= 0.8001


def test_a_change_elsewhere_does_not_replan_load_that_is_below_the_threshold():
    world = one_way()
    world.offer(ac=85).cut("az")
    assert not world.step().reason


@pytest.mark.parametrize(("blind_s", "asleep"), [(59.9, 4), (60, 0)])
def test_every_link_wakes_once_counters_have_stood_still_for_a_minute(blind_s, asleep):
    world = one_way()
    world.step(blind_s=blind_s, certain=False)
    assert len(world.asleep) == asleep
    assert not world.step(blind_s=blind_s, certain=False).reason


def test_a_link_that_stays_full_wakes_every_link_after_eight_seconds_and_the_loss_is_reported():
    world = one_way(FOUR_WAYS)
    world.stuck = True
    world.offer(ac=96).step()
    assert not world.step(7.5).loss
    assert world.asleep
    decision = world.step(0.5)
    assert not world.asleep
    assert "ax is at 96%" in decision.loss or "cx is at 96%" in decision.loss
    assert "must wake first" in decision.loss
    assert "no routing found" in world.step().loss
    assert "on y cannot be changed" in world.step(frozen=links("y")).loss
    assert REFUSED.cause in world.step(setback=REFUSED).loss


def test_the_last_resort_leaves_room_for_over_twice_what_a_full_link_let_through():
    world = one_way()
    world.stuck = True
    world.offer(ac=100).wait(8)
    world.stuck = False
    world.step()
    assert world.offer(ac=220).peak <= 0.8001


def test_the_last_resort_sets_the_strategy_and_the_limit_on_stretch_aside():
    world = World(TRIANGLE, "ab", "ac bc", strategy="greedy", max_stretch=1)
    world.stuck = True
    world.offer(ab=96).wait(8)
    world.stuck = False
    world.step()
    assert world.offer(ab=150).peak <= 1


def test_a_pair_that_stays_without_a_route_wakes_every_link():
    world = one_way()
    world.stuck, world.installed = True, ()
    assert "no route for 1 pair" in world.wait(8).loss
    assert not world.asleep


@pytest.mark.parametrize("pair", ["xc", "cx", "aq"])
def test_no_link_wakes_for_a_pair_that_none_could_help(pair):
    world = World(f"{THREE_WAYS} pq", "axc", "ay cy az cz").offer(ac=10, **{pair: 1})
    world.stuck = True
    assert not world.wait(20, frozen=links("x")).loss
    assert world.asleep


def test_harm_that_is_over_wakes_nothing_more():
    world = one_way(FOUR_WAYS)
    world.offer(ac=96).step()
    assert not world.step(10).loss
    assert len(world.wanted) == 4


@pytest.mark.parametrize(("pause_s", "all_awake"), [(14, True), (15, False)])
def test_a_link_that_fills_again_within_seconds_counts_as_the_same_harm(pause_s, all_awake):
    world = one_way(FOUR_WAYS)
    world.offer(ac=96).step()
    world.step(pause_s)
    world.offer(ac=96).step(0.5, loads={Arc("ax", "a"): 99})
    assert (not world.asleep) == all_awake


def test_a_pair_that_was_without_a_route_for_a_moment_is_not_held_against_the_next():
    world = one_way()
    for _ in "12":
        world.installed = ()
        assert not world.step(10).loss
        world.step()
    assert world.asleep


@pytest.mark.parametrize(("mbps", "field"), [(92, "warning"), (95, "loss")])
def test_a_busy_link_with_no_way_round_is_named_and_wakes_nothing(mbps, field):
    world = World(f"{TRIANGLE} cd", "cd ac", "ab bc").offer(cd=mbps, ac=1)
    decision = world.wait(20)
    assert "no way round" in getattr(decision, field)
    assert not (decision.warning and decision.loss)
    assert world.asleep == links("ab bc")


def test_a_link_that_cannot_be_relieved_is_named_and_relieved_once_it_can_be():
    world = World(TRIANGLE, "ab ac cb").offer(ab=92, ac=92, cb=92)
    for _ in "12":
        decision = world.step()
        assert not decision.reason
        assert "no better plan" in decision.warning
    world.offer(ab=92, ac=10, cb=10).step()
    assert world.peak <= 0.8001


def test_a_link_that_cannot_be_relieved_is_relieved_once_there_is_a_new_way():
    world = World(f"{TRIANGLE} ad bd", "ab ac cb", "ad bd").offer(ab=92, ac=92, cb=92)
    whole = world.network
    world.cut("ad")
    assert not world.step().reason
    world.network = whole
    world.step()
    assert world.peak < 0.9


def test_one_hopeless_link_does_not_hide_another_that_can_be_relieved():
    world = World(f"{TRIANGLE} de ef df", "ab ac cb de", "ef df").offer(ab=94, ac=94, cb=94, de=91)
    world.step()
    assert world.loads()[Arc("de", "d")] < 90


def test_after_a_setback_the_plan_starts_from_what_the_switches_hold():
    world = one_way()
    world.stuck = True
    world.offer(ac=92).wait(1)
    woken = world.wanted
    decision = world.offer(ac=10).step(setback=REFUSED)
    assert decision.reason.cause == REFUSED.cause
    assert [path.links for each in world.memory.active.routes for path in each.paths] == [("ax", "cx")]
    assert world.wanted == woken


def test_a_repair_that_a_switch_refused_is_made_again_round_that_switch():
    world = one_way()
    world.cut("ax")
    world.stuck = True
    world.wait(1)
    refuser = world.memory.goal.routes[0].paths[0].nodes[1]
    world.stuck = False
    decision = world.step(setback=REFUSED, frozen=links(refuser))
    world.step(frozen=links(refuser))
    assert decision.reason.cause == REFUSED.cause
    assert world.ways("ac") == {"ayc", "azc"} - {f"a{refuser}c"}


def test_a_setback_restarts_the_wait_for_sleep():
    world = World(TRIANGLE, "ab").offer(ab=10)
    world.wait(HOLD_S - 2)
    world.step(setback=REFUSED)
    world.step(HOLD_S - 1)
    assert not world.asleep
    world.step()
    assert world.asleep


def test_routes_wait_for_their_links_and_move_when_they_are_up():
    world = one_way()
    world.slow = links(THREE_WAYS)
    world.offer(ac=92).step()
    assert not world.step(5).reason
    assert world.ways("ac") == {"axc"}
    world.ready = world.wanted
    assert "are up" in world.step().reason.cause
    assert len(world.ways("ac")) == 2


def test_a_way_that_is_up_is_used_without_waiting_for_the_slowest():
    world = one_way()
    world.slow = links("az")
    world.offer(ac=180).step()
    assert not world.step(1.5).reason
    assert "meanwhile" in world.step(0.5).reason.outcome
    assert world.ways("ac") == {"axc", "ayc"}
    assert not world.step().reason


def test_a_lost_route_takes_any_way_that_is_up_while_a_better_one_wakes():
    world = World(THREE_WAYS, "axc", "az cz", mbps={"ay": 20}).offer(ac=50)
    world.slow = links("az")
    world.step()
    world.cut("ax")
    world.step()
    assert world.ways("ac") == {"ayc"}
    assert "az" in world.wanted


def test_a_lost_route_is_restored_by_the_first_way_to_come_up():
    world = one_way()
    world.slow = links(THREE_WAYS)
    world.offer(ac=85).cut("ax")
    world.step()
    assert not world.ways("ac")
    world.ready |= links("az cz")
    world.step(0.5)
    assert world.ways("ac") == {"azc"}


@pytest.mark.parametrize("way", "yz")
def test_a_link_that_is_on_its_way_up_is_used_in_place_of_waking_another(way):
    world = one_way()
    world.offer(ac=92).step(waking=links(f"a{way} c{way}"))
    assert world.wanted == links(f"ax cx a{way} c{way}")


def test_traffic_that_fits_only_on_a_longer_path_takes_it_and_the_operator_is_told():
    world = World(TRIANGLE, "ab", "ac bc", max_stretch=1).offer(ab=130)
    assert "max_stretch" in world.step().warning
    world.step()
    assert world.peak <= 0.8001


def test_a_limit_on_stretch_is_kept_while_the_traffic_gets_through():
    world = World(TRIANGLE, "ab", "ac bc", max_stretch=1).offer(ab=92)
    world.wait(1)
    assert world.ways("ab") == {"ab"}


def test_a_strategy_that_gives_no_plan_keeps_every_link_awake():
    world = one_way(strategy="no such strategy")
    assert "gave no plan" in world.offer(ac=92).step().warning
    assert not world.asleep
    assert world.peak <= 0.8001


@pytest.mark.parametrize(("mbps", "setbacks"), [(92, 1), (130, 4)])
def test_a_relief_that_the_controller_did_not_install_in_time_is_made_again(mbps, setbacks):
    world = one_way()
    world.stuck = True
    world.offer(ac=mbps).step()
    for _ in range(setbacks):
        world.step(5, setback=TIMED_OUT)
    world.stuck = False
    for _ in range(6):
        world.step(5)
    assert world.peak <= 0.8001


def test_a_takeover_keeps_the_detours_that_the_switches_hold():
    detours = (Detour(Arc("ab", "a"), (Arc("ac", "a"), Arc("bc", "c"))),)
    world = World(TRIANGLE, "ab", protection="link").offer(ab=10)
    assert world.step(installed_detours=detours).memory.active.detours == detours


def test_the_fullest_link_is_the_one_that_is_named():
    decision = one_way().step(loads={Arc("ax", "a"): 94, Arc("cx", "x"): 91})
    assert "ax is at 94%" in decision.warning


def test_a_link_counts_as_full_by_the_routes_that_the_switches_hold_and_not_by_those_that_were_planned():
    world = one_way()
    world.stuck = True
    assert "at 130%" in world.offer(ac=130).wait(8, loads={}).loss


def test_a_busy_link_that_the_plan_does_not_use_is_named():
    world = World(THREE_WAYS, "axc", "az cz").offer(ac=10)
    assert "ay is at 92%" in world.step(loads={Arc("ay", "a"): 92}).warning


@pytest.mark.parametrize(("after_s", "remembered"), [(5, True), (15, False)])
def test_what_a_sender_sent_before_a_full_link_slowed_it_still_counts_for_a_while(after_s, remembered):
    world = one_way()
    world.stuck = True
    world.offer(ac=100).step(100)
    world.offer(ac=30).step(after_s, loads={Arc("ax", "a"): 99})
    assert world.memory.harm.throttled == {("a", "c"): 100 if remembered else 30}


def test_a_link_that_is_lost_while_another_is_full_is_replaced_with_a_margin():
    world = World(FOUR_WAYS, "axc cya", "az cz aw cw").offer(ac=10, ca=10)
    world.step()
    world.offer(ac=96, ca=10).cut("ay")
    assert "lost ay" in world.step().reason.cause
    assert world.ways("ca")
    assert world.offer(ac=144, ca=10).peak <= 0.8001


def test_the_largest_margin_that_fits_is_taken():
    world = World(TRIANGLE, "ab", "ac bc", mbps={"ac": 20})
    assert "96% with a margin" in world.offer(ab=96).step().reason.outcome


def test_a_plan_that_cannot_keep_the_cap_says_so():
    assert "no plan keeps every limit" in World(TRIANGLE, "ab", "ac bc").offer(ab=170).step().warning


def test_a_relief_leaves_other_routes_where_they_are():
    world = World(f"{TRIANGLE} de ef df", "ab dfe", "ac bc").offer(ab=92, de=5)
    world.step()
    assert (world.ways("ab"), world.ways("de")) == ({"ab", "acb"}, {"dfe"})


def test_a_relief_restarts_the_wait_for_sleep():
    world = World(THREE_WAYS, "axc").offer(ac=10)
    world.step()
    world.offer(ac=92).step(HOLD_S - 1)
    world.step(HOLD_S - 1)
    assert not world.asleep


def test_the_last_resort_is_planned_by_green_for_over_twice_what_got_through():
    world = World(f"{TRIANGLE} cd", "ab", "ac bc cd", mbps={"ac": 200, "bc": 200}, strategy="greedy")
    world.stuck = True
    decision = world.offer(ab=100).wait(8)
    assert (decision.memory.goal.strategy, decision.warning) == ("green", None)
    world.installed = decision.memory.goal.routes
    assert world.offer(ab=220).peak <= 0.8001


def test_a_pair_with_no_way_up_yet_is_waited_for_quietly():
    world = one_way()
    world.slow = links(THREE_WAYS)
    world.cut("ax")
    world.step()
    world.ready |= {"az"}
    assert not world.offer(ac=30).step(3).reason


@pytest.mark.parametrize(("ours", "theirs", "whole"), [(30, 0, True), (0, 30, True), (5, 5, False)])
def test_a_demand_stays_whole_where_an_unlucky_hash_could_overload_a_link(ours, theirs, whole):
    world = World(TRIANGLE).offer(ab=85, ac=ours)
    world.problem = {"background": {Arc("ac", "a"): theirs}}
    world.step()
    assert (world.ways("ab") == {"ab"}) == whole


def test_even_a_slight_overload_is_relieved_beside_one_that_cannot_be():
    world = World(f"{TRIANGLE} de ef df", "ab ac cb de", "ef df", mbps={"df": 10})
    world.offer(ab=140, ac=140, cb=140, de=106).step()
    assert world.loads()[Arc("de", "d")] <= 100


def test_a_plan_that_traffic_is_waiting_for_gets_three_seconds_at_most():
    world = one_way(time_limit=600)
    solution, _ = urgent_solution(world.situation().problem, Live(world.rates, 0.9))
    assert solution.problem.options.time_limit <= 3


def test_the_limit_on_stretch_is_set_aside_for_a_small_gain_but_not_for_none():
    for mbps, told in (10, True), (0.1, False):
        world = World(TRIANGLE, "ab", "ac bc", mbps={"ac": mbps}, max_stretch=1).offer(ab=106)
        assert ("max_stretch" in world.step().warning) == told


def test_a_stopgap_that_was_not_installed_is_not_taken_to_be_in_force():
    world = one_way()
    world.slow, world.stuck = links("az"), True
    world.offer(ac=180).wait(2)
    world.offer(ac=10).step(setback=TIMED_OUT)
    assert [each.paths for each in world.memory.active.routes] == [each.paths for each in world.installed]


def test_a_strategy_that_would_overload_a_link_gives_way_to_green_and_one_that_fits_does_not():
    for mbps, strategy in (130, "green"), (95, "t-sdn-static"):
        world = World(TRIANGLE, strategy="t-sdn-static").offer(ab=mbps)
        solution, note = urgent_solution(world.situation().problem, Live(world.rates, 0.9))
        assert (solution.plan.strategy, "green planned instead" in note) == (strategy, strategy == "green")
        assert solution.evaluation.peak_utilization <= 1


def test_a_large_network_gets_longer_to_repair_a_cut_before_every_link_wakes():
    names = " ".join(map("".join, combinations("abcdefghijklmnopqrstu", 2)))
    world = World(names, "ab", asleep=names.replace("ab ", "").replace("ac ", "").replace("bc ", ""))
    world.offer(ab=10).step(search=False)
    world.cut("ab")
    world.stuck = True
    world.wait(17, search=False)
    assert len(world.asleep) > 200
    world.step(1, search=False)
    assert not world.asleep
