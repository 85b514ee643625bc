"""The loads after a cut, and the detours that they follow."""

from dataclasses import replace
from itertools import pairwise

import pytest

from odl_green.model.detours import Detours
from odl_green.model.failures import Failures
from odl_green.model.network import Arc
from odl_green.model.plan import Detour, Path, Plan, Route
from tests.planners.cases import link, network

RING = network(["ab", "bc", "cd", "de", "ea", link("bx", 200)])


def hops(nodes, net=RING):
    ids = {frozenset((each.a, each.b)): each.id for each in net.links}
    return tuple(Arc(ids[frozenset(ends)], ends[0]) for ends in pairwise(nodes))


def plan(*paths, **changes):
    routes = tuple(
        Route(nodes[0], nodes[-1], 0, (Path(tuple(nodes), tuple(arc.link for arc in hops(nodes))),))
        for nodes in paths
    )
    return replace(Plan("test", dict.fromkeys(RING.link_by_id, 1), routes), **changes)


def after(plan, cut):
    return ["".join(path.nodes) for route in Failures(RING, plan).rerouted(cut) for path in route.paths]


def test_traffic_goes_round_to_the_far_end_and_then_on_its_own_way():
    assert after(plan("abcd"), "bc") == ["abaedcd"]
    assert Failures(RING, plan("abcd")).loads("bc", {("a", "d"): 7}) == dict.fromkeys(hops("abaedcd"), 7)


def test_a_detour_for_one_destination_ends_there_and_leaves_the_others_alone():
    both = plan("abcd", "bc", detours=(Detour(Arc("bc", "b"), hops("baed"), "d"),))
    assert after(both, "bc") == ["abaed", "baedc"]
    loads = Failures(RING, both).loads("bc", {("a", "d"): 7, ("b", "c"): 2})
    assert loads == {Arc("ab", "a"): 7, Arc("cd", "d"): 2} | dict.fromkeys(hops("baed"), 9)


def test_traffic_over_a_bridge_is_carried_as_far_as_the_cut():
    failures = Failures(RING, plan("abx", "xbc"))
    assert failures.loads("bx", {("a", "x"): 5, ("x", "c"): 3}) == {Arc("ab", "a"): 5}
    assert [route.paths for route in failures.rerouted("bx")] == [(), ()]


def test_other_peoples_traffic_stays_and_takes_no_detour():
    others = {Arc("ab", "a"): 50, Arc("ea", "a"): 20}
    failures = Failures(RING, plan("ab"))
    assert failures.peaks({("a", "b"): 10}, others)["ab"] == (pytest.approx(0.3), Arc("ea", "a"))
    assert failures.most_loads({("a", "b"): 10}, others)[Arc("ab", "a")] == 60


def test_a_plan_with_no_traffic_or_no_links_has_empty_cuts():
    assert set(Failures(RING, plan()).peaks({}).values()) == {(0, None)}
    assert Failures(RING, plan("ab", cables_on={})).peaks({("a", "b"): 1}) == {}


MESH = network(["ab", "ac", "cb", link("ad", delay=5), "db"])
AB = Arc("ab", "a")


def test_a_named_detour_comes_before_the_shortest():
    assert Detours(MESH).around(AB) == hops("acb", MESH)
    assert Detours(MESH, [Detour(AB, hops("adb", MESH))]).around(AB) == hops("adb", MESH)


@pytest.mark.parametrize("nodes", ["ab", "ad", "db", "acadb"])
def test_a_detour_that_is_no_way_round_is_ignored(nodes):
    detours = Detours(MESH, [Detour(AB, hops(nodes, MESH)), Detour(AB, hops(nodes, MESH), "b")])
    assert (detours.around(AB), detours.by_destination(AB)) == (hops("acb", MESH), {})


def test_detours_avoid_directions_that_sleep():
    detours = Detours(MESH, [Detour(AB, hops("acb", MESH))], asleep={Arc("cb", "c")})
    assert detours.around(AB) == hops("adb", MESH)
    assert detours.around(Arc("ab", "b")) == hops("bca", MESH)
