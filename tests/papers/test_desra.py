"""SNetCA, DESRA, its baselines, and in-band control under every strategy."""

from collections import Counter
from dataclasses import replace
from itertools import permutations
from random import Random

import networkx as nx
import pytest

from odl_green.errors import InputError
from odl_green.formats.network import load_network
from odl_green.model.evaluate import evaluate
from odl_green.model.network import Arc
from odl_green.planners.papers import desra
from odl_green.planners.papers.inband import CONTROL_MBPS, admissible_placements, control_demands
from tests.papers.networks import STRATEGIES, network, paths, problem, random_network, solved

# C and D are for controllers. The quickest way from a to c crosses C.
MESH = network("C-a:0.1 C-c:0.1 a-b b-c c-d d-e e-a D-d D-e b-d")


def awake_directions(net, plan):
    arcs = ((arc, link) for link in net.links if link.id in plan.awake for arc in link.arcs)
    return [(arc.src, link.other(arc.src)) for arc, link in arcs if arc not in plan.arcs_asleep]


def test_norway_is_pruned_and_shared_as_in_the_paper():
    norway = load_network("sndlib/norway", note=lambda text: None)
    controllers = tuple(node.id for node in norway.nodes[:2])
    solution = solved("desra", problem(norway, controllers=controllers, one_way=True))
    assert solution.evaluation.ok
    assert sorted(solution.plan.details["switches_per_controller"].values()) == [12, 13]
    assert solution.plan.details["directions_total"] == 102
    # The paper has 67, for a placement and an order of links that it does not give.
    assert abs(solution.plan.details["directions_pruned"] - 67) <= 2


def test_switches_stay_strongly_connected_with_no_direction_to_spare():
    for seed in range(15):
        net = random_network(Random(seed), 8)
        controllers = next(admissible_placements(net, 1))
        switches = net.node_by_id.keys() - controllers
        demands = [(*pair, 1) for pair in permutations(sorted(switches), 2)]
        plan = solved("desra", problem(net, demands, controllers=controllers, one_way=True)).plan
        arcs = [ends for ends in awake_directions(net, plan) if switches.issuperset(ends)]
        assert nx.is_strongly_connected(nx.DiGraph(arcs))
        for spared in range(len(arcs)):
            rest = nx.DiGraph(arcs[:spared] + arcs[spared + 1 :])
            assert len(rest) < len(switches) or not nx.is_strongly_connected(rest)
        assert plan.details["directions_pruned"] == plan.details["directions_asleep"]


@pytest.mark.parametrize("strategy", ["desra", "shortest"])
def test_one_way_a_path_from_a_controller_is_made_only_when_a_demand_calls_for_it(strategy):
    def awake(demands, **options):
        line = network("C-a a-b b-c")
        solution = solved(strategy, problem(line, demands, controllers=("C",), one_way=True, **options))
        assert solution.evaluation.ok
        return {src + dst for src, dst in awake_directions(line, solution.plan)}

    assert awake([]) == {"aC", "ba", "cb"}
    assert awake([("b", "a", 1)]) == {"aC", "ba", "cb", "Ca", "ab"}
    assert awake([], keep_switches=True) == {"aC", "ba", "cb", "Ca", "ab", "bc"}


def test_one_way_a_switch_must_still_reach_a_controller():
    case = problem(network("C-a a-b"), controllers=("C",), one_way=True)
    stranded = replace(
        solved("desra", case).plan, control_routes=(), arcs_asleep=frozenset({Arc("a-b", "b")})
    )
    assert [each.kind for each in evaluate(case, stranded).violations] == ["connectivity"]


def test_the_order_of_pruning_decides_which_link_goes():
    case = problem(network("a-b b-c c-a"), [("a", "b", 1), ("a", "c", 1)])
    assert desra.plan(case, lambda graph: range(6)).awake == {"b-c", "c-a"}
    assert desra.plan(case, lambda graph: reversed(range(6))).awake == {"a-b", "b-c"}


def test_a_controller_keeps_the_neighbour_that_most_shortest_paths_visit():
    plan = solved("desra", problem(network("C-a C-b a-b b-c b-d"), controllers=("C",))).plan
    assert plan.awake == {"C-b", "a-b", "b-c", "b-d"}


def test_controllers_take_different_neighbours_and_their_own_link_is_not_pruned():
    plan = solved("desra", problem(network("C-D C-b D-b D-a a-b b-c b-d"), controllers=("C", "D"))).plan
    assert plan.awake - {"C-D"} == {"C-b", "D-a", "a-b", "b-c", "b-d"}
    assert plan.details["directions_pruned"] == 2


def test_shares_of_switches_differ_by_one_at_most():
    checked = 0
    for seed in range(12):
        net = random_network(Random(seed), 7 + seed % 4)
        for controllers in list(admissible_placements(net, 3))[:5]:
            demands = control_demands(problem(net, controllers=controllers))
            shares = Counter(each.dst for each in demands if each.src not in controllers)
            counts = [shares[name] for name in controllers]
            assert (sum(counts), max(counts) - min(counts) <= 1) == (len(net.nodes) - 3, True)
            checked += 1
    assert checked > 30


def test_a_pruned_link_wakes_only_when_a_limit_needs_it():
    triangle = network("a-b b-c c-a")
    assert paths(solved("desra", problem(triangle, [("a", "b", 100)])).plan, "a", "b") == {"acb": 1}
    for limits in {"max_stretch": 1.5}, {"background": {Arc("c-a", "a"): 950}}:
        assert paths(solved("desra", problem(triangle, [("a", "b", 100)], **limits)).plan, "a", "b") == {
            "ab": 1
        }


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_control_paths_are_carried_and_nothing_crosses_a_controller(strategy):
    solution = solved(strategy, problem(MESH, [("a", "c", 100), ("C", "d", 5)], controllers=("C", "D")))
    control = solution.plan.control_routes
    owners = {route.src: route.dst for route in control if route.src.islower()}
    assert solution.evaluation.ok
    assert owners.keys() == set("abcde")
    assert sorted((route.src, route.dst) for route in control) == sorted(
        [*owners.items(), *((owner, switch) for switch, owner in owners.items()), ("C", "D"), ("D", "C")]
    )
    for route in control + solution.plan.routes:
        assert all("".join(path.nodes[1:-1]).lower() == "".join(path.nodes[1:-1]) for path in route.paths)
    into_d = sum(solution.evaluation.loads.get(Arc(f"D-{end}", end), 0) for end in "de")
    assert into_d == pytest.approx(CONTROL_MBPS * (list(owners.values()).count("D") + 1))


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize(
    ("links", "controllers", "cause"),
    [
        ("a-b b-c", ("b",), "every path between 'a' and 'c' crosses a controller"),
        ("a-b b-c c-d", ("a", "b"), "'a' has no link to a switch"),
        ("a-b c-d", ("a",), "no path joins 'b' and 'c'"),
        ("a-b", ("a", "b"), "no switch is left"),
        ("a-b b-c", ("a", "a"), "'a' is named twice"),
        ("oslo-b b-c", ("Oslo",), "did you mean 'oslo'"),
    ],
)
def test_an_inadmissible_placement_is_refused(strategy, links, controllers, cause):
    with pytest.raises(InputError, match=f"inadmissible: .*{cause}"):
        solved(strategy, problem(network(links), controllers=controllers))


def test_the_admissible_placements_of_a_ring_are_its_unbroken_stretches():
    ring = network("a-b b-c c-d d-e e-a")
    assert [len(list(admissible_placements(ring, count))) for count in (1, 2, 3)] == [5, 5, 0]


def test_the_papers_measures():
    # SNetCA leaves C-a-b-c, so c's control paths take three hops where one would do.
    net = network("C-a C-c a-b:2 b-c:3")
    details = solved("desra", problem(net, [("a", "b", 100), ("b", "c", 0)], controllers=("C",))).plan.details
    assert details["demands_by_control_over_length"] == {"0": 1, "2": 1}
    assert (details["data_latency_ms"]["min"], details["data_latency_ms"]["max"]) == (2, 3)
    assert details["control_latency_ms"]["max"] == 6
    assert (details["utilization"]["min"], details["utilization"]["max"]) == (0, 0.1034)
    assert details["rules_per_switch"] == {"C": 6, "a": 7, "b": 6, "c": 3}
    assert details["directions_asleep"] == 2


def test_each_baseline_is_best_at_its_own_measure():
    # All are quickest through h, and each has its own way round.
    net = network("a-h b-h c-h h-t a-x:2 x-t:2 b-y:2 y-t:2 c-z:2 z-t:2")
    case = problem(net, [(src, "t", 300) for src in "abc"])
    shortest, by_load, by_rules = (
        solved(name, case) for name in ("shortest", "load-balance", "tcam-balance")
    )
    assert [paths(shortest.plan, src, "t") for src in "abc"] == [{"aht": 1}, {"bht": 1}, {"cht": 1}]
    assert shortest.evaluation.nodes_off == set("xyz")
    assert by_load.evaluation.peak_utilization == pytest.approx(0.3)
    assert [each.plan.details["rules_per_switch"]["h"] for each in (shortest, by_rules)] == [3, 1]


def test_rules_are_balanced_even_where_there_is_no_load_to_balance():
    case = problem(network("a-h b-h h-t b-y:2 y-t:2"), [("a", "t", 0), ("b", "t", 0)])
    assert paths(solved("load-balance", case).plan, "b", "t") == {"bht": 1}
    assert paths(solved("tcam-balance", case).plan, "b", "t") == {"byt": 1}
