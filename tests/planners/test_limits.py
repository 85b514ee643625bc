"""Each part of the problem, on a network small enough to know the answer."""

import pytest

from odl_green.model.network import Arc
from odl_green.model.power import PowerProfile
from tests.planners.cases import kinds, link, paths, planned, problem

TRIANGLE = "ab bc ac"
DIAMOND = "ab bd ac cd"


@pytest.fixture(params=["green", "exact"])
def solved(request):
    return lambda *given, **settings: planned(problem(*given, **settings), request.param)


def test_switches_off_the_path_sleep(solved):
    result = solved([link("ab"), link("bd"), link("ac", delay=3), link("cd")], {"ad": 10})
    assert result.plan.awake == {"ab", "bd"}
    assert result.evaluation.nodes_off == {"c"}
    assert result.evaluation.power_w == pytest.approx(3 * 118.3 + 4 * 0.52)


def test_a_relay_is_worth_its_chassis_only_where_chassis_stay_on(solved):
    links = [link("ah", 200), link("hb", 200), *(link(f"ab{i}", 50) for i in range(4))]
    assert "ah" not in solved(links, {"ab": 200}).plan.awake
    assert solved(links, {"ab": 200}, chassis_sleep=False).plan.awake == {"ah", "hb"}


def test_links_gather_on_few_line_cards(solved):
    cards = PowerProfile(name="cards", chassis_w=0, port_w=1, line_card_w=50, ports_per_card=2)
    links = [link("ab", delay=9), link("ac", delay=9), link("ab2"), link("ad", 1), link("bd"), link("bd2")]
    result = solved(links, {"ab": 10, "ac": 10}, power=cards)
    assert result.plan.awake == {"ab", "ac"}
    assert result.evaluation.power_w == 3 * 50 + 4


def test_a_bundle_keeps_the_cables_that_its_fuller_direction_needs(solved):
    result = solved([link("ab", 400, cables=4)], {"ab": 10, "ba": 170}, max_utilization=0.8)
    assert result.plan.cables_on == {"ab": 3}


def test_parallel_links_protect_each_other(solved):
    assert len(solved("ab ab2 ab3", {"ab": 10}).plan.awake) == 1
    assert len(solved("ab ab2 ab3", {"ab": 10}, protection="link").plan.awake) == 2


def test_protection_keeps_a_ring_and_allows_the_bridges_that_were_there(solved):
    result = solved("ab bc cd da ac de", {}, protection="link")
    assert result.plan.awake == {"ab", "bc", "cd", "da", "de"}


def test_a_demand_that_exactly_fills_the_cap_fits(solved):
    result = solved(DIAMOND, {"ad": 160}, max_utilization=0.8)
    assert result.evaluation.ok
    assert paths(result) == {"ad": pytest.approx({"abd": 0.5, "acd": 0.5})}


@pytest.mark.parametrize("mbps", [0, 10])
def test_the_delay_bound_keeps_a_direct_link(solved, mbps):
    demands = {"ab": mbps, "bc": mbps, "ac": mbps}
    assert len(solved(TRIANGLE, demands, max_stretch=2).plan.awake) == 2
    assert len(solved(TRIANGLE, demands, max_stretch=1.9).plan.awake) == 3


def test_one_path_each_takes_more_links_than_splitting(solved):
    links, demands = "as bs cs sd sd2 sd3", {"ad": 60, "bd": 60, "cd": 60}
    assert len(solved(links, demands).plan.awake) == 5
    assert len(solved(links, demands, max_paths=1).plan.awake) == 6


def test_pinned_links_keep_all_their_cables(solved):
    result = solved([link("ab"), link("bc", cables=3)], {"ab": 10}, pinned=frozenset({"bc"}))
    assert result.plan.cables_on == {"ab": 1, "bc": 3}


def test_background_traffic_takes_capacity(solved):
    result = solved(TRIANGLE, {"ab": 50, "ba": 50}, pinned=frozenset({"ab"}), background={Arc("ab", "a"): 70})
    assert result.evaluation.ok
    assert paths(result)["ab"] == {"acb": 1}


def test_edge_nodes_stay_connected_with_no_demand(solved):
    assert solved("ab bc cd", {"ab": 1}, edge_nodes=frozenset("c")).plan.awake == {"ab", "bc"}
    assert len(solved("ab bc cd", {"ab": 1}, keep_switches=True).plan.awake) == 3


def test_each_island_is_planned_and_demands_between_them_are_named(solved):
    result = solved("ab bc ac xy", {"ab": 1, "bc": 1, "xy": 1, "ax": 5}, spare="z")
    assert result.plan.awake == {"ab", "bc", "xy"}
    assert [each[:3] for each in result.plan.unrouted] == [("a", "x", 5)]
    assert kinds(result) == {"unrouted"}


@pytest.mark.parametrize("spare", ["", "a", "ab"])
def test_a_network_with_no_links(solved, spare):
    result = solved([], {}, spare=spare, protection="link")
    assert result.evaluation.ok
    assert result.plan.lower_bound_w == pytest.approx(118.3 * len(spare))


def test_an_overload_is_spread_and_only_what_cannot_help_sleeps(solved):
    result = solved(DIAMOND + " de ef df", {"ad": 300, "de": 1, "ef": 1})
    assert result.evaluation.peak_utilization == pytest.approx(1.5)
    assert len(result.plan.awake) == 6
    assert {violation.demands for violation in result.evaluation.violations} == {(("a", "d"),)}


def test_an_unavoidable_overload_excuses_no_other(solved):
    result = solved("xa ab bd ac cd", {"xa": 500, "ad": 150})
    assert [violation.arc for violation in result.evaluation.violations] == [Arc("xa", "x")]


def test_control_paths_stay_awake_and_data_avoids_the_controller(solved):
    result = solved("ac cb ax xy yb", {"ab": 10}, controllers=("c",))
    assert result.evaluation.ok
    assert paths(result) == {"ab": {"axyb": 1}}
    assert {(route.src, route.dst) for route in result.plan.control_routes} >= {("a", "c"), ("c", "y")}
    assert sum(result.evaluation.loads.values()) > 30


def test_one_way_leaves_a_directed_ring(solved):
    result = solved("ab bc cd da ac", {}, one_way=True)
    assert result.evaluation.ok
    assert (len(result.plan.awake), len(result.plan.arcs_asleep)) == (4, 4)


@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_the_unit_of_traffic_does_not_matter(solved, unit):
    links = [link(name, 100 * unit) for name in ("ab", "bd", "ac", "cd", "ad", "bc")]
    result = solved(links, {"ad": 150 * unit, "bc": unit})
    assert result.evaluation.ok
    assert len(result.plan.awake) == 4


@pytest.mark.parametrize("strategy", ["green", "exact", "greedy"])
def test_running_out_of_time_still_gives_a_sound_plan(strategy):
    result = planned(problem(DIAMOND + " ad bc", {"ad": 150}), strategy, time_limit=1e-9)
    assert result.evaluation.ok
    assert len(result.plan.awake) == 6
    assert not result.plan.details.get("optimal")
    assert (result.plan.lower_bound_w or 0) < result.evaluation.power_w
