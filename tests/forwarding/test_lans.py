"""LANs, IPv6, and what is flooded."""

import random
from dataclasses import replace
from ipaddress import ip_address, ip_network

import networkx as nx
import pytest

from odl_green.forwarding.intent import Intent
from odl_green.forwarding.meters import flood_meters, meters, unlisted_cookies
from odl_green.forwarding.rules import ARP, IPV4, IPV6
from odl_green.forwarding.steps import after
from odl_green.forwarding.update import plan_update
from odl_green.forwarding.walker import Packet, Wiring, installed_routes, ports_in_use
from odl_green.model.fabric import Edge, Port
from tests.forwarding.checks import check_update, fates, flood_faults, floods, walker_of
from tests.forwarding.fabrics import (
    fabric_of,
    installed_for,
    port_of,
    random_fabric,
    ring,
    without,
)
from tests.forwarding.test_every_state import sleep_and_wake

RED, RED_2, RED_GATEWAY = Port("s0", 1), Port("s1", 1), Port("s2", 1)
BLUE, BLUE_GATEWAY = Port("s3", 1), Port("s2", 9)
EDGES = (
    Edge(RED, ip_network("172.20.1.10/32"), lan="red"),
    Edge(RED, ip_network("fd00::10/128"), lan="red"),
    Edge(RED_2, ip_network("172.20.1.11/32"), lan="red"),
    Edge(RED_2, ip_network("fd00::11/128"), lan="red"),
    Edge(RED_GATEWAY, ip_network("0.0.0.0/0"), ip_address("172.20.1.1"), "red"),
    Edge(RED_GATEWAY, ip_network("::/0"), ip_address("fe80::1"), "red"),
    Edge(BLUE, ip_network("172.20.2.10/32"), lan="blue"),
    Edge(BLUE_GATEWAY, ip_network("0.0.0.0/0"), ip_address("172.20.2.1"), "blue"),
)
OFFICE = Intent(replace(ring(5), edges=EDGES))
ICMPV6, UDP = 58, 17


def reached(intent, port, eth_type, address, **fields):
    packet = Packet(eth_type, ip_address(address), **fields)
    traces = walker_of(installed_for(intent), intent).walk(port, packet)
    return sorted(each.at for each in traces if each.fate == "delivered" and each.packet == packet)


@pytest.mark.parametrize(
    ("port", "eth_type", "address", "expected"),
    [
        (RED, IPV4, "172.20.1.11", [RED_2]),
        (RED, IPV4, "172.20.2.10", [RED_GATEWAY]),
        (BLUE_GATEWAY, IPV4, "172.20.2.10", [BLUE]),
        (BLUE, IPV4, "172.20.1.10", [BLUE_GATEWAY]),
        (BLUE, ARP, "172.20.2.1", [BLUE_GATEWAY]),
        (BLUE, ARP, "172.20.1.1", []),
        (RED, IPV6, "fd00::11", [RED_2]),
        (RED, IPV6, "2001:db8::1", [RED_GATEWAY]),
        (RED, IPV6, "fe80::1", [RED_GATEWAY]),
        (RED, IPV6, "fe80::2", [RED_2, RED_GATEWAY]),
        (BLUE, IPV6, "fd00::11", []),
    ],
)
def test_a_packet_stays_in_its_lan(port, eth_type, address, expected):
    assert reached(OFFICE, port, eth_type, address) == expected


def test_without_broadcast_only_neighbour_discovery_is_flooded():
    assert reached(OFFICE, RED, IPV6, "ff02::1:ff00:11", ip_proto=ICMPV6, multicast=True) == [
        RED_2,
        RED_GATEWAY,
    ]
    assert RED_2 not in reached(OFFICE, RED, IPV6, "ff02::fb", ip_proto=UDP, multicast=True)
    assert reached(OFFICE, RED, ARP, "172.20.1.10", multicast=True) == []
    assert reached(replace(OFFICE, broadcast=True), RED, ARP, "172.20.1.10", multicast=True) == [
        RED_2,
        RED_GATEWAY,
    ]


def test_a_frame_that_labels_would_corrupt_and_a_hosts_own_labels_are_dropped():
    intent = replace(OFFICE, broadcast=True)
    for eth_type in 0x8100, 0x05FF, 0x88B5:
        assert reached(intent, RED, eth_type, "172.20.1.11", multicast=True) == []
    walker = walker_of(installed_for(intent), intent)
    (inside,) = walker.walk(RED, Packet(IPV4, ip_address("172.20.1.11")))
    (forged,) = walker.walk(BLUE, inside.packet._replace(labels=inside.hops[0].labels))
    assert (forged.fate, forged.hops) == ("no rule", ())


@pytest.mark.parametrize(("depth", "protect"), [(3, True), (2, True), (1, False)])
def test_lans_work_at_any_depth_and_through_any_change(depth, protect):
    edges = tuple(edge for edge in EDGES if depth == 3 or edge.prefix.version == 4)
    fabric, rng = replace(fabric_of(nx.wheel_graph(5).edges), edges=edges), random.Random(depth)
    awake, asleep = sleep_and_wake(fabric, rng, max_depth=depth, protect=protect)
    tables = check_update(installed_for(awake), asleep).target
    assert {each[:2] for each in installed_routes(tables, asleep.fabric)} == set(meters(edges).values())
    assert ("s0", "s3") not in meters(edges).values()


def test_floods_need_room_for_a_second_label():
    assert plan_update({}, replace(OFFICE, max_depth=2)).refused.kind == "depth"
    shallow = replace(OFFICE, max_depth=2, protect=False, broadcast=True)
    assert flood_faults(installed_for(shallow), shallow) == set()


def test_each_flooded_frame_is_counted_once_and_crosses_no_link_twice():
    intent = replace(OFFICE, broadcast=True)
    walker, counting = walker_of(installed_for(intent), intent), flood_meters(EDGES, True)
    for port, frame, _ in floods(intent):
        traces = walker.walk(port, frame)
        hit = {(switch, key.cookie) for trace in traces for switch, key in trace.rules}
        assert (len(hit & counting), hit & meters(EDGES).keys()) == (1, set())
        crossings = {trace.hops[: at + 1] for trace in traces for at in range(len(trace.hops))}
        assert len(crossings) == len({each[-1].port for each in crossings})


def test_unicast_to_an_unlisted_address_is_counted():
    intent = Intent(without(ring(3), "0-2", "1-2"))
    walker = walker_of(installed_for(intent), intent)

    def counted(*packet, **fields):
        (trace,) = walker.walk(RED, Packet(*packet, **fields))
        return any(key.cookie in unlisted_cookies(RED) for _, key in trace.rules)

    stranger = ip_address("10.0.0.77")
    assert counted(IPV4, stranger)
    assert counted(ARP, stranger)
    assert not counted(ARP, stranger, multicast=True)
    assert not counted(IPV4, ip_address("10.0.0.2")), "that edge is listed, but cut off"


@pytest.mark.parametrize("seed", range(8))
def test_a_flood_arrives_once_in_every_state_and_keeps_no_link_awake(seed):
    rng = random.Random(seed)
    fabric = random_fabric(rng, rng.randint(4, 7), hosts=3)
    awake, asleep = sleep_and_wake(fabric, rng, broadcast=True)
    tables = installed_for(awake)
    for intent in asleep, awake:
        for step in plan_update(tables, intent).steps:
            for write in rng.sample(step.writes, len(step.writes)):
                tables = after(tables, [write])
                assert rng.random() < 0.7 or flood_faults(tables, intent) == set()
        assert flood_faults(tables, intent, Wiring.of(intent.fabric)) == set()
        assert not {port_of(fabric, link.id) for link in intent.draining} & ports_in_use(tables)
        assert plan_update(tables, intent).steps == ()


@pytest.mark.parametrize("graph", [nx.cycle_graph(5), nx.complete_graph(4), nx.wheel_graph(6)], ids=str)
def test_a_flood_goes_round_a_cut_and_never_loops_after_two(graph):
    fabric = fabric_of(graph.edges)
    intent = Intent(fabric, broadcast=True)
    tables, ports = installed_for(intent), [port_of(fabric, link) for link in fabric.network.link_by_id]
    for first, second in zip(ports, [*ports[2:], *ports[:2]], strict=True):
        assert flood_faults(tables, intent, Wiring.of(fabric).without(first)) == set()
        assert flood_faults(tables, intent, Wiring.of(fabric).without(first, second)) <= {"not once each"}


@pytest.mark.parametrize("known", [True, False])
@pytest.mark.parametrize("seed", range(5))
def test_floods_go_on_from_and_to_a_frozen_switch(seed, known):
    rng = random.Random(seed)
    fabric = random_fabric(rng, 6)
    awake, asleep = sleep_and_wake(fabric, rng, broadcast=True)
    tables, stuck = installed_for(awake), fabric.edges[0].port.switch
    intent = replace(asleep, frozen=frozenset([stuck]))
    target = {
        **tables,
        **installed_for(intent, {s: each for s, each in tables.items() if known or s != stuck}),
    }
    assert flood_faults(target, intent) == set()
    assert fates(target, intent) == {"delivered"}
