"""In a network of many links or pairs, traffic is moved by small changes."""

from itertools import combinations, permutations

from odl_green.control.situation import Memory
from odl_green.model.network import Arc
from tests.control.world import World, route

MESH = " ".join(map("".join, combinations("abcdefghijklmnopqrstu", 2)))
"""It has 210 links."""


def mesh(ways, awake, **options):
    asleep = " ".join(link for link in MESH.split() if link not in awake.split())
    return World(MESH, ways, asleep=asleep, **options)


def shared_link():
    world = mesh("ab abc abd abe", "ab bc bd be")
    assert not world.offer(ab=5, ac=5, ad=5, ae=5).step(search=False).reason
    return world


def test_large_pairs_that_a_full_link_has_slowed_each_get_a_path_of_their_own():
    world = shared_link()
    world.offer(ab=2, ac=32, ad=32, ae=32).step(search=False)
    assert world.ways("ab") == {"ab"}
    assert len(world.wanted) == 6
    assert world.offer(ab=2, ac=80, ad=80, ae=80).peak <= 0.82


def test_demands_that_were_counted_before_the_link_filled_do_not_hide_that_others_are_slowed():
    world = shared_link()
    world.offer(ab=9, ac=35, ad=35, ae=35).step(search=False)
    assert world.offer(ab=9, ac=80, ad=80, ae=80).peak <= 0.9


def test_a_link_that_is_busy_but_not_full_sheds_only_its_largest_pair():
    world = shared_link()
    world.offer(ab=10, ac=50, ad=15, ae=17).step(search=False)
    assert [world.ways(pair) for pair in ("ab", "ac", "ad", "ae")] == [{"ab"}, {"ac"}, {"abd"}, {"abe"}]


def test_a_pair_that_no_one_path_carries_is_split():
    world = shared_link()
    world.offer(ab=2, ac=130, ad=2, ae=2).step(search=False)
    assert len(world.ways("ac")) > 1
    assert world.peak <= 0.9


def test_the_last_resort_wakes_every_link_but_moves_only_what_it_must():
    world = mesh("ab abc fgh", "ab bc fg gh af")
    world.offer(ab=5, ac=5, fh=5).step(search=False)
    world.stuck = True
    world.offer(ab=50, ac=50, fh=5).wait(20, search=False)
    assert not world.asleep
    assert [path.nodes for route in world.memory.goal.routes if route.src == "f" for path in route.paths] == [
        tuple("fgh")
    ]


def test_traffic_stays_on_its_detour_for_the_moment_that_a_link_takes_to_wake():
    world = mesh("ab", "ab ac bc", protection="link")
    world.offer(ab=10).step(search=False)
    world.slow = frozenset(MESH.split())
    world.cut("ab")
    assert world.step(search=False).writes_wait
    assert not world.step(2, search=False).writes_wait
    assert world.ways("ab") == {"acb"}


def test_a_detour_that_is_nearly_full_does_not_start_the_repair_afresh():
    world = mesh("ab ac", "ab ac bc ad bd", protection="link")
    world.offer(ab=40, ac=56).step(search=False)
    world.cut("ab")
    world.stuck = True
    assert world.step(search=False).reason
    decision = world.step(search=False, loads={Arc("ac", "a"): 96.0})
    assert (decision.reason, decision.warning) == (None, None)


SPOKES = "cdefghijklmnopq"
WHEEL = " ".join(["ab", *(hub + each for hub in "ab" for each in SPOKES)])
"""With traffic between all spokes, it has few links but too many pairs to be small."""


def wheel(**options):
    world = World(WHEEL, " ".join(f"{one}a{other}" for one, other in permutations(SPOKES, 2)), **options)
    world.offer(**{one + other: 0.1 for one, other in permutations(SPOKES, 2)})
    assert not world.step(search=False).reason
    return world


def test_with_a_few_hundred_pairs_a_full_link_is_relieved_without_a_split():
    world = wheel()
    world.rates |= {("c", "d"): 70, ("c", "e"): 28}
    assert "margin" not in str(world.step(search=False).reason)
    assert all(len(each.paths) == 1 for each in world.installed)
    world.rates |= {("c", "d"): 85, ("c", "e"): 85}
    assert world.peak < 0.9


def test_with_a_few_hundred_pairs_a_cut_is_repaired_before_room_is_made_for_the_next():
    world = wheel(protection="link")
    world.cut("ac")
    world.rates |= {("d", "e"): 60, ("d", "f"): 1, ("g", "e"): 1}
    before = world.memory.goal.detours
    world.stuck = True
    assert "lost ac" in world.step(search=False).reason.cause
    assert world.memory.goal.detours == before


def test_with_a_few_hundred_pairs_the_last_resort_keeps_the_routes_that_work():
    world = wheel()
    world.ready -= {"ab"}
    world.memory, world.stuck = Memory(), True
    world.installed = tuple(route(f"{each.src}b{each.dst}") for each in world.installed)
    world.rates |= {("c", "d"): 50, ("c", "e"): 50}
    assert "every link wakes" in world.wait(20, search=False).reason.cause
    assert sum("a" in each.paths[0].nodes for each in world.memory.goal.routes) < 30


def test_with_a_few_hundred_pairs_the_first_plan_still_chooses_its_detours():
    world = World(WHEEL, protection="link")
    world.offer(**{one + other: 0.1 for one, other in permutations(SPOKES, 2)}).step(search=False)
    assert world.memory.goal.detours
