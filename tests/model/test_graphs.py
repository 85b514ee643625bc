from math import inf

from odl_green.model.graphs import bridges, components, shortest_delays, strong_components
from tests.planners.cases import link, network


def test_parallel_links_and_rings_are_no_bridges():
    assert bridges(network(["ab", "ab2", "bc", "cd", "de", "ec", "xy"]).links) == {"bc", "xy"}


def test_components_include_lone_nodes():
    assert components("abcd", [link("ac")]) == {"a": 0, "b": 1, "c": 0, "d": 2}
    assert components("", []) == {}


def test_a_strong_component_needs_a_way_back():
    assert strong_components("abc", [("a", "b"), ("b", "a"), ("b", "c")]) == {"a": 0, "b": 0, "c": 1}


def test_delays_take_the_quicker_parallel_link_and_links_of_no_delay():
    net = network([link("ab", delay=5), link("ab2", delay=2), link("bc", delay=0)], spare="z")
    assert shortest_delays(net, ["a"]) == {"a": {"a": 0, "b": 2, "c": 2, "z": inf}}


def test_paths_may_start_or_end_at_a_closed_node_but_not_cross_it():
    delays = shortest_delays(network(["ab", "bc", link("ac", delay=9)]), ["a", "b"], no_transit=["b"])
    assert (delays["a"]["b"], delays["a"]["c"], delays["b"]["c"]) == (1, 9, 1)
