from collections import Counter

import networkx as nx
import pytest

from odl_green.errors import InputError
from odl_green.formats.generators import fat_tree, gravity, jellyfish
from odl_green.formats.network import load_network
from odl_green.formats.recipes import generated_demands
from odl_green.model.network import Link, Network, Node
from tests.formats.support import quiet, rates


def graph(network):
    return nx.Graph((link.a, link.b) for link in network.links)


@pytest.mark.parametrize(("switches", "degree"), [(3, 2), (4, 3), (5, 3), (7, 5), (25, 3), (50, 6), (9, 2)])
def test_a_jellyfish_is_connected_and_as_regular_as_it_can_be(switches, degree):
    for seed in range(5):
        network = jellyfish(switches, degree, seed=seed)
        assert len(network.links) == graph(network).size() == switches * degree // 2
        assert max(count for _, count in graph(network).degree) == degree
        assert len(graph(network)) == switches
        assert nx.is_connected(graph(network))


def test_the_seed_decides():
    assert jellyfish(20, seed=1) == load_network("jellyfish:20", seed=1, note=quiet) != jellyfish(20, seed=2)
    network = jellyfish(8)
    assert gravity(network, seed=1) == gravity(network, seed=1) != gravity(network, seed=2)


def test_a_fat_tree_has_a_path_through_each_core_switch():
    network = fat_tree(4)
    assert Counter(count for _, count in graph(network).degree) == {4: 12, 2: 8}
    assert {path[2] for path in nx.all_shortest_paths(graph(network), "edge1", "edge8")} == {
        f"core{n}" for n in range(1, 5)
    }
    assert {
        name[:4] for demand in generated_demands("gravity", network, 0, quiet) for name in demand[:2]
    } == {"edge"}


def test_gravity_is_a_product_of_weights_with_the_total_asked_for():
    mbps = rates(gravity(jellyfish(8), 500))
    assert len(mbps) == 56
    assert sum(mbps.values()) == pytest.approx(500)
    assert mbps["s1", "s3"] / mbps["s1", "s4"] == pytest.approx(mbps["s2", "s3"] / mbps["s2", "s4"])
    assert len(rates(generated_demands("gravity:500,pairs=9", jellyfish(8), 0, quiet))) == 9


def test_gravity_fills_the_busiest_link_to_two_fifths_and_skips_islands():
    line = Network("line", tuple(map(Node, "abcd")), (Link("1", "a", "b", 100), Link("2", "b", "c", 100)))
    mbps = rates(gravity(line))
    assert len(mbps) == 6
    cuts = [("ab", "ac"), ("ba", "ca"), ("ac", "bc"), ("ca", "cb")]
    assert max(sum(mbps[tuple(pair)] for pair in cut) for cut in cuts) == pytest.approx(40)


@pytest.mark.parametrize(
    "recipe",
    [
        "jellyfish",
        "jellyfish:x",
        "jellyfish:1",
        "jellyfish:5,degree=9",
        "jellyfish:9,size=3",
        "jellyfish:999999",
        "fat-tree:3",
        "fat-tree:4,4",
        "fat-tree:400",
    ],
)
def test_a_bad_recipe(recipe):
    with pytest.raises(InputError, match=r"write|needs|limit"):
        load_network(recipe)
