from dataclasses import replace

import pytest

from odl_green.model.network import Demand
from tests.papers.networks import faults, network, paths, problem, solved

# Three sources meet at m, and c has a way round it.
EXAMPLE = network("a-m b-m c-m m-t c-y y-z z-t")


def three_flows(mbps, **fields):
    return problem(EXAMPLE, [(src, "t", mbps) for src in "abc"], **fields)


def test_three_flows_congest_one_link_under_task_1_alone():
    solution = solved("t-sdn-static", three_flows(400))
    assert faults(solution) == {"overload"}
    assert solution.evaluation.nodes_off == {"y", "z"}
    assert solution.plan.details["congested_links"] == ["m-t"]
    assert solution.plan.details["throughput_degradation"] == pytest.approx(200 / 1200)


def test_task_2_moves_only_the_third_flow():
    solution = solved("t-sdn", three_flows(400))
    assert solution.evaluation.ok
    assert [paths(solution.plan, src, "t") for src in "abc"] == [{"amt": 1}, {"bmt": 1}, {"cyzt": 1}]
    assert solution.plan.details == {
        "congested_links": ["m-t"],
        "congestion_list": [["c", "t"]],
        "task_2_rounds": 1,
        "baseline_links_awake": 4,
        "links_woken": ["c-y", "y-z", "z-t"],
        "throughput_degradation": 0,
    }


@pytest.mark.parametrize(("cap", "mbps", "reacts"), [(1, 299, 0), (1, 300, 1), (0.6, 200, 0), (0.6, 201, 1)])
def test_congestion_starts_at_90_percent_or_over_a_lower_cap(cap, mbps, reacts):
    assert solved("t-sdn", three_flows(mbps, max_utilization=cap)).plan.details["task_2_rounds"] == reacts


def test_each_window_starts_from_the_baseline():
    busy = solved("t-sdn", three_flows(400)).plan
    calm = solved("t-sdn", three_flows(100, previous=busy)).plan
    static = solved("t-sdn-static", three_flows(100)).plan
    assert (calm.awake, calm.routes) == (static.awake, static.routes)
    assert calm.awake < busy.awake


def test_task_2_recurses_when_the_rerouted_flows_congest_again():
    net = network("a-m b-m c-m m-x x-t m-y y-t m-z z-t m-w w-t")
    solution = solved("t-sdn", problem(net, [(src, "t", 600) for src in "abc"], max_paths=1))
    assert solution.evaluation.ok
    assert solution.plan.details["task_2_rounds"] == 2
    assert len(solution.evaluation.nodes_off) == 1


def test_the_switch_that_draws_most_is_pruned_first():
    net = network("a-x x-b a-h h-b h-p h-q")
    assert solved("t-sdn", problem(net, [("a", "b", 1)])).plan.awake == {"a-x", "x-b"}


def test_the_seed_orders_the_links():
    case = problem(network("a-b b-c c-a"), keep_switches=True)
    plans = (
        solved("t-sdn", replace(case, options=case.options.model_copy(update={"seed": n}))) for n in range(9)
    )
    assert len({solution.plan.awake for solution in plans}) == 3


def test_task_1_serves_declared_pairs_that_send_nothing_yet():
    case = problem(EXAMPLE, [("a", "t", 1)], declared=(Demand("a", "t", 400), Demand("b", "t", 400)))
    assert solved("t-sdn", case).plan.awake == {"a-m", "b-m", "m-t"}
    assert solved("t-sdn", replace(case, declared=case.declared[:1])).plan.awake == {"a-m", "m-t"}


def test_a_flow_with_no_way_round_stays_where_it_is():
    solution = solved("t-sdn", problem(network("a-m b-m m-t"), [("a", "t", 480), ("b", "t", 480)]))
    assert solution.evaluation.ok
    assert paths(solution.plan, "b", "t") == {"bmt": 1}


def test_live_task_1_alone_gives_up_saving_rather_than_drop_packets():
    live = {"edge_nodes": frozenset("abct")}
    busy = solved("t-sdn-static", three_flows(400, **live))
    assert busy.evaluation.ok
    assert busy.plan.awake == EXAMPLE.link_by_id.keys()
    assert len(solved("t-sdn-static", three_flows(100, previous=busy.plan, **live)).plan.awake) == 4


def test_degradation_counts_what_a_flow_held_back_upstream_leaves_to_others():
    # a and b get 500 each on m-n, which leaves 500 of n-t to c; the 100 from d meets no full link.
    net = network("a-m b-m m-n c-n n-t d-a")
    case = problem(net, [("a", "n", 800), ("b", "t", 800), ("c", "t", 800), ("d", "a", 100)])
    assert solved("t-sdn-static", case).plan.details["throughput_degradation"] == pytest.approx(900 / 2500)
