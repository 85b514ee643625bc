"""Every strategy keeps the limits that it is given, as the evaluator judges them."""

import json
from dataclasses import replace
from math import inf

import pytest

from odl_green.model.graphs import shortest_delays
from odl_green.model.network import Arc, Network, Node
from tests.papers.networks import STRATEGIES, faults, network, paths, problem, random_problem, solved

RING = network("a-b b-c c-d d-a")
MINDFUL_OF_LOAD = [name for name in STRATEGIES if name != "t-sdn-static"]


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_light_traffic_breaks_no_limit_on_seeded_networks(strategy):
    for seed in range(50):
        case = random_problem(seed, most_mbps=5)
        solution = solved(strategy, case)
        least = shortest_delays(case.network, case.network.node_by_id, case.options.controllers)
        cut_off = {(each.src, each.dst) for each in case.demands if least[each.src][each.dst] == inf}
        assert faults(solution) <= {"unrouted"}, seed
        assert {(each.src, each.dst) for each in solution.plan.unrouted} == cut_off, seed
        assert json.loads(json.dumps(solution.plan.details, allow_nan=False)) == solution.plan.details


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_too_much_traffic_breaks_no_limit_but_the_cap(strategy):
    seen = set()
    for seed in range(100, 130):
        seen |= faults(solved(strategy, random_problem(seed, most_mbps=900)))
    assert seen == {"overload", "unrouted"}


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_the_same_input_gives_the_same_plan(strategy):
    case = random_problem(5, most_mbps=300, sizes=(9, 9))
    assert solved(strategy, case).plan == solved(strategy, case).plan


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize("nodes", ["", "a", "ab"])
def test_a_network_with_no_link_is_planned(strategy, nodes):
    assert solved(strategy, problem(Network("bare", tuple(map(Node, nodes)), ()))).evaluation.ok


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_no_time_still_gives_a_plan_within_the_limits(strategy):
    case = problem(RING, [("a", "c", 100), ("b", "c", 0)], time_limit=1e-9, protection="link")
    assert solved(strategy, case).evaluation.ok


@pytest.mark.parametrize("strategy", MINDFUL_OF_LOAD)
def test_a_demand_too_large_for_one_path_is_split_only_if_allowed(strategy):
    split = solved(strategy, problem(RING, [("a", "c", 1500)], max_paths=2))
    assert split.evaluation.ok
    assert paths(split.plan, "a", "c").keys() == {"abc", "adc"}
    assert faults(solved(strategy, problem(RING, [("a", "c", 1500)], max_paths=1))) == {"overload"}


@pytest.mark.parametrize("strategy", MINDFUL_OF_LOAD)
def test_a_demand_that_cannot_fit_is_spread_to_overload_least(strategy):
    solution = solved(strategy, problem(RING, [("a", "c", 3000)]))
    assert solution.evaluation.peak_utilization == pytest.approx(1.5)


@pytest.mark.parametrize("strategy", MINDFUL_OF_LOAD)
def test_other_peoples_traffic_takes_capacity(strategy):
    case = problem(RING, [("a", "b", 400)], background={Arc("a-b", "a"): 700}, pinned=frozenset({"a-b"}))
    assert solved(strategy, case).evaluation.ok


@pytest.mark.parametrize("strategy", MINDFUL_OF_LOAD)
def test_an_early_demand_makes_way_for_one_that_has_no_other_path(strategy):
    square = network("a-b b-c a-d:1.2 d-c:1.2")
    case = problem(square, [("a", "c", 600), ("b", "c", 600)], max_stretch=1.5, max_paths=1)
    solution = solved(strategy, case)
    assert solution.evaluation.ok
    assert paths(solution.plan, "a", "c") == {"adc": 1}


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_protection_goes_round_by_switches_that_are_on_anyway(strategy):
    net = network("a-b a-x:9 x-b:9 a-c c-d d-b")
    case = problem(net, [("a", "b", 1)], protection="link", max_stretch=1, edge_nodes=frozenset("cd"))
    assert solved(strategy, case).evaluation.nodes_off == {"x"}


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_a_plan_in_force_may_name_what_is_gone(strategy):
    before = problem(RING, [("a", "c", 100), ("b", "d", 100)])
    after = problem(network("a-b b-c"), [("a", "c", 100)], declared=before.demands)
    assert solved(strategy, replace(after, previous=solved(strategy, before).plan)).evaluation.ok
