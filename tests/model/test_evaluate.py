from dataclasses import replace

import pytest

from odl_green.model.evaluate import evaluate
from odl_green.model.network import Arc
from odl_green.model.plan import Path, Plan, Route, Unrouted
from tests.planners.cases import link, problem

LINKS = [link("ab"), link("bc", 200, cables=2), link("ac", delay=1.5)]
ALL_ON = {"ab": 1, "bc": 2, "ac": 1}
DIRECT = Path(("a", "c"), ("ac",))
ROUND = Path(("a", "b", "c"), ("ab", "bc"))
HALVES = DIRECT._replace(share=0.5), ROUND._replace(share=0.5)


def plan(*paths, mbps=60, **changes):
    return replace(Plan("test", ALL_ON, (Route("a", "c", mbps, paths),)), **changes)


def judged(plan, **settings):
    return evaluate(problem(LINKS, {"ac": 60}, **settings), plan)


def kinds(plan, **settings):
    return [violation.kind for violation in judged(plan, **settings).violations]


def test_loads_count_shares_and_background_against_the_cables_that_are_on():
    result = judged(plan(*HALVES, cables_on=ALL_ON | {"bc": 1}), background={Arc("ab", "b"): 5})
    assert result.ok
    assert result.utilization == {
        Arc("ac", "a"): 0.3,
        Arc("ab", "a"): 0.3,
        Arc("bc", "b"): 0.3,
        Arc("ab", "b"): 0.05,
    }
    assert (result.max_stretch, result.mean_stretch) == pytest.approx((2 / 1.5, 1.75 / 1.5))


def test_a_chassis_is_saved_only_where_it_can_be_switched_off():
    direct = plan(DIRECT, cables_on={"ab": 0, "bc": 0, "ac": 1})
    result = judged(direct)
    assert result.nodes_off == {"b"}
    assert result.power_w == pytest.approx(237.64)
    assert result.power_all_on_w == pytest.approx(3 * 118.3 + 8 * 0.52)
    assert judged(direct, chassis_sleep=False).power_w == result.power_ports_only_w == pytest.approx(355.94)


@pytest.mark.parametrize(
    "faulty",
    [
        plan(DIRECT, cables_on={"ac": 1}),
        plan(DIRECT, cables_on=ALL_ON | {"bc": 3}),
        plan(DIRECT, cables_on=ALL_ON | {"ac": 0}),
        plan(DIRECT, arcs_asleep=frozenset({Arc("ab", "a")})),
        plan(DIRECT, routes=()),
        plan(DIRECT, unrouted=(Unrouted("a", "c", 60, "twice"),)),
        plan(DIRECT, mbps=6),
        plan(),
        plan(HALVES[0]),
        plan(DIRECT, ROUND._replace(share=0)),
        plan(DIRECT._replace(share=2), ROUND._replace(share=-1)),
        plan(DIRECT._replace(share=float("nan"))),
        plan(Path(("a", "b"), ("ab",))),
        plan(Path(("a", "c"), ("ab",))),
        plan(Path(("a", "c"), ("nowhere",))),
        plan(Path(("a", "b", "a", "c"), ("ab", "ab", "ac"))),
        plan(DIRECT, control_routes=(Route("a", "b", 1, (DIRECT,)),)),
    ],
)
def test_what_is_no_plan_for_the_problem_is_malformed(faulty):
    assert set(kinds(faulty)) == {"malformed"}


def test_an_overload_names_its_direction_and_demands():
    (violation,) = judged(plan(DIRECT), max_utilization=0.59).violations
    assert (violation.kind, violation.arc, violation.demands) == ("overload", Arc("ac", "a"), (("a", "c"),))
    assert kinds(plan(DIRECT), max_utilization=0.6) == []


def test_control_traffic_takes_capacity():
    assert kinds(plan(DIRECT, control_routes=(Route("a", "c", 41, (DIRECT,)),))) == ["overload"]


def test_background_traffic_on_a_sleeping_link_is_an_overload():
    asleep = plan(ROUND, cables_on=ALL_ON | {"ac": 0})
    assert kinds(asleep, background={Arc("ac", "c"): 1}) == ["overload"]


def test_the_slowest_path_must_keep_the_delay_bound():
    assert kinds(plan(*HALVES), max_stretch=1.3) == ["delay"]
    assert kinds(plan(*HALVES), max_stretch=1.34) == []


def test_paths_are_counted_and_cross_no_controller():
    assert kinds(plan(*HALVES), max_paths=1) == ["paths"]
    assert kinds(plan(ROUND), controllers=("b",)) == ["paths"]
    assert kinds(plan(DIRECT, control_routes=(Route("a", "c", 1, (ROUND,)),)), controllers=("b",)) == [
        "paths"
    ]


def test_an_unrouted_demand_is_a_violation():
    assert kinds(plan(routes=(), unrouted=(Unrouted("a", "c", 60, "no reason"),))) == ["unrouted"]


def test_a_pinned_link_keeps_every_cable_and_both_directions():
    pinned = frozenset({"bc"})
    assert kinds(plan(DIRECT, cables_on=ALL_ON | {"bc": 1}), pinned=pinned) == ["pinned"]
    assert kinds(plan(DIRECT, arcs_asleep=frozenset({Arc("bc", "b")})), pinned=pinned, one_way=True) == [
        "pinned"
    ]


def test_a_bundle_is_one_link_to_protection():
    assert kinds(plan(ROUND, cables_on=ALL_ON | {"ac": 0}), protection="link") == ["protection"] * 2


def test_terminals_must_reach_each_other_both_ways():
    direct = plan(DIRECT, cables_on={"ab": 0, "bc": 0, "ac": 1})
    assert kinds(direct, edge_nodes=frozenset("b")) == ["connectivity"]
    assert kinds(replace(direct, arcs_asleep=frozenset({Arc("ac", "c")})), one_way=True) == ["connectivity"]
