"""The pipeline on real switches: they must do what the walker says they do."""

import random
import re
import select
import socket
import struct
import subprocess
import time
from contextlib import ExitStack
from dataclasses import replace
from ipaddress import IPv4Address, IPv4Network

import pytest

from deploy.harness import wait_for
from deploy.harness.lab import PASSWORD, USERNAME
from deploy.harness.stream import numbered_streams
from odl_green.forwarding.intent import Intent
from odl_green.forwarding.meters import meters
from odl_green.forwarding.pipeline import LABELS
from odl_green.forwarding.rules import IPV4
from odl_green.forwarding.update import plan_update
from odl_green.forwarding.walker import Packet, Walker, Wiring
from odl_green.model.fabric import Edge, Fabric, Port
from odl_green.model.network import Arc, Link, Network, Node
from odl_green.odl.controller import Controller
from odl_green.odl.settings import ControllerSettings
from tests.forwarding.fabrics import random_detours, random_routes
from tests.lab.fixtures import lab  # noqa: F401

pytestmark = pytest.mark.lab

HOSTS = (1, 3, 6, 9)
PAIRS = [(a, b) for a in HOSTS for b in HOSTS if a != b]
RING = 11
"""The mesh's first links form a ring."""
SENDER = bytes.fromhex("020000000077")
SOL_PACKET, PACKET_AUXDATA = 263, 8


class Bench:
    def __init__(self, running, controller):
        self.lab, self.controller = running, controller

    def fabric(self, cables):
        links = tuple(Link(each.id, each.a.port.switch, each.b.port.switch, each.mbps) for each in cables)
        nodes = tuple(Node(f"openflow:{number}") for number in self.lab.hosts)
        ports = {
            Arc(each.id, end.port.switch): end.number for each in self.lab.cables for end in (each.a, each.b)
        }
        edges = (
            *(Edge(edge_port(host), IPv4Network(self.lab.address(host))) for host in HOSTS),
            Edge(edge_port(1), IPv4Network("0.0.0.0/0"), IPv4Address(self.lab.address(1))),
            Edge(edge_port(3), IPv4Network("10.0.0.0/23")),
        )
        return Fabric(Network("lab", nodes, links), ports, edges)

    def reach(self, intent):
        spare = set(self.fabric(self.lab.cables).network.links) - set(intent.fabric.network.links)
        update = plan_update(self.controller.installed(), replace(intent, draining=tuple(spare)))
        assert update.refused is None
        for step in update.steps:
            time.sleep(0.2 if step.settle else 0)
            assert self.controller.apply(step, 30) == (), self.controller.reasons
        assert self.controller.installed() == update.target
        return update.target

    def traces(self, tables, wiring, pair):
        packet = Packet(IPV4, IPv4Address(self.lab.address(pair[1])))
        return Walker(tables, wiring).walk(edge_port(pair[0]), packet)

    def silent_pairs(self):
        """With full-size packets, and with addresses resolved afresh."""
        for host in HOSTS:
            self.lab.run("ip", "neigh", "flush", "all", host=host)
        ping = "ping", "-q", "-c1", "-W3", "-s1472", "-Mdo"
        return [
            (a, b)
            for a, b in PAIRS
            if " 1 received" not in self.lab.run(*ping, self.lab.address(b), host=a, check=False)
        ]

    def connect(self, pair, times):
        """Each connection has a port of its own, so a select group spreads them."""
        with ExitStack() as sockets:
            with self.lab.on_host(pair[1]):
                server = sockets.enter_context(
                    socket.create_server((self.lab.address(pair[1]), 0), backlog=times)
                )
            with self.lab.on_host(pair[0]):
                for _ in range(times):
                    sockets.enter_context(socket.create_connection(server.getsockname(), timeout=3))

    def packets(self, switch, group, bucket):
        counters = self.lab.ofctl("dump-group-stats", number(switch), f"group_id={group}")
        return int(re.search(rf"bucket{bucket}:packet_count=(\d+)", counters)[1])

    def exercise(self, tables, wiring):
        """Sends TCP between all hosts, and waits until every bucket on the walker's ways has counted some."""
        traces = [trace for pair in PAIRS for trace in self.traces(tables, wiring, pair)]
        before = {bucket: self.packets(*bucket) for trace in traces for bucket in trace.buckets}
        for pair in PAIRS:
            self.connect(pair, 64 if len(self.traces(tables, wiring, pair)) > 1 else 1)
        wait_for(
            "the buckets to count", lambda: all(self.packets(*each) > before[each] for each in before), 10
        )
        return traces


def edge_port(host):
    return Port(f"openflow:{host}", 1)


def number(switch):
    return int(switch.partition(":")[2])


@pytest.fixture(scope="module")
def bench(lab):  # noqa: F811
    settings = ControllerSettings(url=lab.urls[0], username=USERNAME, password=PASSWORD)
    with Controller(settings) as controller:
        yield Bench(lab, controller)


def test_bindings_and_splits_carry_arp_and_full_size_packets(bench):
    fabric = bench.fabric(bench.lab.cables)
    tables = bench.reach(Intent(fabric, random_routes(fabric, random.Random(1)), protect=False))
    assert bench.silent_pairs() == []

    traces = bench.exercise(tables, Wiring.of(fabric))
    assert any(trace.share < 1 for trace in traces), "nothing is split"
    pair, hop = next(
        (pair, hop)
        for pair in PAIRS
        for trace in bench.traces(tables, Wiring.of(fabric), pair)
        for hop in trace.hops
        if trace.share == 1 and hop.labels[0] in LABELS["binding"]
    )
    interface = f"s{number(hop.port.switch)}-eth{hop.port.number}"
    wanted = f"mpls {hop.labels[0]} and greater 1500"
    ping = bench.lab.spawn(
        "ping", "-q", "-i0.1", "-s1472", bench.lab.address(pair[1]), host=pair[0], stdout=subprocess.DEVNULL
    )
    seen = bench.lab.run(
        "tcpdump", "-nn", "-c1", "--immediate-mode", "-Qout", "-i", interface, wanted, timeout_s=10
    )
    ping.kill()
    assert tuple(map(int, re.findall(r"label (\d+)", seen))) == hop.labels


def test_a_prefix_behind_a_router_is_reached_through_its_next_hop(bench):
    bench.reach(Intent(bench.fabric(bench.lab.cables)))
    bench.lab.run("ip", "address", "add", "192.0.2.1/32", "dev", "lo", host=1)
    bench.lab.run("ip", "route", "add", "192.0.2.0/24", "via", bench.lab.address(1), host=6)
    bench.lab.run("ip", "neigh", "flush", "all", host=6)
    assert " 1 received" in bench.lab.run("ping", "-c1", "-W3", "192.0.2.1", host=6)


def test_changes_of_plan_lose_no_packet_and_the_meters_carry_on(bench):
    mesh, ring = bench.fabric(bench.lab.cables), bench.fabric(bench.lab.cables[:RING])
    bench.reach(Intent(mesh))
    with numbered_streams(bench.lab, PAIRS) as streams:
        bench.reach(Intent(ring, random_routes(ring, random.Random(2)), max_depth=2))
        bench.reach(Intent(mesh, random_routes(mesh, random.Random(3)), max_depth=1, protect=False))
    assert streams.sent > 0
    assert streams.lost == 0
    assert bench.silent_pairs() == []

    def counted(switch, cookie):
        flow = bench.lab.ofctl("dump-flows", number(switch), f"cookie={cookie:#x}/-1")
        return int(re.search(r"n_packets=(\d+)", flow)[1])

    least = min(len(tally.sent_at) for tally in streams.tallies)
    wait_for(
        "the meters", lambda: all(counted(*meter) >= least for meter in meters(mesh.edges[: len(HOSTS)])), 5
    )


@pytest.mark.parametrize("links", [RING, None], ids=["ring", "mesh"])
def test_traffic_goes_round_a_cut_link_with_no_new_rule(bench, links):
    """In a named LAN, and with broadcast, so that packets have the most labels and ARP is flooded."""
    fabric = bench.fabric(bench.lab.cables[:links])
    fabric = replace(fabric, edges=tuple(edge._replace(lan="office") for edge in fabric.edges))
    routes, detours = random_routes(fabric, random.Random(1)), random_detours(fabric, random.Random(2))
    tables = bench.reach(Intent(fabric, routes, detours=() if links else detours, broadcast=True))
    cable = bench.lab.cables[0]
    bench.lab.cut(cable)
    try:
        wait_for(
            "both ends to notice",
            lambda: all(
                "LINK_DOWN" in bench.lab.ofctl("dump-ports-desc", end.switch, end.number)
                for end in (cable.a, cable.b)
            ),
            5,
        )
        assert bench.silent_pairs() == []
        traces = bench.exercise(tables, Wiring.of(fabric).without(cable.a.port))
    finally:
        bench.lab.mend(cable)
    assert any(trace.backup and trace.share < 1 for trace in traces), "no split chains to a backup"
    turns = {
        key.match for trace in traces for _, key in trace.rules if key.match.metadata and key.match.in_port
    }
    if links == RING:
        assert {match.metadata == match.in_port for match in turns} == {True, False}, (
            "a kind of hairpin is unused"
        )
    else:
        assert any(trace.backup and max(len(hop.labels) for hop in trace.hops) == 3 for trace in traces)
        assert any(trace.backup and all(len(hop.labels) == 2 for hop in trace.hops) for trace in traces), (
            "no detour leads straight to a destination"
        )


def frames_at(receiver):
    """Ours, with the tag that the kernel takes off put back."""
    found = []
    while select.select([receiver], [], [], 0.3)[0]:
        frame, ((_, _, about),), _, _ = receiver.recvmsg(2000, 100)
        status, *_, tag, tag_type = struct.unpack("IIIHHHH", about)
        found.append(frame[:12] + struct.pack("!HH", tag_type, tag) + frame[12:] if status & 0x10 else frame)
    return [frame for frame in found if frame[6:12] == SENDER]


def test_frames_arrive_byte_for_byte_or_not_at_all(bench):
    bench.reach(Intent(bench.fabric(bench.lab.cables), broadcast=True))
    addresses = IPv4Address("10.0.0.1").packed, IPv4Address("10.0.0.6").packed
    ip = bytes.fromhex("0800 4500 0040 0000 0000 40fd 0000") + b"".join(addresses) + bytes(range(44))
    arp = bytes.fromhex("0806 0001 0800 0604 0001") + (SENDER + addresses[0]) * 2 + bytes(18)
    unicast, everyone, tag = (
        bytes.fromhex("020000000099") + SENDER,
        b"\xff" * 6 + SENDER,
        bytes.fromhex("8100 a02a"),
    )
    routed, flooded = (
        [unicast + tag + ip],
        [everyone + ip, everyone + tag + ip, everyone + arp, everyone + tag + arp],
    )
    snap, llc = bytes.fromhex("0048 aaaa03 000000") + ip, bytes.fromhex("0040 424203") + bytes(61)
    unfit = [head + body for head in (unicast, everyone) for body in (tag + tag + ip, snap, llc)]
    with ExitStack() as stack:
        sockets = {}
        for host in HOSTS:
            with bench.lab.on_host(host):
                sockets[host] = stack.enter_context(
                    socket.socket(socket.AF_PACKET, socket.SOCK_RAW, socket.htons(3))
                )
                sockets[host].bind((f"h{host}-eth0", 0))
                sockets[host].setsockopt(SOL_PACKET, PACKET_AUXDATA, 1)
        for frame in unfit + routed + flooded:
            sockets[1].send(frame)
        received = {host: sorted(frames_at(each)) for host, each in sockets.items()}
    assert received == {1: [], 3: sorted(flooded), 6: sorted(routed + flooded), 9: sorted(flooded)}
