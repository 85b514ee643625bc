"""A replan changes only the routes and detours that it must."""

from dataclasses import replace
from itertools import pairwise

from odl_green.model.network import Arc
from odl_green.model.plan import Detour, Path, Plan, Route
from odl_green.planners.core.instance import Instance
from odl_green.planners.core.oracle import Workable
from odl_green.planners.core.plans import routing_of, to_plan
from odl_green.planners.core.routing import quickest
from odl_green.planners.core.take_back import taken_back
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


def test_a_needless_move_is_taken_back_and_one_that_ends_an_overload_is_not():
    instance = Instance(problem("ab ac bc", {"ac": 60, "bc": 50, "ba": 1}))
    old, new = (routing_of(instance, plan_of("ac", *each)) for each in (("bac", "ba"), ("bc", "bca")))
    found = Workable(instance.most, taken_back(instance, instance.most, new, old))
    assert ways(to_plan("green", instance, found, None, {})) == {"ac", "bc", "ba"}


def test_a_few_large_moves_are_made_sooner_than_many_small_ones():
    wanted = mesh(8, 40, protection="none", max_stretch="none", max_utilization=0.25)
    instance = Instance(wanted)
    old = to_plan("green", instance, Workable(instance.most, quickest(instance, instance.most)), None, {})
    assert 0 < len(ways(replanned(wanted, old)) - ways(old)) <= 2
