"""Plans need no write to a switch that forwards but cannot be written to."""

from odl_green.control.frozen import solve_around
from odl_green.control.reserve import Reserve
from odl_green.model.network import Arc, Demand
from tests.control.world import HOLD_S, THREE_WAYS, World, links, network

X = links("x")


def planned(world, frozen=X):
    solution = solve_around(world.situation().problem, frozen, world.installed)
    world.installed = solution.plan.routes
    assert len({each[:2] for each in world.installed}) == len(world.installed)
    return solution


def test_traffic_that_enters_at_a_frozen_switch_keeps_its_route_however_long():
    world = World(THREE_WAYS, "xayc").offer(xc=10)
    world.problem = {"edge_nodes": links("c x")}
    solution = planned(world)
    assert world.ways("xc") == {"xayc"}
    assert solution.plan.awake == links("ax ay cy")
    assert solution.evaluation.ok


def test_traffic_that_passes_a_frozen_switch_stays_while_it_fits_and_leaves_when_it_does_not():
    for mbps, stays in (80, True), (90, False):
        world = World(THREE_WAYS, "axc").offer(ac=mbps)
        planned(world)
        assert ("axc" in world.ways("ac")) == stays
        assert world.peak <= 0.8001


def test_traffic_that_passes_a_frozen_switch_stays_where_the_other_ways_are_worse():
    world = World("ax cx ay cy", "axc", mbps={"ay": 50}).offer(ac=90)
    planned(world)
    assert world.ways("ac") == {"axc"}


def test_no_other_traffic_is_sent_through_a_frozen_switch_although_that_would_save_links():
    world = World(THREE_WAYS, "axc").offer(ac=10, ca=10)
    planned(world)
    assert world.ways("ca") in ({"cya"}, {"cza"})


def test_a_route_over_a_lost_link_is_not_kept():
    world = World("cx ay cy", "axc").offer(ac=10)
    planned(world)
    assert world.ways("ac") == {"ayc"}


def test_the_routes_that_stay_take_their_share_of_each_link():
    world = World(THREE_WAYS, "xayc").offer(xc=60, ac=60)
    world.problem = {"background": {Arc("az", "a"): 10}}
    assert planned(world).evaluation.ok


def test_pairs_with_no_other_way_still_get_one_and_those_with_none_are_named():
    world = World("ax cx ab pq").offer(ac=10, ax=10, xa=10, ab=10, ap=10, xp=10)
    plan = planned(world).plan
    assert [world.ways(pair) for pair in ("ac", "ax", "xa", "ab")] == [{"axc"}, {"ax"}, {"xa"}, {"ab"}]
    assert sorted(each[:2] for each in plan.unrouted) == [("a", "p"), ("x", "p")]


def test_a_frozen_switch_keeps_its_links_and_the_others_still_sleep():
    world = World(THREE_WAYS, "ayc").offer(ac=10)
    world.problem = {"edge_nodes": links("a c x")}
    world.wait(HOLD_S, frozen=X)
    assert world.asleep == links("az cz")


def test_the_first_links_to_wake_are_those_on_the_shortest_way_round_a_full_one():
    reserve = Reserve(network("ab ac bc ad de be bf"), links("ac ad de"))
    assert [reserve.behind(link) for link in ("ab", "bf", "ab")] == [{"ac"}, set(), {"ac"}]
    assert not Reserve(network("ab ac ca bc"), links("ac")).behind("ab")
    assert Reserve(network("ab ba"), links("ba")).behind("ab") == {"ba"}


def test_a_route_that_uses_every_link_is_kept_too():
    world = World("ax ac cx", "xac+xc").offer(xc=10)
    planned(world)
    assert world.ways("xc") == {"xac", "xc"}


def test_traffic_that_does_not_meet_the_frozen_switch_is_free_to_move():
    world = World(f"{THREE_WAYS} ac", "ayc").offer(ac=10)
    planned(world)
    assert world.ways("ac") == {"ac"}


def test_traffic_stays_on_a_frozen_switch_where_leaving_it_would_be_no_better():
    world = World("ax cx ay cy", "axc").offer(ac=90)
    planned(world)
    assert world.ways("ac") == {"axc"}


def test_pinned_links_stay_awake_while_a_switch_is_frozen():
    world = World(THREE_WAYS, "ayc").offer(ac=10)
    world.problem = {"pinned": links("az"), "edge_nodes": links("a c")}
    assert "az" in planned(world).plan.awake


def test_a_declared_demand_that_enters_at_a_frozen_switch_is_planned_once():
    world = World(THREE_WAYS, "xc").offer(xc=10, ac=10)
    world.problem = {"declared": (Demand("x", "c", 10), Demand("a", "c", 10))}
    assert planned(world).evaluation.ok
