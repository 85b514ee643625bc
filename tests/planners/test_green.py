"""Ties, replanning and repeatability."""

import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from tests.planners.cases import link, mesh, paths, planned, problem

DIAMOND = "ab bd ac cd"


def test_of_equal_plans_the_lower_peak_wins():
    assert planned(problem([link("ab"), link("ab2", 400, delay=5)], {"ab": 50})).plan.awake == {"ab2"}
    wide = [link("ab"), link("bd"), link("ac", 400, delay=5), link("cd", 400)]
    assert planned(problem(wide, {"ad": 50})).plan.awake == {"ac", "cd"}


def test_of_equal_peaks_the_shorter_paths_win():
    links = [link("xa"), link("ab", delay=1), link("bc", delay=1), link("ac", delay=9)]
    result = planned(problem(links, {"xa": 90, "ab": 1, "bc": 1, "ac": 5}))
    assert result.plan.awake == {"xa", "ab", "bc"}


def test_demands_are_spread_but_not_split_where_they_fit_whole():
    result = planned(problem("sa ta " + DIAMOND, {"sd": 30, "td": 30}, protection="link"))
    assert result.evaluation.peak_utilization == pytest.approx(0.3)
    assert all(len(own) == 1 for own in paths(result).values())


def test_replanning_the_same_problem_changes_nothing():
    first = planned(mesh(14, 80, 1.5))
    again = planned(replace(first.problem, previous=first.plan))
    assert (again.plan.cables_on, again.plan.routes) == (first.plan.cables_on, first.plan.routes)


def test_an_equally_good_plan_in_force_is_kept_although_its_paths_are_longer():
    links = [link("ab"), link("bd"), link("ac", delay=5), link("cd")]
    detour = planned(problem(links[2:], {"ad": 10})).plan
    previous = replace(detour, cables_on={"ab": 0, "bd": 0, **detour.cables_on})
    assert paths(planned(problem(links, {"ad": 20}, previous=previous))) == {"ad": {"acd": 1}}


def test_a_rise_moves_one_whole_demand_and_a_fall_sleeps_the_link_again():
    links, calm = (
        [link("sa", 999), link("ta", 999), link("ua", 999), "ad", "ad2"],
        {"sd": 50, "td": 10, "ud": 10},
    )
    first = planned(problem(links, calm)).plan
    busy = planned(problem(links, calm | {"sd": 95}, previous=first)).plan
    assert len(busy.awake) == len(first.awake) + 1
    assert [
        new.src for old, new in zip(first.routes, busy.routes, strict=True) if old.paths != new.paths
    ] == ["s"]
    assert all(len(route.paths) == 1 for route in busy.routes)
    assert planned(problem(links, calm, previous=busy)).plan.awake == first.awake


def test_a_new_demand_goes_round_the_ones_in_force():
    links = [link("ab"), link("bd"), link("ac", delay=5), link("cd"), link("sa", 999)]
    first = planned(problem(links, {"ad": 60}, protection="link", keep_switches=True))
    second = planned(problem(links, {"ad": 60, "sd": 70}, protection="link", previous=first.plan))
    assert paths(second) == {"ad": {"abd": 1}, "sd": {"sacd": 1}}


def test_a_failure_wakes_the_way_round():
    first = planned(problem(DIAMOND, {"ad": 10})).plan
    left = [name for name in DIAMOND.split() if name != min(first.awake)]
    result = planned(problem(left, {"ad": 10}, previous=first))
    assert result.evaluation.ok
    assert result.plan.awake == set(DIAMOND.split()) - first.awake


def test_replanning_follows_the_load_down_nearly_as_far_as_planning_afresh():
    plan = None
    for scale in 1.8, 1.2, 0.6, 0.2:
        plan = planned(replace(mesh(12, 100, scale, max_stretch="none"), previous=plan)).plan
    assert len(planned(mesh(12, 100, 0.2, max_stretch="none")).plan.awake) == 12
    assert len(plan.awake) <= 13


def test_a_replan_swaps_few_links_for_each_that_it_saves():
    saved = 0
    for switches in range(10, 14):
        wanted = mesh(switches, 60, 0.05, max_stretch="none", keep_switches=True)
        before = planned(wanted, "greedy").plan
        after = planned(replace(wanted, previous=before)).plan
        assert len(after.awake - before.awake) <= 2 * (len(before.awake) - len(after.awake))
        saved += len(before.awake) - len(after.awake)
    assert saved


@pytest.mark.parametrize("mbps", [0, 0.01])
@pytest.mark.parametrize("replanning", [False, True])
@pytest.mark.parametrize("speeds", [(2, 20), (20, 2)])
def test_at_equal_watts_the_most_capacity_stays_awake(mbps, replanning, speeds):
    links = [link(f"ab{speed}", speed, delay=speed) for speed in speeds]
    wanted = problem([*links, "bc", "cd", "da"], {"ab": mbps, "cd": 1}, protection="link")
    all_awake = planned(replace(wanted, pinned=frozenset(wanted.network.link_by_id))).plan
    result = planned(replace(wanted, previous=all_awake if replanning else None))
    assert result.plan.awake == {"ab20", "bc", "cd", "da"}


def test_a_route_that_must_move_avoids_a_narrow_link_although_the_way_is_shorter():
    ways = [link("ab", 10), link("bd"), link("ac", delay=2), link("cd")]
    before = planned(problem([link("ad"), *ways], {"ad": 1})).plan
    assert before.awake == {"ad"}
    wanted = problem(ways, {"ad": 1})
    after = planned(replace(wanted, previous=before, pinned=frozenset(wanted.network.link_by_id))).plan
    assert [path.links for path in after.routes[0].paths] == [("ac", "cd")]


def test_a_larger_network_keeps_a_tight_delay_bound():
    wanted = mesh(60, 1500, 0.2, max_stretch=2.0)
    greedy = planned(wanted, "greedy")
    green = planned(replace(wanted, previous=greedy.plan))
    assert greedy.evaluation.ok
    assert green.evaluation.ok
    assert len(green.plan.awake) <= len(greedy.plan.awake) < len(wanted.network.links)


def test_progress_rises_to_the_end():
    reported = []
    planned(replace(mesh(10, 40), progress=lambda task, done: reported.append(done)))
    assert reported == sorted(reported)
    assert (reported[0], reported[-1]) == (0, 1)


def test_the_plan_does_not_depend_on_the_process():
    script = (
        "from tests.planners.cases import *\n"
        "plans = [planned(random_problem(seed, 8, 7)).plan for seed in (3, 4, 5)]\n"
        "print([(plan.cables_on, plan.routes) for plan in plans])"
    )
    outputs = {
        subprocess.check_output(
            [sys.executable, "-c", script],
            env=os.environ | {"PYTHONHASHSEED": seed},
            cwd=Path(__file__).parents[2],
        )
        for seed in "12"
    }
    assert len(outputs) == 1
