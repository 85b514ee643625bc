"""A replan changes only the routes and detours that it must."""

from dataclasses import replace
from itertools import pairwise

import pytest

from odl_green.model.evaluate import evaluate
from odl_green.model.network import Arc
from odl_green.model.plan import Detour, Path, Plan, Route
from tests.planners.cases import link, mesh, planned, problem


def arcs(nodes):
    return tuple(Arc("".join(sorted(hop)), hop[0]) for hop in pairwise(nodes))


def plan_of(*ways, detours=()):
    routes = [
        Route(way[0], way[-1], 0, (Path(tuple(way), tuple(a.link for a in arcs(way))),)) for way in ways
    ]
    return Plan("green", {}, tuple(routes), detours=detours)


def replanned(wanted, previous):
    """With every link held awake."""
    return planned(replace(wanted, previous=previous, pinned=frozenset(wanted.network.link_by_id))).plan


def ways(plan):
    return {"".join(path.nodes) for route in plan.routes for path in route.paths}


def test_a_broken_path_joins_those_that_stay_although_another_is_a_little_quicker():
    wanted = problem(["ab", "bc", "cd", link("bd", delay=1.9)], {"ad": 1, "bd": 1})
    assert ways(replanned(wanted, plan_of("ad", "bcd"))) == {"abcd", "bcd"}


def test_a_broken_detour_keeps_its_first_hop_although_another_way_is_a_hop_shorter():
    wanted = problem("ab ac cd de be af bf df", {"ab": 1}, protection="link")
    previous = plan_of("ab", detours=(Detour(Arc("ab", "a"), arcs("acdeb")),))
    pinned = frozenset(wanted.network.link_by_id) - {"de", "be"}
    plan = planned(replace(wanted, previous=previous, pinned=pinned)).plan
    assert plan.awake == pinned
    assert Detour(Arc("ab", "a"), arcs("acdfb")) in plan.detours


def test_a_detour_for_one_destination_stays_while_other_links_sleep():
    ring = frozenset({"ab", "bc", "cd", "ad"})
    own = Detour(Arc("ab", "a"), arcs("adc"), "c")
    wanted = problem("ab bc cd ad bd", {"ac": 1}, protection="link", pinned=ring)
    around = Detour(Arc("bd", "b"), arcs("bcd"))
    plan = planned(replace(wanted, previous=plan_of("abc", detours=(own, around)))).plan
    assert "bd" not in plan.awake
    assert own in plan.detours


@pytest.mark.parametrize("scale", [2.0, 2.6])
def test_few_of_the_routes_that_move_for_a_cut_could_have_stayed(scale):
    calm = mesh(10, 90, 0.5, max_stretch="none")
    before = replanned(calm, None)
    busy = mesh(10, 90, scale, max_stretch="none")
    after = replanned(busy, before)
    moved = [at for at, route in enumerate(after.routes) if route.paths != before.routes[at].paths]

    def could_stay(at):
        routes = list(after.routes)
        routes[at] = routes[at]._replace(paths=before.routes[at].paths)
        return not evaluate(busy, replace(after, routes=tuple(routes))).violations

    assert moved
    assert not evaluate(busy, after).violations
    assert sum(map(could_stay, moved)) <= 1
