import itertools
import random

import networkx as nx
import pytest

from odl_green.forwarding.encoding import Segment, encode
from odl_green.forwarding.segments import label_stacks
from odl_green.model.graphs import bridges
from odl_green.model.paths import ShortestPaths
from odl_green.model.plan import Plan
from tests.forwarding.fabrics import fabric_of, path, random_fabric, random_path, ring, route


def followed(paths, arc, segments):
    arcs = [arc]
    for segment in segments:
        here = paths.far[arcs[-1]]
        if segment.kind == "node":
            arcs += paths.path(here, segment.node)
        else:
            assert segment.node == here
            arcs += followed(paths, type(arc)(segment.link, here), segment.onward) if segment.link else []
    return arcs


def fewest_by_brute_force(paths, arcs):
    def is_segment(piece):
        return len(piece) == 1 or piece == paths.path(piece[0].src, paths.far[piece[-1]])

    for count in itertools.count():
        for cuts in itertools.combinations(range(2, len(arcs)), count):
            bounds = itertools.pairwise((1, *cuts, len(arcs)))
            if len(arcs) == 1 or all(is_segment(arcs[start:end]) for start, end in bounds):
                return count + 1
    return None


def test_stacks_are_right_the_shortest_and_within_the_depth():
    lengths = set()
    for seed in range(60):
        rng = random.Random(seed)
        network = random_fabric(rng, 12).network
        paths = ShortestPaths(network)
        for _ in range(8):
            arcs = tuple(random_path(network, *rng.sample(list(network.node_by_id), 2), rng).arcs())
            whole = encode(paths, arcs)
            assert len(whole.segments) == fewest_by_brute_force(paths, arcs)
            lengths.add(len(whole.segments))
            for depth in 1, 2, 3:
                stack = encode(paths, arcs, depth)
                assert tuple(followed(paths, *stack)) == arcs
                assert (stack == whole) == (len(whole.segments) <= depth)
                segments = stack.segments
                while segments:
                    assert len(segments) <= depth
                    segments = segments[-1].onward
    assert lengths >= {1, 2, 3, 4, 5}


@pytest.mark.parametrize("seed", range(10))
def test_trees_and_detours_are_shortest_and_only_bridges_have_no_detour(seed):
    network = random_fabric(random.Random(seed), 12).network
    paths = ShortestPaths(network)
    graph = nx.MultiGraph([(link.a, link.b, link.id) for link in network.links])
    for link in network.links:
        detour = paths.detour(link.arcs[0])
        if link.id in bridges(network.links):
            assert detour == ()
        else:
            rest = nx.restricted_view(graph, [], [(link.a, link.b, link.id)])
            assert len(detour) == nx.shortest_path_length(rest, link.a, link.b)
            assert link.id not in {arc.link for arc in detour}
    for src, lengths in nx.shortest_path_length(graph):
        assert {dst: len(paths.path(src, dst)) for dst in lengths} == lengths


def stacks_for(fabric, each, asleep=(), max_depth=3):
    cables = {link.id: int(link.id not in asleep) for link in fabric.network.links}
    (found,) = label_stacks(fabric.network, Plan("test", cables, (route(1, each),)), max_depth).values()
    return found[0]


def test_node_sids_follow_the_links_that_are_awake():
    long_way = path(0, 6, 5, 4, 3, 2, 1)
    assert stacks_for(ring(7), long_way).segments == (Segment("node", "s3"), Segment("node", "s1"))
    assert stacks_for(ring(7), long_way, asleep={"0-1"}).segments == (Segment("node", "s1"),)


def test_a_plan_reports_bindings_past_the_depth():
    stack = stacks_for(fabric_of(nx.complete_graph(7).edges), path(*range(7)), max_depth=2).as_json()
    assert stack["segments"][0] == {"kind": "adjacency", "node": "s1", "link": "1-2"}
    assert (len(stack["segments"]), len(stack["labels"]), stack["bindings"]) == (5, 2, 2)
