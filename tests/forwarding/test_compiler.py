import random
from dataclasses import replace
from ipaddress import IPv4Address, IPv4Network

import networkx as nx
import pytest

from odl_green.forwarding.intent import Intent
from odl_green.forwarding.labels import Labels
from odl_green.forwarding.meters import meters
from odl_green.forwarding.pipeline import EXIT, LABELS, STEERING, is_ingress
from odl_green.forwarding.rules import ARP, IPV4, Group, Rule
from odl_green.forwarding.update import plan_update
from odl_green.forwarding.walker import Packet, installed_detours, installed_routes
from odl_green.model.fabric import Edge, Port
from tests.forwarding.checks import Unfolding, check_update, traffic, walker_of
from tests.forwarding.fabrics import (
    fabric_of,
    installed_for,
    path,
    random_detours,
    random_fabric,
    random_routes,
    ring,
    route,
    without,
    writes_of,
)

A, A2, B, C = Port("s0", 1), Port("s0", 9), Port("s1", 1), Port("s2", 1)
EDGES = (
    Edge(A, IPv4Network("10.0.0.0/16")),
    Edge(A, IPv4Network("10.9.0.0/24")),
    Edge(A2, IPv4Network("10.0.7.0/24")),
    Edge(B, IPv4Network("10.0.0.0/24")),
    Edge(A, IPv4Network("10.0.0.5/32")),
    Edge(C, IPv4Network("0.0.0.0/0"), IPv4Address("10.0.0.254")),
)
CAMPUS = Intent(replace(ring(4), edges=EDGES))


def outcome(tables, intent, port, eth_type, address):
    (trace,) = walker_of(tables, intent).walk(port, Packet(eth_type, IPv4Address(address)))
    return trace.at if trace.fate == "delivered" else None


@pytest.mark.parametrize(
    ("port", "eth_type", "address", "expected"),
    [
        (C, IPV4, "10.0.3.1", A),
        (C, IPV4, "10.9.0.1", A),
        (C, IPV4, "10.0.7.1", A2),
        (A, IPV4, "10.0.7.1", A2),
        (A2, ARP, "10.0.3.1", A),
        (C, IPV4, "10.0.0.6", B),
        (B, IPV4, "10.0.0.5", A),
        (A, IPV4, "10.0.0.5", None),
        (B, IPV4, "192.0.2.1", C),
        (B, IPV4, "10.0.0.254", C),
        (B, ARP, "10.0.0.254", C),
        (B, ARP, "192.0.2.1", None),
        (C, IPV4, "192.0.2.1", None),
        (Port("s0", 8), IPV4, "10.0.0.6", None),
    ],
)
def test_the_longest_prefix_wins(port, eth_type, address, expected):
    assert outcome(installed_for(CAMPUS), CAMPUS, port, eth_type, address) == expected


def test_no_packet_follows_a_shorter_prefix_while_rules_go_in():
    unfolding = Unfolding({}, check_update({}, CAMPUS).steps, CAMPUS)
    assert set().union(*(unfolding.faults(*each) for each in traffic(CAMPUS))) == {"no rule"}


def test_an_unreachable_prefix_does_not_follow_a_shorter_one():
    cut_off = Intent(without(CAMPUS.fabric, "0-1", "1-2"))
    assert outcome(installed_for(cut_off, installed_for(CAMPUS)), cut_off, C, IPV4, "10.0.0.6") is None


def test_a_prefix_that_longer_ones_cover_gets_no_rule():
    prefixes = {A: "10.0.0.0/24", B: "10.0.0.0/25", C: "10.0.0.128/25"}
    edges = [Edge(port, IPv4Network(prefix)) for port, prefix in prefixes.items()]
    assert {dst for _, dst in meters(edges).values()} == {"s1", "s2"}


def test_each_packet_between_switches_is_metered_once_for_its_pair():
    walker, metered, hit = walker_of(installed_for(CAMPUS), CAMPUS), meters(EDGES), set()
    for port, target in traffic(CAMPUS):
        (trace,) = walker.walk(port, target.probe)
        counted = [(switch, key.cookie) for switch, key in trace.rules if (switch, key.cookie) in metered]
        crosses = target.eth_type == IPV4 and port.switch != target.port.switch
        assert [metered[each] for each in counted] == [(port.switch, target.port.switch)] * crosses
        hit.update(counted)
    assert hit == metered.keys()


def test_ingress_rules_match_only_edge_ports_and_keep_their_keys():
    def ingress(tables):
        return {(switch, key) for switch in tables for key in tables[switch].rules if is_ingress(key)}

    tables = installed_for(CAMPUS)
    assert {Port(switch, key.match.in_port) for switch, key in ingress(tables)} == {A, A2, B, C}
    update = check_update(
        tables, replace(CAMPUS, routes=[route(5, path(0, 3, 2, 1, share=0.5), path(0, 1, share=0.5))])
    )
    assert ingress(update.target) == ingress(tables)


def test_a_transit_switch_holds_nothing_for_each_demand():
    def rules_at_hub(sources):
        pairs = [(0, 1), (1, 2), (2, 3), *((0, 4 + each) for each in range(sources))]
        tables = installed_for(Intent(fabric_of(pairs, hosts=[3, *range(4, 4 + sources)])))
        return len(tables["s1"].rules)

    # One more for each destination, although the pairs grow as the square.
    assert rules_at_hub(12) - rules_at_hub(2) == 10


def test_a_route_may_turn_back_on_its_link():
    tables = check_update({}, Intent(ring(5), [route(1, path(0, 1, 2, 1, 0, 4))])).target
    assert len(installed_routes(tables, ring(5))) == 5 * 4 - 1, "a plan cannot adopt such a route"


def test_parallel_links_are_told_apart():
    fabric = fabric_of([(0, 1), (1, 2), (1, 2), (2, 3)], hosts=[0, 3])
    first = path(0, 1, 2, 3, share=0.5)
    split = route(0.0, first, first._replace(links=("0-1", "1-2'", "2-3")))
    assert split in installed_routes(installed_for(Intent(fabric, [split])), fabric)


def test_a_path_that_is_gone_leaves_its_share_to_the_others():
    fabric = without(ring(4), "0-1")
    tables = installed_for(Intent(fabric, [route(1, path(0, 1, share=0.9), path(0, 3, 2, 1, share=0.1))]))
    assert route(0.0, path(0, 3, 2, 1)) in installed_routes(tables, fabric)


@pytest.mark.parametrize("seed", range(5))
def test_adopting_the_installed_routes_and_detours_writes_nothing(seed):
    rng = random.Random(seed)
    fabric = random_fabric(rng, 10)
    tables = installed_for(Intent(fabric, random_routes(fabric, rng), detours=random_detours(fabric, rng)))
    shuffled = replace(fabric.network, nodes=fabric.network.nodes[::-1], links=fabric.network.links[::-1])
    routes, detours = installed_routes(tables, fabric), installed_detours(tables, fabric)
    assert plan_update(tables, Intent(replace(fabric, network=shuffled), routes, detours=detours)).steps == ()


def test_a_small_change_of_shares_writes_nothing_and_a_large_one_only_the_ingress():
    def split(share):
        return Intent(ring(4), [route(1, path(0, 1, 2, share=share), path(0, 3, 2, share=1 - share))])

    tables = installed_for(split(1 / 3))
    assert plan_update(tables, split(0.336)).steps == ()
    writes = writes_of(check_update(tables, split(0.5)))
    assert [(each.switch, type(each.entry), each.remove) for each in writes] == [
        ("s0", Group, False),
        ("s0", Rule, False),
        ("s0", Group, True),
    ]


def next_hops(tables):
    return {
        (switch, key): rule.write_metadata
        for switch in tables
        for key, rule in tables[switch].rules.items()
        if key.match.mpls_label in LABELS["node"] and rule.goto_table == EXIT
    }


def test_a_link_that_sleeps_touches_only_the_entries_whose_next_hop_changes():
    fabric = fabric_of(nx.convert_node_labels_to_integers(nx.grid_2d_graph(4, 4)).edges)
    link = fabric.network.link_by_id["5-6"]
    old, new = Intent(fabric, protect=False), Intent(without(fabric, link.id), protect=False, draining=[link])
    tables = installed_for(old)
    update = check_update(tables, new)
    before, later = next_hops(tables), next_hops(update.target)
    assert before.keys() == later.keys(), "labels are stable"
    written = [(each.switch, each.entry.key) for each in writes_of(update) if each.entry.key.table != EXIT]
    assert sorted(written) == sorted(place for place in before if before[place] != later[place])
    assert 0 < len(written) < len(before) / 4


@pytest.mark.parametrize("seed", range(3))
def test_no_change_of_links_or_routes_rewrites_the_classification(seed):
    rng = random.Random(seed)
    fabric = random_fabric(rng, 8)
    tables = installed_for(Intent(fabric, random_routes(fabric, rng), broadcast=True))
    fewer = without(fabric, *rng.sample(sorted(fabric.network.link_by_id), 4))
    writes = writes_of(plan_update(tables, Intent(fewer, random_routes(fewer, rng), broadcast=True)))
    assert {each.entry.key.table for each in writes if isinstance(each.entry, Rule)} == {STEERING, EXIT}


def test_a_name_keeps_its_label_when_another_comes_that_hashes_to_it():
    span = range(100, 117)
    assert Labels(span).of("a") == Labels(span).of("b")
    labels = Labels(span, [("b", Labels(span).of("b"))])
    assert (labels.of("a"), labels.of("b")) == (101, 100)


def test_one_pair_that_moves_leaves_the_tree_to_the_many_that_pass_its_source():
    fabric = fabric_of([(0, 1), (1, 2), (0, 3), (2, 3), (0, 4), (0, 5), (0, 6)], hosts=[0, 2, 4, 5, 6])
    passing = [route(1, path(src, 0, 1, 2)) for src in (4, 5, 6)] + [route(1, path(2, 3, 0))]
    tables = installed_for(Intent(fabric, [*passing, route(1, path(0, 1, 2))], protect=False))
    update = check_update(tables, Intent(fabric, [*passing, route(1, path(0, 3, 2))], protect=False))
    steered = [each.switch for each in writes_of(update) if each.entry.key.table == STEERING]
    assert sorted(steered) == ["s0", "s3"]
