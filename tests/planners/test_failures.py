"""Room for a cut: what ``plan --failures --json`` says, checked by code that shares nothing with it."""

import json
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import pairwise

import networkx as nx
import pytest
from typer.testing import CliRunner

from odl_green.cli.app import build_app
from odl_green.model.detours import Detours
from odl_green.model.evaluate import evaluate
from odl_green.model.network import Arc
from odl_green.planners.core.failures.ways_round import MOST_HOPS
from odl_green.studies.plan_json import plan_json
from tests.planners.brute import fewest_links_with_room
from tests.planners.cases import kinds, link, mesh, planned, problem, random_problem

K4 = "ab ac ad bc bd cd"


def protected(links, demands, **settings):
    return problem(links, demands, protection="link", chassis_sleep=False, **settings)


def cut_peaks(solution):
    """From the JSON alone, which must also show that only the switch at the cut acts, by destination."""
    document = plan_json(solution, failures=True)
    links = {each["id"]: each for each in document["links"] if each["awake"]}
    routes = {(each["src"], each["dst"]): each for each in document["routes"]}
    assert [each["link"] for each in document["failures"]] == list(links)
    peaks = {}
    for failure in document["failures"]:
        cut, changed = failure["link"], {(each["src"], each["dst"]): each for each in failure["routes"]}
        if failure["unrouted"]:
            continue
        loads = Counter({arc: mbps for arc, mbps in solution.problem.background.items() if arc.link != cut})
        for pair, route in (routes | changed).items():
            for before, path in zip(routes[pair]["paths"], route["paths"], strict=True):
                at = before["links"].index(cut) if cut in before["links"] else None
                assert path["links"][:at] == before["links"][:at]
                assert (path["nodes"][0], path["nodes"][-1]) == pair
                for name, (src, dst) in zip(path["links"], pairwise(path["nodes"]), strict=True):
                    assert name != cut
                    assert {src, dst} == {links[name]["a"], links[name]["b"]}
                    loads[name, src] += route["mbps"] * path["share"]
        room = {name: k["capacity_mbps"] * k["cables_on"] / k["cables"] for name, k in links.items()}
        peaks[cut] = max((mbps / room[name] for (name, _), mbps in loads.items()), default=0)
        assert failure["peak_utilization"] == pytest.approx(peaks[cut], abs=1e-9)
    return peaks


def all_pinned(wanted):
    return replace(wanted, pinned=frozenset(wanted.network.link_by_id), previous=None)


@pytest.mark.parametrize("seed", range(400, 424))
def test_no_cut_is_over_the_limit_unless_it_is_with_every_link_awake(seed):
    wanted = random_problem(seed, nodes=7, extra_links=7)
    options = {"protection": "link", "one_way": False, "controllers": (), "failure_utilization": 0.9}
    result, awake = planned(wanted, **options), planned(all_pinned(wanted), **options)
    assert kinds(result) <= {"overload", "unrouted"}
    assert Detours(wanted.network, result.plan.detours).named == result.plan.detours
    at_best, uncut = cut_peaks(awake), awake.evaluation.peak_utilization
    assert all(peak <= max(0.9, at_best[cut], uncut) + 1e-6 for cut, peak in cut_peaks(result).items())


@pytest.mark.parametrize("strategy", ["green", "exact", "greedy"])
def test_links_stay_awake_for_the_sake_of_a_cut(strategy):
    wanted = protected("as bs sd sd2 sd3 sd4", {"ad": 60, "sd": 60})
    assert planned(wanted, strategy, failure_utilization="none").evaluation.worst_cut.utilization > 1.19
    assert len(planned(wanted, strategy, failure_utilization=1.2).plan.awake) == 3
    result = planned(wanted, strategy)
    assert len(result.plan.awake) == 4
    assert max(cut_peaks(result).values()) <= 1


def test_the_lower_bound_counts_the_room_for_a_cut():
    result = planned(protected("sd sd2 sd3 sd4 sd5", {"sd": 210}, max_paths=5))
    assert result.plan.details["lower_bound_links"] == len(result.plan.awake) == 4


@pytest.mark.parametrize("mbps", [(30, 30, 30), (60, 60, 10), (70, 20, 70), (55, 55, 55)])
def test_green_and_exact_find_what_brute_force_does(mbps):
    wanted = protected(K4, dict(zip(("ab", "cb", "ad"), mbps, strict=True)), max_paths=1, keep_switches=True)
    fewest = fewest_links_with_room(wanted)
    assert [len(planned(wanted, strategy).plan.awake) for strategy in ("green", "exact")] == [fewest] * 2


def test_traffic_is_divided_by_destination_where_one_detour_has_no_room():
    links = [link("ab", 200), link("ab2", delay=5), link("ab3", delay=5), link("bx", 999), link("by", 999)]
    result = planned(protected(links, {"ax": 90, "ay": 90}, max_stretch=1))
    assert cut_peaks(result)["ab"] == pytest.approx(0.9)
    assert sum(each.dst is not None for each in result.plan.detours) == 1


SQUEEZED = "xa xb ab ac ad bc bd cd", {"xa": 60, "xb": 60, "cd": 5}
"""Both links of x must carry 120 when the other is cut."""


@pytest.mark.parametrize("strategy", ["green", "exact"])
def test_a_cut_that_nothing_can_help_is_reported_and_the_rest_sleeps(strategy):
    result = planned(protected(*SQUEEZED), strategy)
    assert result.evaluation.ok
    assert len(result.plan.awake) == 5
    assert result.evaluation.worst_cut.utilization == pytest.approx(1.2)
    again = planned(replace(result.problem, previous=result.plan), strategy)
    assert again.evaluation.ok
    assert len(again.plan.awake) == 5


def test_the_evaluator_excuses_only_what_it_finds_with_every_link_awake():
    result = planned(protected(*SQUEEZED))
    bare = evaluate(result.problem, replace(result.plan, all_awake=None))
    assert {each.kind for each in bare.violations} == {"cut"}
    assert bare.worst_cut.violation
    wanted = protected("as bs sd sd2 sd3 sd4", {"ad": 60, "sd": 60})
    careless = planned(wanted, failure_utilization="none").plan
    assert not evaluate(wanted, replace(careless, all_awake=planned(all_pinned(wanted)).plan)).ok


def test_the_papers_strategies_report_the_cut_and_are_not_held_to_it():
    result = planned(protected("as bs sd sd2 sd3 sd4", {"ad": 60, "sd": 60}), "shortest")
    assert result.evaluation.ok
    assert max(cut_peaks(result).values()) == pytest.approx(1.2)


@pytest.mark.parametrize("mbps", [82, 130])
@pytest.mark.parametrize("replanning", [False, True])
def test_a_busy_stub_link_does_not_stop_sleep_elsewhere(mbps, replanning):
    wanted = protected(
        ["xa", *(link(name, 999) for name in K4.split())], {"xc": mbps, "bd": 5}, max_utilization=0.8
    )
    result = planned(replace(wanted, previous=planned(all_pinned(wanted)).plan if replanning else None))
    assert len(result.plan.awake) == 5
    assert [each.arc for each in result.evaluation.violations] == [Arc("xa", "x")]
    assert not result.evaluation.avoidable


def test_a_replan_wakes_a_link_for_a_cut_and_keeps_the_detours_that_fit():
    links = [link("ab", 999), link("bc", 999), link("ac", 999), "sa", "sa2", "sa3"]
    calm = planned(protected(links, {"sb": 40, "sc": 40}))
    busy = planned(protected(links, {"sb": 55, "sc": 55}, previous=calm.plan))
    assert busy.plan.awake > calm.plan.awake
    kept = {each for each in calm.plan.detours if each.arc.link in ("ab", "bc", "ac")}
    assert kept <= set(busy.plan.detours)


def test_detours_stay_short_in_an_idle_network():
    wanted = mesh(40, 100, 0.0, max_stretch="none", keep_switches=True)
    plan = planned(replace(wanted, previous=planned(all_pinned(wanted)).plan)).plan
    assert len(plan.awake) < 50
    assert max(len(each.hops) for each in plan.detours) <= MOST_HOPS
    links = [each for each in wanted.network.links if each.id in plan.awake]
    assert nx.is_k_edge_connected(nx.Graph((each.a, each.b) for each in links), 2)


def test_two_plans_made_at_once_are_those_made_alone():
    problems = [protected(*SQUEEZED), mesh(6, 20, 1.0)]
    jobs = [(wanted, strategy) for strategy in ("green", "exact") for wanted in problems]
    with ThreadPoolExecutor(2) as pool:
        together = list(pool.map(lambda job: planned(*job).plan, jobs))
    assert together == [planned(*job).plan for job in jobs]


def test_the_command_lists_each_cut(tmp_path):
    path = tmp_path / "ring.json"
    links = [{"a": a, "b": b, "capacity_mbps": 100} for a, b in ("ab", "bc", "ca", "cx")]
    demands = [{"src": "a", "dst": dst, "mbps": 60} for dst in "bx"]
    path.write_text(
        json.dumps({"nodes": [{"id": node} for node in "abcx"], "links": links, "demands": demands})
    )
    text = CliRunner().invoke(build_app(), ["plan", str(path), "--failures"])
    assert text.exit_code == 0
    assert "120.0% on" in text.stdout
    assert "no lower with every link awake" in text.stdout
    assert "no way round: 60 Mbit/s lost" in text.stdout
    document = json.loads(CliRunner().invoke(build_app(), ["plan", str(path), "--failures", "--json"]).stdout)
    assert document["summary"]["worst_cut_utilization"] == pytest.approx(1.2)
    assert [each["dst"] for each in document["failures"][-1]["unrouted"]] == ["x"]
