from itertools import combinations

import pytest

from odl_green.model.network import Arc
from odl_green.planners.papers.mptcp.stack import paper_stack
from tests.papers.networks import network, paths, problem, random_problem, solved

THREE_WAYS = network("s-a a-t s-b:2 b-t s-c:3 c-t")


@pytest.mark.parametrize(
    ("path", "node_sids", "adjacency"),
    [
        ("ABDGIST", "DIT", None),
        ("ALKNQT", "KQ", "QT"),
        # The paper's Table 7.
        ("ABCNQ", "CQ", None),
        ("ALMORQ", "MR", "RQ"),
        ("ALMPS", "MS", None),
        ("ABCNRS", "CR", "RS"),
        ("ABDGI", "DI", None),
        ("ALKNQI", "KQ", "QI"),
        ("AJMPSI", "MS", "SI"),
    ],
)
def test_the_papers_label_stacks(path, node_sids, adjacency):
    named = [
        (sid.kind, sid.piece[-1] if sid.kind == "node" else "".join(sid.piece)) for sid in paper_stack(path)
    ]
    assert named == [("node", node) for node in node_sids] + [("adjacency", adjacency)] * bool(adjacency)


def test_the_papers_two_candidates_of_cost_9_and_13():
    first, second = "A-B B-D:2 D-G G-I:2 I-S S-T:2", "A-L:3 L-K:2 K-N:3 N-Q:2 Q-T:3"
    others = "B-C:4 C-N:4 L-M:4 M-O:4 O-R:4 R-Q:4 M-P:4 P-S:4 N-R:4 R-S:4 Q-I:4 A-J:4 J-M:4"
    plan = solved("sr-mptcp", problem(network(f"{first} {second} {others}"), [("A", "T", 100)])).plan
    assert list(paths(plan, "A", "T")) == ["ABDGIST", "ALKNQT"]
    assert plan.details["paper_stack"]["max_depth"] == 3


def test_subflow_paths_share_no_link_and_no_node_on_the_way():
    compared = 0
    for seed in range(40):
        for route in solved("sr-mptcp", random_problem(seed, most_mbps=600)).plan.routes:
            for one, other in combinations(route.paths, 2):
                assert set(one.nodes[1:-1] + one.links).isdisjoint(other.nodes[1:-1] + other.links)
                compared += 1
    assert compared > 50


def test_shares_follow_each_paths_tightest_link():
    case = problem(THREE_WAYS, [("s", "t", 100)], background={Arc("a-t", "a"): 500, Arc("s-b", "s"): 500})
    assert paths(solved("sr-mptcp", case).plan, "s", "t") == {"sat": 0.25, "sbt": 0.25, "sct": 0.5}


@pytest.mark.parametrize(("mbps", "path"), [(300, "sat"), (600, "sbt"), (900, "sct")])
def test_a_single_path_is_the_first_candidate_with_room(mbps, path):
    others = {Arc("a-t", "a"): 500, Arc("s-b", "s"): 200}
    case = problem(THREE_WAYS, [("s", "t", mbps)], background=others, max_paths=1)
    assert paths(solved("sr-mptcp", case).plan, "s", "t") == {path: 1}


def test_a_pair_that_sends_nothing_yet_already_has_its_paths():
    plan = solved("sr-mptcp", problem(THREE_WAYS, [("s", "t", 0)], max_paths=2)).plan
    assert paths(plan, "s", "t") == {"sat": 0.5, "sbt": 0.5}
    assert plan.awake == {"s-a", "a-t", "s-b", "b-t"}


def test_congestion_reroutes_over_new_candidates():
    # The first candidate takes m, so no second one exists until its full link is left out.
    case = problem(network("s-m m-t m-x x-t"), [("s", "t", 500)], background={Arc("m-t", "m"): 800})
    plan = solved("sr-mptcp", case).plan
    assert paths(plan, "s", "t") == {"smxt": 1}
    assert (plan.details["directions_congested_before_rerouting"], plan.details["demands_rerouted"]) == (1, 1)
    assert not any(plan.details["congestion_index"].values())


def test_shares_in_force_stay_until_they_congest():
    def shares(others_mbps, previous):
        others = {Arc("a-t", "a"): others_mbps}
        case = problem(THREE_WAYS, [("s", "t", 600)], background=others, previous=previous, max_paths=2)
        return solved("sr-mptcp", case).plan

    even = shares(0, None)
    assert paths(shares(500, even), "s", "t") == {"sat": 0.5, "sbt": 0.5}
    assert paths(shares(750, even), "s", "t") == {"sat": 0.2, "sbt": 0.8}


def test_link_energy_and_the_congestion_index():
    case = problem(network("a-b b-c c-d"), [("a", "b", 900), ("c", "b", 250)], max_utilization=0.8)
    details = solved("sr-mptcp", case).plan.details
    assert details["link_energy"] == pytest.approx({"a-b": 0.1, "b-c": 0.75, "c-d": 1})
    assert details["links_over_60_percent_energy"] == pytest.approx(2 / 3)
    assert details["congestion_index"] == {"a-b": 1, "b-c": 0, "c-d": 0}


def test_a_long_shortest_path_is_deep_in_the_papers_stack_and_one_label_in_ours():
    line = network("a-b b-c c-d d-e e-f f-g g-h h-i")
    details = solved("sr-mptcp", problem(line, [("a", "i", 1), ("a", "c", 1)])).plan.details
    assert details["paper_stack"] == {
        "mean_depth": 2.5,
        "max_depth": 4,
        "within_5": 1,
        "within_3": 0.5,
        "keeps_to_its_path": 1,
    }
    assert details["shortest_stack"] == {"mean_depth": 1, "max_depth": 1, "within_5": 1, "within_3": 1}


def test_a_piece_that_is_not_the_shortest_path_would_be_misrouted():
    details = solved("sr-mptcp", problem(THREE_WAYS, [("s", "t", 1)])).plan.details
    assert details["paper_stack"]["keeps_to_its_path"] == pytest.approx(1 / 3)
