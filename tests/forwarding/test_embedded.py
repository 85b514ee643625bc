"""The embedded controller forwards LANs, IPv6 and floods, when they are written through its RESTCONF."""

import random
from collections import Counter
from dataclasses import replace
from ipaddress import ip_network
from itertools import permutations

import pytest

from odl_green.forwarding.intent import Intent
from odl_green.forwarding.meters import flood_meters
from odl_green.forwarding.update import plan_update
from odl_green.model.clock import ManualClock
from odl_green.model.network import Demand
from odl_green.odl.controller import Controller
from odl_green.odl.settings import ControllerSettings
from odl_green.sim.habits import Habits
from odl_green.sim.simulator import Simulator
from odl_green.sim.traffic import EVERYONE
from tests.forwarding.checks import fates, flood_faults
from tests.forwarding.fabrics import random_detours, random_routes, without
from tests.hybrid.test_forwarding import wired
from tests.scenarios.rig import network

SQUARE = network("a-b b-c c-d a-d a-c")
FABRIC = wired(SQUARE)


class Bench:
    def __init__(self):
        self.clock = ManualClock()
        self.sim = Simulator(SQUARE, clock=self.clock, habits=Habits(install_s=0.02), audit=True)
        settings = ControllerSettings(url=self.sim.urls)
        self.controller = Controller(settings, transport=self.sim.transport(), clock=self.clock)

    def reach(self, intent):
        update = plan_update(self.controller.installed(), intent)
        for step in update.steps:
            assert self.controller.apply(step, 10) == ()
        assert self.controller.installed() == update.target


def test_it_holds_and_forwards_two_lans_with_ipv6():
    lans = [edge._replace(lan=lan) for edge, lan in zip(FABRIC.edges, "xxyy", strict=True)]
    prefixes = map(ip_network, ["fd00::1/128", "::/0", "fd00::1/128", "fd00::/64"])
    edges = (*lans, *(edge._replace(prefix=prefix) for edge, prefix in zip(lans, prefixes, strict=True)))
    intent, bench = Intent(replace(FABRIC, edges=edges), broadcast=True), Bench()
    bench.reach(intent)
    assert fates(bench.sim.tables(), intent) == {"delivered"}
    assert flood_faults(bench.sim.tables(), intent) == set()
    assert bench.sim.verdict().lost == {pair for a in "ab" for b in "cd" for pair in [(a, b), (b, a)]}


def test_a_broadcast_loads_a_tree_is_counted_and_moves_with_no_loss():
    bench = Bench()
    bench.sim.offer([Demand("a", EVERYONE, 2)])
    bench.reach(Intent(FABRIC))
    assert bench.sim.verdict().lost == {("a", EVERYONE)}
    bench.reach(Intent(FABRIC, broadcast=True))
    loaded = {arc.link: mbps for arc, mbps in bench.sim.verdict().loads.items() if mbps}
    assert list(loaded.values()) == [2, 2, 2]

    link = FABRIC.network.link_by_id[min(loaded)]
    bench.reach(Intent(without(FABRIC, link.id), draining=[link], broadcast=True))
    verdict = bench.sim.verdict()
    assert (verdict.ok, bench.sim.violations) == (True, [])
    assert [verdict.loads[arc] for arc in SQUARE.link_by_id[link.id].arcs] == [0, 0]

    counted = []
    for _ in range(2):
        bench.clock.sleep(30)
        seen = bench.controller.observe().switches
        counted.append(
            sum(seen[switch].rules[cookie].octets for switch, cookie in flood_meters(FABRIC.edges, True))
        )
    assert (counted[1] - counted[0]) * 8e-6 / 30 == pytest.approx(2, rel=0.01)


def test_its_loads_and_counters_equal_fresh_walks_through_changes_and_cuts():
    bench, rng = Bench(), random.Random(0)
    sim = bench.sim
    rates = {pair: rng.uniform(1, 5) for pair in permutations("abcd", 2)}
    sim.offer(Demand(*pair, mbps) for pair, mbps in rates.items())
    for link in "a-b", "a-c", "c-d":
        bench.reach(Intent(FABRIC, random_routes(FABRIC, rng), detours=random_detours(FABRIC, rng)))
        for event in sim.faults.cut, sim.faults.mend:
            event(link)
            bench.clock.sleep(6)
            loads, counts = dict.fromkeys(sim.layout.port, 0.0), Counter()
            for pair, mbps in rates.items():
                for trace in sim.trace(*pair):
                    for hop in trace.hops:
                        loads[sim.layout.arc[hop.port]] += mbps * trace.share
                    for switch, key in trace.rules:
                        counts[switch, key.cookie] += mbps * trace.share
            assert sim.verdict().loads == pytest.approx(loads, abs=1e-9)
            before = bench.controller.observe().switches
            bench.clock.sleep(30)
            for switch, later in bench.controller.observe().switches.items():
                for cookie, sample in later.rules.items():
                    mbps = (sample.octets - before[switch].rules[cookie].octets) * 8e-6 / 30
                    assert mbps == pytest.approx(counts[switch, cookie], abs=1e-3)
