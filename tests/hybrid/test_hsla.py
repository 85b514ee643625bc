from collections import defaultdict
from dataclasses import replace

import pytest

from odl_green.errors import InputError
from odl_green.formats.generators import gravity, jellyfish
from odl_green.model.evaluate import evaluate
from odl_green.model.network import Arc, Demand, Link, Network, Node
from odl_green.model.options import PlanOptions
from odl_green.model.problem import Problem
from odl_green.planners.papers.hsla import plan_ga
from odl_green.planners.papers.hsla.capacity import with_line_cards
from odl_green.planners.papers.hsla.selection import with_sdn_share
from odl_green.planners.solve import solve
from tests.upgrade.networks import random_network


def drawn(links, sdn="", capacity=100):
    names = sorted(set("".join(links.split())))
    made = tuple(Link(a + b, a, b, capacity) for a, b in links.split())
    return Network("drawn", tuple(Node(name, name in sdn) for name in names), made)


def planned(network, demands, strategy="hsla", pinned=(), **options):
    """``solve`` raises unless the OSPF simulation reproduces the plan's loads."""
    return solve(
        Problem(network, tuple(demands), PlanOptions(strategy=strategy, **options), pinned=frozenset(pinned))
    )


def paths(solution):
    return {"".join(path.nodes): pytest.approx(path.share) for path in solution.plan.routes[0].paths}


EIGHT = "AB AC BD CD CE CF DG EF FG FH GH"


def test_the_papers_walk_from_legacy_to_two_sdn_nodes():
    demand = [Demand("A", "H", 10)]
    assert paths(planned(drawn(EIGHT), demand)) == {"ACFH": 1}
    assert paths(planned(drawn(EIGHT, "C"), demand)) == {"ACFH": 1}
    assert paths(planned(drawn(EIGHT, "CG"), demand)) == {"ACDGH": 0.5, "ACFGH": 0.5}


def test_links_of_an_sdn_node_cost_one_over_its_degree():
    costs = planned(drawn(EIGHT, "C"), [Demand("A", "H", 10)]).plan.ospf_costs
    assert costs[Arc("AC", "A")] / costs[Arc("AB", "A")] == pytest.approx(1 / 4, rel=0.005)


def test_sdn_nodes_split_evenly_over_paths_up_to_the_limit():
    network, demand = drawn("sa sb ac ad be ct dt et", "sa"), [Demand("s", "t", 9)]
    thirds = dict.fromkeys(["sact", "sadt", "sbet"], 1 / 3)
    assert paths(planned(network, demand, link_weights="none")) == thirds
    assert len(paths(planned(network, demand, link_weights="none", max_paths=2))) == 2


def test_measures():
    demands = [Demand("a", "b", 30), Demand("a", "d", 10)]
    details = planned(drawn("ab bc cd", "c"), demands).plan.details
    assert (details["controllable_flows"], details["controllable_traffic_share"]) == (1, 0.25)
    assert details["peak_utilization"] == pytest.approx(0.4)


@pytest.mark.parametrize(("selection", "chosen"), [("degree", "a"), ("closeness", "d"), ("betweenness", "e")])
def test_selection(selection, chosen):
    kite = drawn("ab ac bc ad bd ax bx cx ay cy xy de ef fg eh hi")
    assert [node.id for node in with_sdn_share(kite, 0.1, selection).nodes if node.sdn] == [chosen]


def test_random_selection_follows_the_seed_and_grows_with_the_share():
    def chosen(share, seed):
        return {node.id for node in with_sdn_share(drawn(EIGHT), share, "random", seed).nodes if node.sdn}

    assert chosen(0.25, 1) < chosen(0.5, 1) != chosen(0.5, 2)
    assert len(chosen(0.5, 1)) == 4


def test_line_cards_are_half_the_busiest_link_and_keep_each_under_full():
    demands = [Demand("a", "b", 100), Demand("c", "b", 60), Demand("c", "d", 10)]
    sized = with_line_cards(drawn("ab bc cd de"), demands)
    assert [link.capacity_mbps for link in sized.links] == [150, 100, 50, 50]
    with pytest.raises(InputError, match="no link carries any"):
        with_line_cards(drawn("ab"), [])


@pytest.mark.parametrize("seed", range(8))
def test_plans_keep_every_limit_and_each_method_improves_on_the_last(seed):
    network = with_sdn_share(random_network(seed, 9, 16, 25, 3), 0.5)
    weights = ("degree", "closeness", "betweenness", "none")[seed % 4]
    options = {"link_weights": weights, "one_way": seed > 5, "max_paths": 2, "pinned": [network.links[0].id]}
    solutions = [
        planned(network, network.demands, name, **options) for name in ("hsla", "hsla-l3a", "hsla-ga")
    ]
    plain, l3a, ga = (each.plan.details["link_power_saving"] for each in solutions)
    assert plain == 0 < l3a <= ga
    legacy = {node.id for node in network.nodes if not node.sdn}
    for solution in solutions:
        assert solution.evaluation.ok
        assert all(link.id in solution.plan.awake for link in network.links if {link.a, link.b} <= legacy)
        hops = defaultdict(set)
        for route in solution.plan.routes:
            for arc in (arc for path in route.paths for arc in path.arcs() if arc.src in legacy):
                hops[arc.src, route.dst].add(arc)
        assert all(len(arcs) == 1 for arcs in hops.values())


def test_legacy_sleep_frees_the_links_between_routers():
    network, demands = drawn("ab bc cd da ac"), [Demand("a", "b", 1)]
    assert len(planned(network, demands, "hsla-l3a").plan.awake) == 5
    assert len(planned(network, demands, "hsla-l3a", legacy_sleep=True).plan.awake) < 5


def test_weights_give_way_to_the_delay_bound_and_to_capacity():
    triangle = drawn("ab ac bc cd ce", "c")
    slow = replace(
        triangle, links=tuple(replace(x, delay_ms=50) if x.id == "ac" else x for x in triangle.links)
    )
    for network, mbps in (slow, 1), (triangle, 50):
        solution = planned(network, [Demand("a", "b", mbps), Demand("a", "d", mbps)])
        assert solution.evaluation.ok
        assert not solution.plan.details["paper_weights"]


TRIANGLE = "ab ac cb xa"
TOO_MUCH_FOR_AB = [Demand("a", "b", 60), Demand("x", "b", 50)]


def test_a_demand_with_no_room_takes_a_longer_path_from_an_sdn_node():
    solution = planned(drawn(TRIANGLE, "a"), TOO_MUCH_FOR_AB, link_weights="none")
    assert solution.evaluation.ok
    assert paths(solution) == {"acb": 1}
    details = solution.plan.details
    assert (details["paper_weights"], details["demands_steered"]) == (True, 1)
    assert details["peak_utilization"] == pytest.approx(solution.evaluation.peak_utilization)


@pytest.mark.parametrize(("sdn", "limits"), [("x", {}), ("a", {"max_stretch": 1.4})])
def test_no_demand_is_steered_at_a_legacy_router_or_past_its_delay_bound(sdn, limits):
    solution = planned(drawn(TRIANGLE, sdn), TOO_MUCH_FOR_AB, link_weights="none", **limits)
    assert solution.plan.details["demands_steered"] == 0
    assert "delay" not in {each.kind for each in solution.evaluation.violations}


def test_no_demand_is_steered_under_the_costs_of_a_live_network():
    offline = planned(drawn(TRIANGLE, "a"), TOO_MUCH_FOR_AB, link_weights="none")
    live = solve(replace(offline.problem, ospf_costs=offline.plan.ospf_costs))
    assert paths(live) == {"ab": 1}


def test_l3a_sleeps_a_link_whose_traffic_fits_only_by_the_fallback():
    network = drawn(f"{TRIANGLE} xb", "a")
    pinned = [link.id for link in network.links if link.id != "xb"]
    options = {"link_weights": "none", "protection": "none", "legacy_sleep": True}
    solution = planned(network, TOO_MUCH_FOR_AB, "hsla-l3a", pinned, **options)
    assert solution.evaluation.ok
    assert "xb" not in solution.plan.awake


def test_steered_plans_keep_every_limit():
    steered = 0
    for seed in range(12):
        network = with_sdn_share(random_network(seed, 9, 16, 40, 2), 0.5)
        network = with_line_cards(network, network.demands)
        solution = planned(network, network.demands, "hsla-l3a", max_utilization=1, one_way=seed % 2)
        assert solution.evaluation.ok
        assert solution.plan.details["peak_utilization"] == pytest.approx(
            solution.evaluation.peak_utilization
        )
        steered += solution.plan.details["demands_steered"] > 0
    assert steered >= 6


def test_evolution_needs_no_greedy_founder():
    network = with_sdn_share(random_network(1, 9, 16, 25, 3), 0.5)
    problem = Problem(network, network.demands)
    unevolved, evolved = (plan_ga(problem, founders=0, generations=count) for count in (0, 5))
    assert len(evolved.awake) < len(unevolved.awake) == len(network.links)
    assert evaluate(problem, evolved).ok


def test_tuned_weights_lower_the_peak():
    network = with_sdn_share(random_network(3, 9, 16, 40, 2), 0.5)
    paper, tuned = (planned(network, network.demands, link_weights=name) for name in ("degree", "tuned"))
    assert tuned.evaluation.peak_utilization < 0.8 * paper.evaluation.peak_utilization


@pytest.mark.parametrize("strategy", ["hsla", "hsla-l3a", "hsla-ga", "hsla-milp"])
def test_hopeless_and_empty_input(strategy):
    split = planned(drawn("ab cd", "a"), [Demand("a", "d", 1), Demand("a", "b", 500)], strategy)
    assert [violation.kind for violation in split.evaluation.violations] == ["unrouted", "overload"]
    assert planned(drawn("ab bc ca", "a"), [], strategy).evaluation.ok
    assert planned(Network("lone", (Node("a"),), ()), [], strategy).evaluation.ok


@pytest.mark.parametrize(("protection", "awake"), [("none", 3), ("link", 4)])
def test_the_milp_finds_the_tree_or_the_ring(protection, awake):
    demands = [Demand("a", "b", 10), Demand("c", "d", 10), Demand("a", "c", 10)]
    solution = planned(drawn("ab ac ad bc bd cd", "abc"), demands, "hsla-milp", protection=protection)
    assert solution.evaluation.ok
    assert solution.plan.details["optimal"]
    assert len(solution.plan.awake) == awake


def test_the_milp_splits_unevenly_where_hsla_cannot_fit():
    network, demands = drawn("ab bd ad", "a"), [Demand("a", "d", 150)]
    network = replace(network, links=(*network.links[:2], replace(network.links[2], capacity_mbps=200)))
    solution = planned(network, demands, "hsla-milp")
    assert paths(solution) == {"ad": 2 / 3, "abd": 1 / 3}


def test_the_milp_refuses_a_large_network():
    network = jellyfish(40)
    with pytest.raises(InputError, match="too large"):
        planned(network, gravity(network), "hsla-milp")


def test_in_band_controllers_are_refused():
    with pytest.raises(InputError, match="in-band"):
        planned(drawn("ab bc", "b"), [Demand("a", "c", 1)], controllers=("b",))
